"""Adds and removes reviewers, CCs and their votes at a user's request."""

from dataclasses import dataclass, field

from chalicelib.accounts.caller import Capability
from chalicelib.accounts.model import Account, load_accounts
from chalicelib.accounts.resolve import UnresolvedAccount, resolve_account
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.activity import Notify, ReviewerDeleted, VoteDeleted
from chalicelib.changes.discussion.reviewers import (
    NeedsConfirmation,
    UnusableReviewer,
    add_reviewers,
    find_reviewers,
)
from chalicelib.changes.messages import generated_tag, titled
from chalicelib.changes.model import ReviewerState, Status, Vote
from chalicelib.changes.update import ChangeUpdate, updating, updating_in
from chalicelib.errors import Conflict, Forbidden, NotFound
from chalicelib.projects.access import caller_for
from chalicelib.projects.permissions import Permission


@dataclass
class Nomination:
    """A name that a user wants in some state, and what came of it."""

    name: str
    state: ReviewerState
    accounts: list[Account] = field(default_factory=list)
    """Whom the name stands for; once applied, those of them whose state changed."""
    is_group: bool = False
    problem: UnusableReviewer | None = None

    @property
    def needs_confirmation(self) -> bool:
        return isinstance(self.problem, NeedsConfirmation)


def nominate(
    access: ChangeAccess, name: str, state: ReviewerState, *, confirmed: bool = False
) -> Nomination:
    """Looks the name up, and changes nothing yet."""
    try:
        if state is ReviewerState.REMOVED:
            return Nomination(name, state, [find_on_change(access, name)])
        branch = access.change.branch
        found = find_reviewers(access.project_access, branch, name, confirmed=confirmed)
        return Nomination(name, state, found.accounts, found.is_group)
    except UnusableReviewer as problem:
        return Nomination(name, state, problem=problem)
    except NotFound:
        absent = UnusableReviewer(f"{name} is neither a reviewer nor a CC of the change")
        return Nomination(name, state, problem=absent)


def apply_nomination(update: ChangeUpdate, access: ChangeAccess, nomination: Nomination) -> None:
    if nomination.problem:
        raise nomination.problem
    if nomination.state is ReviewerState.REMOVED:
        for account in nomination.accounts:
            _remove(update, access, account)
    else:
        nomination.accounts = add_reviewers(
            update, nomination.accounts, nomination.state, demote=not nomination.is_group
        )


def change_reviewers(
    access: ChangeAccess, nomination: Nomination, notify: Notify, on_behalf_of: str | None = None
) -> None:
    site, real_author = access.site, access.caller.signed_in().id
    access.project_access.require_writable()
    if on_behalf_of:
        access.caller.require(Capability.ADMINISTRATE_SERVER)
        access = as_seen_by(access, on_behalf_of)
    author = access.caller.id
    with site.transaction(real_author) as tx, updating_in(tx, access.change, author) as update:
        update.entry.real_author = real_author if real_author != author else None
        update.notify = notify
        apply_nomination(update, access, nomination)


def as_seen_by(access: ChangeAccess, name: str) -> ChangeAccess:
    """For acting on that account's behalf. The caller has checked the permission."""
    account = resolve_account(access.site, access.caller, name)
    theirs = access_to(access.site, caller_for(access.site, account), access.change)
    if not theirs.visible:
        raise Conflict(f"on_behalf_of account {account.id} cannot see change")
    return theirs


def find_on_change(access: ChangeAccess, name: str) -> Account:
    """A reviewer or CC. By id it finds even one whose account is gone: their votes are not."""
    ids = [*access.change.reviewers, *access.change.ccs]
    people = {each: Account(id=each, created=0) for each in ids} | load_accounts(access.site, ids)
    for account in people.values():
        if name in (str(account.id), account.username):
            return account
    try:
        return people[resolve_account(access.site, access.caller, name, include_inactive=True).id]
    except (UnresolvedAccount, KeyError):
        raise NotFound(name) from None


def remove_vote(
    access: ChangeAccess,
    voter: Account,
    label: str,
    *,
    reason: str | None,
    notify: Notify,
    automatic_attention: bool = True,
) -> None:
    votes = (vote for vote in _votes_of(access, voter.id) if vote.label.lower() == label.lower())
    vote = next(votes, None)
    if vote is None:
        raise NotFound(label)
    _require_votes_removable(access)
    if not Removals(access).allows_vote(vote):
        raise Forbidden("Delete vote not permitted.")
    with updating(access.site, access.change, access.caller) as update:
        update.notify = notify
        update.automatic_attention = automatic_attention
        update.set_vote(voter.id, vote.label, 0)
        update.say(
            titled(f"Removed {_describe(vote, voter)}", reason), tag=generated_tag("deleteVote")
        )
        update.happened(VoteDeleted(vote=vote))


class Removals:
    """Whom, and which votes, the caller may take off a change."""

    def __init__(self, access: ChangeAccess) -> None:
        self._access = access
        self._merged = access.change.status is Status.MERGED
        self._removes_anyone: bool | None = None

    def allows_vote(self, vote: Vote) -> bool:
        if self._merged:
            return False
        access = self._access
        project, branch = access.project_access, access.change.branch
        return self._allows(vote.account, vote.value) or any(
            vote.value in project.votes_removable(label, branch, change_owner=access.is_owner)
            for label in access.labels
            if label.name == vote.label
        )

    def allows_reviewer(self, account: int) -> bool:
        values = [vote.value for vote in _votes_of(self._access, account)]
        return not (values and self._merged) and self._allows(account, min(values, default=0))

    def _allows(self, account: int, worst_vote: int) -> bool:
        """An owner cannot get rid of an objection."""
        access = self._access
        if access.caller.id == account or (access.is_owner and worst_vote >= 0):
            return True
        if self._removes_anyone is None:
            self._removes_anyone = access.can(Permission.REMOVE_REVIEWER)
        return self._removes_anyone


def _remove(update: ChangeUpdate, access: ChangeAccess, account: Account) -> None:
    state = access.change.reviewer_state(account.id)
    votes = _votes_of(access, account.id)
    if votes:
        _require_votes_removable(access)
    if not Removals(access).allows_reviewer(account.id):
        raise Forbidden("remove reviewer not permitted")
    if not update.set_reviewer(account.id, ReviewerState.REMOVED):
        return
    for vote in votes:
        update.set_vote(account.id, vote.label, 0)
    lost = "".join(f"\n* {_describe(vote, account)}" for vote in votes)
    ending = f" with the following votes:\n{lost}" if votes else "."
    update.say(
        f"Removed {state.lower()} {account.label}{ending}", tag=generated_tag("deleteReviewer")
    )
    update.happened(ReviewerDeleted(account=account.id, removed_votes=tuple(votes)))


def _require_votes_removable(access: ChangeAccess) -> None:
    if access.change.status is Status.MERGED:
        raise Conflict("cannot remove votes from merged change")


def _votes_of(access: ChangeAccess, account: int) -> list[Vote]:
    return [vote for vote in access.change.votes if vote.account == account]


def _describe(vote: Vote, voter: Account) -> str:
    return f"{vote.label}{vote.value:+d} by {voter.label}"
