"""The outbox consumer that logs events and queues their deliveries."""

import time

from chalicelib import logs
from chalicelib.changes.activity import ChangeUpdated
from chalicelib.errors import DeadlineExceeded, Unavailable, WriteConflict
from chalicelib.events import log
from chalicelib.events.delivery.dispatch import queue_for_dispatch
from chalicelib.events.mail.notices import queue_notices
from chalicelib.events.translation import events_of
from chalicelib.events.visibility import remains_of
from chalicelib.git.refs import project_entity
from chalicelib.site import Site
from chalicelib.storage.outbox import OutboxItem, iterate_pending
from chalicelib.storage.transaction import Transaction

CONSUMER_NAME = "events"

_CATCH_UP_SECONDS = 5


def apply(site: Site, item: OutboxItem, tx: Transaction) -> None:
    if events := events_of(site, item):
        entry = log.append(site, tx, item, events)
        queue_for_dispatch(site, tx, entry, item.base_url)
    if any(event.type == "change-deleted" for event in events):
        deleted = (update.change for update in item.read(ChangeUpdated) if update.deleted)
        site.db.write_derived(remains_of(site, change) for change in deleted)
    queue_notices(site, tx, item)


def catch_up(site: Site) -> None:
    """Logs what the stream handler has not reached, so that a reader never lags behind a write.

    A backlog too long for one request is left to the next: it makes events late, never missing.
    """
    started = time.monotonic()
    stuck: set[str] = set()

    def log_pending() -> None:
        for item in iterate_pending(site.db, project_entity("")):
            if time.monotonic() - started > _CATCH_UP_SECONDS:
                return
            if CONSUMER_NAME in item.applied or item.entity in stuck:
                continue
            try:
                with site.transaction(None) as tx:
                    apply(site, item, tx)
                    item.applied += (CONSUMER_NAME,)
                    tx.save(item)
            except (DeadlineExceeded, Unavailable, WriteConflict):
                raise
            except Exception:  # noqa: BLE001
                logs.exception("outbox item left to the stream handler", entity=item.entity)
                stuck.add(item.entity)

    # A commit lifts the request's deadline, which a read must keep.
    remaining = site.deadline.remaining()
    site.retrying(log_pending)
    if remaining is not None:
        spent = time.monotonic() - started
        site.deadline.shorten(remaining - spent, "Deadline Exceeded")
