"""`/openapi.json`, from the endpoints' signatures."""

import inspect
import re
from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode
from pydantic_core import to_json

from chalicelib import GERRIT_VERSION, VERSION
from chalicelib.api.table import endpoint_table, routes
from chalicelib.rest.auth import ACCESS_TOKEN
from chalicelib.rest.call import Call
from chalicelib.rest.cookies import SESSION_COOKIE
from chalicelib.rest.http import Response
from chalicelib.rest.inputs import parameters_of
from chalicelib.rest.output import JSON
from chalicelib.rest.routing import Endpoint
from chalicelib.rest.wire import Encoded, Reply

Json = dict[str, Any]

_DESCRIPTION = (
    f"The REST API of Gerrit {GERRIT_VERSION}, as Stijl serves it. Every JSON answer starts with "
    "the line `)]}'`, which a client strips before parsing."
)
_SECURITY_SCHEMES = {
    "password": {"type": "http", "scheme": "basic", "description": "Counts under `/a/`."},
    "session": {"type": "apiKey", "in": "cookie", "name": SESSION_COOKIE},
    "accessToken": {"type": "apiKey", "in": "query", "name": ACCESS_TOKEN},
}
_REFUSAL = {"description": "The cause.", "content": {"text/plain": {"schema": {"type": "string"}}}}


@routes.get("/openapi.json", "Get OpenAPI Document", differs="Gerrit has none.")
def get_openapi(call: Call) -> Response:
    base_url = call.site.base_url
    servers = [
        {"url": f"{base_url}/a", "description": "Signed in by password"},
        {"url": base_url, "description": "Anonymous, or in a session"},
    ]
    return Response(body=to_json(_document() | {"servers": servers}), content_type=JSON)


class _Schemas:
    """Hands out empty schemas and fills them all at once, so that they share their definitions."""

    def __init__(self) -> None:
        self._wanted: list[tuple[Json, JsonSchemaMode, Any]] = []

    def of(self, kind: Any, mode: JsonSchemaMode) -> Json:
        self._wanted.append(({}, mode, kind))
        return self._wanted[-1][0]

    def fill(self) -> Json:
        inputs = [(n, mode, TypeAdapter(kind)) for n, (_, mode, kind) in enumerate(self._wanted)]
        schemas, shared = TypeAdapter.json_schemas(
            inputs, ref_template="#/components/schemas/{model}"
        )
        for (number, _), schema in schemas.items():
            self._wanted[number][0].update(schema)
        return dict(shared.get("$defs", {}))


@cache
def _document() -> Json:
    schemas = _Schemas()
    paths: dict[str, Json] = {}
    # OpenAPI takes paths that differ only in their placeholders' names to be the same path.
    spellings: dict[tuple[str, ...], str] = {}
    for endpoint in sorted(endpoint_table().endpoints, key=lambda one: one.method != "GET"):
        path = spellings.setdefault(endpoint.edges, endpoint.path)
        item = paths.setdefault(path, {"parameters": _path_parameters(path)})
        item[endpoint.method.lower()] = _operation(endpoint, path, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "Stijl", "version": VERSION, "description": _DESCRIPTION},
        "security": [{}, *({name: []} for name in _SECURITY_SCHEMES)],
        "paths": dict(sorted(paths.items())),
        "components": {
            "schemas": schemas.fill(),
            "securitySchemes": _SECURITY_SCHEMES,
            "responses": {"Refusal": _REFUSAL},
        },
    }


def _path_parameters(path: str) -> list[Json]:
    return [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"\{(.+?)\}", path)
    ]


def _operation(endpoint: Endpoint, path: str, schemas: _Schemas) -> Json:
    words = re.findall(r"[A-Za-z0-9]+", path.replace("{", "by/").replace(":", "/do/"))
    operation: Json = {
        "operationId": "_".join([endpoint.method.lower(), *words]),
        "summary": endpoint.title,
        "tags": [endpoint.collection],
        "responses": _responses(endpoint, schemas),
    }
    if notes := [note for note in (inspect.getdoc(endpoint.function), endpoint.differs) if note]:
        operation["description"] = "\n\n".join(notes)
    if params := endpoint.parameters.get("params"):
        fields = params.annotation.model_fields
        operation["parameters"] = [
            {
                "name": name,
                "in": "query",
                "schema": schemas.of(fields[parameter.field].rebuild_annotation(), "validation"),
            }
            for parameter in parameters_of(params.annotation)
            for name in parameter.names
        ]
    if body := endpoint.parameters.get("body"):
        raw = {bytes: "application/octet-stream", str: "text/plain"}
        media_type = raw.get(body.annotation, "application/json")
        schema = schemas.of(body.annotation, "validation")
        operation["requestBody"] = {"content": {media_type: {"schema": schema}}}
    return operation


def _responses(endpoint: Endpoint, schemas: _Schemas) -> Json:
    returns = inspect.signature(endpoint.function, eval_str=True).return_annotation
    kinds = list(_alternatives(returns))
    content: Json = {"*/*": {}} if Response in kinds else {}
    if values := [kind for kind in kinds if kind not in (Response, Reply, NoneType)]:
        options = [schemas.of(kind, "serialization") for kind in values]
        content["application/json"] = {"schema": {"anyOf": options} if values[1:] else options[0]}
    responses: Json = {"default": {"$ref": "#/components/responses/Refusal"}}
    if content:
        responses["2XX" if Reply in kinds else "200"] = {"description": "Done.", "content": content}
    if NoneType in kinds:
        responses["204"] = {"description": "No content."}
    return responses


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Reply:
        yield Reply
    if origin in (Reply, Encoded, Union, UnionType):
        for argument in get_args(annotation):
            yield from _alternatives(argument)
    else:
        yield NoneType if annotation is None else annotation
