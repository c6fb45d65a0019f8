"""What an update is mailed as. One that did several things is mailed once, as the weightiest."""

from dataclasses import dataclass

from chalicelib.accounts.watches import Notify as Interest
from chalicelib.changes import activity
from chalicelib.changes.activity import ChangeUpdated


@dataclass(frozen=True)
class Occasion:
    name: str
    """Gerrit's message type."""
    action: str
    """Follows the author's name."""
    interests: tuple[Interest, ...] = ()
    """A watch with any of these is told."""
    shows_commit: bool = False


_ALL = Interest.ALL_COMMENTS
_PATCH_SETS = Interest.NEW_PATCH_SETS
_UPLOADS = (Interest.NEW_CHANGES, _PATCH_SETS)

NEW_CHANGE = Occasion(
    "newchange", "has uploaded this change for review", _UPLOADS, shows_commit=True
)
NEW_PATCH_SET = Occasion(
    "newpatchset", "has uploaded a new patch set", (_PATCH_SETS,), shows_commit=True
)
REVIEW_REQUEST = Occasion("newchange", "would like you to look at this change", shows_commit=True)
MERGED = Occasion(
    "merged", "has submitted this change", (Interest.SUBMITTED_CHANGES, _ALL), shows_commit=True
)
ABANDONED = Occasion("abandon", "has abandoned this change", (Interest.ABANDONED_CHANGES, _ALL))
REVIEWER_REMOVED = Occasion("deleteReviewer", "has removed a reviewer", (_ALL,))

_BY_WEIGHT = {
    activity.Merged: MERGED,
    activity.Abandoned: ABANDONED,
    activity.Restored: Occasion("restore", "has restored this change", (_ALL,)),
    activity.PatchSetCreated: NEW_PATCH_SET,
    activity.WipStateChanged: Occasion(
        "comment", "has marked this change ready for review", (*_UPLOADS, _ALL), shows_commit=True
    ),
    activity.CommentAdded: Occasion("comment", "has commented on this change", (_ALL,)),
    activity.ReviewerDeleted: REVIEWER_REMOVED,
    activity.VoteDeleted: Occasion("deleteVote", "has removed a vote", (_ALL,)),
    activity.ReviewerAdded: REVIEW_REQUEST,
}


def occasion_of(update: ChangeUpdated) -> Occasion | None:
    happened: set[type] = {
        type(each)
        for each in update.happenings
        if not (isinstance(each, activity.ReviewerDeleted) and each.account == update.author)
    }
    if update.change.work_in_progress:
        happened.discard(activity.WipStateChanged)
    occasion = next((each for kind, each in _BY_WEIGHT.items() if kind in happened), None)
    return NEW_CHANGE if occasion is NEW_PATCH_SET and update.change.patch_set == 1 else occasion
