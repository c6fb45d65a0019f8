"""Reads accounts, groups and projects in order, and only as far as a page of results needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Generic, TypeVar

from chalicelib.accounts.caller import Caller
from chalicelib.errors import MethodNotAllowed
from chalicelib.query.predicate import limit_of
from chalicelib.query.tree import Node
from chalicelib.site import Site
from chalicelib.storage.records import CachedRecord
from chalicelib.storage.table import Range

R = TypeVar("R", bound=CachedRecord)
T = TypeVar("T")

_LARGEST_BATCH = 2_000


@dataclass(frozen=True)
class Results(Generic[T]):
    found: list[T]
    more: bool


def batches(site: Site, kind: type[R], within: Range, first: int) -> Iterator[tuple[R, ...]]:
    """They grow, so that a short read is cheap and a long one takes few round trips."""
    size, repeated = first, 0
    while True:
        batch = site.cache.query(kind, within, size + repeated)[repeated:]
        yield batch
        if len(batch) < size:
            return
        # A range includes its bounds, so the next read starts with this one's last record.
        within = replace(within, low=batch[-1].key.sort)
        size, repeated = min(size * 4, _LARGEST_BATCH), 1


def page_of(found: Iterable[T], start: int, size: int | None) -> Results[T]:
    """Without a size, all from `start` on."""
    taken = list(islice(found, start, None if size is None else start + size + 1))
    return Results(taken[:size], size is not None and len(taken) > size)


def query_page(
    matches: Iterable[T], caller: Caller, query: Node, *, start: int, limit: int
) -> Results[T]:
    """A limit of 0 leaves it to the query and to the caller's query limit."""
    if caller.query_limit <= 0:
        raise MethodNotAllowed("query disabled")
    size = min(filter(None, (limit, limit_of(query), caller.query_limit)))
    return page_of(matches, start, size)
