"""Whose turn it is after an update: Gerrit's automatic rules for the attention set."""

from dataclasses import dataclass, field

from chalicelib.changes.model import Attention, Change, LogEntry, ReviewerState, Status, Vote
from chalicelib.groups.membership import is_member
from chalicelib.groups.model import group_named
from chalicelib.site import Site

_SERVICE_USERS = "Service Users"
_MAX_REMOVALS_KEPT = 10


def is_service_user(site: Site, account: int) -> bool:
    group = group_named(site, _SERVICE_USERS)
    return group is not None and is_member(site, account, group.uuid)


@dataclass
class Reply:
    """What the rules need to know of a review."""

    has_content: bool = False
    opens_thread: bool = False
    votes_against: bool = False
    has_stranded_votes: bool = False
    """It voted on an old patch set, and the vote does not reach the current one."""
    answers: set[int] = field(default_factory=set)
    """The people in its threads who should read it."""


class AttentionPlan:
    """One update's moves. The first word on an account stands, so requests outrank rules."""

    def __init__(self, change: Change, author: int | None) -> None:
        self.reply: Reply | None = None
        self._change = change
        self._author = author
        self._before = change.model_copy(update={"votes": list(change.votes)})
        self._moves: dict[int, tuple[bool, str]] = {}

    def add(self, account: int, reason: str) -> None:
        self._moves.setdefault(account, (True, reason))

    def remove(self, account: int, reason: str) -> None:
        self._moves.setdefault(account, (False, reason))

    def apply(self, site: Site, entry: LogEntry, *, automatic: bool) -> None:
        change = self._change
        if reason := self._reason_to_clear():
            for account in change.attention:
                self.remove(account, reason)
        elif automatic:
            self._follow_reply(site)
            if not change.work_in_progress:
                self._follow_reviewers(entry)
                if change.is_open:
                    self._follow_votes()
        participants = change.participants
        for account in change.attention.keys() - participants:
            self._moves[account] = (False, "Reviewer/Cc was removed")
        for account, (adds, reason) in self._moves.items():
            record = Attention(when=entry.when, reason=reason, by=self._author)
            if not adds:
                self._take_out(account, record)
            elif account in participants and not is_service_user(site, account):
                self._put_in(account, record)

    def _put_in(self, account: int, record: Attention) -> None:
        change = self._change
        present = change.attention.get(account)
        if present is None or present.reason != record.reason:
            change.attention[account] = record
        change.attention_removed.pop(account, None)

    def _take_out(self, account: int, record: Attention) -> None:
        change = self._change
        if change.attention.pop(account, None):
            removals = [*change.attention_removed.items(), (account, record)]
            change.attention_removed = dict(removals[-_MAX_REMOVALS_KEPT:])

    def _reason_to_clear(self) -> str | None:
        change, before = self._change, self._before
        if change.status is not before.status and not change.is_open:
            return f"Change was {'submitted' if change.status is Status.MERGED else 'abandoned'}"
        if change.work_in_progress and not before.work_in_progress:
            return "Change was marked work in progress"
        return None

    def _follow_reply(self, site: Site) -> None:
        change, reply, author = self._change, self.reply, self._author
        if reply is None or author is None:
            return
        in_charge = {change.owner, change.uploader} - {author}
        if is_service_user(site, author):
            if reply.votes_against and change.is_open and not change.work_in_progress:
                for account in in_charge:
                    self.add(account, "A robot voted negatively on a label")
            return
        if reply.has_stranded_votes:
            self.add(author, "Some votes were not copied to the current patch set")
        self.remove(author, "removed on reply")
        if not change.is_open:
            if reply.opens_thread:
                self.add(change.owner, "A new comment thread was created")
        elif not change.work_in_progress:
            for account in in_charge if reply.has_content else ():
                self.add(account, "Someone else replied on the change")
            for account in reply.answers:
                self.add(account, "Someone else replied on a comment you posted")

    def _follow_reviewers(self, entry: LogEntry) -> None:
        change = self._change
        for account, state in entry.reviewer_updates.items():
            if state is ReviewerState.REVIEWER and account != change.owner:
                voted = any(vote.account == account for vote in change.votes)
                if not (account == self._author and voted):
                    self.add(account, "Reviewer was added")
            elif state is ReviewerState.CC and account not in (change.owner, change.uploader):
                self.remove(account, "Reviewer was moved to CC")
        if self._before.work_in_progress:
            for account in change.reviewers:
                if account != self._author:
                    self.add(account, "Change was marked ready for review")

    def _follow_votes(self) -> None:
        change = self._change
        kept = {(vote.account, vote.label) for vote in change.votes}
        lost: dict[int, list[Vote]] = {}
        for vote in self._before.votes:
            if (vote.account, vote.label) not in kept and vote.account != self._author:
                lost.setdefault(vote.account, []).append(vote)
        for account, votes in lost.items():
            if change.patch_set == self._before.patch_set:
                self.add(account, "Their vote was deleted")
            else:
                names = ", ".join(sorted(f"{vote.label}{vote.value:+d}" for vote in votes))
                what = (
                    "Vote got outdated and was"
                    if len(votes) == 1
                    else "Votes got outdated and were"
                )
                self.add(account, f"{what} removed: {names}")
