"""An account's addresses and external ids."""

from chalicelib.accounts import emails, external_ids
from chalicelib.accounts.model import Account
from chalicelib.api.table import routes
from chalicelib.errors import BadRequest, Unprocessable
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Input, Reply, created


class EmailInput(Input):
    default_field = "email"

    email: str | None = None
    preferred: bool = False
    no_confirmation: bool = False


class EmailConfirmationInput(Input):
    token: str | None = None


class EmailInfo(Info):
    email: str
    preferred: bool | None = None
    pending_confirmation: bool | None = None


class AccountExternalIdInfo(Info):
    identity: str
    email_address: str | None = None
    trusted: bool = True
    can_delete: bool | None = None


@routes.resolver("email")
def read_address(text: str) -> str:
    """An address has no spaces, so one inside it was a `+` that the client did not encode."""
    return text.strip().replace(" ", "+")


@routes.get("/accounts/{account}/emails", "List Account Emails")
def list_emails(call: Call, account: Account) -> list[EmailInfo]:
    return [_info(account, one) for one in emails.list_emails(account, actor=call.caller)]


@routes.get("/accounts/{account}/emails/{email}", "Get Account Email")
def get_email(call: Call, account: Account, email: str) -> EmailInfo:
    return _info(account, emails.find_email(account, email, actor=call.caller))


@routes.put("/accounts/{account}/emails/{email}", "Create Account Email")
def create_email(call: Call, account: Account, email: str, body: EmailInput) -> Reply[EmailInfo]:
    if (body.email or email).strip().lower() != email.lower():
        raise BadRequest("email address must match URL")
    if not body.no_confirmation:
        emails.request_confirmation(call.site, account, email, actor=call.caller)
        return created(EmailInfo(email=email, pending_confirmation=True))
    updated = emails.add_email(
        call.site, account, email, actor=call.caller, preferred=body.preferred
    )
    return created(_info(updated, email))


@routes.delete("/accounts/{account}/emails/{email}", "Delete Account Email")
def delete_email(call: Call, account: Account, email: str) -> None:
    emails.delete_email(call.site, account, email, actor=call.caller)


@routes.put("/accounts/{account}/emails/{email}/preferred", "Set Preferred Email")
def prefer_email(call: Call, account: Account, email: str) -> Reply[str]:
    updated = emails.prefer_email(call.site, account, email, actor=call.caller)
    return created("", new=updated.email != account.email)


@routes.put("/config/server/email.confirm", "Confirm Email")
def confirm_email(call: Call, body: EmailConfirmationInput) -> None:
    if not body.token:
        raise Unprocessable("missing token")
    emails.confirm_email(call.site, body.token, actor=call.caller)


@routes.get("/accounts/{account}/external.ids", "Get Account External IDs")
def list_external_ids(call: Call, account: Account) -> list[AccountExternalIdInfo]:
    frees_username = external_ids.may_delete_username(account, call.caller)
    return [
        AccountExternalIdInfo(
            identity=identity,
            email_address=address,
            can_delete=bool(address) or frees_username or None,
        )
        for identity, address in external_ids.list_external_ids(account, actor=call.caller).items()
    ]


@routes.post("/accounts/{account}/external.ids:delete", "Delete Account External IDs")
def delete_external_ids(call: Call, account: Account, body: list[str]) -> None:
    external_ids.delete_external_ids(call.site, account, body, actor=call.caller)


def _info(account: Account, address: str) -> EmailInfo:
    return EmailInfo(email=address, preferred=address == account.email or None)
