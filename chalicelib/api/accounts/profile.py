"""An account's names, status and whether it is active."""

from chalicelib.accounts import profile
from chalicelib.accounts.model import Account
from chalicelib.api.table import routes
from chalicelib.errors import NotFound
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Input, Reply, created

_BY_NAME = "Also finds an inactive account by its username or address."


class AccountNameInput(Input):
    name: str | None = None


class DisplayNameInput(Input):
    display_name: str | None = None


class AccountStatusInput(Input):
    status: str | None = None


class UsernameInput(Input):
    username: str = ""


@routes.get("/accounts/{account}/name", "Get Account Name")
def get_name(account: Account) -> str:
    return account.name or ""


@routes.put("/accounts/{account}/name", "Set Account Name")
def set_name(call: Call, account: Account, body: AccountNameInput) -> str | None:
    return profile.set_profile(call.site, account, actor=call.caller, name=body.name).name


@routes.delete("/accounts/{account}/name", "Delete Account Name")
def delete_name(call: Call, account: Account) -> None:
    profile.set_profile(call.site, account, actor=call.caller, name=None)


@routes.put("/accounts/{account}/displayname", "Set Display Name")
def set_display_name(call: Call, account: Account, body: DisplayNameInput) -> str | None:
    updated = profile.set_profile(
        call.site, account, actor=call.caller, display_name=body.display_name
    )
    return updated.display_name


@routes.get("/accounts/{account}/status", "Get Account Status")
def get_status(account: Account) -> str:
    return account.status or ""


@routes.put("/accounts/{account}/status", "Set Account Status")
def set_status(call: Call, account: Account, body: AccountStatusInput) -> str | None:
    return profile.set_profile(call.site, account, actor=call.caller, status=body.status).status


@routes.get("/accounts/{account}/username", "Get Username")
def get_username(account: Account) -> str:
    if account.username is None:
        raise NotFound("username")
    return account.username


@routes.put("/accounts/{account}/username", "Set Username")
def set_username(call: Call, account: Account, body: UsernameInput) -> str:
    profile.set_profile(call.site, account, actor=call.caller, username=body.username)
    return body.username


@routes.get("/accounts/{any_account}/active", "Get Active", differs=_BY_NAME)
def get_active(any_account: Account) -> str | None:
    return "ok" if any_account.active else None


@routes.put("/accounts/{any_account}/active", "Set Active", differs=_BY_NAME)
def set_active(call: Call, any_account: Account) -> Reply[str]:
    profile.activate(call.site, any_account, actor=call.caller)
    return created("", new=not any_account.active)


@routes.delete("/accounts/{any_account}/active", "Delete Active", differs=_BY_NAME)
def delete_active(call: Call, any_account: Account) -> None:
    profile.deactivate(call.site, any_account, actor=call.caller)
