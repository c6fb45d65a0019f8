"""Commits from the branches' past, for a push to build on.

Git leaves out of a push only what the advertised commits that it has lead to. Told of the tips
alone, a clone that is one commit behind would send the whole history.
"""

from collections.abc import Sequence

from chalicelib.git.refs import HEADS, Ref
from chalicelib.git.repository import open_repository
from chalicelib.site import Site

_BRANCHES = 16
_HEAD_DEPTH = 4_000
_OTHER_DEPTH = 250
_DENSE_DEPTH = 32
"""Every commit this near a tip is a landmark."""
_MAX_REMEMBERED = 50_000


def landmarks(site: Site, project: str, refs: Sequence[Ref], head: str) -> list[str]:
    """First-parent ancestors of `head` and the branches that moved last, ever further apart."""
    first_parents: dict[str, str | None] = site.cache.remember((), "first-parents", dict)
    if len(first_parents) > _MAX_REMEMBERED:
        first_parents.clear()

    def parent_of(commit: str) -> str | None:
        try:
            return first_parents[commit]
        except KeyError:
            parents = open_repository(site, project).raw_commit(commit).parent_ids
            parent = first_parents[commit] = str(parents[0]) if parents else None
            return parent

    branches = [ref for ref in refs if ref.name.startswith(HEADS)]
    branches.sort(key=lambda ref: (ref.name != head, -ref.updated))
    found: list[str] = []
    walked: set[str] = set()
    for branch in branches[:_BRANCHES]:
        commit, next_mark = branch.target, 1
        for distance in range(1, _HEAD_DEPTH if branch.name == head else _OTHER_DEPTH):
            walked.add(commit)
            if (parent := parent_of(commit)) is None:
                break
            commit = parent
            if distance == next_mark or commit in walked:
                found.append(commit)
                next_mark += 1 if distance < _DENSE_DEPTH else distance // 8
            if commit in walked:
                break
    return list(dict.fromkeys(found))
