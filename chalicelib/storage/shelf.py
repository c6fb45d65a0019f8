"""A cache that is bounded by the size of what it holds."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Shelf(Generic[T]):
    """Keeps one value for each key, with the version of the item that it was made from.

    When it is full, the values that came first go. Threads share it.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._used = 0
        self._entries: OrderedDict[Hashable, tuple[str | None, T, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, version: str | None) -> T | None:
        entry = self._entries.get(key)
        return entry[1] if entry and entry[0] == version else None

    def put(self, key: Hashable, version: str | None, value: T, size: int) -> None:
        """A value that would take more than a hundredth of the room is not kept."""
        if size > self._capacity // 100:
            return
        with self._lock:
            if replaced := self._entries.pop(key, None):
                self._used -= replaced[2]
            self._entries[key] = (version, value, size)
            self._used += size
            while self._used > self._capacity:
                self._used -= self._entries.popitem(last=False)[1][2]
