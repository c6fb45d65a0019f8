"""Signs in, by password or through an OpenID Connect provider."""

from chalicelib import logs
from chalicelib.accounts.federation import account_for
from chalicelib.accounts.sessions import StartedSession, start_session
from chalicelib.errors import (
    BadRequest,
    Forbidden,
    NotFound,
    Refusal,
    TooManyRequests,
    Unauthorized,
    Unavailable,
)
from chalicelib.rest.auth import check_password
from chalicelib.rest.call import Call
from chalicelib.rest.cookies import cookie, read_cookie, sign_in_cookies
from chalicelib.rest.http import Response, redirect
from chalicelib.web import links
from chalicelib.web.forms import Form
from chalicelib.web.rendering import go_to, render
from chalicelib.web.routing import action, page

_ATTEMPT_COOKIE = "StijlSignIn"


@page("/login(?:/.*)?")
def show_sign_in(call: Call) -> Response:
    """The page to return to is in `next` or, as in Gerrit, the rest of the path."""
    request = call.request
    target = links.within_site(request.parameter("next") or request.path.removeprefix("/login"))
    return go_to(call, target) if call.session else _sign_in_page(call, target)


@action("sign-in", anonymous=True)
def sign_in_by_password(form: Form) -> Response:
    call, username = form.call, form.text("username")
    target = links.within_site(form.text("next"))
    try:
        found = check_password(form.site, call.request, username, form.fields.get("password", ""))
    except Unauthorized:
        return _sign_in_page(call, target, Forbidden("Wrong username or password."), username)
    except TooManyRequests as refusal:
        return _sign_in_page(call, target, refusal, username)
    return _enter(call, start_session(form.site, *found), target)


@page("/oauth/start")
def leave_for_provider(call: Call) -> Response:
    # Imported here, as it brings a cryptography library that no other page needs.
    from chalicelib.web import openid

    _require_provider(call)
    attempt = openid.Attempt.new(call.site, links.within_site(call.request.parameter("next") or ""))
    try:
        response = redirect(openid.authorization_url(call.site, attempt))
    except Unavailable as refusal:
        return _sign_in_page(call, attempt.target, refusal)
    sealed, seconds = attempt.seal(call.site), openid.ATTEMPT_SECONDS
    response.headers["Set-Cookie"] = cookie(call.site, _ATTEMPT_COOKIE, sealed, seconds)
    return response


@page("/oauth")
def return_from_provider(call: Call) -> Response:
    from chalicelib.web import openid

    _require_provider(call)
    site, request, target = call.site, call.request, "/"
    try:
        sealed = read_cookie(request, _ATTEMPT_COOKIE) or ""
        attempt = openid.Attempt.unseal(site, sealed, request.parameter("state") or "")
        target = attempt.target
        if not (code := request.parameter("code")):
            raise Forbidden(f"The provider declined: {(request.parameter('error') or '')[:100]}")
        person = openid.redeem(site, attempt, code)
        # A code works once, so a conflict must not run the whole request again.
        started = site.retrying(lambda: start_session(site, account_for(site, person)))
    except (BadRequest, Forbidden, Unavailable) as refusal:
        logs.warning("failed sign-in through the provider", status=refusal.status)
        return _sign_in_page(call, target, refusal)
    return _enter(call, started, target, cookie(site, _ATTEMPT_COOKIE, "", 0))


def _require_provider(call: Call) -> None:
    if not call.site.settings.oidc_issuer:
        raise NotFound(call.request.path)


def _enter(call: Call, started: StartedSession, target: str, *cookies: str) -> Response:
    response = go_to(call, target)
    response.headers["Set-Cookie"] = [*sign_in_cookies(call.site, started), *cookies]
    return response


def _sign_in_page(
    call: Call, target: str, problem: Refusal | None = None, username: str = ""
) -> Response:
    settings = call.site.settings
    return render(
        call,
        "sign_in.html",
        status=problem.status if problem else 200,
        target=target,
        problem=problem,
        username=username,
        provider=settings.oidc_name if settings.oidc_issuer else None,
    )
