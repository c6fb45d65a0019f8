"""Base classes for what goes over the wire."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer
from pydantic_core import to_json

from chalicelib.clock import Instant, format_timestamp
from chalicelib.rest.lenient_json import ObjectWithNulls

T = TypeVar("T")

Timestamp = Annotated[Instant, PlainSerializer(format_timestamp, return_type=str)]


class Info(BaseModel):
    """A JSON entity in an answer. None is left out, which is how Gerrit writes false too."""

    model_config = ConfigDict(defer_build=True, serialize_by_alias=True)

    if not TYPE_CHECKING:
        # Pydantic's takes ten times as long, to note what was set. Nothing asks that of an answer.
        __setattr__ = object.__setattr__


class Input(BaseModel):
    """A JSON entity in a request. Unknown fields are ignored; null counts as left out."""

    model_config = ConfigDict(defer_build=True, coerce_numbers_to_str=True)

    default_field: ClassVar[str | None] = None
    """Which field a bare JSON string or plain text fills. A one-field input need not say."""


class Params(BaseModel):
    """Query parameters. A list takes every repeat, and a bare flag is true."""

    model_config = ConfigDict(defer_build=True)


def named(*names: str, default: Any = None, **constraints: Any) -> Any:
    """A field of an Input or Params that arrives under any of `names`."""
    return Field(default, validation_alias=AliasChoices(*names), **constraints)


def null_means(value: object) -> BeforeValidator:
    """Annotates a map in an Input whose null entries stand for `value`, and are not left out."""

    def restore(given: object) -> object:
        if isinstance(given, ObjectWithNulls):
            return given | dict.fromkeys(given.nulls, value)
        return given

    return BeforeValidator(restore)


@dataclass(slots=True)
class Encoded(Generic[T]):
    """A `T` as compact JSON. It is small to keep, and next to free to send again."""

    json: bytes

    @staticmethod
    def of(value: T) -> "Encoded[T]":
        return Encoded(to_json(value, exclude_none=True))

    @staticmethod
    def list_of(items: Iterable["Encoded[T]"]) -> "Encoded[list[T]]":
        return Encoded(b"[%b]" % b",".join([item.json for item in items]))

    def adding(self, fields: Mapping[str, object]) -> "Encoded[T]":
        """For an object that has other fields, and none of these."""
        return Encoded(b"%b,%b" % (self.json[:-1], to_json(fields)[1:])) if fields else self


@dataclass(frozen=True)
class Reply(Generic[T]):
    """An answer that is not simply 200 and JSON as the client asks for it."""

    value: T
    status: int = 200
    one_line: bool = False
    """Compact unless `pp` says otherwise."""


def created(value: T, *, new: bool = True) -> Reply[T]:
    return Reply(value, 201 if new else 200)
