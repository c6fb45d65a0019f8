"""The one way a change is written: head, log entry and outbox fact in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager

from chalicelib.accounts.caller import Caller
from chalicelib.changes.access import access_to
from chalicelib.changes.activity import (
    AnyHappening,
    ChangeUpdated,
    CommentAdded,
    Notify,
    PatchSetCreated,
    ReviewerAdded,
)
from chalicelib.changes.discussion.attention_rules import AttentionPlan
from chalicelib.changes.model import Change, LogEntry, PatchSet, ReviewerState, Status, Vote
from chalicelib.changes.requirements.evaluation import results_at_merge
from chalicelib.errors import Conflict
from chalicelib.git.refs import ZERO, RefMoved, project_entity
from chalicelib.site import Site, site_of
from chalicelib.storage.transaction import Transaction

MAX_PATCH_SETS = 1_500
MAX_REVIEWERS = 500
MAX_SUBJECT_LENGTH = 1_000
MAX_UPDATES = 20_000


class ChangeUpdate:
    """Edit `change` and describe the edit here. Use it through `updating` or `updating_in`."""

    def __init__(self, tx: Transaction, change: Change, author: int | None) -> None:
        self.tx = tx
        self.site = site_of(tx)
        self.change = change
        self.author = author
        self.when = max(tx.now, change.updated + 1)
        self.notify = Notify()
        self.entry = LogEntry(
            change=change.number,
            sequence=change.log_length + 1,
            when=self.when,
            author=author,
            patch_set=change.patch_set,
        )
        self.happenings: list[AnyHappening] = []
        self.attention = AttentionPlan(change, author)
        self.automatic_attention = True
        """Set it to False to skip the attention set's automatic rules."""
        self._votes_before = (change.patch_set, list(change.votes))
        self._replaced_votes: dict[str, int] = {}
        self._head_before = change.to_json()
        self._redacted = False
        self._was_merged = change.status is Status.MERGED
        self._new_patch_set: PatchSet | None = None

    @property
    def creates_change(self) -> bool:
        return self.entry.sequence == 1

    def say(self, message: str, *, tag: str | None = None) -> None:
        """Adds a paragraph to the update's change message."""
        self.entry.message = "\n\n".join(filter(None, [self.entry.message, message]))
        self.entry.tag = self.entry.tag or tag

    def happened(self, happening: AnyHappening) -> None:
        self.happenings.append(happening)

    def announce_review(self) -> None:
        """Of the current patch set, with the votes that the author has cast in this update."""
        if not any(isinstance(happening, CommentAdded) for happening in self.happenings):
            old_votes = self._replaced_votes
            self.happened(CommentAdded(patch_set=self.change.patch_set, old_votes=old_votes))

    def redact(self, sequence: int) -> None:
        """Notes that words of that earlier update are gone, for whatever holds a copy of them."""
        self.change.redacted_updates = tuple(sorted({*self.change.redacted_updates, sequence}))
        self._redacted = True

    def add_patch_set(self, patch_set: PatchSet, votes: list[Vote]) -> None:
        """Makes `patch_set` current, with the `votes` that carry over to it."""
        change = self.change
        if patch_set.number > MAX_PATCH_SETS:
            raise Conflict(
                f"change {change.number} has reached the limit of {MAX_PATCH_SETS} patch sets"
            )
        change.patch_set = self.entry.patch_set = patch_set.number
        change.commit = patch_set.commit.id
        change.parents = patch_set.commit.parents
        change.subject = patch_set.commit.subject[:MAX_SUBJECT_LENGTH]
        change.uploader = patch_set.uploader
        change.insertions, change.deletions = patch_set.insertions, patch_set.deletions
        change.votes = votes
        self._new_patch_set = patch_set
        self.tx.save(patch_set)
        self.tx.announce(
            project_entity(change.project),
            RefMoved(project=change.project, name=patch_set.ref, old=ZERO, new=change.commit),
        )
        self.happened(PatchSetCreated())

    def set_vote(self, account: int, label: str, value: int, *, tag: str | None = None) -> None:
        """A value of 0 takes the vote back."""
        change = self.change
        old = next((vote for vote in change.votes_on(label) if vote.account == account), None)
        if account == self.author:
            self._replaced_votes[label] = old.value if old else 0
        change.votes = [vote for vote in change.votes if vote is not old]
        if value:
            change.votes.append(
                Vote(
                    account=account,
                    label=label,
                    value=value,
                    when=self.when,
                    tag=tag,
                    post_submit=change.submission is not None,
                    real_account=self.entry.real_author,
                )
            )

    def set_reviewer(self, account: int, state: ReviewerState, *, announce: bool = True) -> bool:
        """False when the account is in that state already."""
        change = self.change
        if change.reviewer_state(account) is state:
            return False
        change.reviewers = [other for other in change.reviewers if other != account]
        change.ccs = [other for other in change.ccs if other != account]
        self.entry.reviewer_updates[account] = state
        if state is not ReviewerState.REMOVED:
            if len(change.reviewers) + len(change.ccs) >= MAX_REVIEWERS:
                raise Conflict(f"a change can have at most {MAX_REVIEWERS} reviewers and CCs")
            (change.reviewers if state is ReviewerState.REVIEWER else change.ccs).append(account)
            if announce:
                self.happened(ReviewerAdded(account=account, state=state))
        return True

    def stage(self) -> None:
        """Writes nothing when nothing changed."""
        change, entry = self.change, self.entry
        if self._new_patch_set and self._replaced_votes:
            # CI acts on a vote that came with an upload as it does on any other.
            self.announce_review()
        self.attention.apply(self.site, entry, automatic=self.automatic_attention)
        if (
            not (entry.message or self.happenings or self._redacted)
            and change.to_json() == self._head_before
        ):
            self.tx.require_unchanged(change)
            return
        # A change at the limit can still be closed.
        if entry.sequence > MAX_UPDATES and change.status is Status.NEW:
            raise Conflict(f"change {change.number} has reached the limit of {MAX_UPDATES} updates")
        change.updated = self.when
        change.log_length = entry.sequence
        if (change.patch_set, change.votes) != self._votes_before:
            entry.votes = change.votes
        if entry.message and self.author is not None:
            by_owner = self.author == change.owner
            change.reviewed_by = [] if by_owner else sorted({*change.reviewed_by, self.author})
        change.pending_reviewers = (
            change.pending_reviewers | entry.reviewer_updates if change.work_in_progress else {}
        )
        if change.status is Status.MERGED and not self._was_merged:
            self._keep_requirements()
        self.tx.save(change)
        if entry.message or entry.reviewer_updates or entry.votes is not None:
            self.tx.save(entry)
        fact = ChangeUpdated(
            change=change,
            author=self.author,
            real_author=entry.real_author,
            message=entry.message,
            happenings=self.happenings,
            notify=self.notify,
            redacted=self._redacted,
        )
        self.tx.announce(project_entity(change.project), fact, not_before=self.when)

    def _keep_requirements(self) -> None:
        """Judges the change as it was reviewed, before any rebase that submitting it makes.

        A commit that is pushed in its place may lose the votes, and is then judged itself.
        """
        reviewed = Change.model_validate_json(self._head_before)
        if reviewed.patch_set and reviewed.votes == self.change.votes:
            self.change.requirements = results_at_merge(self.site, reviewed, None)
        else:
            self.change.requirements = results_at_merge(self.site, self.change, self._new_patch_set)


@contextmanager
def updating_in(tx: Transaction, change: Change, author: int | None) -> Iterator[ChangeUpdate]:
    """One of several updates in `tx`."""
    update = ChangeUpdate(tx, change, author)
    yield update
    update.stage()


@contextmanager
def updating(site: Site, change: Change, actor: Caller) -> Iterator[ChangeUpdate]:
    """An update in a transaction of its own, which commits when the block ends."""
    author = actor.signed_in().id
    access_to(site, actor, change).project_access.require_writable()
    with site.transaction(author) as tx, updating_in(tx, change, author) as update:
        yield update
