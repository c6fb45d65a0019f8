"""Who may see and change an account's details."""

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.model import Account


def require_self_or(actor: Caller, account: Account, capability: Capability) -> None:
    if actor.id != account.id:
        actor.require(capability)


def visible_emails(caller: Caller, account: Account) -> tuple[str, ...]:
    if caller.id == account.id or caller.can(Capability.VIEW_SECONDARY_EMAILS):
        return account.emails
    return (account.email,) if account.email else ()
