"""Reads a request's body and query parameters into their models, as leniently as Gerrit."""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeVar, get_args, get_origin
from urllib.parse import parse_qs

from pydantic import AliasChoices, BaseModel, TypeAdapter, ValidationError

from chalicelib.errors import BadRequest, TooLarge
from chalicelib.rest import lenient_json
from chalicelib.rest.http import Request
from chalicelib.rest.wire import Input, Params
from chalicelib.text import marked_encoding

P = TypeVar("P", bound=Params)

MAX_TEXT_BYTES = 8 * 1024 * 1024
FORM = "application/x-www-form-urlencoded"

_MAX_NUMBER = 2**53
_MAX_FORM_FIELDS = 1_000
_COLLECTIONS = (list, set, frozenset, tuple, Sequence)
_CHARSET = re.compile(r""";\s*charset\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE | re.ASCII)
_NOT_CHARSETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Parameter:
    """A model's field, as it is read from names and texts."""

    field: str
    names: tuple[str, ...]
    repeats: bool
    is_flag: bool
    choices: Mapping[str, str]

    def value_of(self, texts: Sequence[str]) -> object:
        texts = [self.choices.get(_folded(text), text) for text in texts]
        if self.repeats:
            return texts
        return True if self.is_flag and not texts[-1] else texts[-1]


def read_body(request: Request, kind: Any) -> Any:
    """`kind` is an Input, a list of something, `str` or `bytes`."""
    if kind is bytes:
        return request.body
    text = read_text(request)
    if kind is str:
        is_json = request.media_type == "application/json" and text.lstrip().startswith('"')
        return validated(kind, lenient_json.parse(text) if is_json else text)
    data = _body_data(request, text, kind) if text.strip() else None
    if data is None or data == "":
        data = [] if get_origin(kind) in _COLLECTIONS else {}
    elif isinstance(data, str | int | float):
        data = _with_default_field(kind, data)
    return validated(kind, data)


def read_text(request: Request) -> str:
    """The body in its declared charset, else UTF-8, without a byte-order mark."""
    body = request.inflated_body(MAX_TEXT_BYTES)
    if len(body) > MAX_TEXT_BYTES:
        raise TooLarge(f"the request body is larger than {MAX_TEXT_BYTES} bytes")
    charset = _charset(request, body)
    try:
        if codecs.lookup(charset).name in _NOT_CHARSETS:
            raise LookupError
        return body.decode(charset).removeprefix("\ufeff")
    except LookupError:
        raise BadRequest(f"unknown charset: {charset}") from None
    except UnicodeError:
        raise BadRequest(f"the request body is not valid {charset}") from None


def read_form(request: Request) -> dict[str, list[str]]:
    try:
        text = read_text(request)
        return parse_qs(text, keep_blank_values=True, max_num_fields=_MAX_FORM_FIELDS)
    except ValueError:
        raise BadRequest(f"the form has more than {_MAX_FORM_FIELDS} fields") from None


def read_params(request: Request, model: type[P]) -> P:
    params: P = validated(model, _fields_from(request.query, model) if request.query else {})
    return params


@cache
def parameters_of(model: type[BaseModel]) -> list[Parameter]:
    parameters = []
    for name, field in model.model_fields.items():
        alias = field.validation_alias or name
        parts = list(_parts_of(field.annotation))
        enums = [part for part in parts if isinstance(part, type) and issubclass(part, Enum)]
        parameters.append(
            Parameter(
                field=name,
                names=tuple(
                    map(str, alias.choices if isinstance(alias, AliasChoices) else [alias])
                ),
                repeats=any(part in _COLLECTIONS for part in parts),
                is_flag=bool in parts,
                choices={_folded(str(one.value)): one.value for enum in enums for one in enum},
            )
        )
    return parameters


def _charset(request: Request, body: bytes) -> str:
    declared = _CHARSET.search(request.headers.get("content-type", ""))
    return marked_encoding(body) or (declared[1] if declared else "UTF-8")


def _body_data(request: Request, text: str, kind: Any) -> object:
    if request.media_type == "application/json":
        return lenient_json.parse(text)
    if request.media_type == "text/plain" and _default_field(kind):
        return text
    # curl labels any body as a form. Reading JSON as one would silently drop every field.
    is_form = request.media_type == FORM and re.match(r"[\w.-]+=", text)
    if is_form and request.method == "POST" and _is_model(kind):
        return _fields_from(read_form(request), kind)
    raise BadRequest("Expected Content-Type: application/json")


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _default_field(kind: Any) -> Parameter | None:
    if not _is_model(kind):
        return None
    fields = parameters_of(kind)
    if len(fields) == 1:
        return fields[0]
    declared = kind.default_field if issubclass(kind, Input) else None
    return next((one for one in fields if one.field == declared), None)


def _with_default_field(kind: Any, value: object) -> dict[str, object]:
    field = _default_field(kind)
    if field is None:
        raise BadRequest("Expected JSON object" if _is_model(kind) else "Expected JSON array")
    return {field.names[0]: [value] if field.repeats else value}


def _fields_from(given: Mapping[str, Sequence[str]], model: type[BaseModel]) -> dict[str, object]:
    return {
        parameter.names[0]: parameter.value_of(texts)
        for parameter in parameters_of(model)
        if (texts := [text for name in parameter.names for text in given.get(name, ())])
    }


def _parts_of(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from _parts_of(argument)


def _folded(choice: str) -> str:
    return choice.upper().replace("-", "_")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind, config=None if _is_model(kind) else {"coerce_numbers_to_str": True})


def validated(kind: Any, data: object) -> Any:
    try:
        value = _adapter(kind).validate_python(data)
    except ValidationError as error:
        problem = error.errors(include_url=False)[0]
        where = ".".join(map(str, problem["loc"])) or "request body"
        reason = "Expected JSON object" if problem["type"] == "model_type" else problem["msg"]
        raise BadRequest(f"{where}: {reason.removeprefix('Value error, ')}") from None
    if data:
        _check_storable(value, "request body")
    return value


def _check_storable(value: object, where: str) -> None:
    """After validation, so that what an unknown field holds does not matter."""
    if isinstance(value, str):
        if _NOT_TEXT.search(value):
            raise BadRequest(f"{where}: holds a NUL character or half a surrogate pair")
    elif isinstance(value, int | float):
        if not -_MAX_NUMBER <= value <= _MAX_NUMBER:
            raise BadRequest(f"{where}: the number is out of range")
    elif isinstance(value, BaseModel):
        for name in value.model_fields_set:
            _check_storable(getattr(value, name), name)
    elif isinstance(value, dict | list | tuple | set | frozenset):
        for entry in value.items() if isinstance(value, dict) else value:
            _check_storable(entry, where)
