"""The groups' audit logs. One record holds all that one write did, however many it added."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import islice
from typing import NamedTuple

from chalicelib.accounts.caller import Caller
from chalicelib.clock import Instant
from chalicelib.groups.model import AnyGroup, MembershipChanged, group_entity
from chalicelib.groups.rights import owned
from chalicelib.site import Site
from chalicelib.storage.outbox import OutboxItem, pending_for
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range
from chalicelib.storage.transaction import Transaction


class AuditType(StrEnum):
    ADD_USER = "ADD_USER"
    REMOVE_USER = "REMOVE_USER"
    ADD_GROUP = "ADD_GROUP"
    REMOVE_GROUP = "REMOVE_GROUP"


class AuditEvent(NamedTuple):
    type: AuditType
    member: int | str
    """An account's id or a group's UUID."""
    actor: int | None
    """None when the server itself acted, as at the first start."""
    when: Instant


class AuditBatch(Record):
    when: Instant
    id: str
    actor: int | None = None
    change: MembershipChanged

    @property
    def key(self) -> Key:
        return Key(_partition(self.change.number), f"{self.when:017d}-{self.id}")

    def events(self) -> Iterator[AuditEvent]:
        for kind, members in (
            (AuditType.REMOVE_GROUP, self.change.removed_subgroups),
            (AuditType.ADD_GROUP, self.change.added_subgroups),
            (AuditType.REMOVE_USER, self.change.removed_members),
            (AuditType.ADD_USER, self.change.added_members),
        ):
            for member in members:
                yield AuditEvent(kind, member, self.actor, self.when)


def apply(site: Site, item: OutboxItem, tx: Transaction) -> None:
    for batch in _batches_in(item):
        tx.overwrite(batch)


def audit_log(
    site: Site, group: AnyGroup, *, actor: Caller, start: int = 0, limit: int | None = None
) -> list[AuditEvent]:
    """Newest first."""
    group = owned(actor, group)
    end = start + limit if limit else None
    items = pending_for(site.db, group_entity(group.uuid))
    pending = [batch for item in items for batch in _batches_in(item)]
    # Every batch holds an event, so `end` batches are enough.
    stored = site.db.query(AuditBatch, Range(_partition(group.number), descending=True), end)
    batches = {one.key: one for one in pending + stored if one.change.number == group.number}
    events = (event for key in sorted(batches, reverse=True) for event in batches[key].events())
    return list(islice(events, start, end))


def _batches_in(item: OutboxItem) -> list[AuditBatch]:
    return [
        AuditBatch(when=item.when, id=f"{item.id}-{position}", actor=item.actor, change=fact)
        for position, fact in enumerate(item.read(MembershipChanged))
    ]


def _partition(number: int) -> str:
    # By number: a deleted group's UUID can be given to a new group, but never its number.
    return f"GROUP-AUDIT#{number}"
