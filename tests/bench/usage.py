"""Counts what each activity would use on AWS, behind the gateway and with slowed stores."""

import sqlite3
import time
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from unittest.mock import patch

from chalicelib.changes.model import patch_set_ref
from chalicelib.local import pump
from chalicelib.local.embedded import DATABASE_FILE
from chalicelib.storage.meter import Meter
from chalicelib.storage.schema import JOBS_PARTITION, PARTITION
from tests.bench import population as people
from tests.bench.connection import Connection
from tests.bench.operations import client_for
from tests.bench.units import BilledTable
from tests.support.server import Server

TABLE_DELAY = 0.005
BUCKET_DELAY = 0.025

PUSH = "Push a patch set"
FETCH = "Fetch"
CLONE = "Clone"
SUBMIT = "Submit"
VOTE = "Review by CI, or with a comment"
STREAM = "Stream, per write"
WORKER = "Worker, per push"
SWEEP = "Sweep"

PATCH_SETS = 3

_TABLE_CALLS = ("get", "get_many", "query", "query_index", "transact", "write_many", "increment")
_BUCKET_WRITES = ("put", "upload", "list")
_BUCKET_READS = ("get", "download")
_BYTES_BESIDE_THE_BODY = 180
"""Our fixed attributes, and the 100 bytes that DynamoDB bills for each item."""


class _Slowed:
    """Waits before each of these calls, and so is worth calling side by side."""

    remote = True

    def __init__(self, store, calls, seconds):
        self.counts = Counter()
        self._store, self._calls, self._seconds = store, calls, seconds

    def __getattr__(self, name):
        attribute = getattr(self._store, name)

        def slowed(*arguments, **options):
            self.counts[name] += 1
            time.sleep(self._seconds)
            return attribute(*arguments, **options)

        return slowed if name in self._calls else attribute


class _SlowedStore:
    def __init__(self, store):
        self.billed = BilledTable(store.table)
        self.table = _Slowed(self.billed, _TABLE_CALLS, TABLE_DELAY)
        self.bucket = _Slowed(store.bucket, (*_BUCKET_WRITES, *_BUCKET_READS), BUCKET_DELAY)
        self.take_records = store.take_records


class MeteredServer(Server):
    def __init__(self, store, folder):
        self.samples = defaultdict(list)
        """By activity, a Counter for each time that it was done."""
        self._invocations = []
        super().__init__(_SlowedStore(store), folder)
        self.stream_paused = True

    def application(self, environ, start_response):
        return self._invoke(super().application, environ, start_response)

    @contextmanager
    def doing(self, activity):
        """Counts the block, and then what the stream and the worker do about it."""
        with self._counting(activity):
            yield
        while records := self.store.take_records():
            for record in records:
                is_job = record["dynamodb"]["Keys"][PARTITION]["S"] == JOBS_PARTITION
                with self._counting(WORKER if is_job else STREAM):
                    self._invoke(pump.work if is_job else pump.deliver, self.runtime, [record])

    def sweep(self):
        self._invoke(super().sweep)

    def _invoke(self, handler, *arguments):
        started = time.perf_counter()
        result = handler(*arguments)
        self._invocations.append(time.perf_counter() - started)
        return result

    @contextmanager
    def _counting(self, activity):
        meters, blobs, billed = [], self.store.bucket.counts, self.store.billed
        billed.read_units = billed.write_units = 0
        blobs.clear()
        self._invocations.clear()

        def new_meter():
            meters.append(Meter())
            return meters[-1]

        with patch("chalicelib.site.Meter", new_meter):
            yield
        sample = Counter(
            invocations=len(self._invocations),
            seconds=sum(self._invocations),
            puts=sum(blobs[call] for call in _BUCKET_WRITES),
            gets=sum(blobs[call] for call in _BUCKET_READS),
            calls=sum(meter.calls for meter in meters),
            trips=sum(meter.trips for meter in meters),
            read_units=billed.read_units,
            write_units=billed.write_units,
        )
        self.samples[activity].append(sample)


def count_requests(server, operations):
    with closing(Connection(int(server.authority.partition(":")[2]))) as connection:
        for operation in operations:
            for request in operation.requests:
                encoded = request.encoded(server.gateway.prefix, gzip=True)
                connection.timed(encoded)
                server.pump()
                with server.doing(operation.title):
                    connection.timed(encoded)
    # What follows from these is counted with the changes' lives, where writes come in their mix.
    server.samples.pop(STREAM, None)
    server.samples.pop(WORKER, None)


def count_lives(server, folder, changes):
    """Takes `changes` from upload to submit with real git. Returns the bytes that each leaves."""
    author, *reviewers = (client_for(server, user) for user in people.members_of(0)[:3])
    robot = client_for(server, people.ROBOT)
    project = server.add_project("fresh", owners=[people.team_name(0)])
    work, builder = author.clone(project), robot.clone(project)
    server.pump()
    before = _table_bytes(folder)
    for serial in range(changes):
        paths = [f"src/part{serial}/{name}.py" for name in ("model", "view", "test_view")]
        work.commit(f"Add part {serial} of the view\n\nThe model needs it to show what it holds.")
        for patch_set in range(1, PATCH_SETS + 1):
            work.amend({path: f"{path} {patch_set}\n" * 50 for path in paths})
            with server.doing(PUSH):
                [number] = work.push_for_review()
            with server.doing(FETCH):
                builder.git("fetch", "origin", patch_set_ref(number, patch_set))
            with server.doing(VOTE):
                robot.review(number, labels={"Verified": 1}, message="Build succeeded")
            vote = 2 if patch_set == PATCH_SETS else -1
            remark = {paths[0]: [{"line": 1, "message": f"Could name {patch_set} say more?"}]}
            with server.doing(VOTE):
                reviewers[patch_set % 2].review(number, vote, comments=remark)
        with server.doing(SUBMIT):
            author.post(f"/changes/{number}/submit")
        with server.doing(FETCH):
            work.git("fetch")
        with server.doing(CLONE):
            robot.clone(project)
        with server.doing(SWEEP):
            server.sweep()
    return (_table_bytes(folder) - before) / changes


def _table_bytes(folder):
    size = f"SELECT sum(length(pk || sk || body) + {_BYTES_BESIDE_THE_BODY}) FROM items"
    with closing(sqlite3.connect(folder / DATABASE_FILE)) as table:
        return table.execute(size).fetchone()[0]


def means(samples):
    """By activity. The worker's runs are shared out among the pushes."""
    found = {}
    for activity in dict.fromkeys([*samples, WORKER]):
        times = len(samples[PUSH if activity == WORKER else activity])
        total = sum(samples[activity], Counter())
        found[activity] = Counter({name: value / times for name, value in total.items()})
    return found
