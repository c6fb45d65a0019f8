"""The job that works one queue, in order. A parcel leaves it only once it has arrived."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from chalicelib import logs
from chalicelib.clock import MINUTE, SECOND, Instant
from chalicelib.errors import Unavailable
from chalicelib.events.delivery import dispatch, kinesis, webhooks
from chalicelib.events.delivery.queues import (
    Deliver,
    Parcel,
    SiteQueue,
    Turn,
    Undelivered,
    enqueue,
    in_transactions,
    turn_of,
    waiting,
)
from chalicelib.events.mail import notices, transport
from chalicelib.site import Site
from chalicelib.storage.jobs import schedule
from chalicelib.storage.table import Key

Handler = Callable[[Site, Parcel], Sequence[Parcel] | None]
"""It returns the parcels, if any, that take this one's place in other queues."""

_HANDLERS: dict[str, Handler] = {
    SiteQueue.DISPATCH: dispatch.fan_out,
    SiteQueue.KINESIS: kinesis.put,
    SiteQueue.NOTICES: notices.write_letters,
    SiteQueue.MAIL: transport.send,
}

_LEASE = 2 * MINUTE
_TURN_SECONDS = 10
"""After this long a queue gives up its worker, so that a backlog holds up no other job."""
_PARCELS_PER_READ = 25


def deliver(site: Site, task: Deliver) -> None:
    # Looking again after each turn finds what came while the turn was ours.
    while waiting(site, task.queue, 1) and (turn := site.retrying(partial(_take, site, task))):
        pause = _work(site, turn)
        site.retrying(partial(_release, site, turn, pause))
        if pause is not None:
            return


def _take(site: Site, task: Deliver) -> Turn | None:
    turn = turn_of(site, task.queue)
    # The worker takes a job up to a second early.
    if 0 < (early := turn.not_before - site.now()) <= SECOND:
        time.sleep(early / SECOND)
    with site.transaction(None) as tx:
        if turn.not_before > tx.now:
            tx.require_unchanged(turn)
            schedule(tx, task, delay=turn.not_before - tx.now)
            return None
        turn.not_before, turn.is_taken = tx.now + _LEASE, True
        tx.save(turn)
    return turn


def _release(site: Site, turn: Turn, pause: Instant | None) -> None:
    with site.transaction(None) as tx:
        turn.not_before, turn.is_taken = tx.now + pause if pause else 0, False
        tx.save(turn)
        if pause is not None:
            schedule(tx, Deliver(queue=turn.queue), delay=pause)


def _work(site: Site, turn: Turn) -> Instant | None:
    """How long to pause before going on, or None when the queue is empty."""
    ends = time.monotonic() + _TURN_SECONDS
    while parcels := waiting(site, turn.queue, _PARCELS_PER_READ):
        site.cache.forget()
        for parcel in parcels:
            if time.monotonic() > ends:
                return 0
            if (pause := _attempt(site, turn, parcel)) is not None:
                return pause
    return None


def _attempt(site: Site, turn: Turn, parcel: Parcel) -> Instant | None:
    """How long to pause before the parcel's next try, or None when it has left the queue."""
    commit, place = partial(_commit, site, turn), parcel.key
    try:
        onward = _hand_over(site, parcel)
    except Undelivered as failure:
        parcel.tries += 1
        parcel.error = str(failure)
        if (pause := failure.pause_after(parcel.tries)) is None:
            parcel.failed = site.now()
            logs.warning("delivery given up", queue=turn.queue, id=parcel.id, error=parcel.error)
        site.retrying(partial(commit, vacated=place, kept=parcel))
        return pause
    *runs, last = in_transactions(onward)
    for run in runs:
        site.retrying(partial(commit, run))
    site.retrying(partial(commit, last, vacated=place))
    return None


def _commit(
    site: Site,
    turn: Turn,
    onward: Sequence[Parcel] = (),
    *,
    vacated: Key | None = None,
    kept: Parcel | None = None,
) -> None:
    """It renews the lease too, and so fails if another worker has taken the turn."""
    with site.transaction(None) as tx:
        turn.not_before = tx.now + _LEASE
        tx.save(turn)
        enqueue(tx, onward)
        if vacated:
            tx.discard(vacated)
        if kept:
            tx.overwrite(kept)


def _hand_over(site: Site, parcel: Parcel) -> Sequence[Parcel]:
    try:
        return _HANDLERS.get(parcel.queue, webhooks.post)(site, parcel) or ()
    except Undelivered:
        raise
    except Unavailable as failure:
        raise Undelivered(str(failure), tries=None) from failure
    except Exception as error:
        logs.exception("delivery failed", queue=parcel.queue, id=parcel.id)
        raise Undelivered("internal error; the server's log has the details", tries=2) from error
