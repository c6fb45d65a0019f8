"""Keeps a project's packs few, and its branch history ready to hand to a clone.

No object is ever dropped, so it does not matter which refs move while a compaction runs.
"""

import heapq
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import groupby

from chalicelib.git.pack_index import PackIndex
from chalicelib.git.packs import (
    MEBIBYTE,
    CompactionDue,
    Pack,
    PackKind,
    has_too_many,
    list_packs,
    needs_full_compaction,
    total_size,
)
from chalicelib.git.reach import revisions
from chalicelib.git.refs import HEADS, TAGS, list_refs
from chalicelib.git.repository import Repository, private_repository
from chalicelib.projects.model import load_project
from chalicelib.site import Site
from chalicelib.storage.jobs import Task, schedule_once
from chalicelib.storage.outbox import OutboxItem
from chalicelib.storage.transaction import Transaction
from chalicelib.upkeep.retirement import finish_retiring, replace_packs

SMALL_REPOSITORY_BYTES = 16 * MEBIBYTE
"""One this small is compacted in a moment."""

_MAX_SHARED_TIPS = 200
"""Every request reads the pack list, and the tips with it."""
_GROWTH = 4
_PACK_OBJECTS = ("pack-objects", "--quiet", "--delta-base-offset", "--non-empty")


class Compact(Task):
    kind = "compact"

    project: str
    forced: bool = False
    """Compact everything, due or not."""
    aggressive: bool = False
    """Look for better deltas instead of keeping those there are."""

    @property
    def name(self) -> str:
        return f"{'forced' if self.forced else 'due'}/{self.project}"


def schedule_when_due(site: Site, item: OutboxItem, tx: Transaction) -> None:
    for due in item.read(CompactionDue):
        schedule_once(site.db, tx, Compact(project=due.project))


def compact(site: Site, task: Compact) -> None:
    finish_retiring(site, task.project)
    if task.forced:
        _compact_all(site, task)
    # Pushes that arrive meanwhile find this job there and schedule no other, so look again.
    while packs := list_packs(site, task.project):
        crowded = has_too_many(packs)
        if needs_full_compaction(packs) or (
            crowded and total_size(packs) <= SMALL_REPOSITORY_BYTES
        ):
            _compact_all(site, task)
        elif crowded:
            _merge_smallest(site, task.project)
        else:
            return


def _compact_all(site: Site, task: Compact) -> None:
    project = load_project(site, task.project)
    # Before the packs, which then hold all that these lead to.
    refs = [ref for ref in list_refs(site, task.project) if ref.name.startswith((HEADS, TAGS))]
    with private_repository(site, task.project) as repo:
        tips = repo.commits_among(ref.final_target for ref in refs)
        old = list(repo.packs.values())
        trunk = [ref.target for ref in refs if project and ref.name == project.head]
        effort = ("--no-reuse-delta", "--window=50") if task.aggressive else ()
        new: list[Pack] = []
        layers = {PackKind.TRUNK: trunk, PackKind.BRANCHES: _heads_beyond(repo, tips, trunk)}
        for kind, heads in layers.items():
            history = revisions(heads, [tip for pack in new for tip in pack.tips])
            if heads and (pack := _build(repo, history, "--revs", *effort)):
                pack.kind, pack.tips, pack.base = kind, tuple(heads), new[-1].name if new else None
                new.append(pack)
        if rest := _build(repo, _pack_names(old, new), "--stdin-packs", *effort):
            rest.kind = PackKind.CHANGES
            new.append(rest)
        _replace(repo, old, new)


def _merge_smallest(site: Site, project: str) -> None:
    """Leaves packs that each outweigh all smaller ones, so that large ones are seldom rewritten."""
    with private_repository(site, project) as repo:
        recent = (pack for pack in repo.packs.values() if pack.kind is PackKind.RECENT)
        packs = sorted(recent, key=lambda pack: pack.size)
        count = len(packs)
        while count > 2 and packs[count - 1].size > _GROWTH * total_size(packs[: count - 1]):
            count -= 1
        old = packs[:count]
        if merged := _build(repo, _pack_names(old, []), "--stdin-packs"):
            _replace(repo, old, [merged])


def _heads_beyond(repo: Repository, tips: set[str], trunk: list[str]) -> list[str]:
    """The newest of `tips` that neither the trunk nor another of them leads to."""
    if not tips:
        return []
    listing = repo.git("rev-list", "--parents", "--stdin", stdin=revisions(tips, trunk))
    rows = [line.split() for line in listing.decode().splitlines()]
    parents = {parent for row in rows for parent in row[1:]}
    return [row[0] for row in rows if row[0] not in parents][:_MAX_SHARED_TIPS]


def _pack_names(include: Sequence[Pack], exclude: Sequence[Pack]) -> bytes:
    return revisions((f"{p.name}.pack" for p in include), (f"{p.name}.pack" for p in exclude))


def _build(repo: Repository, stdin: bytes, *options: str) -> Pack | None:
    """None when it would be empty."""
    checksum = repo.git(*_PACK_OBJECTS, *options, "built", stdin=stdin).decode().strip()
    return repo.take_built(repo.path / f"built-{checksum}.pack") if checksum else None


def _replace(repo: Repository, old: Sequence[Pack], new: Sequence[Pack]) -> None:
    if not old:
        return
    if _count_objects(repo, [*old, *new]) != _count_objects(repo, new):
        raise RuntimeError(f"compacting {repo.project} would lose objects")
    for pack in new:
        repo.store(pack)
    replace_packs(repo.site, old, new)


def _count_objects(repo: Repository, packs: Sequence[Pack]) -> int:
    with ExitStack() as stack:
        indexes = [stack.enter_context(PackIndex(repo.pack_file(p.name, ".idx"))) for p in packs]
        return sum(1 for _ in groupby(heapq.merge(*indexes)))
