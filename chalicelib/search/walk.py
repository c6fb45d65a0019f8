"""One query's way through the indexes, in rounds that each read more than the last."""

from collections.abc import Callable, Iterable
from itertools import chain, filterfalse, takewhile

from chalicelib.changes.model import SORT_KEY_LENGTH, number_at
from chalicelib.changes.operators.conditions import AllOf, Check, Clue, Condition
from chalicelib.search import planner
from chalicelib.search.planner import Cover, Lane
from chalicelib.search.postings import proposed_by, ranges_for
from chalicelib.site import Site
from chalicelib.storage.table import LAST, Range

_FIRST_POSTINGS = 100
_FULL_LOOKUPS = 20
"""A query with more lookups shares out what this many may read."""
_MAX_PAGE = 1_000
_GROWTH = 4
_ENTRIES_PER_HEAD = 10
"""About how many index entries can be read for the price of one head."""


class Entry:
    """A change's position, as an index last saw it."""

    __slots__ = ("number", "place", "sort_key")

    def __init__(self, position: str) -> None:
        self.sort_key = position[:SORT_KEY_LENGTH]
        self.number = number_at(position)
        project, _, branch = position[SORT_KEY_LENGTH:].partition("\t")
        self.place = (project, branch) if branch else None


class Walk:
    """Call `read` and `propose` in turn. Every match up to `frontier` has then been proposed."""

    def __init__(
        self, site: Site, condition: Condition, wanted: int, start: str | None, *, ascending: bool
    ) -> None:
        self.frontier = start
        self.finished = False
        self.entries_read = 0
        self._site = site
        self._condition = condition
        self._ascending = ascending
        # A little more than is wanted, as the check will turn some down.
        self._page = wanted + max(10, wanted // 2)
        # Heads cost far more than entries. Where entries tell what matches, only privacy is left.
        self._heads = wanted + max(5, wanted // 4) if _entries_decide(condition) else self._page
        self._known: dict[Clue, frozenset[int]] = {}
        self._lookups = list(dict.fromkeys(planner.lookups(condition)))
        self._posting_limits = [_FIRST_POSTINGS, site.settings.search_budget]
        self._cover: Cover | None = None
        self._pages: list[list[Entry]] = []

    def is_behind(self, sort_key: str) -> bool:
        """Whether the walk has come this far."""
        if self.frontier is None:
            return False
        return sort_key <= self.frontier if self._ascending else sort_key >= self.frontier

    def read(self) -> None:
        """One round trip."""
        db, members = self._site.db, self._members()
        self._cover, self._pages = None, []
        if self._are_few(members):
            return
        unknown = [clue for clue in self._lookups if clue not in self._known]
        limit = self._posting_limits.pop(0) if unknown and self._posting_limits else 0
        self._cover = planner.cover(self._condition, self._known if members is None else None)
        if limit and self._posting_limits and planner.is_everything(self._cover):
            self._cover = None
        if len(unknown) > _FULL_LOOKUPS:
            limit = min(limit, max(2, limit * _FULL_LOOKUPS // len(unknown)))
        lanes = self._cover.lanes if self._cover else ()
        self._pages, _ = db.together(
            lambda: db.each(self._read_lane, lanes),
            lambda: db.each(lambda clue: self._look_up(clue, limit), unknown if limit else []),
        )
        self.entries_read += sum(map(len, self._pages))

    def propose(
        self, unindexed: Iterable[Entry], may_match: Callable[[Entry], bool]
    ) -> dict[int, Entry | None]:
        """The changes to check next. `unindexed` are those that the indexes may not show yet."""
        recent = {entry.number: entry for entry in unindexed if may_match(entry)}
        members = self._members()
        if members is not None and self._are_few(members):
            self.finished = True
            if planner.members(self._condition, {}) == members:
                return dict.fromkeys(members)
            return dict.fromkeys(members) | recent
        if self._cover is None:
            return {}
        listed = (e for e in chain(*self._pages) if members is None or e.number in members)
        ahead = {e.sort_key: e for e in (*filter(may_match, listed), *recent.values())}
        keys = sorted(filterfalse(self.is_behind, ahead), reverse=not self._ascending)
        # Past the end of a full page, its lane may hold entries that have not been read.
        ends = [page[-1].sort_key for page in self._pages if len(page) == self._page]
        ends += keys[self._heads - 1 : self._heads]
        self.finished = not ends
        if ends:
            self.frontier = min(ends) if self._ascending else max(ends)
            keys = list(takewhile(self.is_behind, keys))
        self._heads = self._page = max(self._page, min(self._page * _GROWTH, _MAX_PAGE))
        return dict.fromkeys(self._cover.numbers) | {ahead[key].number: ahead[key] for key in keys}

    def _members(self) -> frozenset[int] | None:
        return planner.members(self._condition, self._known)

    def _are_few(self, members: frozenset[int] | None) -> bool:
        """Whether reading all their heads is no dearer than walking on."""
        affordable = max(_FIRST_POSTINGS, self._page, self.entries_read // _ENTRIES_PER_HEAD)
        return members is not None and len(members) <= affordable

    def _read_lane(self, lane: Lane) -> list[Entry]:
        since, until = planner.time_span(self._condition)
        low, high = _time_key(since), LAST if until is None else _time_key(until)
        if self.frontier and self._ascending:
            low = max(low, self.frontier + LAST)
        elif self.frontier:
            high = min(high, f"{max(0, int(self.frontier, 16) - 1):0{SORT_KEY_LENGTH}x}{LAST}")
        db, within = self._site.db, Range(lane.partition, low, high, not self._ascending)
        if lane.secondary:
            return [Entry(each.sort) for each in db.query_index(lane.secondary, within, self._page)]
        return [Entry(item.key.sort) for item in db.query_items(within, self._page)]

    def _look_up(self, clue: Clue, limit: int) -> None:
        def numbers_in(within: Range) -> list[int]:
            return [proposed_by(item.key) for item in self._site.db.query_items(within, limit + 1)]

        lists = self._site.db.each(numbers_in, ranges_for(*clue) or [])
        if sum(map(len, lists)) <= limit:
            self._known[clue] = frozenset(number for numbers in lists for number in numbers)


def _entries_decide(condition: Condition) -> bool:
    """Whether it only narrows by status, time and place, which lanes and entries show."""
    if isinstance(condition, AllOf):
        return all(map(_entries_decide, condition.operands))
    return isinstance(condition, Check) and bool(
        condition.statuses or condition.since or condition.place
    )


def _time_key(when: int) -> str:
    """Sorts just before the changes updated then."""
    return f"{min(when, 16**14 - 1):014x}"
