"""Runs the benchmark and prints the tables of docs/performance.md."""

import argparse
import os
import platform
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from chalicelib.changes.model import Change, head_key
from chalicelib.deployment.bundle import find_lambda_python
from tests.bench import latency, startup, tables, usage
from tests.bench.operations import operations
from tests.bench.seed import cached_site
from tests.support.environment import isolate
from tests.support.stores import EmbeddedStore


class Scale(NamedTuple):
    sizes: tuple[int, int] = (10_000, 100_000)
    requests: int = 200
    """Of each operation. They are sent once to warm up, and then `passes` times."""
    passes: int = 3
    counted: int = 30
    lives: int = 6
    """Changes from upload to submit: enough pushes for one compaction."""
    starts: int = 21


def requests_and_bill(scale, cache, scratch):
    """Yields the tables."""
    sites = {
        size: Path(shutil.copytree(cached_site(cache, size), scratch / f"site-{size}"))
        for size in scale.sizes
    }
    # Otherwise the first fsync of each server would pay for the copy.
    for site in sites.values():
        for file in site.glob("*.sqlite"):
            with file.open("rb") as copied:
                os.fsync(copied.fileno())
    small = scale.sizes[0]
    plans = {
        size: operations(size, scale.requests, among=small, since=_updated(site, size - small + 1))
        for size, site in sites.items()
    }
    bare, timings = latency.measure(sites, plans, passes=scale.passes)
    yield tables.times(plans[small], bare, timings)
    yield tables.load(timings)
    yield tables.profile(latency.profile(sites[small], plans[small], passes=scale.passes))

    counted = [each for each in plans[small] if not each.each_after]
    sample = [each._replace(requests=each.requests[: scale.counted]) for each in counted]
    store = EmbeddedStore(sites[small])
    with closing(store.table), usage.MeteredServer(store, scratch) as server:
        usage.count_requests(server, sample)
        bytes_per_change = usage.count_lives(server, sites[small], scale.lives)
    means = usage.means(server.samples)
    yield tables.storage(sample, means)
    yield tables.bills(means, bytes_per_change)


def cold_starts(scale, cache, scratch):
    if python := find_lambda_python():
        yield tables.starts(startup.measure(python, scratch, scale.starts))
    else:
        yield "Start-up is not measured: it needs Lambda's version of Python."


def _updated(site, number):
    with closing(EmbeddedStore(site).table) as table:
        return Change.from_item(table.get(head_key(number))).updated


def _machine():
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{os.cpu_count()} cores of {processor[1] if processor else platform.machine()}, Python "
        f"{platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    )


def main():
    parts = {"requests": requests_and_bill, "startup": cold_starts}
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stijl-bench"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--cache", type=Path, default=cache, help="where seeded sites are kept")
    parser.add_argument("--sizes", type=int, nargs=2, default=Scale().sizes, metavar="CHANGES")
    options = parser.parse_args()
    if not 100 <= options.sizes[0] < options.sizes[1]:
        parser.error("--sizes takes two growing numbers, from 100 up")
    isolate()
    print(f"{_machine()}. Load average at the start: {os.getloadavg()[0]:.1f}.\n", flush=True)
    options.cache.mkdir(parents=True, exist_ok=True)
    # Beside the cache, as the system's temporary folder may be in memory, where fsync is free.
    with tempfile.TemporaryDirectory(dir=options.cache) as scratch:
        for name in [options.only] if options.only else parts:
            for table in parts[name](Scale(tuple(options.sizes)), options.cache, Path(scratch)):
                print(f"{table}\n", flush=True)


if __name__ == "__main__":
    main()
