"""The caller's profile, addresses, tokens, watches and preferences."""

from chalicelib.accounts import emails, profile, tokens
from chalicelib.accounts.caller import Capability
from chalicelib.accounts.model import Account, load_account
from chalicelib.accounts.preferences import (
    DiffPreferences,
    GeneralPreferences,
    preferences_of,
    set_preferences,
)
from chalicelib.accounts.watches import Notify, watches_of
from chalicelib.api.accounts.watches import ProjectWatchInfo, post_watches, remove_watches
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.inputs import validated
from chalicelib.web.forms import Form
from chalicelib.web.rendering import View, render
from chalicelib.web.routing import action, page

_GENERAL = ("theme", "changes_per_page", "diff_view", "email_strategy")
_DIFF = ("context", "ignore_whitespace", "tab_size")


@page("/settings")
def show_settings(call: Call) -> Response:
    return _settings(call, call.caller.signed_in())


@page("/settings/VE/(?P<token>.+)")
def show_confirmation(call: Call, token: str) -> Response:
    """Mail scanners follow links, so this one only leads to a button."""
    call.caller.signed_in()
    return render(call, "confirm_email.html", token=token)


@action("profile")
def save_profile(form: Form) -> None:
    texts = {field: form.text(field) for field in ("name", "display_name", "status")}
    username = form.text("username") or None
    profile.set_profile(form.site, form.account, actor=form.caller, username=username, **texts)


@action("add-email")
def add_email(form: Form) -> str:
    address = form.required("email")
    if form.caller.can(Capability.MODIFY_ACCOUNT):
        emails.add_email(form.site, form.account, address, actor=form.caller)
        return "/settings"
    emails.request_confirmation(form.site, form.account, address, actor=form.caller)
    return "/settings?done=addresses#addresses"


@action("confirm-email")
def confirm_email(form: Form) -> str:
    emails.confirm_email(form.site, form.text("token"), actor=form.caller)
    return "/settings#addresses"


@action("prefer-email")
def prefer_email(form: Form) -> None:
    emails.prefer_email(form.site, form.account, form.required("email"), actor=form.caller)


@action("delete-email")
def delete_email(form: Form) -> None:
    emails.delete_email(form.site, form.account, form.required("email"), actor=form.caller)


@action("create-token")
def create_token(form: Form) -> Response:
    """The secret is in this answer alone, and never in an address."""
    request = tokens.TokenRequest(form.required("name"), None, form.text("lifetime") or None)
    issued = tokens.create_token(form.site, form.account, request, actor=form.caller)
    return _settings(form.call, load_account(form.site, form.account.id) or form.account, issued)


@action("delete-token")
def delete_token(form: Form) -> str:
    tokens.delete_token(form.site, form.account, form.required("name"), actor=form.caller)
    return "/settings"


@action("watch")
def watch(form: Form) -> None:
    post_watches(form.call, form.account, [_watch(form)])


@action("unwatch")
def unwatch(form: Form) -> None:
    remove_watches(form.call, form.account, [_watch(form)])


@action("preferences")
def save_preferences(form: Form) -> None:
    """Sets those that the form has. All are checked before any is saved."""
    given = [
        validated(kind, chosen)
        for kind, names in ((GeneralPreferences, _GENERAL), (DiffPreferences, _DIFF))
        if (chosen := {name: form.text(name) for name in names if name in form.fields})
    ]
    for preferences in given:
        set_preferences(form.site, form.account, preferences, actor=form.caller)


def _watch(form: Form) -> ProjectWatchInfo:
    kinds = {f"notify_{kind}": form.flag(kind) for kind in Notify}
    return ProjectWatchInfo(project=form.text("project"), filter=form.text("filter"), **kinds)


def _settings(call: Call, account: Account, issued: tokens.IssuedToken | None = None) -> Response:
    site = call.site
    watches, diff = site.db.together(
        lambda: watches_of(site, account.id),
        lambda: preferences_of(site, DiffPreferences, account.id),
    )
    return render(
        call,
        "settings.html",
        view=View(call, path="/settings"),
        account=account,
        issued=issued,
        watches=watches,
        kinds=list(Notify),
        diff=diff,
        done=call.request.parameter("done"),
    )
