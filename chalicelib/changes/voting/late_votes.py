"""Votes on a patch set that is no longer current, as CI casts them when it is slow."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import LogEntry, PatchSet, ReviewerState, Vote
from chalicelib.changes.reading import load_patch_sets
from chalicelib.changes.update import ChangeUpdate
from chalicelib.changes.voting.copy_conditions import Succession, is_copied


def cast_late_votes(
    update: ChangeUpdate,
    access: ChangeAccess,
    patch_set: PatchSet,
    votes: Mapping[str, int],
    log: Iterable[LogEntry],
    *,
    tag: str | None = None,
) -> dict[str, int]:
    """Leaves the current patch set as if `votes` had come in time. Returns those that reach it."""
    site, change, voter = update.site, update.change, access.caller.signed_in().id
    if not votes:
        return {}
    if any(votes.values()):
        update.set_reviewer(voter, ReviewerState.REVIEWER, announce=False)
    patch_sets = load_patch_sets(site, change)
    settled = _voted_on_after(log, voter, patch_set.number)
    steps = [
        Succession(site, change, prior.commit, later.commit, later.kind, later.uploader)
        for prior, later in pairwise(patch_sets[patch_set.number - 1 :])
    ]
    arrived = {}
    for label in (label for label in access.labels if label.name in votes):
        vote = Vote(
            account=voter,
            label=label.name,
            value=votes[label.name],
            when=update.when,
            tag=tag,
            real_account=update.entry.real_author,
            cast_on=patch_set.number,
        )
        update.entry.late_votes.append(vote)
        # What a change was merged with stays as it was.
        if label.name in settled or not change.is_open:
            continue
        held = next((each for each in change.votes_on(label.name) if each.account == voter), None)
        change.votes = [each for each in change.votes if each is not held]
        if vote.value and all(is_copied(vote, label, step) for step in steps):
            change.votes.append(vote)
            arrived[label.name] = vote.value
    return arrived


def _voted_on_after(log: Iterable[LogEntry], voter: int, patch_set: int) -> set[str]:
    """The labels on which a vote of the voter was cast or removed on a later patch set."""
    labels: set[str] = set()
    held: set[str] = set()
    current = 0
    for entry in log:
        uploads, current = entry.patch_set > current, max(current, entry.patch_set)
        touched = {vote.label for vote in entry.late_votes if vote.account == voter}
        if entry.votes is not None:
            own = [vote for vote in entry.votes if vote.account == voter]
            before, held = held, {vote.label for vote in own}
            touched |= {vote.label for vote in own if vote.when == entry.when}
            # Votes that a new patch set outdates were not removed by anyone.
            touched |= set() if uploads else before - held
        if entry.patch_set > patch_set:
            labels |= touched
    return labels
