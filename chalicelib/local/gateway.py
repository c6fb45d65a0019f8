"""A WSGI app that turns HTTP into API Gateway events, so that there is one request path."""

import base64
import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from http import HTTPStatus
from typing import IO, Any
from urllib.parse import unquote, unquote_plus
from wsgiref.types import StartResponse, WSGIEnvironment

from chalicelib.api.git.paths import RECEIVE_PACK
from chalicelib.lambdas.application import app
from chalicelib.lambdas.front_door import LAMBDA_PAYLOAD_BYTES, Bypass
from chalicelib.local.blobs import file_body, serve_blob
from chalicelib.local.context import LocalContext
from chalicelib.rest.auth import CHALLENGE
from chalicelib.site import Runtime
from chalicelib.storage.folder import SIGNED_PATH, FolderBucket

STAGE = "api"

_GREEDY = "/{proxy+}"
_REMAPPED = {"www-authenticate": "x-amzn-Remapped-WWW-Authenticate"}
_ILLEGAL_IN_URL = re.compile(r"[{}|]")
_ORIGIN = re.compile(r"^https?://[^/]*")
_STATUS_LINES = {status.value: f"{status.value} {status.phrase}" for status in HTTPStatus}
_METHOD_ARN = f"arn:aws:execute-api:local:000000000000:local/{STAGE}/GET/"


@dataclass(slots=True)
class _Answer:
    status: int
    headers: list[tuple[str, str]]
    body: bytes | IO[bytes]


class Gateway:
    def __init__(self, runtime: Runtime, *, emulate: bool) -> None:
        """With `emulate`, requests meet API Gateway's limits and quirks, and its stage prefix."""
        self.prefix = f"/{STAGE}" if emulate else ""
        self._emulate = emulate
        self._runtime = runtime
        greedy = (path.removesuffix(_GREEDY) for path in app.routes if path.endswith(_GREEDY))
        longest_first = "|".join(map(re.escape, sorted(greedy, key=len, reverse=True)))
        self._greedy_root = re.compile(f"({longest_first})/")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        bucket, blobs = self._runtime.bucket, self.prefix + SIGNED_PATH
        if environ["REQUEST_URI"].startswith(blobs) and isinstance(bucket, FolderBucket):
            target = environ["REQUEST_URI"].removeprefix(blobs)
            return serve_blob(bucket, target, environ, start_response)
        # WSGI hands bytes over as Latin-1.
        target = environ["REQUEST_URI"].encode("latin-1").decode(errors="replace")
        path, _, query = _ORIGIN.sub("", target).partition("?")
        answer = (self._emulated if self._emulate else self._plain)(environ, path, query)
        status, headers, body = _STATUS_LINES[answer.status], answer.headers, answer.body
        if not isinstance(body, bytes):
            size = body.seek(0, os.SEEK_END)
            body.seek(0)
            start_response(status, [*headers, ("Content-Length", str(size))])
            return file_body(environ, body)
        if answer.status not in (204, 304):
            headers.append(("Content-Length", str(len(body))))
        start_response(status, headers)
        return [] if environ["REQUEST_METHOD"] == "HEAD" else [body]

    def _plain(self, environ: WSGIEnvironment, path: str, query: str) -> _Answer:
        if path[:1] not in ("", "/"):
            return _gateway_error(403, "Forbidden")
        bypass, size = Bypass(), int(environ.get("CONTENT_LENGTH") or 0)
        if size > LAMBDA_PAYLOAD_BYTES and path.endswith(RECEIVE_PACK):
            bypass.large_push, size = environ["wsgi.input"], 0
        event = self._event(environ, path, query, environ["wsgi.input"].read(size))
        answer = _answer_from(app(event, LocalContext(self._runtime, bypass)))
        answer.body = bypass.answer or answer.body
        return answer

    def _emulated(self, environ: WSGIEnvironment, path: str, query: str) -> _Answer:
        if not f"{path}/".startswith(f"{self.prefix}/"):
            return _gateway_error(403, "Forbidden")
        if _ILLEGAL_IN_URL.search(path + query):
            return _gateway_error(400, "Bad Request")
        # One byte too many is enough to refuse it.
        size = min(int(environ.get("CONTENT_LENGTH") or 0), LAMBDA_PAYLOAD_BYTES + 1)
        body = environ["wsgi.input"].read(size)
        event = self._event(environ, path, query.replace(";", "&"), body)
        route = app.routes[event["resource"]].get(event["httpMethod"])
        if route is None:
            return _gateway_error(403, "Missing Authentication Token")
        if route.authorizer and not self._authorized(route.authorizer, event):
            return _gateway_error(401, "Unauthorized", ("WWW-Authenticate", CHALLENGE))
        if _payload_size(event) > LAMBDA_PAYLOAD_BYTES:
            return _gateway_error(413, "Request Too Long")
        result = app(event, LocalContext(self._runtime))
        if _payload_size(result) > LAMBDA_PAYLOAD_BYTES:
            return _gateway_error(502, "Internal server error")
        answer = _answer_from(result)
        answer.headers = [(_REMAPPED.get(name.lower(), name), v) for name, v in answer.headers]
        return answer

    def _authorized(self, authorizer: Any, event: dict[str, Any]) -> bool:
        token = event["headers"].get("authorization")
        if not token:
            return False
        request = {"type": "TOKEN", "authorizationToken": token, "methodArn": _METHOD_ARN}
        policy = authorizer(request, LocalContext(self._runtime))["policyDocument"]
        return all(statement["Effect"] == "Allow" for statement in policy["Statement"])

    def _event(
        self, environ: WSGIEnvironment, full_path: str, query: str, body: bytes
    ) -> dict[str, Any]:
        path = full_path.removeprefix(self.prefix) or "/"
        resource = self._resource_for(path)
        proxied = path.removeprefix(resource.removesuffix(_GREEDY)).strip("/")
        return {
            "resource": resource,
            "path": path,
            "httpMethod": environ["REQUEST_METHOD"],
            "headers": _headers(environ),
            "multiValueQueryStringParameters": _parameters(query) if query else None,
            "pathParameters": {"proxy": unquote(proxied)} if proxied else None,
            "stageVariables": None,
            "requestContext": {
                "resourcePath": resource,
                "httpMethod": environ["REQUEST_METHOD"],
                "path": full_path,
                "stage": STAGE,
                "identity": {"sourceIp": environ.get("REMOTE_ADDR", "")},
            },
            "body": base64.b64encode(body).decode() if body else None,
            "isBase64Encoded": bool(body),
        }

    def _resource_for(self, path: str) -> str:
        trimmed = path.removesuffix("/") or "/"
        if trimmed in app.routes:
            return trimmed
        root = self._greedy_root.match(trimmed)
        assert root, "the root's own greedy route takes any path"
        return root[1] + _GREEDY


