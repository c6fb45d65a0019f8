"""Moves a change to another branch."""

from chalicelib.api.changes.describing.changes import change_info
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.rewrite.move import move
from chalicelib.rest.wire import Input


class MoveInput(Input):
    destination_branch: str = ""
    message: str | None = None
    keep_all_votes: bool = False


@routes.post("/changes/{change}/move", "Move Change")
def post_move(change: ChangeAccess, body: MoveInput) -> ChangeInfo:
    move(change, body.destination_branch, body.message, keep_all_votes=body.keep_all_votes)
    return change_info(change)
