"""Writes an endpoint's answer as Gerrit does."""

from pydantic_core import from_json, to_json

from chalicelib.rest.http import Request, Response
from chalicelib.rest.wire import Encoded, Reply

JSON = "application/json; charset=UTF-8"
XSSI_PREFIX = b")]}'\n"


def render(request: Request, answer: object) -> Response:
    if isinstance(answer, Response):
        return answer
    value, status, one_line = answer, 200, False
    if isinstance(answer, Reply):
        value, status, one_line = answer.value, answer.status, answer.one_line
    if value is None:
        return Response(204 if status == 200 else status)
    body = b"%b%b\n" % (XSSI_PREFIX, _json(value, pretty=_wants_pretty(request, one_line)))
    return Response(status, body, JSON, {"Content-Disposition": "attachment"})


def _json(value: object, *, pretty: bool) -> bytes:
    if isinstance(value, Encoded):
        return to_json(from_json(value.json), indent=2) if pretty else value.json
    return to_json(value, indent=2 if pretty else None, exclude_none=True)


def _wants_pretty(request: Request, one_line: bool) -> bool:
    for name in ("pp", "prettyPrint"):
        if (asked := request.parameter(name)) is not None:
            return asked not in ("0", "false")
    return not one_line and "application/json" not in request.headers.get("accept", "")
