"""Searches changes. Indexes only propose: each hit is a live head that the caller may see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from chalicelib.accounts.caller import Caller
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.marks import starred_among
from chalicelib.changes.lookup.lag_markers import lag_markers
from chalicelib.changes.lookup.pending import pending_updates
from chalicelib.changes.model import Change
from chalicelib.changes.operators.candidate import Candidate, Needs
from chalicelib.changes.operators.compile import compile_query
from chalicelib.changes.operators.conditions import Check, decide, needs_of
from chalicelib.changes.operators.search import checked_sort_key, search_scope
from chalicelib.changes.reading import load_shared_changes
from chalicelib.changes.submit.mergeable import known_mergeability, mergeability_keys
from chalicelib.errors import BadRequest
from chalicelib.projects.access import Access
from chalicelib.projects.model import load_project
from chalicelib.projects.permissions import Permission
from chalicelib.query.parser import parse
from chalicelib.query.predicate import limit_of
from chalicelib.query.tree import And, Term
from chalicelib.search.walk import Entry, Walk
from chalicelib.site import Site
from chalicelib.storage.table import Item, Key

MAX_QUERIES = 10
MAX_START = 100_000

_ENTRIES_PER_MISS = 20
_MERGE_COST = 10
_NEWER, _OLDER = ("sortkey_after",), ("sortkey_before", "resume_sortkey")


@dataclass(frozen=True)
class Paging:
    limit: int | None = None
    """None or 0 for as many as the caller may have."""
    start: int = 0
    older_than: str | None = None
    newer_than: str | None = None
    """Sort keys. With `newer_than`, the page is the one just before that change."""


@dataclass(frozen=True)
class Results:
    changes: list[ChangeAccess]
    """Newest update first."""
    more: bool
    backwards: bool
    """Whether the `more` lie before the first change rather than after the last."""


@dataclass
class Search:
    """Runs a caller's queries in step, so that they share round trips."""

    site: Site
    caller: Caller
    starred: set[int] = field(default_factory=set, init=False)
    """Of the changes examined. It is read with their heads, to save the answer a round trip."""
    _heads: dict[int, Change | None] = field(default_factory=dict, init=False)
    _merge_items: dict[Key, Item | None] = field(default_factory=dict, init=False)
    _projects: dict[str, Access | None] = field(default_factory=dict, init=False)

    def run(self, queries: Sequence[str], paging: Paging) -> list[Results]:
        if len(queries) > MAX_QUERIES:
            raise BadRequest(f"a request can have at most {MAX_QUERIES} queries")
        if not 0 <= paging.start <= MAX_START:
            raise BadRequest(f"start must be from 0 to {MAX_START}; page on with N=_sortkey")
        db = self.site.db
        every = active = [_Query(self, text, paging) for text in queries]
        unindexed = [Entry(update.change.position) for update in pending_updates(self.site)]
        markers, _ = db.together(partial(lag_markers, self.site), partial(self._read, active))
        unindexed += (Entry(marker.position) for marker in markers)
        while active:
            proposals = [query.walk.propose(unindexed, query.may_match) for query in active]
            self._load({number: entry for each in proposals for number, entry in each.items()})
            for query, numbers in zip(active, proposals, strict=True):
                query.check([head for number in numbers if (head := self._heads[number])])
            active = [query for query in active if not query.is_answered()]
            self._read(active)
        return [query.results() for query in every]

    def mergeability(self, changes: Sequence[ChangeAccess]) -> dict[int, bool]:
        return known_mergeability(self.site, changes, self._merge_items)

    def project_access(self, name: str) -> Access | None:
        if name not in self._projects:
            project = load_project(self.site, name)
            self._projects[name] = Access(self.site, project, self.caller) if project else None
        return self._projects[name]

    def _read(self, queries: Sequence["_Query"]) -> None:
        self.site.db.each(lambda query: query.walk.read(), queries)

    def _load(self, proposed: Mapping[int, Entry | None]) -> None:
        site = self.site
        numbers = [number for number in proposed if number not in self._heads]
        keys = [
            key
            for number in numbers
            if (entry := proposed[number]) and entry.place
            for key in mergeability_keys(number, *entry.place)
        ]
        heads, starred, items = site.db.together(
            partial(load_shared_changes, site, numbers),
            partial(starred_among, site, self.caller.id, numbers),
            partial(site.db.get_items, keys),
        )
        self._heads |= dict.fromkeys(numbers) | heads
        self._merge_items |= dict.fromkeys(keys) | items
        self.starred |= starred


