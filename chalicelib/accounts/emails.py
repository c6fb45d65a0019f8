"""An account's addresses. One counts only once its owner, or an administrator, vouched for it."""

import base64
import hmac
import re

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.index import update_account
from chalicelib.accounts.model import Account, account_entity, account_named, email_entry
from chalicelib.accounts.rights import require_self_or
from chalicelib.clock import HOUR, Instant
from chalicelib.errors import (
    AlreadyExists,
    BadRequest,
    Conflict,
    MethodNotAllowed,
    NotFound,
    Unprocessable,
)
from chalicelib.site import Site
from chalicelib.storage.outbox import Fact

MAX_EMAILS = 25

_CHARACTER = r"[^\s\x00-\x1f\x7f@<>()\[\],;:\\\"]"
_EMAIL = re.compile(rf"{_CHARACTER}{{1,64}}@(?!\.){_CHARACTER}{{1,189}}(?<!\.)")


class ConfirmationRequested(Fact):
    """Mail `confirmation_token(site, fact)` to the address."""

    kind = "email-confirmation-requested"

    account: int
    address: str
    expires: Instant


def checked_address(address: str) -> str:
    address = address.strip()
    if not _EMAIL.fullmatch(address):
        raise BadRequest("invalid email address")
    return address


def list_emails(account: Account, *, actor: Caller) -> list[str]:
    require_self_or(actor, account, Capability.VIEW_SECONDARY_EMAILS)
    return sorted(account.emails)


def find_email(account: Account, text: str, *, actor: Caller) -> str:
    """The address as the account spells it. `preferred` names that one."""
    wanted = (account.email or "") if text == "preferred" else text
    for address in list_emails(account, actor=actor):
        if address.lower() == wanted.lower():
            return address
    raise NotFound(text)


def add_email(
    site: Site, account: Account, address: str, *, actor: Caller, preferred: bool = False
) -> Account:
    """Without confirmation."""
    actor.require(Capability.MODIFY_ACCOUNT)
    return _link(site, account, _claimable(site, account, address), actor, preferred=preferred)


def request_confirmation(site: Site, account: Account, address: str, *, actor: Caller) -> None:
    """Reserves nothing: until it is confirmed, the address is anyone's to confirm."""
    require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
    address = _claimable(site, account, address)
    if not site.settings.mail_from:
        raise MethodNotAllowed(
            "this site sends no mail, so it cannot confirm an address; "
            "an administrator can add it with no_confirmation"
        )
    with site.transaction(actor.id) as tx:
        expires = tx.now + site.settings.email_confirmation_hours * HOUR
        fact = ConfirmationRequested(account=account.id, address=address, expires=expires)
        tx.announce(account_entity(account.id), fact)


def confirmation_token(site: Site, request: ConfirmationRequested) -> str:
    claim = base64.urlsafe_b64encode(request.to_json().encode()).decode().rstrip("=")
    return f"{claim}.{_signature(site, claim)}"


def confirm_email(site: Site, token: str, *, actor: Caller) -> Account:
    account = actor.signed_in()
    claim, _, signature = token.strip().partition(".")
    if not hmac.compare_digest(_signature(site, claim).encode(), signature.encode()):
        raise Unprocessable("invalid token")
    request = ConfirmationRequested.model_validate_json(base64.urlsafe_b64decode(f"{claim}=="))
    if request.account != account.id:
        raise Unprocessable("invalid token: it was made for another account")
    if request.expires <= site.now():
        raise Unprocessable("invalid token: it has expired")
    if account.has_email(request.address):
        return account
    try:
        address = _claimable(site, account, request.address)
    except Conflict as taken:
        raise Unprocessable(str(taken)) from None
    return _link(site, account, address, actor, preferred=False)


def prefer_email(site: Site, account: Account, address: str, *, actor: Caller) -> Account:
    require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
    return update_account(site, account, actor.id, email=find_email(account, address, actor=actor))


def delete_email(site: Site, account: Account, address: str, *, actor: Caller) -> Account:
    require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
    fields = without_emails(account, {find_email(account, address, actor=actor)})
    return update_account(site, account, actor.id, **fields)


def without_emails(account: Account, gone: set[str]) -> dict[str, object]:
    """The fields that change when the account loses these addresses."""
    return {
        "emails": tuple(address for address in account.emails if address not in gone),
        "email": None if account.email in gone else account.email,
    }


def _claimable(site: Site, account: Account, address: str) -> str:
    address = checked_address(address)
    if account.has_email(address):
        raise AlreadyExists(f"the account already has the address {address}")
    if account_named(site, email_entry(address)):
        raise Conflict(f"the address {address} is in use by another account")
    if len(account.emails) >= MAX_EMAILS:
        raise BadRequest(f"an account can have at most {MAX_EMAILS} addresses")
    return address


def _link(site: Site, account: Account, address: str, actor: Caller, *, preferred: bool) -> Account:
    email = address if preferred else account.email or address
    return update_account(site, account, actor.id, emails=(*account.emails, address), email=email)


def _signature(site: Site, claim: str) -> str:
    signed = f"{ConfirmationRequested.kind}\0{claim}".encode()
    return hmac.digest(site.record.secret.encode(), signed, "sha256").hex()
