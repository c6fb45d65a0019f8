"""A change's attention set."""

from chalicelib.accounts.model import Account
from chalicelib.accounts.resolve import UnresolvedAccount, resolve_account
from chalicelib.api.accounts.info import AccountFormatter, AccountInfo, account_info
from chalicelib.api.changes.describing.changes import attention_infos
from chalicelib.api.changes.describing.entities import AttentionSetInfo
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.attention import (
    AttentionRequest,
    add_attention,
    remove_attention,
)
from chalicelib.errors import BadRequest
from chalicelib.rest.call import Call


class AttentionSetInput(NotifyInput):
    default_field = "reason"

    user: str = ""
    reason: str = ""

    def request(self) -> AttentionRequest:
        return AttentionRequest(self.user, self.reason)


@routes.get("/changes/{change}/attention", "Get Attention Set")
def get_attention_set(change: ChangeAccess) -> list[AttentionSetInfo]:
    accounts = AccountFormatter(change.site)
    accounts.preload(change.change.participants)
    return list(attention_infos(change.change.attention, accounts).values())


@routes.post("/changes/{change}/attention", "Add To Attention Set")
def add_to_attention_set(call: Call, change: ChangeAccess, body: AttentionSetInput) -> AccountInfo:
    return account_info(add_attention(change, body.request(), body.whom_to_notify(call)))


@routes.delete("/changes/{change}/attention/{account}", "Remove from Attention Set")
@routes.post("/changes/{change}/attention/{account}/delete", "Remove from Attention Set")
def remove_from_attention_set(
    call: Call, change: ChangeAccess, account: Account, body: AttentionSetInput
) -> None:
    if body.user and not _names(call, body.user, account):
        raise BadRequest(
            'The field "user" must be empty, or must match the user specified in the URL.'
        )
    remove_attention(change, account.id, body.reason, body.whom_to_notify(call))


def _names(call: Call, name: str, account: Account) -> bool:
    try:
        return resolve_account(call.site, call.caller, name).id == account.id
    except UnresolvedAccount:
        return False
