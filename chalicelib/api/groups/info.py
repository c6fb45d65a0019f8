"""GroupInfo."""

from collections.abc import Collection, Iterable
from enum import StrEnum
from urllib.parse import quote

from pydantic import Field

from chalicelib.accounts.caller import Caller
from chalicelib.api.accounts.info import AccountFormatter, AccountInfo
from chalicelib.groups.members import list_members, list_subgroups, visible_member_ids
from chalicelib.groups.model import AnyGroup, ExternalGroup, Group, load_groups
from chalicelib.groups.resolve import groups_by_uuid
from chalicelib.rest.wire import Info, Timestamp
from chalicelib.site import Site
from chalicelib.storage.records import Scope


class GroupOption(StrEnum):
    MEMBERS = "MEMBERS"
    INCLUDES = "INCLUDES"


class GroupOptionsInfo(Info):
    visible_to_all: bool | None = None


class GroupInfo(Info):
    id: str
    name: str | None = None
    url: str | None = None
    options: GroupOptionsInfo = Field(default_factory=GroupOptionsInfo)
    description: str | None = None
    group_id: int | None = None
    owner: str | None = None
    owner_id: str | None = None
    created_on: Timestamp | None = None
    members: list[AccountInfo] | None = None
    includes: list["GroupInfo"] | None = None
    more_groups: bool | None = Field(default=None, serialization_alias="_more_groups")


def options_info(group: AnyGroup) -> GroupOptionsInfo:
    return GroupOptionsInfo(
        visible_to_all=(isinstance(group, Group) and group.visible_to_all) or None
    )


def group_info(site: Site, group: AnyGroup) -> GroupInfo:
    """Without members and subgroups. For many groups, `group_infos` reads less."""
    encoded = quote(group.uuid, safe="")
    if isinstance(group, ExternalGroup):
        return GroupInfo(id=encoded, name=group.name)
    owner_id = _owner_id(site, group)
    owner = group if owner_id == group.uuid else groups_by_uuid(site, [owner_id]).get(owner_id)
    return GroupInfo(
        id=encoded,
        name=group.name,
        url=f"#/admin/groups/uuid-{encoded}",
        options=options_info(group),
        description=group.description,
        group_id=group.number,
        owner=owner.name if owner else None,
        owner_id=quote(owner_id),
        created_on=group.created if isinstance(group, Group) else site.record.created,
    )


def group_infos(
    site: Site, caller: Caller, groups: Iterable[AnyGroup], options: Collection[GroupOption] = ()
) -> list[GroupInfo]:
    groups = list(groups)
    _preload(site, caller, [group for group in groups if isinstance(group, Group)], options)
    infos = [group_info(site, group) for group in groups]
    for group, info in zip(groups, infos, strict=True):
        if isinstance(group, Group) and GroupOption.MEMBERS in options:
            info.members = _member_infos(site, caller, group)
        if isinstance(group, Group) and GroupOption.INCLUDES in options:
            info.includes = group_infos(site, caller, list_subgroups(site, caller, group))
    return infos


def _member_infos(site: Site, caller: Caller, group: Group) -> list[AccountInfo]:
    def describe() -> list[AccountInfo]:
        accounts = AccountFormatter(site)
        return [accounts.info(member.id) for member in list_members(site, caller, group)]

    # The ids are in the key, so the groups' scope only serves to drop the lists of the past.
    key = (_member_infos, frozenset(visible_member_ids(caller, group)))
    return list(site.cache.remember((Scope.ACCOUNTS, Scope.GROUPS), key, describe))


def _preload(
    site: Site, caller: Caller, groups: list[Group], options: Collection[GroupOption]
) -> None:
    uuids = {group.owner for group in groups}
    members: set[int] = set()
    if GroupOption.INCLUDES in options:
        uuids.update(uuid for group in groups for uuid in group.subgroups)
    if GroupOption.MEMBERS in options:
        members.update(*(visible_member_ids(caller, group) for group in groups))
    site.db.together(
        lambda: load_groups(site, uuids), lambda: AccountFormatter(site).preload(members)
    )


def _owner_id(site: Site, group: AnyGroup) -> str:
    return group.owner if isinstance(group, Group) else site.record.administrators
