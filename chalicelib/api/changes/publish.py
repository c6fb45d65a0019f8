"""Publishes draft changes."""

from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.state.lifecycle import publish_draft_change

_DIFFERS = "Gerrit 3.13 has no draft changes; this follows Gerrit 2."


@routes.post("/changes/{change}/publish", "Publish Draft Change", differs=_DIFFERS)
def publish_change(change: ChangeAccess) -> None:
    publish_draft_change(change)


@routes.post(
    "/changes/{change}/revisions/{revision}/publish",
    "Publish Draft Revision",
    differs=f"{_DIFFERS} It publishes the change with all its patch sets.",
)
def publish_revision(change: ChangeAccess) -> None:
    publish_draft_change(change)
