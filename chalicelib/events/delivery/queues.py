"""Ordered queues of deliveries. A queue has one job, so a dead receiver's backlog adds no jobs."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from chalicelib.clock import MINUTE, SECOND, Instant
from chalicelib.errors import NotFound
from chalicelib.events.log import Expiring, expiry_from_now
from chalicelib.events.model import runs_of
from chalicelib.site import Site
from chalicelib.storage.jobs import Task, schedule
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range
from chalicelib.storage.transaction import Transaction

MAX_LISTED = 200

_LONGEST_PAUSE = 15 * MINUTE
_PARCELS_PER_TRANSACTION = 45
_BYTES_PER_TRANSACTION = 3 * 1024 * 1024


class SiteQueue(StrEnum):
    """Besides these, each webhook remote has a queue."""

    DISPATCH = "dispatch"
    """Entries of the log, to be copied to the queues of their receivers."""
    KINESIS = "kinesis"
    NOTICES = "notices"
    """Updates whose mail is yet to be addressed and written."""
    MAIL = "mail"


class Parcel(Expiring):
    queue: str
    id: str
    """A queue is worked in the order of these."""
    title: str
    payload: dict[str, Any]
    base_url: str = ""
    tries: int = 0
    error: str | None = None
    failed: Instant | None = None
    """When it was given up, and so left the queue for its list of failures."""

    @property
    def key(self) -> Key:
        return Key(_partition(self.queue, failed=self.failed is not None), self.id)


class Turn(Record):
    """Keeps a queue to one worker at a time, and idle between tries."""

    queue: str
    not_before: Instant = 0
    is_taken: bool = False
    """Whether `not_before` ends a worker's lease rather than a pause."""

    @property
    def key(self) -> Key:
        return Key("DELIVERY-TURNS", self.queue)


class Deliver(Task):
    kind = "deliver"

    queue: str

    @property
    def name(self) -> str:
        return self.queue


class Undelivered(Exception):
    """The message is shown to whoever manages the receiver, so it must hold no secret."""

    def __init__(self, reason: str, *, tries: int | None, pause: Instant = SECOND) -> None:
        """`tries` is how often to try in all: 1 if that cannot help, None until it expires."""
        super().__init__(reason)
        self._tries = tries
        self._pause = pause

    def pause_after(self, tries: int) -> Instant | None:
        """Four times as long after each try. None to give up."""
        if self._tries is not None and tries >= self._tries:
            return None
        return min(self._pause << 2 * min(tries - 1, 16), max(_LONGEST_PAUSE, self._pause))


def parcel_for(
    site: Site, queue: str, identifier: str, title: str, payload: dict[str, Any], base_url: str
) -> Parcel:
    return Parcel(
        queue=queue,
        id=identifier,
        title=title,
        payload=payload,
        base_url=base_url,
        expires=expiry_from_now(site),
    )


def enqueue(tx: Transaction, parcels: Iterable[Parcel]) -> None:
    for parcel in parcels:
        tx.overwrite(parcel)
        schedule(tx, Deliver(queue=parcel.queue))


def in_transactions(parcels: Iterable[Parcel]) -> list[list[Parcel]]:
    """At least one run. Each leaves room for a second item for every parcel, and a few more."""
    runs = runs_of(parcels, most=_PARCELS_PER_TRANSACTION, most_bytes=_BYTES_PER_TRANSACTION)
    return list(runs) or [[]]


def waiting(site: Site, queue: str, limit: int) -> list[Parcel]:
    return site.db.query(Parcel, Range(_partition(queue, failed=False)), limit)


def failures(site: Site, queue: str, after: str = "") -> list[Parcel]:
    """The oldest of those whose id comes after `after`."""
    # A range includes its start, and a space sorts before any character of an id.
    within = Range(_partition(queue, failed=True), after and after + " ")
    return site.db.query(Parcel, within, MAX_LISTED)


def find_failure(site: Site, queue: str, identifier: str) -> Parcel:
    parcel = site.db.get(Parcel, Key(_partition(queue, failed=True), identifier))
    if parcel is None:
        raise NotFound(identifier)
    return parcel


def send_again(site: Site, queue: str, parcels: Iterable[Parcel]) -> None:
    """Ends any pause of the queue too, as whoever asks has presumably mended the receiver."""
    fresh = {"tries": 0, "error": None, "failed": None, "expires": expiry_from_now(site)}
    turn = turn_of(site, queue)
    for run in in_transactions(parcels):
        with site.transaction(None) as tx:
            if turn.not_before and not turn.is_taken:
                turn.not_before = 0
                tx.save(turn)
                schedule(tx, Deliver(queue=queue))
            for parcel in run:
                tx.delete(parcel)
            enqueue(tx, (parcel.model_copy(update=fresh) for parcel in run))


def discard(site: Site, parcel: Parcel) -> None:
    with site.transaction(None) as tx:
        tx.delete(parcel)


def turn_of(site: Site, queue: str) -> Turn:
    unused = Turn(queue=queue)
    return site.db.get(Turn, unused.key) or unused


def _partition(queue: str, *, failed: bool) -> str:
    return f"{'UNDELIVERED' if failed else 'DELIVERIES'}#{queue}"
