"""Marks a change as merged, whether a submit or a push put it on its branch."""

from chalicelib.changes.activity import Merged
from chalicelib.changes.messages import generated_tag
from chalicelib.changes.model import Status, Submission
from chalicelib.changes.state.attributes import set_private, set_work_in_progress
from chalicelib.changes.update import ChangeUpdate

ITEMS_TO_MARK_MERGED = 2
"""The head and the log entry. A new patch set takes one more."""


def submission_of_one(update: ChangeUpdate, submitter: int) -> Submission:
    return Submission(id=str(update.change.number), submitter=submitter, when=update.when)


def mark_merged(update: ChangeUpdate, submission: Submission, tip: str, message: str) -> None:
    change = update.change
    # What is on the branch is there for all its readers to see.
    set_private(update, False, quiet=True)
    set_work_in_progress(update, False, quiet=True)
    change.draft = False
    change.status = Status.MERGED
    change.submission = submission
    update.say(message, tag=generated_tag("merged"))
    update.happened(Merged(branch_tip=tip))
