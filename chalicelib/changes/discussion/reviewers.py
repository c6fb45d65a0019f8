"""Finds the people that a name stands for, and puts them on a change."""

from collections.abc import Iterable
from typing import NamedTuple

from chalicelib.accounts.model import Account
from chalicelib.accounts.resolve import UnresolvedAccount, resolve_account
from chalicelib.changes.model import ReviewerState
from chalicelib.changes.update import ChangeUpdate
from chalicelib.errors import BadRequest
from chalicelib.groups.members import list_members
from chalicelib.groups.model import PROJECT_OWNERS, Group, load_groups
from chalicelib.groups.resolve import UnresolvedGroup, resolve_group
from chalicelib.projects.access import Access, caller_for
from chalicelib.projects.permissions import Permission

MAX_GROUP_SIZE = 20
MAX_GROUP_SIZE_UNCONFIRMED = 10


class UnusableReviewer(BadRequest):
    """The name stands for nobody who can be added; the message says why."""


class NeedsConfirmation(UnusableReviewer):
    """The group is large enough that the caller must say they mean it."""


class Named(NamedTuple):
    accounts: list[Account]
    is_group: bool


def find_reviewers(access: Access, branch: str, name: str, *, confirmed: bool) -> Named:
    """The account of that name, or else the members of that group who can read `branch`.

    Reading the branch is enough: becoming a reviewer is what opens a private change to someone.
    """
    name = name.strip()
    if not name:
        raise UnusableReviewer("reviewer user identifier is required")
    try:
        account = resolve_account(access.site, access.caller, name, include_inactive=True)
    except UnresolvedAccount as unresolved:
        members = _group_members(access, name, unresolved, confirmed=confirmed)
        return Named([each for each in members if can_read(access, branch, each)], is_group=True)
    if not can_read(access, branch, account):
        raise UnusableReviewer(f"{name} does not have permission to see this change")
    return Named([account], is_group=False)


def add_reviewers(
    update: ChangeUpdate, accounts: Iterable[Account], state: ReviewerState, *, demote: bool = True
) -> list[Account]:
    """Returns those whose state changed. The owner becomes a reviewer only by voting.

    It takes `demote` to turn a reviewer into a CC, and one whom this update added stays a reviewer.
    """
    change, just_added = update.change, update.entry.reviewer_updates
    spared = {change.owner, *(r for r in change.reviewers if not demote or r in just_added)}
    return [
        each for each in accounts if each.id not in spared and update.set_reviewer(each.id, state)
    ]


def can_read(access: Access, branch: str, account: Account) -> bool:
    theirs = Access(access.site, access.project, caller_for(access.site, account))
    return theirs.can(Permission.READ, branch)


def active_members(access: Access, group: Group) -> list[Account]:
    """As far as the caller may know them."""
    members = list_members(access.site, access.caller, group, recursive=True)
    return [member for member in members if member.active]


def project_owners(access: Access) -> list[Account]:
    """The `active_members` of the groups that own the project by a rule."""
    groups = load_groups(access.site, sorted(access.owner_groups)).values()
    return list({each.id: each for g in groups for each in active_members(access, g)}.values())


def _group_members(
    access: Access, name: str, unresolved: UnresolvedAccount, *, confirmed: bool
) -> list[Account]:
    try:
        group = resolve_group(access.site, access.caller, name)
    except UnresolvedGroup:
        problem = f"{unresolved}\n{name} does not identify a registered user or group"
        raise UnusableReviewer(problem) from None
    if isinstance(group, Group):
        members = active_members(access, group)
    elif group.uuid == PROJECT_OWNERS:
        members = project_owners(access)
    else:
        raise UnusableReviewer(f"The group {group.name} cannot be added as reviewer.")
    if len(members) > MAX_GROUP_SIZE:
        raise UnusableReviewer(
            f"The group {group.name} has too many members to add them all as reviewers; "
            f"the limit is {MAX_GROUP_SIZE}."
        )
    if len(members) > MAX_GROUP_SIZE_UNCONFIRMED and not confirmed:
        raise NeedsConfirmation(
            f"The group {group.name} has {len(members)} members. "
            "Do you want to add them all as reviewers?"
        )
    return members
