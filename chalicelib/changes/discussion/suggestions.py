"""Suggests whom to add to a change."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from chalicelib.accounts.model import Account, load_accounts
from chalicelib.accounts.suggest import accounts_under, completes, entry_prefixes
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.discussion.attention_rules import is_service_user
from chalicelib.changes.discussion.reviewers import (
    MAX_GROUP_SIZE,
    active_members,
    can_read,
    project_owners,
)
from chalicelib.changes.model import Change, ReviewerState, Status
from chalicelib.groups.model import GROUP_ALIASES, Group, GroupAlias, load_groups, name_alias
from chalicelib.groups.rights import sees_group
from chalicelib.storage.schema import Index
from chalicelib.storage.table import Range

MAX_SUGGESTIONS = 10

# However few of them turn out to be usable, a request looks at no more.
_ACCOUNTS_CONSIDERED = 200
_GROUPS_CONSIDERED = 50
_RECENT_CHANGES = 25


class GroupSuggestion(NamedTuple):
    group: Group
    size: int


def suggest_people(access: ChangeAccess, text: str, state: ReviewerState) -> Iterator[Account]:
    """Those whom `text` could name, or without one, the usual reviewers."""
    site, change, caller = access.site, access.change, access.caller
    caller.signed_in()
    if text:
        named = islice(accounts_under(site, entry_prefixes(text)), _ACCOUNTS_CONSIDERED)
        found = sorted((a for a in named if completes(caller, a, text)), key=lambda a: a.sort_key)
    else:
        found = _usual_reviewers(access)
    return (
        account
        for account in found
        if account.active
        and account.id != change.owner
        and change.reviewer_state(account.id) is not state
        and not is_service_user(site, account.id)
        and can_read(access.project_access, change.branch, account)
    )


def suggest_groups(access: ChangeAccess, text: str) -> Iterator[GroupSuggestion]:
    """Groups that are small enough to add, and in which somebody can read the change."""
    site, project, branch = access.site, access.project_access, access.change.branch
    within = Range.prefixed(GROUP_ALIASES, name_alias(text))
    aliases = site.cache.query(GroupAlias, within, _GROUPS_CONSIDERED) if text else ()
    for group in load_groups(site, (alias.uuid for alias in aliases)).values():
        if sees_group(access.caller, group) and len(group.members) <= MAX_GROUP_SIZE:
            members = active_members(project, group)
            usable = any(can_read(project, branch, member) for member in members)
            if usable and len(members) <= MAX_GROUP_SIZE:
                yield GroupSuggestion(group, len(members))


def _usual_reviewers(access: ChangeAccess) -> list[Account]:
    """The caller's; for a newcomer, the project's; in a new project, its owners."""
    return (
        _recent_reviewers(access, Index.BY_OWNER, str(access.caller.id))
        or _recent_reviewers(access, Index.BY_PROJECT, access.change.project)
        or project_owners(access.project_access)
    )


def _recent_reviewers(access: ChangeAccess, index: Index, name: str) -> list[Account]:
    site, caller = access.site, access.caller
    ranges = [Range(f"{status}#{name}", descending=True) for status in (Status.NEW, Status.MERGED)]
    pages = site.db.each(lambda r: site.db.query_index(index, r, _RECENT_CHANGES), ranges)
    changes = site.db.get_many(Change, (entry.key for page in pages for entry in page)).values()
    visible = (change for change in changes if access_to(site, caller, change).visible)
    counts = Counter(account for change in visible for account in change.reviewers)
    del counts[caller.signed_in().id]
    ranked = (account for account, _ in counts.most_common(_ACCOUNTS_CONSIDERED))
    return list(load_accounts(site, ranked).values())
