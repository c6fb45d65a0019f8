"""Published comments."""

from collections.abc import Sequence

from chalicelib.api.accounts.info import AccountFormatter
from chalicelib.api.changes.discussion.comment_entities import CommentInfo, by_path, comment_info
from chalicelib.api.changes.discussion.context import ContextParams, add_context
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.comments import Comment, load_comment_batches, load_comments
from chalicelib.changes.discussion.porting import port_comments, unresolved_comments
from chalicelib.changes.discussion.redaction import find_comment, redact_comment
from chalicelib.changes.model import PatchSet, message_id
from chalicelib.rest.wire import Input

_COMMENT = "/changes/{change}/revisions/{revision}/comments/{comment_id}"
_NO_ROBOTS = (
    "Empty, as robot comments are stored as ordinary ones. "
    "Gerrit 3.13 answers 404, which stops older clients from showing any comment."
)


class ReasonInput(Input):
    reason: str | None = None


@routes.get("/changes/{change}/comments", "List Change Comments")
def list_change_comments(
    change: ChangeAccess, params: ContextParams
) -> dict[str, list[CommentInfo]]:
    batches = load_comment_batches(change.site, change.change.number)
    comments = [comment for batch in batches for comment in batch.comments]
    infos = _with_authors(change, comments)
    sequences = (batch.sequence for batch in batches for _ in batch.comments)
    for info, sequence in zip(infos, sequences, strict=True):
        info.change_message_id = message_id(change.change.number, sequence)
    add_context(change, comments, infos, params)
    return by_path(infos)


@routes.get("/changes/{change}/revisions/{revision}/comments", "List Revision Comments")
def list_revision_comments(
    change: ChangeAccess, revision: PatchSet
) -> dict[str, list[CommentInfo]]:
    comments = load_comments(change.site, change.change.number)
    return by_path(_with_authors(change, [c for c in comments if c.patch_set == revision.number]))


@routes.get("/changes/{change}/revisions/{revision}/ported_comments", "List Ported Comments")
def list_ported_comments(change: ChangeAccess, revision: PatchSet) -> dict[str, list[CommentInfo]]:
    site, head = change.site, change.change
    ported = port_comments(site, head, revision, unresolved_comments(site, head))
    return by_path(_with_authors(change, ported))


@routes.get("/changes/{change}/robotcomments", "List Change Robot Comments", differs=_NO_ROBOTS)
def list_change_robot_comments() -> dict[str, list[CommentInfo]]:
    return {}


@routes.get(
    "/changes/{change}/revisions/{revision}/robotcomments",
    "List Robot Comments",
    differs=_NO_ROBOTS,
)
def list_robot_comments() -> dict[str, list[CommentInfo]]:
    return {}


@routes.get(_COMMENT, "Get Comment")
def get_comment(change: ChangeAccess, revision: PatchSet, comment_id: str) -> CommentInfo:
    return _with_authors(change, [find_comment(change, revision, comment_id)])[0]


@routes.delete(_COMMENT, "Delete Comment")
@routes.post(f"{_COMMENT}/delete", "Delete Comment")
def delete_comment(
    change: ChangeAccess, revision: PatchSet, comment_id: str, body: ReasonInput
) -> CommentInfo:
    return _with_authors(change, [redact_comment(change, revision, comment_id, body.reason)])[0]


def _with_authors(change: ChangeAccess, comments: Sequence[Comment]) -> list[CommentInfo]:
    accounts = AccountFormatter(change.site)
    accounts.preload(comment.author for comment in comments)
    return [comment_info(comment, accounts.info(comment.author)) for comment in comments]
