"""What an account has starred or drafted, across changes."""

from chalicelib.accounts.model import Account
from chalicelib.api.changes.describing.changes import change_infos
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.discussion.comment_entities import CommentInfo, comment_info
from chalicelib.api.table import routes
from chalicelib.changes.access import access_change
from chalicelib.changes.discussion.drafting import delete_drafts_matching
from chalicelib.changes.discussion.stars import set_star, starred_changes
from chalicelib.errors import Forbidden, NotFound, Unprocessable
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Input

_STAR = "/accounts/{account}/starred.changes/{change_name}"


class DeleteDraftCommentsInput(Input):
    query: str = ""


class DeletedDraftCommentInfo(Info):
    change: ChangeInfo
    deleted: list[CommentInfo]


@routes.get("/accounts/{account}/starred.changes", "Get Changes With Default Star")
def list_starred(call: Call, account: Account) -> list[ChangeInfo]:
    _require_self(call, account, "stars")
    changes = starred_changes(call.site, call.caller)
    return change_infos(call.site, changes, starred={each.change.number for each in changes})


@routes.put(_STAR, "Put Default Star On Change")
def star(call: Call, account: Account, change_name: str) -> None:
    _require_self(call, account, "stars")
    try:
        change = access_change(call.site, call.caller, change_name)
    except NotFound:
        raise Unprocessable(f"change {change_name} not found") from None
    set_star(change, on=True)


@routes.delete(_STAR, "Remove Default Star From Change")
def unstar(call: Call, account: Account, change_name: str) -> None:
    _require_self(call, account, "stars")
    set_star(access_change(call.site, call.caller, change_name), on=False)


@routes.post("/accounts/{account}/drafts:delete", "Delete Draft Comments")
def delete_drafts(
    call: Call, account: Account, body: DeleteDraftCommentsInput
) -> list[DeletedDraftCommentInfo]:
    _require_self(call, account, "drafts")
    cleared = delete_drafts_matching(call.site, call.caller, body.query)
    infos = change_infos(call.site, [change for change, _ in cleared])
    return [
        DeletedDraftCommentInfo(change=info, deleted=list(map(comment_info, drafts)))
        for info, (_, drafts) in zip(infos, cleared, strict=True)
    ]


def _require_self(call: Call, account: Account, what: str) -> None:
    if call.caller.signed_in().id != account.id:
        raise Forbidden(f"not allowed to use the {what} of another account")
