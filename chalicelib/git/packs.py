"""A repository's packs: immutable files in the bucket, listed in the table."""

import hashlib
import os
import secrets
from collections.abc import Collection, Iterable
from enum import StrEnum
from pathlib import Path

from chalicelib.clock import HOUR, Instant
from chalicelib.git.pack_index import ID_BYTES
from chalicelib.site import Site
from chalicelib.storage.outbox import Fact
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range

MEBIBYTE = 1024 * 1024

PACK_FILES = (".pack", ".idx")
"""In this order, as git takes a pack to be there once it sees the index."""

MAX_RECENT_PACKS = 16
_RECENT_SHARE = 32


class PackKind(StrEnum):
    TRUNK = "trunk"
    """The history of the branch that HEAD names."""
    BRANCHES = "branches"
    """What the other branches and the tags add to the trunk."""
    CHANGES = "changes"
    """All else that a full compaction found: mostly patch sets."""
    RECENT = "recent"
    """Whatever arrived since."""


class Pack(Record):
    project: str
    name: str
    size: int
    created: Instant
    checksum: str
    """The hash that ends the pack file."""
    index_size: int
    objects: int
    kind: PackKind = PackKind.RECENT
    tips: tuple[str, ...] = ()
    """Set on a shared pack: one of branch history, which clones download whole. It holds what
    these commits reach, less what its `base` holds."""
    base: str | None = None

    @property
    def key(self) -> Key:
        return pack_key(self.project, self.name)

    def blob_key(self, suffix: str) -> str:
        return f"{blob_prefix(self.project)}{self.name}{suffix}"


class CompactionDue(Fact):
    kind = "compaction-due"

    project: str


def new_pack_name(created: Instant) -> str:
    # Not the content's hash: a pack pushed again must not share its name with one being deleted.
    return f"pack-{created:014x}{secrets.token_hex(13)}"


def pack_key(project: str, name: str) -> Key:
    return Key(f"PACKS#{project}", name)


def blob_prefix(project: str) -> str:
    return f"packs/{hashlib.sha256(project.encode()).hexdigest()[:32]}/"


def checksum_of(pack_file: Path) -> str:
    with pack_file.open("rb") as file:
        file.seek(-ID_BYTES, os.SEEK_END)
        return file.read().hex()


def grace_period(site: Site) -> Instant:
    """How long a blob is kept once nothing new can come to need it."""
    return site.settings.pack_grace_hours * HOUR


def list_packs(site: Site, project: str) -> list[Pack]:
    """Holds the objects of every ref that was read before this call.

    A query is no snapshot. But a compaction lists its packs before it unlists the old ones, under
    names that sort after theirs, so a query that misses an old pack meets the new ones.
    """
    return site.db.query(Pack, Range(pack_key(project, "").partition))


def shared_packs(packs: Iterable[Pack]) -> list[Pack]:
    """The newest packs of branch history. Each needs the ones before it."""
    by_age = sorted(packs, key=lambda pack: pack.name)
    newest_by_base = {pack.base: pack for pack in by_age if pack.tips}
    chain: list[Pack] = []
    while pack := newest_by_base.get(chain[-1].name if chain else None):
        chain.append(pack)
    return chain


def total_size(packs: Iterable[Pack]) -> int:
    return sum(pack.size for pack in packs)


def has_too_many(packs: Iterable[Pack]) -> bool:
    return sum(pack.kind is PackKind.RECENT for pack in packs) > MAX_RECENT_PACKS


def needs_full_compaction(packs: Collection[Pack]) -> bool:
    """Whether so much has arrived since the last full compaction that another is due."""
    recent = total_size(pack for pack in packs if pack.kind is PackKind.RECENT)
    return recent > max(MEBIBYTE, total_size(packs) // _RECENT_SHARE)
