"""The HTTP routes. They are greedy: the endpoint table matches the raw path behind them."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

from chalice import app as chalice

from chalicelib.api.git.paths import is_git_request
from chalicelib.api.table import endpoints_at
from chalicelib.lambdas.authorizer import challenge
from chalicelib.lambdas.runtime import runtime_of
from chalicelib.projects.names import COLLECTIONS
from chalicelib.rest.call import Call
from chalicelib.rest.http import Request, Response
from chalicelib.rest.pipeline import Handler, serve

LAMBDA_PAYLOAD_BYTES = 6 * 1024 * 1024
_ROOM_FOR_HEADERS = 64 * 1024
BODY_LIMIT = (LAMBDA_PAYLOAD_BYTES - _ROOM_FOR_HEADERS) * 3 // 4
"""A body travels as base64."""

_METHODS = ["GET", "HEAD", "PUT", "POST", "DELETE", "PATCH"]

_PAGE_PATH = re.compile(
    r"/(admin|c|dashboard|oauth|q|settings|static|stijl/forms)(/.*)?|/(id/[^/]+|\d+(/\d+)?)?/?"
)


@dataclass(slots=True)
class Bypass:
    """Takes bodies past the event and its result, which hold them as base64 and in several copies.

    Only a plain local server puts one in the Lambda context.
    """

    large_push: IO[bytes] | None = None
    answer: bytes | IO[bytes] = b""


class _Result(chalice.Response):
    """Every answer is binary, so its type need not be matched against the app's binary types."""

    def to_dict(self, binary_types: list[str] | None = None) -> dict[str, Any]:
        lists = {name: v for name, v in self.headers.items() if isinstance(v, list)}
        return {
            "statusCode": self.status_code,
            "headers": {name: v for name, v in self.headers.items() if name not in lists},
            "multiValueHeaders": lists,
            "body": base64.b64encode(self.body).decode(),
            "isBase64Encoded": True,
        }


def blueprints() -> list[chalice.Blueprint]:
    collections = (
        _blueprint([f"/{name}", f"/{name}/{{proxy+}}"], lambda request: _REST)
        for name in COLLECTIONS
    )
    return [*collections, _blueprint(["/", "/{proxy+}"], _handler_at_root)]


def _handler_at_root(request: Request) -> Handler:
    if _PAGE_PATH.fullmatch(request.path) or _wants_sign_in_page(request):
        return _PAGE
    if is_git_request(request):
        return _GIT
    return _REST


def _wants_sign_in_page(request: Request) -> bool:
    """At the same address, tools sign in with Basic credentials and expect a 401 without."""
    browses = "text/html" in request.headers.get("accept", "") and not request.writes
    at_login = f"{request.path}/".startswith("/login/")
    return at_login and browses and "authorization" not in request.headers


def _answer_rest(call: Call) -> Response:
    return endpoints_at(call.request.method, call.request.segments).dispatch(call)


def _answer_git(call: Call) -> Response:
    # Imported here, so that a cold API request does not load all that a push can do.
    from chalicelib.api.git.transport import answer_git

    return answer_git(call)


def _answer_page(call: Call) -> Response:
    # Imported here, so that API and git requests never load templates or highlighters.
    from chalicelib.web.app import answer

    return answer(call)


_REST = Handler(_answer_rest)
_GIT = Handler(_answer_git, basic_anywhere=True)
_PAGE = Handler(_answer_page)


def _blueprint(paths: list[str], choose: Callable[[Request], Handler]) -> chalice.Blueprint:
    blueprint = chalice.Blueprint(__name__)

    def view() -> chalice.Response:
        incoming = blueprint.current_request
        bypass: Bypass | None = getattr(incoming.lambda_context, "stijl_bypass", None)
        request = _request_from(incoming, bypass)
        response = serve(runtime_of(incoming.lambda_context), request, choose(request))
        if bypass:
            bypass.answer, response.body = response.file or response.body, b""
        headers = {"Content-Type": response.content_type, **response.headers}
        return _Result(response.body, headers, response.status)

    for path in paths:
        blueprint.route(path, methods=[*_METHODS, "OPTIONS"], content_types=[])(view)
        if path != "/":
            secured = f"/a{path}"
            blueprint.route(secured, methods=_METHODS, content_types=[], authorizer=challenge)(view)
            # A browser sends no credentials with a preflight.
            blueprint.route(secured, methods=["OPTIONS"], content_types=[])(view)
    return blueprint


def _request_from(incoming: chalice.Request, bypass: Bypass | None) -> Request:
    event = incoming.to_original_event()
    headers = {name.lower(): value for name, value in event["headers"].items()}
    # `headers` holds only the last value of one that was sent more than once.
    for name, values in (event.get("multiValueHeaders") or {}).items():
        if len(values) > 1:
            headers[name.lower()] = ", ".join(values)
    # Only the context's path has the stage in front.
    stage_prefix = incoming.context["path"].rstrip("/").removesuffix(event["path"].rstrip("/"))
    origin = f"{headers.get('x-forwarded-proto', 'https')}://{headers.get('host', '')}"
    body = incoming.raw_body
    return Request(
        method=incoming.method,
        path=event["path"],
        query=event["multiValueQueryStringParameters"] or {},
        headers=headers,
        body=body.encode() if isinstance(body, str) else body,
        base_url=origin + stage_prefix,
        source_ip=incoming.context["identity"]["sourceIp"],
        payload_limit=None if bypass else BODY_LIMIT,
        body_file=bypass.large_push if bypass else None,
    )
