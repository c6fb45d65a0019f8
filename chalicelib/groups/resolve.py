"""Finds the groups that users' texts name."""

import re
from collections.abc import Iterable
from urllib.parse import quote

from chalicelib.accounts.caller import Caller
from chalicelib.errors import Unprocessable
from chalicelib.groups.model import (
    GROUP_ALIASES,
    GROUP_NAMES,
    SYSTEM_GROUPS,
    AnyGroup,
    ExternalGroup,
    Group,
    GroupAlias,
    GroupName,
    is_internal,
    load_groups,
    number_alias,
)
from chalicelib.groups.rights import sees_group
from chalicelib.site import Site
from chalicelib.storage.table import Key

INTERNAL_UUID = re.compile(r"[0-9a-f]{40}")

_EXTERNAL_UUID = re.compile(r"(?!global:)[A-Za-z][A-Za-z0-9_-]{0,30}:[^\x00-\x1f]{1,250}")
_NUMBER = re.compile(r"[1-9][0-9]{0,9}")
_SYSTEM_IDS = {
    text.lower(): group
    for group in SYSTEM_GROUPS.values()
    for text in (group.uuid, quote(group.uuid), group.name, str(group.number))
}


class UnresolvedGroup(Unprocessable):
    """The group is missing or invisible."""

    def __init__(self, text: str) -> None:
        super().__init__(f"Group Not Found: {text}")


def resolve_group(site: Site, caller: Caller, text: str) -> AnyGroup:
    """A group that the caller can see, by UUID, number or name."""
    return resolve_groups(site, caller, [text])[0]


def resolve_groups(site: Site, caller: Caller, texts: Iterable[str]) -> list[AnyGroup]:
    texts = list(texts)
    found = find_groups(site, texts)
    for text in texts:
        if text in found and sees_group(caller, found[text]):
            continue
        # A missing `a:b` counts as an external group, so a hidden group of that name must too.
        if not _EXTERNAL_UUID.fullmatch(text):
            raise UnresolvedGroup(text)
        found[text] = ExternalGroup(text)
    return [found[text] for text in texts]


def resolve_internal_group(site: Site, caller: Caller, text: str) -> Group:
    group = resolve_group(site, caller, text)
    if not isinstance(group, Group):
        raise Unprocessable(f"{group.name} is not an internal group")
    return group


def find_groups(site: Site, texts: Iterable[str]) -> dict[str, AnyGroup]:
    """Whoever asks. A UUID comes before a number, and a number before a name."""
    texts = list(texts)
    found: dict[str, AnyGroup] = {}
    found |= load_groups(site, filter(INTERNAL_UUID.fullmatch, texts))
    found |= {text: _SYSTEM_IDS[text.lower()] for text in texts if text.lower() in _SYSTEM_IDS}
    rest = [text for text in texts if text not in found]
    numbers = {
        Key(GROUP_ALIASES, number_alias(int(text))): text
        for text in filter(_NUMBER.fullmatch, rest)
    }
    uuids = {
        numbers[key]: alias.uuid for key, alias in site.cache.get_many(GroupAlias, numbers).items()
    }
    names = (Key(GROUP_NAMES, text) for text in rest if text not in uuids)
    uuids |= {entry.name: entry.uuid for entry in site.cache.get_many(GroupName, names).values()}
    groups = load_groups(site, uuids.values())
    found |= {text: ExternalGroup(text) for text in filter(_EXTERNAL_UUID.fullmatch, rest)}
    return found | {text: groups[uuid] for text, uuid in uuids.items() if uuid in groups}


def groups_by_uuid(site: Site, uuids: Iterable[str]) -> dict[str, AnyGroup]:
    """For UUIDs that are stored somewhere. Those of deleted groups are left out."""
    uuids = list(uuids)
    found: dict[str, AnyGroup] = {
        uuid: SYSTEM_GROUPS.get(uuid) or ExternalGroup(uuid)
        for uuid in uuids
        if not is_internal(uuid)
    }
    return found | load_groups(site, uuids)
