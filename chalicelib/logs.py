"""Structured logging: one JSON object per line, carrying the fields of the current request.

Lines go straight to standard error. Every request writes one, and the `logging` package's records
and handlers would double its cost.
"""

import json
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import lru_cache
from types import MappingProxyType

_LEVELS = ("INFO", "WARNING", "ERROR")

_written_levels = {"WARNING", "ERROR"}
_bound: ContextVar[Mapping[str, object]] = ContextVar("log_fields", default=MappingProxyType({}))
_encode = json.JSONEncoder(default=str).encode


def configure(level: str) -> None:
    global _written_levels
    _written_levels = set(_LEVELS[_LEVELS.index(level) :])


@contextmanager
def bound(**fields: object) -> Iterator[None]:
    """Adds `fields` to every line logged inside the block."""
    token = _bound.set({**_bound.get(), **fields})
    try:
        yield
    finally:
        _bound.reset(token)


def traced(trace: str | None) -> AbstractContextManager[None]:
    """With an id, every line of the block carries it and is written whatever the log level."""
    return bound(trace=trace) if trace else nullcontext()


def info(message: str, **fields: object) -> None:
    _log("INFO", message, fields)


def warning(message: str, **fields: object) -> None:
    _log("WARNING", message, fields)


def exception(message: str, **fields: object) -> None:
    _log("ERROR", message, fields | {"exception": traceback.format_exc()})


def _log(level: str, message: str, fields: Mapping[str, object]) -> None:
    shared = _bound.get()
    if level in _written_levels or "trace" in shared:
        seconds, milliseconds = divmod(time.time_ns() // 1_000_000, 1000)
        now = f"{_second(seconds)}.{milliseconds:03d}+00:00"
        line = {"time": now, "level": level, "message": message, **shared, **fields}
        # A closed pipe or a full disk must not fail the request.
        with suppress(OSError, ValueError):
            sys.stderr.write(_encode(line) + "\n")


@lru_cache(maxsize=1)
def _second(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))
