"""Draft comments. A user's drafts on a change are one item, so publishing them all is atomic."""

from collections.abc import Sequence

from pydantic import Field

from chalicelib.changes.discussion.comments import Comment
from chalicelib.changes.discussion.marks import MarkKind, stage_mark
from chalicelib.changes.model import Change, partition_of
from chalicelib.errors import Conflict
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key
from chalicelib.storage.transaction import Transaction
from chalicelib.text import utf8_length

MAX_DRAFT_BYTES = 380_000


class Drafts(Record):
    change: int
    account: int
    comments: list[Comment] = Field(default_factory=list)

    @property
    def key(self) -> Key:
        return Key(partition_of(self.change), f"drafts#{self.account}")


def load_drafts(site: Site, change: int, account: int) -> Drafts:
    none = Drafts(change=change, account=account)
    return site.db.get(Drafts, none.key) or none


def stage_drafts(
    tx: Transaction, change: Change, drafts: Drafts, comments: Sequence[Comment]
) -> None:
    """Makes `comments` the user's drafts on the change."""
    if list(comments) == drafts.comments:
        return
    if not (comments and drafts.comments):
        stage_mark(tx, MarkKind.DRAFTS, drafts.account, change, on=bool(comments))
    drafts.comments = list(comments)
    if not comments:
        tx.delete(drafts)
    elif utf8_length(drafts.to_json()) > MAX_DRAFT_BYTES:
        raise Conflict(
            f"drafts on one change can take at most {MAX_DRAFT_BYTES} bytes; publish some first"
        )
    else:
        tx.save(drafts)
