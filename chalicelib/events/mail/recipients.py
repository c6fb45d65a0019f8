"""Who is mailed about an update."""

from collections.abc import Iterable

from chalicelib.accounts.model import Account, load_accounts
from chalicelib.accounts.preferences import GeneralPreferences, preferences_of_many
from chalicelib.accounts.watches import Watch, Watcher, watchers_of
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.activity import ChangeUpdated, NotifyLevel, ReviewerAdded, ReviewerDeleted
from chalicelib.changes.discussion.marks import MarkKind, marks_on
from chalicelib.changes.model import Change
from chalicelib.changes.operators.search import change_matches
from chalicelib.errors import BadRequest, Forbidden, NotFound, Unprocessable
from chalicelib.events.mail.occasions import (
    ABANDONED,
    MERGED,
    NEW_CHANGE,
    NEW_PATCH_SET,
    REVIEW_REQUEST,
    REVIEWER_REMOVED,
    Occasion,
)
from chalicelib.projects.access import caller_for
from chalicelib.projects.model import lineage, load_project
from chalicelib.site import Site


def recipients_of(site: Site, update: ChangeUpdated, occasion: Occasion) -> list[Account]:
    """Those who want it. Whether they may see the change is checked as each mail is sent."""
    change, notify = update.change, update.notify
    named = {*notify.to, *notify.cc, *notify.bcc}
    level = _level(update, occasion)
    watchers = _watchers(site, change, occasion) if level is NotifyLevel.ALL else {}
    direct = named | _involved(site, update, occasion, level)
    if direct and update.author:
        direct.add(update.author)
    accounts = load_accounts(site, direct | watchers.keys())
    preferences = preferences_of_many(site, GeneralPreferences, accounts)

    def wants(account: Account) -> bool:
        strategy = preferences[account.id].email_strategy
        if not (account.active and account.email) or strategy == "DISABLED":
            return False
        if account.id == update.author and account.id not in named:
            # People always hear what was done in their name.
            return strategy == "CC_ON_OWN_COMMENTS" or update.real_author is not None
        is_due = occasion is MERGED or account.id in change.attention
        if account.id in direct and (is_due or strategy != "ATTENTION_SET_ONLY"):
            return True
        return account.id in watchers and _is_watching(
            access_to(site, caller_for(site, account), change), watchers[account.id], occasion
        )

    return [account for _, account in sorted(accounts.items()) if wants(account)]


def _level(update: ChangeUpdated, occasion: Occasion) -> NotifyLevel:
    change = update.change
    if update.notify.level is not None:
        return update.notify.level
    if not change.work_in_progress:
        return NotifyLevel.ALL
    if occasion is REVIEWER_REMOVED:
        lost = any(isinstance(h, ReviewerDeleted) and h.removed_votes for h in update.happenings)
        return NotifyLevel.OWNER if lost else NotifyLevel.NONE
    unseen = occasion is ABANDONED and not change.review_started
    quiet = unseen or occasion in (NEW_CHANGE, NEW_PATCH_SET, REVIEW_REQUEST)
    return NotifyLevel.OWNER if quiet else NotifyLevel.ALL


def _involved(
    site: Site, update: ChangeUpdated, occasion: Occasion, level: NotifyLevel
) -> set[int]:
    change = update.change
    if level is NotifyLevel.NONE:
        return set()
    added = {each.account for each in update.happenings if isinstance(each, ReviewerAdded)}
    removed = {each.account for each in update.happenings if isinstance(each, ReviewerDeleted)}
    if occasion is REVIEW_REQUEST:
        return set() if level is NotifyLevel.OWNER else added
    if level is NotifyLevel.OWNER:
        return {change.owner} | removed
    marks = marks_on(site, change.number) if level is NotifyLevel.ALL else []
    return change.participants | removed | {m.account for m in marks if m.kind is MarkKind.STAR}


def _watchers(site: Site, change: Change, occasion: Occasion) -> dict[int, list[Watcher]]:
    """By account, for those who may care; the nearest project first."""
    project = load_project(site, change.project) if occasion.interests else None
    names = [each.name for each in lineage(site, project)] if project else []
    watchers: dict[int, list[Watcher]] = {}
    for watcher in watchers_of(site, names):
        watchers.setdefault(watcher.account, []).append(watcher)
    return {
        account: theirs
        for account, theirs in watchers.items()
        if any(_asks_for(occasion, watcher.watches) for watcher in theirs)
    }


def _is_watching(access: ChangeAccess, watchers: Iterable[Watcher], occasion: Occasion) -> bool:
    """The nearest project with a watch that covers the change decides, so it can be muted."""
    for watcher in watchers if access.visible else ():
        if covering := [watch for watch in watcher.watches if _covers(watch, access)]:
            return _asks_for(occasion, covering)
    return False


def _asks_for(occasion: Occasion, watches: Iterable[Watch]) -> bool:
    return any(watch.notify.intersection(occasion.interests) for watch in watches)


def _covers(watch: Watch, access: ChangeAccess) -> bool:
    try:
        return not watch.filter or change_matches(access, watch.filter)
    except (BadRequest, Forbidden, NotFound, Unprocessable):
        # One person's broken filter must not stop the others' mail.
        return False
