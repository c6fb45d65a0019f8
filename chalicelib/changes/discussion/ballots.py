"""What the votes of a review come to, on the current patch set or an earlier one."""

from collections.abc import Mapping
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet
from chalicelib.changes.reading import load_log
from chalicelib.changes.update import ChangeUpdate
from chalicelib.changes.voting.late_votes import cast_late_votes
from chalicelib.changes.voting.votes import cast_votes, check_after_closing, votes_in_log


class Ballot(NamedTuple):
    replaced: dict[str, int]
    """For each vote that is news, the value before it."""
    current: Mapping[str, int]
    """The votes that count for the current patch set."""
    late: dict[str, int]
    """All the votes that the voter now has on the patch set, if it is an earlier one."""


def cast_ballot(
    update: ChangeUpdate,
    access: ChangeAccess,
    patch_set: PatchSet,
    votes: Mapping[str, int],
    tag: str | None,
) -> Ballot:
    change, voter = update.change, access.caller.signed_in().id
    if patch_set.number == change.patch_set:
        replaced = cast_votes(update, access, votes, tag=tag)
        for label in _reaffirmed(update, patch_set, votes) if change.is_open else ():
            update.set_vote(voter, label, votes[label], tag=tag)
            replaced[label] = votes[label]
        return Ballot(replaced, votes, {})
    log = load_log(update.site, change)
    earlier = votes_in_log(log, patch_set.number)
    held = {vote.label: vote.value for vote in earlier if vote.account == voter}
    news = {label: value for label, value in votes.items() if value != held.get(label, 0)}
    replaced = {label: held.get(label, 0) for label in news}
    if news and not change.is_open:
        check_after_closing(access, replaced, news)
    copied = cast_late_votes(update, access, patch_set, news, log, tag=tag)
    return Ballot(replaced, copied, held | news)


def _reaffirmed(update: ChangeUpdate, patch_set: PatchSet, votes: Mapping[str, int]) -> list[str]:
    """Repeating a vote is news if it was copied here, or if another person cast it."""
    return [
        vote.label
        for vote in update.change.votes
        if vote.account == update.author
        and vote.label in votes
        and (
            vote.cast_on
            or vote.when < patch_set.created
            or vote.real_account != update.entry.real_author
        )
    ]
