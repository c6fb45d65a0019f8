"""Typed records, and how they map to items."""

from collections.abc import Mapping
from enum import StrEnum
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import PydanticSerializationError

from chalicelib.errors import BadRequest, Unavailable
from chalicelib.storage.schema import FORMAT, Index
from chalicelib.storage.table import Item, Key


class NewerFormat(Unavailable):
    def __init__(self, found: int) -> None:
        super().__init__(
            f"this site holds data in format {found}, and this release of Stijl reads up to "
            f"format {FORMAT}; upgrade Stijl"
        )


def require_known_format(found: int) -> None:
    if found > FORMAT:
        raise NewerFormat(found)


class Stored(BaseModel):
    """Anything kept as JSON.

    Fields at their default are not written, so a default is part of the stored format: add
    fields freely, but never change one's default.
    """

    model_config = ConfigDict(defer_build=True)

    def to_json(self) -> str:
        try:
            return self.model_dump_json(exclude_defaults=True)
        except PydanticSerializationError as error:
            raise BadRequest("text holds characters that are not valid Unicode") from error


class Value(Stored):
    """An immutable part of a record."""

    model_config = ConfigDict(frozen=True)


class Record(Stored):
    stored_version: str | None = Field(default=None, exclude=True, repr=False)
    """The version this was read at, which saving it expects to find. None until first saved."""

    @property
    def key(self) -> Key:
        raise NotImplementedError

    def index_keys(self) -> Mapping[Index, Key]:
        return {}

    def expiry(self) -> int | None:
        """UNIX seconds after which the store may drop the record."""
        return None

    def to_item(self, version: str) -> Item:
        return Item(self.key, self.to_json(), version, FORMAT, self.index_keys(), self.expiry())

    @classmethod
    def from_item(cls, item: Item) -> Self:
        require_known_format(item.format)
        record = cls.model_validate_json(item.body)
        record.mark_stored(item.version)
        return record

    def mark_stored(self, version: str | None) -> None:
        # Bookkeeping rather than content, so it is set on frozen records too.
        self.__dict__["stored_version"] = version


class Scope(StrEnum):
    """Records that a warm process caches, and drops together when any of them changes."""

    SITE = "site"
    ACCOUNTS = "accounts"
    GROUPS = "groups"
    PROJECTS = "projects"


EVERY_SCOPE = tuple(Scope)


class CachedRecord(Record):
    """Shared between requests, hence frozen: save a `model_copy(update=...)`."""

    model_config = ConfigDict(frozen=True)
    scope: ClassVar[Scope]
