"""The message that tells a merged change about its revert."""

from chalicelib.changes.messages import generated_tag
from chalicelib.changes.model import Change
from chalicelib.changes.reading import load_change, load_log
from chalicelib.changes.update import ChangeUpdate, updating_in
from chalicelib.storage.transaction import Transaction


def note_revert(tx: Transaction, original: Change, revert: Change) -> None:
    if _is_proposed(revert):
        with updating_in(tx, original, revert.owner) as update:
            update.say(_note(revert), tag=generated_tag("revert"))


def note_revert_when_ready(update: ChangeUpdate) -> None:
    """For an update that may end a revert's time as private or in progress."""
    site, revert = update.site, update.change
    if revert.revert_of is None or not _is_proposed(revert):
        return
    original = load_change(site, revert.revert_of)
    if original and all(entry.message != _note(revert) for entry in load_log(site, original)):
        note_revert(update.tx, original, revert)


def _is_proposed(revert: Change) -> bool:
    return revert.is_open and not (revert.work_in_progress or revert.private)


def _note(revert: Change) -> str:
    return f"Created a revert of this change as {revert.change_id}"
