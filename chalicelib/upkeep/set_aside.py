"""Outbox items that some consumer could not apply. They wait here, out of the others' way."""

from collections.abc import Iterator

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.clock import MINUTE
from chalicelib.errors import NotFound
from chalicelib.site import Site
from chalicelib.storage.jobs import Task, schedule, schedule_once
from chalicelib.storage.outbox import SET_ASIDE_PARTITION, OutboxItem, set_aside_key
from chalicelib.storage.table import Range

MAX_LISTED = 500


class RetrySetAside(Task):
    """One job for all of them, however many they are."""

    kind = "retry-set-aside"

    @property
    def name(self) -> str:
        return "all"


def items_set_aside(site: Site, limit: int | None = None) -> Iterator[OutboxItem]:
    """Oldest first."""
    return map(OutboxItem.from_item, site.db.query_items(Range(SET_ASIDE_PARTITION), limit))


def keep_retry_scheduled(site: Site) -> None:
    if any(items_set_aside(site, 1)):
        with site.transaction(None) as tx:
            schedule_once(site.db, tx, RetrySetAside(), delay=MINUTE)


def list_set_aside(site: Site, *, actor: Caller) -> list[OutboxItem]:
    actor.require(Capability.MAINTAIN_SERVER)
    return list(items_set_aside(site, MAX_LISTED))


def retry_now(site: Site, name: str, *, actor: Caller) -> None:
    item = _find(site, name, actor)
    item.retry_at = 0
    with site.transaction(actor.id) as tx:
        tx.save(item)
        schedule(tx, RetrySetAside())


def give_up(site: Site, name: str, *, actor: Caller) -> None:
    item = _find(site, name, actor)
    with site.transaction(actor.id) as tx:
        tx.delete(item)


def _find(site: Site, name: str, actor: Caller) -> OutboxItem:
    actor.require(Capability.MAINTAIN_SERVER)
    if (item := site.db.get(OutboxItem, set_aside_key(name))) is None:
        raise NotFound(name)
    return item
