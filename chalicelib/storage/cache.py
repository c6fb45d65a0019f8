"""What a warm process remembers between requests.

Every transaction that writes a cached record also rewrites its scope's epoch item. A request reads
the epochs first and trusts only what was cached under them, so it never sees revoked rights.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias, TypeVar

from chalicelib.storage.database import Database
from chalicelib.storage.records import CachedRecord, Scope, require_known_format
from chalicelib.storage.table import Key, Range

R = TypeVar("R", bound=CachedRecord)
T = TypeVar("T")

Scopes: TypeAlias = tuple[Scope, ...]
Entries: TypeAlias = dict[Hashable, Any]

_EPOCHS = Range("EPOCHS")
_MAX_ENTRIES = 50_000
_MISSING: Any = object()


def epoch_key(scope: Scope) -> Key:
    return Key(_EPOCHS.partition, scope.value)


class WarmMemory:
    """Lives as long as the process."""

    def __init__(self) -> None:
        self.unscoped: Entries = {}
        self._latest: tuple[Mapping[str, str], dict[Scopes, Entries]] = ({}, {})

    def under(self, epochs: Mapping[str, str]) -> dict[Scopes, Entries]:
        """The entries that still hold, by the scopes that they depend on."""
        known, entries = self._latest
        if epochs != known:
            entries = {
                scopes: kept
                for scopes, kept in entries.copy().items()
                if all(epochs.get(scope) == known.get(scope) for scope in scopes)
            }
            self._latest = (epochs, entries)
        return entries


class Cache:
    """One request's view of the warm memory."""

    def __init__(self, db: Database, memory: WarmMemory) -> None:
        self._db = db
        self._memory = memory
        self._epochs: dict[str, str] | None = None
        self._by_scopes: dict[Scopes, Entries] = {}

    def get(self, kind: type[R], key: Key) -> R | None:
        return self.remember((kind.scope,), key, lambda: self._db.get(kind, key))

    def get_many(self, kind: type[R], keys: Iterable[Key]) -> dict[Key, R]:
        entries = self._entries((kind.scope,))
        found = {key: entries.get(key, _MISSING) for key in keys}
        if unknown := [key for key, record in found.items() if record is _MISSING]:
            loaded = dict.fromkeys(unknown) | self._db.get_many(kind, unknown)
            _with_room(entries).update(loaded)
            found.update(loaded)
        return {key: record for key, record in found.items() if record is not None}

    def query(self, kind: type[R], within: Range, limit: int | None = None) -> tuple[R, ...]:
        return self.remember(
            (kind.scope,), (within, limit), lambda: tuple(self._db.query(kind, within, limit))
        )

    def remember(self, scopes: Scopes, key: Hashable, compute: Callable[[], T]) -> T:
        """The result of `compute`, which may depend only on records of `scopes`."""
        entries = self._by_scopes.get(scopes) or self._entries(scopes)
        value: T = entries.get(key, _MISSING)
        if value is _MISSING:
            value = _with_room(entries)[key] = compute()
        return value

    def epochs(self) -> Mapping[str, str]:
        if self._epochs is None:
            epochs = {}
            for item in self._db.query_items(_EPOCHS):
                # A migration rewrites the site's record, so even a warm process learns of it here.
                require_known_format(item.format)
                epochs[item.key.sort] = item.version
            self._by_scopes = self._memory.under(epochs)
            self._epochs = epochs
        return self._epochs

    def forget(self) -> None:
        """Makes the next read check the epochs again."""
        self._epochs = None
        self._by_scopes = {}

    def _entries(self, scopes: Scopes) -> Entries:
        if not scopes:
            return self._memory.unscoped
        self.epochs()
        return self._by_scopes.setdefault(scopes, {})


def _with_room(entries: Entries) -> Entries:
    if len(entries) >= _MAX_ENTRIES:
        entries.clear()
    return entries
