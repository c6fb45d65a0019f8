"""Reads changes and their parts. Nothing here checks permission; `access` does."""

import re
from collections.abc import Iterable

from pydantic import ConfigDict

from chalicelib.changes.model import (
    LOG,
    PATCH_SET,
    Change,
    ChangeIdEntry,
    LogEntry,
    PatchSet,
    change_id_key,
    head_key,
    log_key,
    partition_of,
    patch_set_key,
)
from chalicelib.errors import NotFound
from chalicelib.site import Site
from chalicelib.storage.shelf import Shelf
from chalicelib.storage.table import Range

_SHELF_BYTES = 5 * 1024 * 1024
"""Of JSON. Parsed, the heads take about seven times as much."""


class _SharedChange(Change):
    """Other requests hold the same object, so it cannot be updated."""

    model_config = ConfigDict(frozen=True)


def load_change(site: Site, number: int) -> Change | None:
    return site.db.get(Change, head_key(number))


def load_changes(site: Site, numbers: Iterable[int]) -> dict[int, Change]:
    found = site.db.get_many(Change, map(head_key, numbers))
    return {change.number: change for change in found.values()}


def load_shared_changes(site: Site, numbers: Iterable[int]) -> dict[int, Change]:
    """As `load_changes`, but a head that this process has parsed before is not parsed again."""
    shelf: Shelf[Change] = site.cache.remember((), _SharedChange, lambda: Shelf(_SHELF_BYTES))
    changes = {}
    for key, item in site.db.get_items(map(head_key, numbers)).items():
        change = shelf.get(key, item.version)
        if change is None:
            change = _SharedChange.from_item(item)
            shelf.put(key, item.version, change, len(item.body))
        changes[change.number] = change
    return changes


def numbers_with_id(site: Site, change_id: str, project: str | None = None) -> list[int]:
    """The changes that have this Change-Id, on any branch."""
    partition = change_id_key(change_id, "", "").partition
    within = Range.prefixed(partition, f"{project}\t" if project else "")
    return [entry.number for entry in site.db.query(ChangeIdEntry, within)]


def changes_on_branch(
    site: Site, project: str, branch: str, change_ids: Iterable[str]
) -> dict[str, Change]:
    """By Change-Id, those of `change_ids` that have a change on `branch`."""
    keys = (change_id_key(change_id, project, branch) for change_id in change_ids)
    entries = site.db.get_many(ChangeIdEntry, keys).values()
    changes = load_changes(site, (entry.number for entry in entries))
    return {change.change_id: change for change in changes.values()}


def load_patch_set(site: Site, change: Change, number: int | None = None) -> PatchSet:
    """The current one, unless `number` says otherwise."""
    number = change.patch_set if number is None else number
    patch_set = site.db.get(PatchSet, patch_set_key(change.number, number))
    if patch_set is None:
        raise NotFound(f"{change.number}/{number}")
    return patch_set


def load_patch_sets(site: Site, change: Change) -> list[PatchSet]:
    """Oldest first, up to the head's current one."""
    last = patch_set_key(change.number, change.patch_set)
    return site.db.query(PatchSet, Range(last.partition, PATCH_SET, last.sort))


def load_patch_sets_numbered(
    site: Site, change: Change, numbers: Iterable[int]
) -> dict[int, PatchSet]:
    found = site.db.get_many(PatchSet, (patch_set_key(change.number, each) for each in numbers))
    return {patch_set.number: patch_set for patch_set in found.values()}


def load_log(site: Site, change: Change) -> list[LogEntry]:
    """Oldest first, up to the update that wrote the head."""
    entries = site.db.query(LogEntry, Range.prefixed(partition_of(change.number), LOG))
    return [entry for entry in entries if entry.sequence <= change.log_length]


def load_message(site: Site, change: Change, identifier: str) -> LogEntry:
    entry = None
    if re.fullmatch("[0-9a-f]{16}", identifier):
        entry = site.db.get(LogEntry, log_key(change.number, int(identifier[8:], 16)))
    if entry is None or entry.id != identifier or not entry.message:
        raise NotFound(identifier)
    return entry
