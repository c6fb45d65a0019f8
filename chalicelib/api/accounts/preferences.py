"""An account's preferences."""

from chalicelib.accounts.caller import Capability
from chalicelib.accounts.model import Account
from chalicelib.accounts.preferences import (
    DiffPreferences,
    EditPreferences,
    GeneralPreferences,
    P,
    preferences_of,
    set_preferences,
)
from chalicelib.accounts.rights import require_self_or
from chalicelib.api.table import routes
from chalicelib.rest.call import Call


@routes.get("/accounts/{account}/preferences", "Get User Preferences")
def get_general(call: Call, account: Account) -> GeneralPreferences:
    return _read(call, account, GeneralPreferences)


@routes.put("/accounts/{account}/preferences", "Set User Preferences")
def set_general(call: Call, account: Account, body: GeneralPreferences) -> GeneralPreferences:
    return set_preferences(call.site, account, body, actor=call.caller)


@routes.get("/accounts/{account}/preferences.diff", "Get Diff Preferences")
def get_diff(call: Call, account: Account) -> DiffPreferences:
    return _read(call, account, DiffPreferences)


@routes.put("/accounts/{account}/preferences.diff", "Set Diff Preferences")
def set_diff(call: Call, account: Account, body: DiffPreferences) -> DiffPreferences:
    return set_preferences(call.site, account, body, actor=call.caller)


@routes.get("/accounts/{account}/preferences.edit", "Get Edit Preferences")
def get_edit(call: Call, account: Account) -> EditPreferences:
    return _read(call, account, EditPreferences)


@routes.put("/accounts/{account}/preferences.edit", "Set Edit Preferences")
def set_edit(call: Call, account: Account, body: EditPreferences) -> EditPreferences:
    return set_preferences(call.site, account, body, actor=call.caller)


def _read(call: Call, account: Account, kind: type[P]) -> P:
    require_self_or(call.caller, account, Capability.MODIFY_ACCOUNT)
    return preferences_of(call.site, kind, account.id)
