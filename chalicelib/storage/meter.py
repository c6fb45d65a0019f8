"""Counts what one request asks of the stores."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

_MAX_PARALLEL_CALLS = 16


@dataclass(slots=True)
class _Lane:
    """Calls that wait for one another."""

    trips: int = 0


_side_lane: ContextVar[_Lane | None] = ContextVar("side_lane", default=None)


class Meter:
    def __init__(self) -> None:
        self.calls = 0
        self.items = 0
        self.bucket_calls = 0
        self.bucket_bytes = 0
        self._main = _Lane()
        self._lock = threading.Lock()

    @property
    def trips(self) -> int:
        """Sequential round trips to the table: calls sent together count once."""
        return self._main.trips

    def table_call(self, items: int = 0) -> None:
        with self._lock:
            self.calls += 1
            self.items += items
            (_side_lane.get() or self._main).trips += 1

    def bucket_call(self, size: int = 0) -> None:
        with self._lock:
            self.bucket_calls += 1
            self.bucket_bytes += size

    def side_by_side(self, tasks: Sequence[Callable[[], T]], *, threaded: bool) -> list[T]:
        if len(tasks) < 2:
            return [task() for task in tasks]
        lane = _side_lane.get() or self._main
        if threaded:
            return _in_threads(tasks, lane)
        # Where nothing waits, they run in turn, and are counted as if they had not.
        start = longest = lane.trips
        results = []
        for task in tasks:
            lane.trips = start
            results.append(task())
            longest = max(longest, lane.trips)
        lane.trips = longest
        return results


def _in_threads(tasks: Sequence[Callable[[], T]], parent: _Lane) -> list[T]:
    lanes = [_Lane() for _ in tasks]

    def run(task: Callable[[], T], lane: _Lane) -> T:
        _side_lane.set(lane)
        return task()

    try:
        with ThreadPoolExecutor(min(len(tasks), _MAX_PARALLEL_CALLS)) as pool:
            futures = [
                pool.submit(copy_context().run, run, task, lane)
                for task, lane in zip(tasks, lanes, strict=True)
            ]
            return [future.result() for future in futures]
    finally:
        parent.trips += max(lane.trips for lane in lanes)
