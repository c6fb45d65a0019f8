"""Lists what the caller may do with a revision."""

from chalicelib.api.changes.describing.actions import revision_actions
from chalicelib.api.changes.describing.entities import ActionInfo
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet


@routes.get("/changes/{change}/revisions/{revision}/actions", "Get Revision Actions")
def get_revision_actions(change: ChangeAccess, revision: PatchSet) -> dict[str, ActionInfo]:
    return revision_actions(change, revision)