def search_changes(site: Site, caller: Caller, query: str, paging: Paging | None = None) -> Results:
    return Search(site, caller).run([query], paging or Paging())[0]


class _Query:
    def __init__(self, search: Search, text: str, paging: Paging) -> None:
        site, caller = search.site, search.caller
        if caller.query_limit <= 0:
            raise BadRequest("query disabled")
        self._search = search
        self._condition = compile_query(search_scope(site, caller), text)
        self._needs = needs_of(self._condition)
        limits = (paging.limit, limit_of(parse(text)), caller.query_limit)
        self._start, self._end = paging.start, paging.start + min(filter(None, limits))
        newer = paging.newer_than or _bound_in(text, _NEWER)
        older = paging.older_than or _bound_in(text, _OLDER)
        self._above, self._below = (key and checked_sort_key(key) for key in (newer, older))
        self._backwards = bool(newer)
        self._seen: set[int] = set()
        self._hits: dict[str, ChangeAccess] = {}
        """By sort key."""
        self._misses = 0
        self._places: dict[tuple[str, str], bool] = {}
        self.walk = Walk(
            site, self._condition, self._end + 1, newer or older, ascending=self._backwards
        )

    def may_match(self, entry: Entry) -> bool:
        """Judges by project and branch, which spares reading the head."""
        if entry.place is None:
            return True
        if entry.place not in self._places:
            project, branch = entry.place
            access = self._search.project_access(project)
            fits = decide(self._condition, lambda c: c.place(project, branch) if c.place else None)
            self._places[entry.place] = fits is not False and any(
                access and access.can(Permission.READ, branch, change_owner=as_owner)
                for as_owner in (False, True)
            )
        return self._places[entry.place]

    def check(self, changes: Sequence[Change]) -> None:
        changes = [change for change in changes if change.number not in self._seen]
        self._seen.update([change.number for change in changes])
        candidates = list(filter(None, map(self._candidate, changes)))
        matches = self._matches_among(candidates)
        self._hits.update((each.change.sort_key, each.access) for each in matches)
        self._misses += len(changes) - len(matches)

    def is_answered(self) -> bool:
        walk, budget = self.walk, self._search.site.settings.search_budget
        if walk.finished or sum(map(walk.is_behind, self._hits)) > self._end:
            return True
        if self._backwards and self._below and walk.is_behind(self._below):
            return True
        skipped = walk.entries_read - len(self._hits)
        if self._misses > budget or skipped > budget * _ENTRIES_PER_MISS:
            raise BadRequest(
                f"the query is too broad: it found only {len(self._hits)} matches within the "
                f"budget of {budget} changes; narrow it with project:, owner:, reviewer:, topic:, "
                "status: or after:, or ask for fewer with limit:"
            )
        return False

    def results(self) -> Results:
        keys = sorted(self._hits, reverse=not self._backwards)
        page = [self._hits[key] for key in keys[self._start : self._end]]
        more = len(keys) > self._end
        return Results(page[::-1] if self._backwards else page, more, self._backwards)

    def _candidate(self, change: Change) -> Candidate | None:
        above, below = self._above, self._below
        if (above and change.sort_key <= above) or (below and change.sort_key >= below):
            return None
        project = self._search.project_access(change.project)
        access = project and ChangeAccess(change, project)
        return Candidate(access) if access and access.visible else None

    def _matches_among(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Reads more of a change only when its head leaves the matter open."""
        if not self._needs:
            return list(filter(self._condition.test, candidates))
        verdicts = [(candidate, self._by_head(candidate)) for candidate in candidates]
        undecided = [candidate for candidate, verdict in verdicts if verdict is None]
        self._search.site.db.each(lambda candidate: candidate.preload(self._needs), undecided)
        matches = list(filter(self._condition.test, undecided))
        if self._needs & Needs.GIT:
            self._misses += _MERGE_COST * (len(undecided) - len(matches))
        return matches + [candidate for candidate, verdict in verdicts if verdict]

    def _by_head(self, candidate: Candidate) -> bool | None:
        def answer(check: Check) -> bool | None:
            return None if check.needs else check.test(candidate)

        return decide(self._condition, answer)


def _bound_in(text: str, operators: Sequence[str]) -> str | None:
    """The sort key that one of Gerrit's old paging operators sets for the whole query."""
    tree = parse(text)
    terms = tree.operands if isinstance(tree, And) else (tree,)
    return next((t.value for t in terms if isinstance(t, Term) and t.operator in operators), None)
