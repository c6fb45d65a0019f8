"""Abandons, restores, publishes and deletes changes, and sets their WIP and private flags."""

from pydantic import Field

from chalicelib.api.changes.describing.changes import change_info
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.state import deletion, lifecycle
from chalicelib.projects.access import Access
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Input, Reply, created

_DRAFTS_DIFFER = "Gerrit 3.13 has no draft changes; this follows Gerrit 2."


class MessageInput(NotifyInput):
    default_field = "message"

    message: str | None = None


class DeleteChangesInput(Input):
    changes: list[str] = Field(default_factory=list)


@routes.post("/changes/{change}/abandon", "Abandon Change")
def abandon(call: Call, change: ChangeAccess, body: MessageInput) -> ChangeInfo:
    lifecycle.abandon(change, body.message, body.whom_to_notify(call))
    return change_info(change)


@routes.post("/changes/{change}/restore", "Restore Change")
def restore(call: Call, change: ChangeAccess, body: MessageInput) -> ChangeInfo:
    lifecycle.restore(change, body.message, body.whom_to_notify(call))
    return change_info(change)


@routes.post("/changes/{change}/wip", "Set Work-In-Progress")
def set_work_in_progress(call: Call, change: ChangeAccess, body: MessageInput) -> str:
    lifecycle.mark_work_in_progress(change, True, body.message, body.whom_to_notify(call))
    return ""


@routes.post("/changes/{change}/ready", "Set Ready-For-Review")
def set_ready(call: Call, change: ChangeAccess, body: MessageInput) -> str:
    lifecycle.mark_work_in_progress(change, False, body.message, body.whom_to_notify(call))
    return ""


@routes.post("/changes/{change}/private", "Mark Private")
def mark_private(change: ChangeAccess, body: MessageInput) -> Reply[str]:
    return created("", new=lifecycle.mark_private(change, True, body.message))


@routes.delete("/changes/{change}/private", "Unmark Private")
@routes.post("/changes/{change}/private.delete", "Unmark Private")
def unmark_private(change: ChangeAccess, body: MessageInput) -> None:
    lifecycle.mark_private(change, False, body.message)


@routes.delete("/changes/{change}", "Delete Change")
def delete_change(change: ChangeAccess) -> None:
    deletion.delete_change(change)


@routes.post("/projects/{project}/changes:delete", "Delete Changes")
def delete_changes(project: Access, body: DeleteChangesInput) -> dict[deletion.Outcome, list[str]]:
    return deletion.delete_changes(project, body.changes)


@routes.post("/changes/{change}/publish", "Publish Draft Change", differs=_DRAFTS_DIFFER)
def publish_change(change: ChangeAccess) -> None:
    lifecycle.publish_draft_change(change)


@routes.post(
    "/changes/{change}/revisions/{revision}/publish",
    "Publish Draft Revision",
    differs=f"{_DRAFTS_DIFFER} It publishes the change with all its patch sets.",
)
def publish_revision(change: ChangeAccess) -> None:
    lifecycle.publish_draft_change(change)
