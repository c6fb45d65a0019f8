"""One request's access to the table: typed, paged, counted and retried."""

import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, ParamSpec, TypeVar, overload

from chalicelib.clock import Deadline
from chalicelib.errors import Unavailable, WriteConflict
from chalicelib.storage import limits
from chalicelib.storage.meter import Meter
from chalicelib.storage.records import Record
from chalicelib.storage.retry import attempts
from chalicelib.storage.schema import Index
from chalicelib.storage.table import (
    Cursor,
    Delete,
    IndexEntry,
    Item,
    Key,
    OutcomeUnknown,
    Page,
    Put,
    Range,
    Table,
    Throttled,
    Write,
)

R = TypeVar("R", bound=Record)
T = TypeVar("T")
P = ParamSpec("P")
A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")

_OVERLOADED = "the database is overloaded or unreachable; try again"
_IN_DOUBT = "the database gave no answer, so this may or may not be saved; look, then try again"


def new_version() -> str:
    return secrets.token_hex(16)


def chunks(values: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(values)
    while chunk := list(islice(remaining, size)):
        yield chunk


class Database:
    def __init__(self, table: Table, meter: Meter, deadline: Deadline) -> None:
        self._table = table
        self._meter = meter
        self._deadline = deadline
        self.has_committed = False

    def get(self, kind: type[R], key: Key) -> R | None:
        item = self.get_item(key)
        return kind.from_item(item) if item else None

    def get_many(self, kind: type[R], keys: Iterable[Key]) -> dict[Key, R]:
        return {key: kind.from_item(item) for key, item in self.get_items(keys).items()}

    def query(self, kind: type[R], within: Range, limit: int | None = None) -> list[R]:
        return [kind.from_item(item) for item in self.query_items(within, limit)]

    def get_item(self, key: Key) -> Item | None:
        if not limits.is_storable(key):
            return None
        item = self._repeatable(self._table.get, key)
        self._meter.table_call(int(item is not None))
        return item

    def get_items(self, keys: Iterable[Key]) -> dict[Key, Item]:
        wanted = limits.storable(list(dict.fromkeys(keys)))
        batches = self.each(self._get_batch, chunks(wanted, limits.MAX_BATCH_READ))
        return {item.key: item for batch in batches for item in batch}

    def query_items(self, within: Range, limit: int | None = None) -> Iterator[Item]:
        """Lazily: a page is read only when the one before it is used up."""
        return chain.from_iterable(self._pages(self._table.query, within, limit))

    def query_index(
        self, index: Index, within: Range, limit: int | None = None
    ) -> list[IndexEntry]:
        return list(chain(*self._pages(partial(self._table.query_index, index), within, limit)))

    def scan(self) -> Iterator[Item]:
        """For backups and checks; no request may call it."""
        cursor: Cursor | None = None
        while True:
            page = self._repeatable(self._table.scan, cursor)
            self._meter.table_call(len(page.entries))
            yield from page.entries
            if (cursor := page.cursor) is None:
                return

    @overload
    def together(self, a: Callable[[], A], b: Callable[[], B], /) -> tuple[A, B]: ...

    @overload
    def together(
        self, a: Callable[[], A], b: Callable[[], B], c: Callable[[], C], /
    ) -> tuple[A, B, C]: ...

    def together(self, *tasks: Callable[[], Any]) -> tuple[Any, ...]:
        """Runs independent reads side by side, so that they cost one round trip."""
        return tuple(self._meter.side_by_side(tasks, threaded=self._table.remote))

    def each(self, task: Callable[[A], B], values: Iterable[A]) -> list[B]:
        """`task` for every value, side by side."""
        tasks = [partial(task, value) for value in values]
        return self._meter.side_by_side(tasks, threaded=self._table.remote)

    def transact(self, writes: Sequence[Write], token: str) -> None:
        """Commits `writes` at most once. Every item put must carry `token` as its version."""
        limits.check_transaction(writes)
        self._deadline.check()
        in_doubt = False
        for _ in _attempts():
            self._meter.table_call()
            try:
                self._table.transact(writes, token)
            except Throttled:
                continue
            except OutcomeUnknown:
                in_doubt = True
                self._deadline.lift()
                continue
            except WriteConflict:
                if not in_doubt:
                    raise
                # The conflict may be with our own first attempt. Unless that is certain, the
                # action must not run again.
                if not self._was_applied(writes, token):
                    break
            self._deadline.lift()
            self.has_committed = True
            return
        raise Unavailable(_IN_DOUBT if in_doubt else _OVERLOADED)

    def write_derived(self, put: Iterable[Record] = (), delete: Iterable[Key] = ()) -> None:
        """Unconditional writes in any number, not atomic: for data that can be derived again."""
        version = new_version()
        self.write_items([record.to_item(version) for record in put], delete)

    def write_items(self, put: Iterable[Item] = (), delete: Iterable[Key] = ()) -> None:
        by_key: dict[Key, Put | Delete] = {key: Delete(key, None) for key in delete}
        by_key.update((item.key, Put(item, None)) for item in put)
        writes = list(by_key.values())
        for write in writes:
            limits.check_write(write)
        self.each(self._write_batch, chunks(writes, limits.MAX_BATCH_WRITE))

    def increment(self, key: Key, amount: int = 1, *, expires: int | None = None) -> int:
        """The counter's new value. A retry may add twice, so a sequence can have gaps."""
        value = self._repeatable(self._table.increment, key, amount, expires)
        self._meter.table_call()
        return value

    def _was_applied(self, writes: Sequence[Write], token: str) -> bool:
        try:
            written = self.get_items(write.key for write in writes if isinstance(write, Put))
        except Unavailable:
            return False
        return any(item.version == token for item in written.values())

    def _get_batch(self, keys: Sequence[Key]) -> list[Item]:
        found: list[Item] = []
        for _ in _attempts():
            items, keys = self._repeatable(self._table.get_many, keys)
            self._meter.table_call(len(items))
            found += items
            if not keys:
                return found
        raise Unavailable(_OVERLOADED)

    def _write_batch(self, writes: Sequence[Put | Delete]) -> None:
        for _ in _attempts():
            self._meter.table_call()
            writes = self._repeatable(self._table.write_many, writes)
            if not writes:
                return
        raise Unavailable(_OVERLOADED)

    def _pages(
        self,
        read: Callable[[Range, int | None, Cursor | None], Page[T]],
        within: Range,
        limit: int | None,
    ) -> Iterator[list[T]]:
        bounded = _storable_range(within)
        cursor: Cursor | None = None
        while bounded and (limit is None or limit > 0):
            page = self._repeatable(read, bounded, limit, cursor)
            self._meter.table_call(len(page.entries))
            yield page.entries
            if (cursor := page.cursor) is None:
                return
            if limit is not None:
                limit -= len(page.entries)

    def _repeatable(self, call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        for _ in _attempts():
            self._deadline.check()
            try:
                return call(*args, **kwargs)
            except (Throttled, OutcomeUnknown):
                continue
        raise Unavailable(_OVERLOADED)


def _attempts() -> Iterator[int]:
    # One call that stalls until its timeout uses up the seconds, and needs another try the most.
    return attempts(seconds=3, at_least=3)


def _storable_range(within: Range) -> Range | None:
    """`within` as DynamoDB accepts it, or None when it can hold nothing."""
    low, high = within.low, within.high
    if not limits.is_storable(Key(within.partition, low or "-")):
        return None
    if high is not None and not (limits.is_storable(Key("-", high)) and high >= (low or "")):
        return None
    return replace(within, low=None) if low == "" else within
