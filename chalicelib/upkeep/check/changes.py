"""Changes against their parts, their Change-Ids and all that is derived from them."""

import gzip
import zlib
from collections import Counter
from collections.abc import Iterator

from chalicelib.changes.discussion.comments import load_comments
from chalicelib.changes.discussion.marks import Mark, marks_on
from chalicelib.changes.files.file_lists import blobs_of
from chalicelib.changes.lookup.pending import pending_updates
from chalicelib.changes.model import (
    HEAD,
    LOG,
    NUMBERS,
    PATCH_SET,
    Change,
    ChangeIdEntry,
    LogEntry,
    PatchSet,
    change_id_key,
    head_key,
)
from chalicelib.changes.reach.change_refs import ChangeRefs, summary_key
from chalicelib.changes.reading import load_change
from chalicelib.projects.model import load_project
from chalicelib.search.indexing import derived_records
from chalicelib.search.postings import Posting, proposed_by
from chalicelib.site import Site
from chalicelib.storage.bucket import NoSuchBlob
from chalicelib.storage.records import Record
from chalicelib.storage.table import Item, Range
from chalicelib.upkeep.check.problems import (
    Problem,
    Problems,
    absent_or_different,
    check_counter,
    check_entries,
    described,
)


class ChangeChecks:
    """What the stream handler has yet to derive or remove is not held against a change."""

    def __init__(self, site: Site) -> None:
        self._pending = {update.change.number for update in pending_updates(site)}
        self._unexplained: Counter[int] = Counter()
        """By change, the postings that were met, less those that it should have."""
        self._uncounted: set[int] = set()
        """Changes whose postings could not be subtracted, as their check did not get that far."""

    def check_part(self, site: Site, item: Item) -> Problems:
        number = int(item.key.partition.partition("#")[2])
        if item.key.sort == HEAD:
            self._uncounted.add(number)
            yield from self._check_change(site, item)
        elif number not in self._pending and site.db.get_item(head_key(number)) is None:
            yield Problem("its change does not exist")

    def check_summary(self, site: Site, item: Item) -> Problems:
        number = ChangeRefs.from_item(item).change.number
        change = load_change(site, number)
        if number not in self._pending and (change is None or summary_key(change) != item.key):
            yield Problem(f"it lists refs of change {number}, which is not in that project")

    def count_posting(self, site: Site, item: Item) -> Problems:
        self._unexplained[proposed_by(item.key)] += 1
        return iter(())

    def leftovers(self) -> Problems:
        """Once every item has been met."""
        for number, count in sorted(self._unexplained.items()):
            if count > 0 and number not in self._pending and number not in self._uncounted:
                message = f"change {number}: {count} search entries propose it in vain"
                yield Problem(f"{message}; run `stijl reindex`", is_error=False)

    def _check_change(self, site: Site, item: Item) -> Problems:
        change = Change.from_item(item)
        if load_project(site, change.project) is None:
            yield Problem(f"its project {change.project} does not exist")
            return
        if item.indexes != change.index_keys():
            yield Problem("it is in the wrong place in the table's indexes")
        yield from check_counter(site, NUMBERS, change.number)
        yield from check_entries(site, _entries_of(site, change))
        if damage := list(_check_contents(site, change)):
            yield from damage
        elif change.number not in self._pending:
            derived = derived_records(site, change)
            if wrong := absent_or_different(site, derived):
                yield Problem(
                    f"{len(wrong)} of its index entries are missing or stale, such as "
                    f"{described(wrong[0])}; run `stijl reindex`"
                )
            else:
                self._uncounted.remove(change.number)
                self._unexplained[change.number] -= sum(isinstance(r, Posting) for r in derived)


def check_change_id(site: Site, item: Item) -> Problems:
    entry = ChangeIdEntry.from_item(item)
    change = load_change(site, entry.number)
    if change is None or change_id_key(change.change_id, change.project, change.branch) != item.key:
        yield Problem(f"it leads to change {entry.number}, which does not have this Change-Id")


def _entries_of(site: Site, change: Change) -> Iterator[Record]:
    yield ChangeIdEntry(
        change_id=change.change_id,
        project=change.project,
        branch=change.branch,
        number=change.number,
    )
    for mark in marks_on(site, change.number):
        yield Mark(kind=mark.kind, account=mark.account, change=mark.change)


def _check_contents(site: Site, change: Change) -> Problems:
    partition = change.key.partition
    patch_sets = site.db.query(PatchSet, Range.prefixed(partition, PATCH_SET))
    numbers = [patch_set.number for patch_set in patch_sets]
    if not numbers or numbers != list(range(1, change.patch_set + 1)):
        yield Problem(f"it is at patch set {change.patch_set}, but has the patch sets {numbers}")
    elif patch_sets[-1].commit.id != change.commit:
        yield Problem(f"its commit {change.commit} is not that of its current patch set")
    for key in (key for patch_set in patch_sets for key in blobs_of(patch_set)):
        try:
            gzip.decompress(site.bucket.get(key))
        except (NoSuchBlob, gzip.BadGzipFile, EOFError, zlib.error):
            yield Problem(f"its file list {key} is missing from the bucket, or damaged")
    log = site.db.query(LogEntry, Range.prefixed(partition, LOG))
    if log and log[-1].sequence > change.log_length:
        yield Problem(f"it is at update {change.log_length}, but its log at {log[-1].sequence}")
    comments = len(load_comments(site, change.number))
    if comments != change.comment_count:
        yield Problem(f"it counts {change.comment_count} comments, but has {comments}")
