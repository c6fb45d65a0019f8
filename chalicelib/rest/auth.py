"""Works out who is calling."""

import base64
from dataclasses import dataclass

from chalicelib import logs
from chalicelib.accounts.model import Account, Token
from chalicelib.accounts.passwords import authenticate
from chalicelib.accounts.sessions import Session, find_session
from chalicelib.errors import Forbidden, Unauthorized
from chalicelib.rest.cookies import SESSION_COOKIE, read_cookie
from chalicelib.rest.http import Request
from chalicelib.rest.quotas import LoginLimit
from chalicelib.site import Site
from chalicelib.text import decode_text

CHALLENGE = 'Basic realm="Gerrit Code Review"'
ACCESS_TOKEN = "access_token"


@dataclass(frozen=True)
class Identity:
    account: Account | None = None
    session: Session | None = None


def identify(site: Site, request: Request, *, passwords_only: bool) -> Identity:
    """A password counts under `/a/`. With `passwords_only` it counts anywhere; sessions do not."""
    if "x-gerrit-runas" in request.headers:
        # Ignoring it would do the work with the rights, and in the name, of the wrong user.
        raise Forbidden("X-Gerrit-RunAs is not supported")
    if "authorization" in request.headers and (request.has_auth_prefix or passwords_only):
        credentials = basic_credentials(request)
        if credentials is None:
            raise Unauthorized("Unauthorized")
        return Identity(check_password(site, request, *credentials)[0])
    access_token = request.parameter(ACCESS_TOKEN)
    secret = None if passwords_only else access_token or read_cookie(request, SESSION_COOKIE)
    if secret and (found := find_session(site, secret)):
        return Identity(found[1], found[0])
    if request.has_auth_prefix or (secret and access_token):
        raise Unauthorized("Unauthorized")
    return Identity()


def check_password(
    site: Site, request: Request, username: str, password: str
) -> tuple[Account, Token]:
    """The account and the token that matched. Every way to sign in by password comes here."""
    limit = LoginLimit(site, request, username)
    limit.check()
    if signed_in := authenticate(site, username, password):
        return signed_in
    # Without the name, which is where people type a password by mistake.
    logs.warning("failed login", address=limit.address)
    limit.count_failure()
    raise Unauthorized("Unauthorized")


def basic_credentials(request: Request) -> tuple[str, str] | None:
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    try:
        username, colon, password = decode_text(base64.b64decode(encoded)).partition(":")
    except ValueError:
        return None
    return (username, password) if scheme.lower() == "basic" and colon else None
