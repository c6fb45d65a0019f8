"""Keeps a change's postings in step with the live change.

Ledgers list what has been posted, in sections that change at different times, so an update writes
only what differs. Postings are put before a ledger lists them, and are deleted only in a
transaction that rewrites the head's ledger. So whoever races or crashes, a listed posting exists.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from chalicelib.changes.access import access_to
from chalicelib.changes.activity import ChangeUpdated
from chalicelib.changes.discussion.comments import load_comment_batches
from chalicelib.changes.model import LOG, Change, LogEntry, partition_of
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.reach.change_refs import summarise
from chalicelib.changes.reading import load_change
from chalicelib.changes.requirements.evaluation import THE_SITE
from chalicelib.search import lag
from chalicelib.search.postings import (
    Posting,
    comment_terms,
    head_terms,
    ordered_keys,
    patch_set_terms,
    posting_key,
)
from chalicelib.site import Site
from chalicelib.storage.database import chunks
from chalicelib.storage.outbox import OutboxItem
from chalicelib.storage.records import Record
from chalicelib.storage.table import LAST, Key, Range
from chalicelib.storage.transaction import Transaction

LEDGERS = "LEDGERS#"

_HEAD = "head"
_PATCH_SET = "patch-set"
_DELETES_PER_TRANSACTION = 90


class Ledger(Record):
    change: int
    section: str
    """The head, the patch sets, or one update's message and comments."""
    terms: list[str]
    # The head's ledger only
    ordered: tuple[Key, ...] = ()
    sequence: int = 0
    patch_set: int = 0

    @property
    def key(self) -> Key:
        return _key(self.change, self.section)

    def postings(self) -> set[Key]:
        return {*self.ordered, *(posting_key(term, self.change) for term in self.terms)}


def apply(site: Site, item: OutboxItem, tx: Transaction) -> None:
    for update in item.read(ChangeUpdated):
        change = _index(site, update.change.number, anew=update.deleted or update.redacted)
        if change and change.updated == update.change.updated:
            lag.cover(site, change, tx)


def reindex_change(site: Site, number: int, unlisted: Sequence[Key] = ()) -> bool:
    """Rewrites all that is derived from the change. False when there is no such change.

    `unlisted` are postings of it that no ledger lists. They go, unless the change calls for them.
    """

    def rewrite() -> bool:
        if change := _index(site, number, anew=True, unlisted=unlisted):
            with site.transaction(None) as tx:
                tx.require_unchanged(change)
                tx.overwrite(summarise(site, change))
        return change is not None

    return site.retrying(rewrite)


def derived_records(site: Site, change: Change) -> list[Record]:
    """Everything that the table should hold for a stored change, once the stream has caught up."""
    ledgers = _ledgers(site, change, None)
    postings = _postings(key for ledger in ledgers for key in ledger.postings())
    return [*ledgers, *postings, summarise(site, change)]


def _index(site: Site, number: int, *, anew: bool, unlisted: Sequence[Key] = ()) -> Change | None:
    # The ledger first: it must not be newer than the change it is compared with.
    head = site.db.get(Ledger, _key(number, _HEAD))
    change = load_change(site, number)
    anew = anew or change is None
    if not anew and change and head and head.sequence == change.log_length:
        return change
    new = _ledgers(site, change, None if anew else head) if change else []
    if anew:
        old = site.db.query(Ledger, Range(_key(number, _HEAD).partition))
    elif head and any(ledger.section == _PATCH_SET for ledger in new):
        old = [head, *site.db.get_many(Ledger, [_key(number, _PATCH_SET)]).values()]
    else:
        old = [head] if head else []
    had, wanted = ({key for each in side for key in each.postings()} for side in (old, new))
    # These never come back once they have moved, so no race can want them.
    moved = set(head.ordered if head else ()) - wanted
    updates = [ledger for ledger in new if ledger.section.startswith(LOG)]
    site.db.write_derived([*_postings(wanted if anew else wanted - had), *updates], moved)
    gone = {ledger.key for ledger in old} - {ledger.key for ledger in new}
    obsolete = sorted(had.union(unlisted) - wanted - moved)
    if change is None:
        site.db.write_derived(delete=obsolete)
        site.db.write_derived(delete=gone)
        return None
    new_head, *others = (ledger for ledger in new if not ledger.section.startswith(LOG))
    new_head.mark_stored(head.stored_version if head else None)
    for batch in list(chunks([*obsolete, *gone], _DELETES_PER_TRANSACTION)) or [[]]:
        with site.transaction(None) as tx:
            tx.save(new_head)
            while others:
                tx.overwrite(others.pop())
            for key in batch:
                tx.discard(key)
    return change


def _ledgers(site: Site, change: Change, since: Ledger | None) -> list[Ledger]:
    """The head's ledger, then those that may have changed `since` an earlier one."""
    number = change.number
    ledgers = [
        Ledger(
            change=number,
            section=_HEAD,
            terms=head_terms(change),
            ordered=tuple(ordered_keys(change)),
            sequence=change.log_length,
            patch_set=change.patch_set,
        )
    ]
    if since is None or since.patch_set != change.patch_set:
        terms = patch_set_terms(Candidate(access_to(site, THE_SITE, change)))
        ledgers.append(Ledger(change=number, section=_PATCH_SET, terms=terms))
    for sequence, texts in _written(site, change, since.sequence + 1 if since else 1).items():
        terms = comment_terms(texts)
        ledgers.append(Ledger(change=number, section=f"{LOG}{sequence:06d}", terms=terms))
    return ledgers


def _written(site: Site, change: Change, first: int) -> dict[int, list[str]]:
    """By update, from `first` on, the text of its message and comments."""
    texts: dict[int, list[str]] = defaultdict(list)
    log = Range(partition_of(change.number), f"{LOG}{first:06d}", LOG + LAST)
    for entry in site.db.query(LogEntry, log):
        if entry.message:
            texts[entry.sequence].append(entry.message)
    if change.comment_count:
        only = first if first == change.log_length else None
        for batch in load_comment_batches(site, change.number, only):
            texts[batch.sequence] += (comment.message for comment in batch.comments)
    return {update: said for update, said in texts.items() if first <= update <= change.log_length}


def _postings(keys: Iterable[Key]) -> list[Posting]:
    return [Posting(partition=partition, sort=sort) for partition, sort in sorted(set(keys))]


def _key(number: int, section: str) -> Key:
    return Key(f"{LEDGERS}{number}", section)
