"""Lists groups by name or by owner, and suggests them."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.model import folded
from chalicelib.accounts.paging import batches
from chalicelib.groups.model import (
    GROUP_ALIASES,
    GROUP_NAMES,
    SYSTEM_GROUPS,
    AnyGroup,
    Group,
    GroupAlias,
    GroupName,
    load_groups,
    name_alias,
    owner_alias,
)
from chalicelib.groups.rights import sees_group
from chalicelib.site import Site
from chalicelib.storage.table import Range

_FIRST_BATCH = 64


def by_name(groups: Iterable[AnyGroup]) -> list[AnyGroup]:
    return sorted(groups, key=lambda group: group.name)


def internal_groups(site: Site, wanted: Callable[[str], bool] = bool) -> Iterator[Group]:
    """By name, whoever may see them. Only those with a `wanted` name are read."""
    for batch in batches(site, GroupName, Range(GROUP_NAMES), _FIRST_BATCH):
        yield from load_groups(site, (entry.uuid for entry in batch if wanted(entry.name))).values()


def all_groups(site: Site, wanted: Callable[[str], bool]) -> Iterator[AnyGroup]:
    """As `internal_groups`, with the system groups among them."""
    system = by_name(group for group in SYSTEM_GROUPS.values() if wanted(group.name))
    return heapq.merge(system, internal_groups(site, wanted), key=lambda group: group.name)


def groups_starting(site: Site, text: str) -> Iterator[Group]:
    """Whose names start with `text` in any letter case, whoever may see them."""
    within = Range.prefixed(GROUP_ALIASES, name_alias(text))
    for batch in batches(site, GroupAlias, within, _FIRST_BATCH):
        yield from load_groups(site, (alias.uuid for alias in batch)).values()


def groups_owned_by(site: Site, uuid: str) -> list[Group]:
    aliases = site.cache.query(GroupAlias, Range.prefixed(GROUP_ALIASES, owner_alias(uuid)))
    return list(load_groups(site, (alias.uuid for alias in aliases)).values())


def suggest_groups(site: Site, caller: Caller, text: str, limit: int) -> list[AnyGroup]:
    """Up to `limit` visible groups, system groups included, whose names start with `text`."""
    system = [one for one in SYSTEM_GROUPS.values() if folded(one.name).startswith(folded(text))]
    visible = (group for group in groups_starting(site, text) if sees_group(caller, group))
    return by_name([*system, *islice(visible, limit)])[:limit]
