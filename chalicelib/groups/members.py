"""Lists, adds and removes a group's members and subgroups. A batch is all or nothing."""

from collections.abc import Sequence

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.model import Account, load_accounts
from chalicelib.accounts.resolve import resolve_accounts
from chalicelib.errors import TooLarge, Unprocessable
from chalicelib.groups.model import AnyGroup, Group, load_groups, update_group
from chalicelib.groups.resolve import find_groups, groups_by_uuid, resolve_groups
from chalicelib.groups.rights import internal, owned, owns, sees_group, sees_members
from chalicelib.site import Site

MAX_BATCH = 10_000


def visible_member_ids(caller: Caller, group: Group) -> frozenset[int]:
    return group.members if sees_members(caller, group) else group.members & {caller.id}


def list_members(
    site: Site, caller: Caller, group: AnyGroup, *, recursive: bool = False
) -> list[Account]:
    """Sorted. Going down, it stops at groups that the caller cannot see."""
    ids: set[int] = set()
    level, seen = [internal(group)], {group.uuid}
    while level:
        ids.update(*(visible_member_ids(caller, each) for each in level))
        opened = [each for each in level if recursive and sees_members(caller, each)]
        below = {uuid for each in opened for uuid in each.subgroups} - seen
        seen |= below
        level = [each for each in load_groups(site, below).values() if sees_group(caller, each)]
    return sorted(load_accounts(site, ids).values(), key=lambda account: account.sort_key)


def list_subgroups(site: Site, caller: Caller, group: AnyGroup) -> list[AnyGroup]:
    """An owner sees all that the group includes; others see those they could see anyway."""
    group = internal(group)
    subgroups = groups_by_uuid(site, group.subgroups).values()
    visible = (each for each in subgroups if owns(caller, group) or sees_group(caller, each))
    return sorted(visible, key=lambda each: (each.name, each.uuid))


def resolve_new_members(site: Site, actor: Caller, names: Sequence[str]) -> list[Account]:
    accounts = resolve_accounts(site, actor, _within_limit(names))
    for name, account in zip(names, accounts, strict=True):
        if not account.active:
            raise Unprocessable(f"Account Inactive: {name}")
    return accounts


def add_members(
    site: Site, group: AnyGroup, names: Sequence[str], *, actor: Caller
) -> list[Account]:
    """Returns the account of each name, whether or not it was a member already."""
    group = owned(actor, group)
    accounts = resolve_new_members(site, actor, names)
    update_group(site, group, actor.id, members=group.members | {each.id for each in accounts})
    return accounts


def remove_members(site: Site, group: AnyGroup, names: Sequence[str], *, actor: Caller) -> None:
    group = owned(actor, group)
    given = filter(None, _within_limit(names))
    accounts = resolve_accounts(site, actor, given, include_inactive=True)
    update_group(site, group, actor.id, members=group.members - {each.id for each in accounts})


def add_subgroups(
    site: Site, group: AnyGroup, names: Sequence[str], *, actor: Caller
) -> list[AnyGroup]:
    group = owned(actor, group)
    added = resolve_groups(site, actor, _within_limit(names))
    update_group(site, group, actor.id, subgroups=group.subgroups | {each.uuid for each in added})
    return added


def remove_subgroups(site: Site, group: AnyGroup, names: Sequence[str], *, actor: Caller) -> None:
    group = owned(actor, group)
    found = find_groups(site, _within_limit(names))
    # An owner can remove a subgroup that is otherwise hidden from them, or deleted.
    gone = {found[name].uuid if name in found else name: name for name in names}
    # Any other name changes nothing, but must still be that of a group.
    resolve_groups(
        site, actor, (name for uuid, name in gone.items() if uuid not in group.subgroups)
    )
    update_group(site, group, actor.id, subgroups=group.subgroups.difference(gone))


def _within_limit(names: Sequence[str]) -> Sequence[str]:
    if len(names) > MAX_BATCH:
        raise TooLarge(f"one call can name at most {MAX_BATCH} members or groups")
    return names
