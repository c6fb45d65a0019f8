"""Refs, kept in the table and moved by compare-and-swap."""

from collections.abc import Iterable

import pygit2

from chalicelib.clock import Instant
from chalicelib.site import Site
from chalicelib.storage.outbox import Fact
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range
from chalicelib.storage.transaction import Transaction

ZERO = "0" * 40
HEADS = "refs/heads/"
TAGS = "refs/tags/"
CHANGES = "refs/changes/"
META_CONFIG = "refs/meta/config"

MAX_REF_NAME_BYTES = 500


class Ref(Record):
    project: str
    name: str
    target: str
    peeled: str | None = None
    """What an annotated tag finally points at."""
    updated: Instant = 0

    @property
    def key(self) -> Key:
        return ref_key(self.project, self.name)

    @property
    def final_target(self) -> str:
        """Behind any annotated tag."""
        return self.peeled or self.target


class RefMoved(Fact):
    kind = "ref-moved"

    project: str
    name: str
    old: str
    new: str
    reason: str = ""


def project_entity(project: str) -> str:
    """The outbox entity of a project, its refs and its changes."""
    return f"project/{project}"


def ref_key(project: str, name: str) -> Key:
    return Key(f"REFS#{project}", name)


def full_branch_name(branch: str) -> str:
    return branch if branch.startswith("refs/") else HEADS + branch


def short_branch_name(ref_name: str) -> str:
    return ref_name.removeprefix(HEADS)


def is_valid_ref_name(name: str) -> bool:
    return (
        name.startswith("refs/")
        and name.isprintable()
        and len(name.encode()) <= MAX_REF_NAME_BYTES
        and pygit2.reference_is_valid_name(name)
    )


def read_ref(site: Site, project: str, name: str) -> Ref | None:
    return site.db.get(Ref, ref_key(project, name))


def read_refs(site: Site, project: str, names: Iterable[str]) -> dict[str, Ref]:
    found = site.db.get_many(Ref, (ref_key(project, name) for name in names))
    return {ref.name: ref for ref in found.values()}


def list_refs(site: Site, project: str, prefix: str = "", limit: int | None = None) -> list[Ref]:
    """By name. Change refs are not among them: they follow from the patch sets."""
    return site.db.query(Ref, Range.prefixed(ref_key(project, "").partition, prefix), limit)


def stage_ref(
    tx: Transaction,
    project: str,
    name: str,
    old: Ref | None,
    new: str,
    *,
    peeled: str | None = None,
    reason: str = "",
) -> None:
    """Moves a ref from `old`, as it was read, to `new`. ZERO deletes it."""
    updated = max(tx.now, old.updated + 1 if old else 0)
    if new != ZERO:
        ref = Ref(project=project, name=name, target=new, peeled=peeled, updated=updated)
        ref.mark_stored(old.stored_version if old else None)
        tx.save(ref)
    elif old:
        tx.delete(old)
    moved = RefMoved(
        project=project, name=name, old=old.target if old else ZERO, new=new, reason=reason
    )
    tx.announce(project_entity(project), moved, not_before=updated)
