"""A private copy of the table as it was at one moment, on local disk.

SQLite makes one itself. A scan of DynamoDB may meet half of a transaction, so it is repeated until
one finds all that the one before it found. Versions never come back, so that was the table's state
between the two.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from chalicelib.clock import Instant
from chalicelib.site import Runtime, Site
from chalicelib.storage.cache import WarmMemory
from chalicelib.storage.database import chunks
from chalicelib.storage.records import require_known_format
from chalicelib.storage.schema import JOBS_PARTITION
from chalicelib.storage.sqlite import SqliteTable
from chalicelib.storage.table import Item, Put

MAX_SCANS = 6
_ITEMS_AT_ONCE = 200


@dataclass(frozen=True)
class Snapshot:
    runtime: Runtime
    """The copied table, with the live bucket and an empty pack cache. Only read from it."""
    taken: Instant
    exact: bool
    """False when writes went on through every scan, so that it may hold parts of some."""


@contextmanager
def take_snapshot(runtime: Runtime) -> Iterator[Snapshot]:
    with tempfile.TemporaryDirectory(prefix="stijl-") as folder:
        scratch = Path(folder)
        if isinstance(runtime.table, SqliteTable):
            runtime.table.copy_to(scratch / "table")
            table, exact = SqliteTable(scratch / "table"), True
        else:
            table, exact = _scan_until_still(runtime, scratch)
        settings = runtime.settings.model_copy(update={"cache_dir": scratch / "cache"})
        copy = replace(runtime, settings=settings, table=table, memory=WarmMemory())
        with closing(table):
            with Site(copy) as site:
                require_known_format(max((item.format for item in site.db.scan()), default=0))
            yield Snapshot(copy, runtime.clock(), exact)


def _scan_until_still(runtime: Runtime, scratch: Path) -> tuple[SqliteTable, bool]:
    earlier = None
    for number in range(1, MAX_SCANS + 1):
        path = scratch / f"scan-{number}"
        table = SqliteTable(path)
        found = _copy(runtime, table)
        if found == earlier or number == MAX_SCANS:
            break
        earlier = found
        table.close()
        path.unlink()
    return table, found == earlier


def _copy(runtime: Runtime, target: SqliteTable) -> int:
    """Returns a fingerprint of what was copied, which does not depend on the order."""
    fingerprint = 0
    with Site(runtime) as site:
        for items in chunks(site.db.scan(), _ITEMS_AT_ONCE):
            target.write_many([Put(item, None) for item in items])
            fingerprint += sum(
                hash((item.key, item.version, item.body)) for item in items if _must_agree(item)
            )
    return fingerprint


def _must_agree(item: Item) -> bool:
    """Sessions, quotas and jobs change on a site that is only read, and nothing leans on them."""
    return item.expires is None and item.key.partition != JOBS_PARTITION
