"""Lists what the caller may do with a revision."""

from chalicelib.api.changes.describing.actions import checked_revision_actions
from chalicelib.api.changes.describing.entities import ActionInfo
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet


@routes.get(
    "/changes/{change}/revisions/{revision}/actions",
    "Get Revision Actions",
    differs="`rebase` is enabled also when the change is up to date.",
)
def get_revision_actions(change: ChangeAccess, revision: PatchSet) -> dict[str, ActionInfo]:
    return checked_revision_actions(change, revision)
