"""OpenID Connect's authorization code flow, with PKCE, state and nonce."""

import base64
import hmac
import json
import secrets
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any, Self
from urllib.error import HTTPError
from urllib.parse import quote_plus
from urllib.request import HTTPRedirectHandler, Request, build_opener

from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet, OctKey
from joserfc.jws import JWSRegistry

from chalicelib.accounts.federation import VerifiedPerson
from chalicelib.clock import SECOND
from chalicelib.errors import Forbidden, Unavailable
from chalicelib.settings import is_secure_url
from chalicelib.site import Site

ATTEMPT_SECONDS = 600
"""How long a user has at the provider."""

_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"]
_CLOCK_SKEW_SECONDS = 120
_TIMEOUT_SECONDS = 6
_MAX_ANSWER_BYTES = 1024 * 1024


@dataclass(frozen=True)
class Attempt:
    """One sign-in. The browser keeps it in a cookie, so that starting one writes nothing."""

    state: str
    nonce: str
    verifier: str
    target: str
    expires: int

    @classmethod
    def new(cls, site: Site, target: str) -> Self:
        state, nonce, verifier = (secrets.token_urlsafe(32) for _ in range(3))
        return cls(state, nonce, verifier, target, site.now() + ATTEMPT_SECONDS * SECOND)

    def seal(self, site: Site) -> str:
        return jwt.encode({"alg": "HS256"}, vars(self), _cookie_key(site))

    @classmethod
    def unseal(cls, site: Site, sealed: str, state: str) -> Self:
        stale = Forbidden("This sign-in has expired, or began in another browser. Try again.")
        try:
            attempt = cls(**jwt.decode(sealed, _cookie_key(site), ["HS256"]).claims)
        except (JoseError, ValueError):
            raise stale from None
        matches = hmac.compare_digest(attempt.state.encode(), state.encode(errors="replace"))
        if not matches or attempt.expires <= site.now():
            raise stale
        return attempt


def authorization_url(site: Site, attempt: Attempt) -> str:
    url: str = prepare_grant_uri(
        _endpoint(_discover(site), "authorization_endpoint"),
        site.settings.oidc_client_id,
        "code",
        redirect_uri=_return_url(site),
        scope="openid email profile",
        state=attempt.state,
        nonce=attempt.nonce,
        code_challenge=create_s256_code_challenge(attempt.verifier),
        code_challenge_method="S256",
    )
    return url


def redeem(site: Site, attempt: Attempt, code: str) -> VerifiedPerson:
    """Who signed in, if the provider vouches for an address in one of the site's domains."""
    provider = _discover(site)
    tokens = _fetch(_token_request(site, provider, attempt, code))
    claims = _checked_claims(site, provider, attempt, tokens)
    if "email_verified" not in claims and "userinfo_endpoint" in provider:
        bearer = {"Authorization": f"Bearer {tokens.get('access_token')}"}
        details = _fetch(Request(_endpoint(provider, "userinfo_endpoint"), headers=bearer))
        claims = details if details.get("sub") == claims["sub"] else claims
    address, name = claims.get("email"), claims.get("name")
    # Some providers send the flag as a string.
    if not isinstance(address, str) or claims.get("email_verified") not in (True, "true"):
        raise Forbidden("The provider has not verified your address.")
    # Lower-casing maps some other letters to ASCII ones, and so to someone else's address.
    if (
        not address.isascii()
        or address.rpartition("@")[2].lower() not in site.settings.oidc_domains
    ):
        raise Forbidden(f"{address} is not in a domain that may sign in here.")
    return VerifiedPerson(
        provider["issuer"], str(claims["sub"]), address, name if isinstance(name, str) else None
    )


def _token_request(site: Site, provider: dict[str, Any], attempt: Attempt, code: str) -> Request:
    client, secret = site.settings.oidc_client_id or "", site.settings.oidc_client_secret
    fields, headers = {"code": code, "code_verifier": attempt.verifier}, {}
    methods = provider.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    if secret and "client_secret_basic" in methods:
        pair = f"{quote_plus(client)}:{quote_plus(secret.get_secret_value())}"
        headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
    else:
        fields |= {
            "client_id": client,
            "client_secret": secret.get_secret_value() if secret else "",
        }
    body = prepare_token_request("authorization_code", redirect_uri=_return_url(site), **fields)
    return Request(_endpoint(provider, "token_endpoint"), body.encode(), headers)


def _checked_claims(
    site: Site, provider: dict[str, Any], attempt: Attempt, tokens: dict[str, Any]
) -> dict[str, Any]:
    client = site.settings.oidc_client_id
    keys: Any = _fetch(Request(_endpoint(provider, "jwks_uri")))
    try:
        # Providers add header fields of their own.
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        token = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=registry)
        expected = {"iss": {"value": provider["issuer"]}, "aud": {"value": client}}
        sent = {
            "nonce": attempt.nonce,
            "client_id": client,
            "access_token": tokens.get("access_token"),
        }
        claims = CodeIDToken(token.claims, token.header, expected, sent)
        claims.validate(site.now() // SECOND, _CLOCK_SKEW_SECONDS)
    except (JoseError, KeyError, TypeError, ValueError) as error:
        raise Forbidden(f"The provider's ID token is not valid: {error}") from None
    return dict(claims)


def _discover(site: Site) -> dict[str, Any]:
    issuer = (site.settings.oidc_issuer or "").rstrip("/")
    provider = _fetch(Request(f"{issuer}/.well-known/openid-configuration"))
    if str(provider.get("issuer")).rstrip("/") != issuer:
        raise Unavailable("The provider calls itself by another name than STIJL_OIDC_ISSUER.")
    return provider


def _endpoint(provider: dict[str, Any], name: str) -> str:
    url = provider.get(name)
    if not (isinstance(url, str) and is_secure_url(url)):
        raise Unavailable(f"The provider's {name} is missing, or does not use HTTPS.")
    return url


class _NoRedirects(HTTPRedirectHandler):
    """Following one would hand the request's credentials to another address."""

    def redirect_request(self, *arguments: object, **options: object) -> None:
        return None


def _fetch(request: Request) -> dict[str, Any]:
    request.add_header("Accept", "application/json")
    try:
        with build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS) as answer:
            found = json.loads(answer.read(_MAX_ANSWER_BYTES))
    except HTTPError as error:
        raise Unavailable(f"The provider answered {error.code} at {request.selector}.") from None
    except (OSError, HTTPException):
        raise Unavailable("The provider cannot be reached.") from None
    except ValueError:
        found = None
    if not isinstance(found, dict):
        raise Unavailable(f"The provider's answer at {request.selector} is not a JSON object.")
    return found


def _return_url(site: Site) -> str:
    return f"{site.base_url}/oauth"


def _cookie_key(site: Site) -> OctKey:
    return OctKey.import_key(hmac.digest(site.record.secret.encode(), b"sign-in", "sha256"))
