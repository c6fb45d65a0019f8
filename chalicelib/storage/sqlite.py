"""The embedded table: one SQLite file, shared safely by threads and processes."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from chalicelib.errors import Unavailable, WriteConflict
from chalicelib.storage.limits import MAX_BATCH_READ, MAX_PAGE_BYTES
from chalicelib.storage.schema import (
    FORMAT,
    INDEX_ATTRIBUTES,
    JOBS_PARTITION,
    OUTBOX_PARTITION,
    Index,
)
from chalicelib.storage.table import (
    UNINDEXED,
    Cursor,
    Delete,
    IndexEntry,
    Item,
    Key,
    Page,
    Put,
    Range,
    Write,
)

T = TypeVar("T")

_STREAMED = (OUTBOX_PARTITION, JOBS_PARTITION)
_COLUMNS = ["pk", "sk", "body", "version", "format", "expires", *INDEX_ATTRIBUTES]
# Python pays for every column of every row, so the index keys travel as one.
_ITEM = f"""pk, sk, body, version, format, expires,
    CASE WHEN coalesce({", ".join(index.partition_attribute for index in Index)}) IS NOT NULL
    THEN json_array({", ".join(INDEX_ATTRIBUTES)}) END"""
_REPLACE = f"REPLACE INTO items ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})"
_CACHE_KILOBYTES = 16_000
_BEYOND_TEXT = b""
"""SQLite sorts any blob after any text."""
_SCHEMA = [
    f"""CREATE TABLE IF NOT EXISTS items (
        pk TEXT NOT NULL, sk TEXT NOT NULL, body TEXT NOT NULL, version TEXT NOT NULL,
        format INTEGER NOT NULL, expires INTEGER,
        {", ".join(f"{name} TEXT" for name in INDEX_ATTRIBUTES)},
        PRIMARY KEY (pk, sk)
    )""",
    "CREATE INDEX IF NOT EXISTS by_expiry ON items (expires) WHERE expires IS NOT NULL",
    *(
        f"""CREATE INDEX IF NOT EXISTS {index}
            ON items ({index.partition_attribute}, {index.sort_attribute}, pk, sk)
            WHERE {index.partition_attribute} IS NOT NULL"""
        for index in Index
    ),
]


class SqliteTable:
    remote = False

    def __init__(self, path: Path) -> None:
        self._path = path
        self._idle: list[sqlite3.Connection] = []
        # SQLite's own lock is polled; queueing this process's writers here is fairer and faster.
        self._writer = threading.Lock()
        # sqlite3 lets go of Python's lock at every value. Two threads that read at once would
        # hand it back and forth, and take many times as long as one after the other.
        self._reader = threading.Lock()
        self.on_outbox_insert: Callable[[Key], None] = lambda key: None
        """Stands in for the table's stream."""
        with self._connection() as connection:
            connection.execute("PRAGMA journal_mode = WAL")
        with self._transaction() as connection:
            for statement in _SCHEMA:
                connection.execute(statement)

    def get(self, key: Key) -> Item | None:
        items = self._read(f"SELECT {_ITEM} FROM items WHERE pk = ? AND sk = ?", key, _items)
        return items[0] if items else None

    def get_many(self, keys: Sequence[Key]) -> tuple[list[Item], list[Key]]:
        # One statement, as each takes and releases a file lock.
        return self._read(_select_by_keys(len(keys)), list(chain(*keys)), _items), []

    def query(self, within: Range, limit: int | None, cursor: Cursor | None) -> Page[Item]:
        statement, values = _select_range(None, within, limit, cursor)
        return self._read(statement, values, partial(_page, limit))

    def query_index(
        self, index: Index, within: Range, limit: int | None, cursor: Cursor | None
    ) -> Page[IndexEntry]:
        statement, values = _select_range(index, within, limit, cursor)
        rows = self._read(statement, values, sqlite3.Cursor.fetchall)
        return Page(
            [IndexEntry(Key(partition, sort), position) for position, partition, sort in rows],
            dict(zip(_order_of(index), rows[-1], strict=True)) if len(rows) == limit else None,
        )

    def transact(self, writes: Sequence[Write], token: str) -> None:
        with self._transaction() as connection:
            for write in writes:
                if write.expect and _version(connection, write.key) != write.expect.version:
                    raise WriteConflict
                if isinstance(write, Put):
                    connection.execute(_REPLACE, _encode(write.item))
                elif isinstance(write, Delete):
                    connection.execute("DELETE FROM items WHERE pk = ? AND sk = ?", write.key)
        for write in writes:
            if isinstance(write, Put) and write.key.partition in _STREAMED:
                self.on_outbox_insert(write.key)

    def write_many(self, writes: Sequence[Put | Delete]) -> list[Put | Delete]:
        self.transact(writes, "")
        return []

    def increment(self, key: Key, amount: int, expires: int | None) -> int:
        with self._transaction() as connection:
            statement = "SELECT body FROM items WHERE pk = ? AND sk = ?"
            row = connection.execute(statement, key).fetchone()
            value = (int(row[0]) if row else 0) + amount
            connection.execute(_REPLACE, _encode(Item(key, str(value), "", FORMAT, {}, expires)))
        return value

    def scan(self, cursor: Cursor | None) -> Page[Item]:
        after = [cursor["pk"], cursor["sk"]] if cursor else ["", ""]
        statement = f"SELECT {_ITEM} FROM items WHERE (pk, sk) > (?, ?) ORDER BY pk, sk"
        return self._read(statement, after, partial(_page, None))

    def drop_expired(self, now_seconds: int) -> None:
        """Stands in for DynamoDB's time to live."""
        with self._transaction() as connection:
            connection.execute("DELETE FROM items WHERE expires < ?", [now_seconds])

    def copy_to(self, path: Path) -> None:
        """Writes the table as it is at one moment to a new file, while writers go on."""
        with self._connection() as connection:
            connection.execute("VACUUM INTO ?", [str(path)])

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _read(
        self, statement: str, values: Sequence[object], take: Callable[[sqlite3.Cursor], T]
    ) -> T:
        with self._reader:
            connection = self._take_connection()
            try:
                return take(connection.execute(statement, values))
            except sqlite3.OperationalError as error:
                raise _unavailable(error) from error
            finally:
                self._idle.append(connection)

    def _take_connection(self) -> sqlite3.Connection:
        try:
            return self._idle.pop()
        except IndexError:
            connection = sqlite3.connect(
                self._path,
                timeout=20,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=2 * MAX_BATCH_READ,
            )
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute(f"PRAGMA cache_size = -{_CACHE_KILOBYTES}")
            return connection

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        connection = self._take_connection()
        try:
            yield connection
        except sqlite3.OperationalError as error:
            raise _unavailable(error) from error
        finally:
            self._idle.append(connection)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._writer, self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            with connection:
                yield connection


