"""Creates an account's record."""

from collections.abc import Iterable

from chalicelib.accounts.emails import checked_address
from chalicelib.accounts.index import stage_change
from chalicelib.accounts.model import Account, Token, account_named, email_entry, load_account
from chalicelib.accounts.profile import free_username
from chalicelib.accounts.tokens import HTTP_PASSWORD, TokenRequest, issue
from chalicelib.errors import AlreadyExists, BadRequest, Unprocessable
from chalicelib.site import Site
from chalicelib.storage.table import Key
from chalicelib.storage.transaction import Transaction
from chalicelib.text import trimmed_line

FIRST_ACCOUNT_ID = 1_000_000
ACCOUNT_NUMBERS = Key("COUNTERS", "accounts")


def stage_account(
    site: Site,
    tx: Transaction,
    username: str | None,
    *,
    name: str | None,
    email: str | None,
    password: str | None,
    display_name: str | None = None,
    tokens: Iterable[TokenRequest] = (),
) -> Account:
    if username is not None:
        _require_no_other_meaning(site, free_username(site, username))
    name, display_name = trimmed_line("a name", name), trimmed_line("a display name", display_name)
    email = checked_address(email) if email else None
    if email and account_named(site, email_entry(email)):
        raise Unprocessable(f"email '{email}' already exists")
    issued: list[Token] = []
    for request in [TokenRequest(HTTP_PASSWORD, password)] * bool(password) + list(tokens):
        if not request.secret:
            raise BadRequest(f"token '{request.id}' of a new account needs its value")
        issued.append(issue(site, request, issued).token)
    account = Account(
        id=FIRST_ACCOUNT_ID - 1 + site.db.increment(ACCOUNT_NUMBERS),
        created=tx.now,
        username=username,
        name=name,
        display_name=display_name,
        email=email,
        emails=(email,) if email else (),
        tokens=tuple(issued),
    )
    stage_change(site, tx, None, account)
    return account


def _require_no_other_meaning(site: Site, username: str) -> None:
    """Another account's number or address would go on naming that account."""
    numbered = username.isdigit() and load_account(site, int(username))
    if numbered or account_named(site, email_entry(username)):
        raise AlreadyExists(f"account '{username}' already exists")
