"""`stijl serve`, with a stopwatch on each stage of a request. On exit it prints their times.

A profiler would not do: it slows Python down severalfold, and compiled code not at all.
"""

import json
import pkgutil
import sys
import threading
from functools import wraps
from time import perf_counter

from chalicelib.cli.main import main

_SQLITE = "chalicelib.storage.sqlite:SqliteTable."
STAGES = {
    "Event, Chalice": ["chalicelib.local.gateway:Gateway.__call__"],
    "Sign-in, input, log": ["chalicelib.lambdas.front_door:serve"],
    "Table reads": [_SQLITE + call for call in ("get", "get_many", "query", "query_index")],
    "Commit": [_SQLITE + "transact"],
    "Rights, search, action": ["chalicelib.rest.routing:_Declared.__call__"],
    "Describing": [
        "chalicelib.api.changes.describing.changes:describe",
        "chalicelib.api.changes.describing.kept:_fresh",
    ],
    "Output": ["chalicelib.rest.routing:render", "chalicelib.rest.routing:with_etag"],
}
"""A stage's time leaves out that of the stages it calls."""

_requests = []
_running = threading.local()


def _timed(stage, function):
    @wraps(function)
    def timed(*arguments, **options):
        outer = getattr(_running, "stage", None)
        if outer is None:
            # The stream's thread calls the table too.
            if stage:
                return function(*arguments, **options)
            _requests.append([0] * len(STAGES))
        seconds, _running.stage, started = _requests[-1], stage, perf_counter()
        try:
            return function(*arguments, **options)
        finally:
            taken, _running.stage = perf_counter() - started, outer
            seconds[stage] += taken
            if outer is not None:
                seconds[outer] -= taken

    return timed


if __name__ == "__main__":
    for stage, paths in enumerate(STAGES.values()):
        for path in paths:
            module, _, qualified = path.partition(":")
            owner, _, name = qualified.rpartition(".")
            holder = pkgutil.resolve_name(f"{module}:{owner}")
            setattr(holder, name, _timed(stage, getattr(holder, name)))
    try:
        main()
    finally:
        json.dump(_requests, sys.stdout)
