"""Applies pending outbox items, in order, and retires them. One that fails is set aside."""

from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from chalicelib import logs
from chalicelib.accounts import forgetting as account_forgetting
from chalicelib.changes.state import deletion
from chalicelib.changes.state import forgetting as change_forgetting
from chalicelib.clock import HOUR, MINUTE
from chalicelib.errors import DeadlineExceeded, Unavailable, WriteConflict
from chalicelib.events import recording
from chalicelib.groups import audit, parents
from chalicelib.projects import reflog
from chalicelib.search import change_refs, indexing
from chalicelib.site import Site
from chalicelib.storage.outbox import OutboxItem, first_of_each_entity, pending_for
from chalicelib.storage.transaction import Transaction
from chalicelib.upkeep import compaction
from chalicelib.upkeep.set_aside import RetrySetAside, items_set_aside

Consumer = Callable[[Site, OutboxItem, Transaction], None]
"""What it adds to the transaction happens exactly once, as that also records that it ran. Anything
else it does may be repeated, and must be idempotent. An item that it failed on comes to it again
after the entity's later ones, with `errors` set."""

CONSUMERS: dict[str, Consumer] = {
    "change-refs": change_refs.apply,
    "search": indexing.apply,
    "group-audit": audit.apply,
    "group-parents": parents.apply,
    "reflog": reflog.apply,
    recording.CONSUMER_NAME: recording.apply,
    "compaction": compaction.schedule_when_due,
    "deleted-accounts": account_forgetting.apply,
    "deleted-accounts-marks": change_forgetting.apply,
    "deleted-changes": deletion.purge,  # Last, as the others may still read what it removes.
}
"""An item stores the names of those that have applied it, so never rename one."""

_NOT_THE_ITEMS_FAULT = (DeadlineExceeded, Unavailable, WriteConflict)
_ITEMS_PER_READ = 25
_SWEEP_SECONDS = 50
_MAX_SWEEPS = 10
_MAX_ERROR_LENGTH = 200


def drain(site: Site, entity: str) -> None:
    while _drain_some(site, entity):
        pass


def finish_outbox(site: Site) -> None:
    """Applies what lost stream records left behind. The entities take turns until time is up."""
    ends = monotonic() + _SWEEP_SECONDS
    unfinished: list[str] = []

    def take_turn(entity: str, first: OutboxItem | None = None) -> None:
        try:
            if first and first.when < site.now() - MINUTE:
                _count_sweep(site, first)
            if _drain_some(site, entity, ends):
                unfinished.append(entity)
        except Exception:  # noqa: BLE001
            logs.exception("outbox left for the next sweep", entity=entity)

    for item in first_of_each_entity(site.db):
        if monotonic() > ends:
            return
        take_turn(item.entity, item)
    while unfinished and monotonic() <= ends:
        take_turn(unfinished.pop(0))


def retry_set_aside(site: Site, task: RetrySetAside) -> None:
    ends = monotonic() + _SWEEP_SECONDS
    for item in items_set_aside(site):
        if monotonic() > ends:
            return
        if item.retry_at <= site.now():
            with suppress(WriteConflict):
                # Noted first, so that an item that kills the worker still lets the others by.
                item.retries += 1
                item.retry_at = site.now() + min(MINUTE << min(item.retries, 6), HOUR)
                _save(site, item)
                _apply_singly(site, item)


def _drain_some(site: Site, entity: str, ends: float = float("inf")) -> bool:
    """Whether there may be more."""

    def apply_some() -> bool:
        items = pending_for(site.db, entity, _ITEMS_PER_READ)
        for item in items:
            _apply(site, item)
            if monotonic() > ends:
                return True
        return len(items) == _ITEMS_PER_READ

    return site.retrying(apply_some)


def _apply(site: Site, item: OutboxItem) -> None:
    site.cache.forget()
    try:
        with site.transaction(None) as tx:
            for consumer in _outstanding(item).values():
                consumer(site, item, tx)
            tx.delete(item)
    except _NOT_THE_ITEMS_FAULT:
        raise
    except Exception:  # noqa: BLE001
        _apply_singly(site, item)


def _apply_singly(site: Site, item: OutboxItem) -> None:
    """Gives each consumer a transaction of its own, so that only those that fail fall behind."""
    site.cache.forget()
    errors = {}
    for name, consumer in _outstanding(item).items():
        before = item.applied
        try:
            with site.transaction(None) as tx:
                consumer(site, item, tx)
                item.applied = (*before, name)
                tx.save(item)
        except Exception as error:
            # Once an item is out of the way, nothing waits for it, and any cause is worth showing.
            if isinstance(error, WriteConflict if item.errors else _NOT_THE_ITEMS_FAULT):
                raise
            logs.exception("outbox consumer failed", entity=item.entity, item=item.name)
            item.applied = before
            errors[name] = ascii(error)[:_MAX_ERROR_LENGTH]
    _retire(site, item, errors)


def _count_sweep(site: Site, item: OutboxItem) -> None:
    """Catches an item that kills its handler, or that fails for ever as if storage were down."""
    with suppress(WriteConflict):
        if item.sweeps < _MAX_SWEEPS:
            item.sweeps += 1
            _save(site, item)
        else:
            _retire(site, item, {"sweep": f"still not applied after {_MAX_SWEEPS} sweeps"})


def _retire(site: Site, item: OutboxItem, errors: dict[str, str]) -> None:
    with site.transaction(None) as tx:
        tx.delete(item)
        if errors:
            tx.overwrite(item.model_copy(update={"errors": errors}))
    if errors:
        logs.warning("outbox item set aside", entity=item.entity, item=item.name, errors=errors)


def _save(site: Site, item: OutboxItem) -> None:
    with site.transaction(None) as tx:
        tx.save(item)


def _outstanding(item: OutboxItem) -> dict[str, Consumer]:
    return {name: consumer for name, consumer in CONSUMERS.items() if name not in item.applied}
