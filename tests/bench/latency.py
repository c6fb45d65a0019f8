"""Times requests to real `stijl serve` processes. Linux only: memory is read from /proc."""

import json
import os
import random
import re
import signal
import sqlite3
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import product
from pathlib import Path
from statistics import median
from typing import IO, NamedTuple

from chalicelib.local.embedded import DATABASE_FILE
from chalicelib.storage.schema import OUTBOX_PARTITION
from tests.bench.connection import Connection

CLIENTS = 16

_ROOT = Path(__file__).resolve().parents[2]
_BLOCK = 20


class Crowd(NamedTuple):
    requests: int
    errors: int
    seconds: float


class Timings(NamedTuple):
    seconds: dict[str, list[float]]
    """By the operation's title."""
    crowd: Crowd
    peak_megabytes: float


def measure(sites, operations, *, passes):
    """The bare handler's seconds, and Timings for each of `sites`. Both arguments are by size."""
    with ExitStack() as stack:
        folders = list(sites.values())
        bare = stack.enter_context(_serving(["tests.bench.bare_server"], folders[0] / "bare.log"))
        serve = ["chalicelib.cli", "serve", "--port=0", "--data"]
        servers = [stack.enter_context(_serving([*serve, f], f / "serve.log")) for f in folders]
        plans = [operations[size] for size in sites]
        # The bare handler is sent the version request, which comes first.
        sides = [_Side(bare, plans[0][:1], None), *map(_Side, servers, plans, folders)]
        for side in sides:
            stack.callback(side.close)
        _take_turns(sides, plans[0], passes)
        timings = {
            size: Timings(side.seconds, _crowd(server, plan), _peak_megabytes(server))
            for size, side, server, plan in zip(sites, sides[1:], servers, plans, strict=True)
        }
        return sides[0].seconds[plans[0][0].title], timings


def profile(site, operations, *, passes):
    """By title, median seconds: those outside the application, and then those of each stage."""
    arguments = ["tests.bench.timed_server", "serve", "--port=0", "--data", site]
    with _serving(arguments, site / "serve.log") as server:
        with closing(_Side(server, operations, site)) as side:
            _take_turns([side], operations, passes)
        os.kill(server.pid, signal.SIGTERM)
        inside = json.loads(server.output.read().splitlines()[-1])
    rows = defaultdict(list)
    for (title, seconds), stages in zip(side.sent, inside, strict=True):
        rows[title].append([seconds - sum(stages), *stages])
    return {title: list(map(median, zip(*rows[title], strict=True))) for title in rows if title}


def _take_turns(sides, operations, passes):
    """Reads come first, as a write would leave some of them with changes to describe anew."""
    reads = [position for position, each in enumerate(operations) if not each.writes]
    writes = [position for position, each in enumerate(operations) if each.writes]
    for positions in (reads, writes):
        # Short blocks in turn, so that a busy moment on the machine slows all sides alike.
        starts = range(0, len(operations[0].requests), _BLOCK)
        for turn, start, position, side in product(range(1 + passes), starts, positions, sides):
            side.time_block(position, start, warming_up=turn == 0)


class _Server(NamedTuple):
    pid: int
    port: int
    output: IO[str]


@contextmanager
def _serving(arguments, log):
    with log.open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", *arguments],
            cwd=_ROOT,
            env={"PATH": os.environ["PATH"]},
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        )
    with process:
        try:
            found = re.search(r"http://127\.0\.0\.1:(\d+)", process.stdout.readline())
            assert found, log.read_text()
            yield _Server(process.pid, int(found[1]), process.stdout)
        finally:
            process.terminate()


class _Side:
    def __init__(self, server, operations, folder):
        self.sent = []
        """Title and seconds of every request. Those that do not count have no title."""
        self._operations = operations
        self._connection = Connection(server.port)
        self._table = folder and sqlite3.connect(folder / DATABASE_FILE)

    @property
    def seconds(self):
        by_title = defaultdict(list)
        for title, seconds in self.sent:
            by_title[title].append(seconds)
        return by_title

    def close(self):
        self._connection.close()
        if self._table:
            self._table.close()

    def time_block(self, position, start, *, warming_up):
        for operation in self._operations[position : position + 1]:
            for turn, request in list(enumerate(operation.requests))[start : start + _BLOCK]:
                if operation.each_after:
                    self.sent.append((None, self._send(operation.each_after[turn])))
                self.sent.append((None if warming_up else operation.title, self._send(request)))

    def _send(self, request):
        seconds = self._connection.timed(request.encoded())
        if request.body:
            self._wait_for_stream()
        return seconds

    def _wait_for_stream(self):
        """Its work is not the next request's. Sleeping here would let the cores go cold."""
        ends = time.monotonic() + 60
        pending = "SELECT 1 FROM items WHERE pk = ? LIMIT 1"
        while self._table.execute(pending, [OUTBOX_PARTITION]).fetchall():
            assert time.monotonic() < ends, "the stream is stuck"
            os.sched_yield()


def _crowd(server, operations):
    """Every request once, shuffled, from many connections at a time."""
    requests = [request.encoded() for each in operations for request in each.requests]
    random.Random("crowd").shuffle(requests)

    def errors_of(client):
        with closing(Connection(server.port)) as connection:
            return sum(connection.exchange(each) != 200 for each in requests[client::CLIENTS])

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        errors = sum(pool.map(errors_of, range(CLIENTS)))
    return Crowd(len(requests), errors, time.perf_counter() - started)


def _peak_megabytes(server):
    status = Path(f"/proc/{server.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
