"""Who is in a group, through any depth of subgroups.

The walk goes down from the groups that a rule names, so its cost does not depend on how many
groups the site has.
"""

from typing import NamedTuple

from chalicelib.accounts.model import load_accounts
from chalicelib.groups.model import ANONYMOUS_USERS, REGISTERED_USERS, load_groups
from chalicelib.site import Site
from chalicelib.storage.records import Scope


class Closure(NamedTuple):
    groups: frozenset[str]
    """The group itself, and all that it includes."""
    members: frozenset[int]


def closure_of(site: Site, uuid: str) -> Closure:
    def walk() -> Closure:
        seen: set[str] = set()
        members: set[int] = set()
        frontier = {uuid}
        while frontier:
            seen |= frontier
            groups = load_groups(site, frontier).values()
            members.update(*(group.members for group in groups))
            frontier = {subgroup for group in groups for subgroup in group.subgroups} - seen
        return Closure(frozenset(seen), frozenset(members))

    return site.cache.remember((Scope.GROUPS,), (Closure, uuid), walk)


def is_member(site: Site, account_id: int | None, uuid: str) -> bool:
    closure = closure_of(site, uuid)
    if ANONYMOUS_USERS in closure.groups:
        return True
    return account_id is not None and (
        REGISTERED_USERS in closure.groups or account_id in closure.members
    )


def has_active_member(site: Site, uuid: str) -> bool:
    """A group's record also holds inactive accounts, and may hold deleted ones."""
    closure = closure_of(site, uuid)
    if closure.groups & {ANONYMOUS_USERS, REGISTERED_USERS}:
        return True
    return any(account.active for account in load_accounts(site, closure.members).values())
