"""Gerrit's external ids, which here are a view of an account's addresses and username."""

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.emails import without_emails
from chalicelib.accounts.index import update_account
from chalicelib.accounts.model import Account
from chalicelib.accounts.rights import require_self_or
from chalicelib.errors import BadRequest, Forbidden, Unprocessable
from chalicelib.site import Site


def list_external_ids(account: Account, *, actor: Caller) -> dict[str, str | None]:
    """Each identity, with its address if it has one."""
    require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
    identities: dict[str, str | None] = {f"mailto:{one}": one for one in sorted(account.emails)}
    return identities | ({f"username:{account.username}": None} if account.username else {})


def may_delete_username(account: Account, actor: Caller) -> bool:
    return actor.is_admin and actor.id != account.id


def delete_external_ids(site: Site, account: Account, ids: list[str], *, actor: Caller) -> None:
    known = list_external_ids(account, actor=actor)
    if not ids:
        raise BadRequest("external IDs are required")
    for identity in ids:
        if identity not in known:
            raise Unprocessable(f"External id {identity} does not exist")
    fields = without_emails(account, {address for each in ids if (address := known[each])})
    if f"username:{account.username}" in ids:
        if not may_delete_username(account, actor):
            raise Forbidden("only an administrator can delete a username, and not their own")
        fields["username"] = None
    update_account(site, account, actor.id, **fields)
