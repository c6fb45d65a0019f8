"""Changes an account's names, status and whether it is active."""

import re

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.index import update_account
from chalicelib.accounts.model import Account, account_named, username_entry
from chalicelib.accounts.rights import require_self_or
from chalicelib.errors import (
    AlreadyExists,
    BadRequest,
    Conflict,
    MethodNotAllowed,
)
from chalicelib.site import Site
from chalicelib.text import trimmed_line

_USERNAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._@+-]{0,198}[A-Za-z0-9])?")
_TEXTS = {
    "name": ("a name", 255),
    "display_name": ("a display name", 255),
    "status": ("a status", 1_000),
}


def set_profile(
    site: Site, account: Account, *, actor: Caller, username: str | None = None, **texts: str | None
) -> Account:
    """`texts` are any of `name`, `display_name` and `status`. All is saved, or nothing."""
    fields = {}
    for field, text in texts.items():
        require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
        what, limit = _TEXTS[field]
        fields[field] = trimmed_line(what, text, limit)
    if username is not None:
        require_self_or(actor, account, Capability.ADMINISTRATE_SERVER)
        if account.username:
            raise MethodNotAllowed("Username cannot be changed.")
        fields["username"] = free_username(site, username)
    return update_account(site, account, actor.id, **fields)


def free_username(site: Site, username: str) -> str:
    if not _USERNAME.fullmatch(username) or username.lower() in ("self", "me"):
        raise BadRequest(f"Invalid username '{username}'")
    if account_named(site, username_entry(username)):
        raise AlreadyExists(f"username '{username}' already exists")
    return username


def activate(site: Site, account: Account, *, actor: Caller) -> Account:
    actor.require(Capability.MODIFY_ACCOUNT)
    return update_account(site, account, actor.id, active=True)


def deactivate(site: Site, account: Account, *, actor: Caller) -> Account:
    actor.require(Capability.MODIFY_ACCOUNT)
    if actor.id == account.id:
        raise Conflict("cannot deactivate own account")
    if not account.active:
        raise Conflict("account not active")
    return update_account(site, account, actor.id, active=False)
