"""The caller's draft comments."""

from dataclasses import replace

from chalicelib.api.changes.discussion.comment_entities import (
    CommentInfo,
    CommentInput,
    by_path,
    comment_info,
)
from chalicelib.api.changes.discussion.context import ContextParams, add_context
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion import drafting
from chalicelib.changes.discussion.porting import port_comments
from chalicelib.changes.model import PatchSet
from chalicelib.errors import BadRequest
from chalicelib.rest.wire import Reply, created

_DRAFTS = "/changes/{change}/revisions/{revision}/drafts"
_DRAFT = _DRAFTS + "/{draft_id}"


@routes.get("/changes/{change}/drafts", "List Change Drafts")
def list_change_drafts(change: ChangeAccess, params: ContextParams) -> dict[str, list[CommentInfo]]:
    drafts = drafting.my_drafts(change).comments
    infos = list(map(comment_info, drafts))
    add_context(change, drafts, infos, params)
    return by_path(infos)


@routes.get("/changes/{change}/revisions/{revision}/ported_drafts", "List Ported Drafts")
def list_ported_drafts(change: ChangeAccess, revision: PatchSet) -> dict[str, list[CommentInfo]]:
    drafts = drafting.my_drafts(change).comments
    return by_path(map(comment_info, port_comments(change.site, change.change, revision, drafts)))


@routes.get(_DRAFTS, "List Revision Drafts")
def list_revision_drafts(change: ChangeAccess, revision: PatchSet) -> dict[str, list[CommentInfo]]:
    drafts = drafting.my_drafts(change).comments
    return by_path(comment_info(draft) for draft in drafts if draft.patch_set == revision.number)


@routes.put(_DRAFTS, "Create Draft")
def create_draft(
    change: ChangeAccess, revision: PatchSet, body: CommentInput
) -> Reply[CommentInfo]:
    remark = replace(body.remark(body.path or ""), id=None)
    return created(comment_info(drafting.save_draft(change, revision, remark)))


@routes.get(_DRAFT, "Get Draft")
def get_draft(change: ChangeAccess, revision: PatchSet, draft_id: str) -> CommentInfo:
    return comment_info(drafting.find_draft(drafting.my_drafts(change), revision, draft_id))


@routes.put(_DRAFT, "Update Draft")
def update_draft(
    change: ChangeAccess, revision: PatchSet, draft_id: str, body: CommentInput
) -> CommentInfo | None:
    if body.id not in (None, draft_id):
        raise BadRequest("id must match URL")
    if not body.message.strip():
        drafting.delete_draft(change, revision, draft_id)
        return None
    remark = replace(body.remark(body.path or ""), id=draft_id)
    same_side = "side" not in body.model_fields_set
    return comment_info(drafting.save_draft(change, revision, remark, same_side=same_side))


@routes.delete(_DRAFT, "Delete Draft")
def delete_draft(change: ChangeAccess, revision: PatchSet, draft_id: str) -> None:
    drafting.delete_draft(change, revision, draft_id)
