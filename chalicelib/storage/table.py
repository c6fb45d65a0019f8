"""The `Table` protocol: the few DynamoDB calls Stijl makes, one round trip each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from chalicelib.errors import Unavailable
from chalicelib.storage.schema import FORMAT, Index

T = TypeVar("T")

LAST = "\U0010ffff"
"""Sorts after any character, so `prefix + LAST` bounds everything that starts with `prefix`."""


class Key(NamedTuple):
    partition: str
    sort: str


UNINDEXED: Mapping[Index, Key] = MappingProxyType({})


@dataclass(slots=True)
class Item:
    key: Key
    body: str
    """JSON. A counter's body is its value."""
    version: str
    """The token of the transaction that last wrote the item."""
    format: int = FORMAT
    indexes: Mapping[Index, Key] = field(default_factory=lambda: UNINDEXED)
    expires: int | None = None
    """UNIX seconds after which the store may drop the item, though not at once."""


class IndexEntry(NamedTuple):
    key: Key
    """The item's key in the table."""
    sort: str
    """Its position in the index."""


class Expect(NamedTuple):
    """A condition on an item: it has this version, or with None, it does not exist."""

    version: str | None


@dataclass(frozen=True, slots=True)
class Put:
    item: Item
    expect: Expect | None

    @property
    def key(self) -> Key:
        return self.item.key


@dataclass(frozen=True, slots=True)
class Delete:
    key: Key
    expect: Expect | None


@dataclass(frozen=True, slots=True)
class Check:
    key: Key
    expect: Expect


Write: TypeAlias = Put | Delete | Check
Cursor: TypeAlias = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Range:
    """The sort keys of one partition from `low` to `high`, both included."""

    partition: str
    low: str | None = None
    high: str | None = None
    descending: bool = False

    @classmethod
    def prefixed(cls, partition: str, prefix: str, *, descending: bool = False) -> "Range":
        return cls(partition, prefix or None, prefix + LAST if prefix else None, descending)


@dataclass(slots=True)
class Page(Generic[T]):
    entries: list[T]
    cursor: Cursor | None
    """Where to go on. A page may be short, even empty, and still have one."""


class Throttled(Unavailable):
    """The store turned the call down, so it had no effect."""


class OutcomeUnknown(Unavailable):
    """No answer came, so a write may or may not have been applied."""


class Table(Protocol):
    """Reads of the table are strongly consistent; reads of an index may lag."""

    remote: bool
    """Whether calls wait on a network, which makes it worth sending them side by side."""

    def get(self, key: Key) -> Item | None: ...

    def get_many(self, keys: Sequence[Key]) -> tuple[list[Item], list[Key]]:
        """The items found, and the keys left unprocessed."""

    def query(self, within: Range, limit: int | None, cursor: Cursor | None) -> Page[Item]: ...

    def query_index(
        self, index: Index, within: Range, limit: int | None, cursor: Cursor | None
    ) -> Page[IndexEntry]: ...

    def transact(self, writes: Sequence[Write], token: str) -> None:
        """Applies all of `writes`, or none and raises WriteConflict."""

    def write_many(self, writes: Sequence[Put | Delete]) -> list[Put | Delete]:
        """Unconditional and not atomic. Returns the writes left unprocessed."""

    def increment(self, key: Key, amount: int, expires: int | None) -> int:
        """Adds to a counter and returns its new value."""

    def scan(self, cursor: Cursor | None) -> Page[Item]:
        """Every item, in no order. For backups and checks; no request may call it."""
