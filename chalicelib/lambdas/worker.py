"""Runs jobs. As for the outbox, a stream record is only a doorbell."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from chalice.app import Blueprint, DynamoDBEvent

from chalicelib import logs
from chalicelib.changes.upload.closing import CloseRest, close_rest
from chalicelib.clock import MINUTE, SECOND, Deadline
from chalicelib.errors import WriteConflict
from chalicelib.events.delivery.courier import deliver
from chalicelib.events.delivery.queues import Deliver
from chalicelib.lambdas.consumers import retry_set_aside
from chalicelib.lambdas.runtime import runtime_of
from chalicelib.search.reindex import ReindexProject, reindex_project
from chalicelib.site import Runtime, Site
from chalicelib.storage.jobs import Job, Task
from chalicelib.storage.schema import JOBS_PARTITION, PARTITION, SORT
from chalicelib.storage.table import Key, Range
from chalicelib.upkeep.compaction import Compact, compact
from chalicelib.upkeep.doctor import Checkup, run_checkup
from chalicelib.upkeep.garbage import CollectGarbage, collect_garbage
from chalicelib.upkeep.set_aside import RetrySetAside
from chalicelib.upkeep.uploads import CheckUpload, check_upload

blueprint = Blueprint(__name__)

RUNNERS: dict[type[Task], Callable[[Site, Any], None]] = {
    CheckUpload: check_upload,
    Checkup: run_checkup,
    CloseRest: close_rest,
    CollectGarbage: collect_garbage,
    Compact: compact,
    Deliver: deliver,
    RetrySetAside: retry_set_aside,
    ReindexProject: reindex_project,
}
"""A runner may be run again after a crash. One that raises is retried, each time later."""

TIMEOUT_SECONDS = 15 * 60
_LEASE = TIMEOUT_SECONDS * SECOND + MINUTE
_MAX_ATTEMPTS = 6


# The template puts the table's real stream in place of this ARN.
@blueprint.on_dynamodb_record(
    stream_arn="arn:aws:dynamodb:::table/stijl/stream/placeholder", batch_size=1
)
def worker(event: DynamoDBEvent) -> None:
    for record in event:
        key = Key(record.keys[PARTITION]["S"], record.keys[SORT]["S"])
        if key.partition == JOBS_PARTITION and record.event_name != "REMOVE":
            try:
                # A conflict means that another worker has the job, or that it was scheduled anew.
                with suppress(WriteConflict):
                    _take(runtime_of(event.context), key)
            except Exception:  # noqa: BLE001
                logs.exception("job left for the sweep", job=key.sort)


def ring_due_jobs(site: Site) -> None:
    """Rewrites the jobs that were delayed, or lost with a record or a worker, so that they ring."""
    for job in site.db.query(Job, Range(JOBS_PARTITION)):
        if job.due <= site.now():
            job.due = site.now() - 1
            with suppress(WriteConflict), site.transaction(None) as tx:
                tx.save(job)


def _take(runtime: Runtime, key: Key) -> None:
    with Site(runtime) as site:
        job = site.db.get(Job, key)
        # Another machine's clock may be a little ahead.
        if job is None or job.due > site.now() + SECOND or not site.exists:
            return
        job.attempts += 1
        job.due = site.now() + _LEASE
        with site.transaction(None) as tx:
            tx.save(job)
        if job.attempts > _MAX_ATTEMPTS:
            logs.warning("job given up", job=key.sort)
        finished = job.attempts > _MAX_ATTEMPTS or _run(runtime, job)
        with site.transaction(None) as tx:
            if finished:
                tx.delete(job)
            else:
                job.due = tx.now + MINUTE * 2 ** (job.attempts - 1)
                tx.save(job)


def _run(runtime: Runtime, job: Job) -> bool:
    deadline = Deadline(TIMEOUT_SECONDS - 30, "the job ran out of time")
    try:
        kind = {kind.kind: kind for kind in RUNNERS}[job.kind]
        with Site(runtime, base_url=job.base_url, deadline=deadline) as site:
            RUNNERS[kind](site, kind.model_validate_json(job.body))
    except Exception:  # noqa: BLE001
        logs.exception("job failed", job=job.key.sort, attempt=job.attempts)
        return False
    return True