def _parameters(query: str) -> dict[str, list[str]] | None:
    parameters: dict[str, list[str]] = {}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        parameters.setdefault(unquote_plus(name), []).append(unquote_plus(value))
    return parameters or None


def _headers(environ: WSGIEnvironment) -> dict[str, str]:
    headers = {name: environ[variable] for variable, name in _header_names(tuple(environ))}
    if content_type := environ.get("CONTENT_TYPE"):
        headers["content-type"] = content_type
    if "host" not in headers:
        headers["host"] = f"{environ['SERVER_NAME']}:{environ['SERVER_PORT']}"
    headers["x-forwarded-proto"] = environ["wsgi.url_scheme"]
    return headers


@lru_cache(maxsize=64)
def _header_names(variables: tuple[str, ...]) -> list[tuple[str, str]]:
    """A client sends the same few headers again and again, among some twenty other variables."""
    return [(v, v[5:].replace("_", "-").lower()) for v in variables if v.startswith("HTTP_")]


def _answer_from(result: dict[str, Any]) -> _Answer:
    headers = list(result["headers"].items())
    for name, values in result["multiValueHeaders"].items():
        headers += [(name, value) for value in values]
    body = result["body"]
    body = base64.b64decode(body) if result.get("isBase64Encoded") else body.encode()
    return _Answer(result["statusCode"], headers, body)


def _payload_size(payload: dict[str, Any]) -> int:
    return len(payload["body"] or "") + len(json.dumps(payload | {"body": ""}))


def _gateway_error(status: int, message: str, *headers: tuple[str, str]) -> _Answer:
    body = json.dumps({"message": message}).encode()
    return _Answer(status, [("Content-Type", "application/json"), *headers], body)
