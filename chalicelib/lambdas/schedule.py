"""Work that runs every minute."""

from collections.abc import Callable

from chalice.app import Blueprint, CloudWatchEvent, Rate

from chalicelib import logs
from chalicelib.lambdas.consumers import finish_outbox
from chalicelib.lambdas.runtime import runtime_of
from chalicelib.lambdas.worker import ring_due_jobs
from chalicelib.search.lag import retire_markers
from chalicelib.site import Site
from chalicelib.upkeep.garbage import keep_collection_scheduled
from chalicelib.upkeep.set_aside import keep_retry_scheduled

blueprint = Blueprint(__name__)


CHORES: list[Callable[[Site], None]] = [
    finish_outbox,
    retire_markers,
    ring_due_jobs,
    keep_retry_scheduled,
    keep_collection_scheduled,
]


@blueprint.schedule(Rate(1, unit=Rate.MINUTES))
def sweep(event: CloudWatchEvent) -> None:
    for chore in CHORES:
        try:
            with Site(runtime_of(event.context)) as site:
                if site.exists:
                    chore(site)
        except Exception:  # noqa: BLE001
            logs.exception("scheduled job failed", job=chore.__name__)