class _IndexKeys(Mapping[Index, Key]):
    """Decoded only when looked at, which no request does."""

    def __init__(self, encoded: str) -> None:
        self._encoded = encoded

    def __getitem__(self, index: Index) -> Key:
        return self._decoded()[index]

    def __iter__(self) -> Iterator[Index]:
        return iter(self._decoded())

    def __len__(self) -> int:
        return len(self._decoded())

    def _decoded(self) -> dict[Index, Key]:
        parts = json.loads(self._encoded)
        keys = zip(Index, map(Key, parts[::2], parts[1::2]), strict=True)
        return {index: key for index, key in keys if key.partition}


def _unavailable(error: sqlite3.OperationalError) -> Unavailable:
    return Unavailable(f"the database is unavailable: {error}")


@cache
def _select_by_keys(count: int) -> str:
    # CROSS JOIN fixes the order of the loops, so every key is one lookup.
    return (
        f"SELECT {_ITEM} FROM (VALUES {', '.join(['(?, ?)'] * count)}) "
        "CROSS JOIN items ON pk = column1 AND sk = column2"
    )


def _version(connection: sqlite3.Connection, key: Key) -> str | None:
    row = connection.execute("SELECT version FROM items WHERE pk = ? AND sk = ?", key).fetchone()
    return str(row[0]) if row else None


def _select_range(
    index: Index | None, within: Range, limit: int | None, cursor: Cursor | None
) -> tuple[str, Sequence[object]]:
    bounds, position = [within.low or "", within.high or _BEYOND_TEXT], []
    if cursor is not None:
        position = [cursor[name] for name in _order_of(index)]
        # SQLite seeks to the bound, and would step from there over every earlier page.
        bounds[within.descending] = position[0]
    values = [within.partition, *bounds, *position, -1 if limit is None else limit]
    return _range_statement(index, within.descending, cursor is not None), values


@cache
def _range_statement(index: Index | None, descending: bool, resumes: bool) -> str:
    order = _order_of(index)
    columns, partition = (", ".join(order), index.partition_attribute) if index else (_ITEM, "pk")
    conditions = f"{partition} = ? AND {order[0]} BETWEEN ? AND ?"
    if resumes:
        places = ", ".join("?" * len(order))
        conditions += f" AND ({', '.join(order)}) {'<' if descending else '>'} ({places})"
    ordering = ", ".join(f"{name} {'DESC' if descending else 'ASC'}" for name in order)
    return f"SELECT {columns} FROM items WHERE {conditions} ORDER BY {ordering} LIMIT ?"


def _order_of(index: Index | None) -> list[str]:
    return [index.sort_attribute, "pk", "sk"] if index else ["sk"]


def _encode(item: Item) -> list[Any]:
    row = [*item.key, item.body, item.version, item.format, item.expires]
    for index in Index:
        row += item.indexes.get(index, (None, None))
    return row


def _items(rows: Iterable[Any]) -> list[Item]:
    return [
        Item(Key(pk, sk), body, version, format_, _IndexKeys(keys) if keys else UNINDEXED, expires)
        for pk, sk, body, version, format_, expires, keys in rows
    ]


def _page(limit: int | None, rows: sqlite3.Cursor) -> Page[Item]:
    """Ends where DynamoDB would: at the limit, or at 1 MB."""
    taken, size = [], 0
    for row in rows:
        taken.append(row)
        size += len(row[2])
        if size >= MAX_PAGE_BYTES or len(taken) == limit:
            rows.close()
            return Page(_items(taken), {"pk": row[0], "sk": row[1]})
    return Page(_items(taken), None)
