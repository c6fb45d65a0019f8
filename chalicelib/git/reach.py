"""Which objects a set of tips leads to.

A walk of the whole history costs seconds, so cheaper proofs come first: the tips themselves, the
indexes of the shared packs that the tips cover, and the trees of commits already proven.
"""

import tempfile
from collections import deque
from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import takewhile

import pygit2

from chalicelib.git.links import entries_of
from chalicelib.git.pack_index import PackIndex
from chalicelib.git.packs import Pack, shared_packs
from chalicelib.git.process import run_git
from chalicelib.git.repository import Repository

_OBJECTS = ("--objects", "--no-object-names")
_MAX_NEARBY_COMMITS = 20
_MAX_NEARBY_TREES = 2_000


class Reach:
    def __init__(self, repo: Repository, tips: Iterable[str]) -> None:
        self._repo = repo
        self._tips = repo.existing(tips)
        self._proven = set(self._tips)
        self._unread_trees: deque[str] = deque()
        """Proven trees whose entries are not yet among the proven."""

    @cached_property
    def shared(self) -> list[Pack]:
        """The shared packs all of whose objects the tips lead to."""
        packs = shared_packs(self._repo.packs.values())
        beyond = self._commits_beyond({tip for pack in packs for tip in pack.tips} - self._tips)
        return list(takewhile(lambda pack: beyond.isdisjoint(pack.tips), packs))

    def outside_shared(self, object_ids: Iterable[str]) -> set[str]:
        left = set(object_ids)
        for pack in self.shared if left else ():
            with PackIndex(self._repo.pack_file(pack.name, ".idx")) as index:
                left = {object_id for object_id in left if object_id not in index}
        return left

    def lacks(self, object_ids: Iterable[str]) -> set[str]:
        """Those of `object_ids` that are missing, or that no tip leads to."""
        asked = set(object_ids)
        present = self._repo.existing(asked)
        commits = self._repo.commits_among(present)
        lacking = self._commits_beyond(self.outside_shared(commits - self._proven))
        if len(nearby := commits - lacking) <= _MAX_NEARBY_COMMITS:
            self._note_trees({str(self._repo.raw_commit(one).tree_id) for one in nearby})
        others = self._not_nearby(present - commits)
        if others := self.outside_shared(others):
            covered = [tip for pack in self.shared for tip in pack.tips]
            others = self._unlisted(others, self._tips_beyond_shared(), covered, *_OBJECTS)
        lacking |= others | (asked - present)
        self._proven |= asked - lacking
        return lacking

    def _note_trees(self, trees: set[str], *, first: Collection[str] = ()) -> None:
        for tree in trees - self._proven:
            (self._unread_trees.appendleft if tree in first else self._unread_trees.append)(tree)
        self._proven |= trees

    def _not_nearby(self, asked: set[str]) -> set[str]:
        """Those not found in the trees of proven commits.

        A push asks for the old trees along the paths that it changes, and for their entries.
        """
        left = asked - self._proven
        for _ in range(_MAX_NEARBY_TREES):
            if not (left and self._unread_trees):
                break
            tree = self._repo.objects.odb.read(self._unread_trees.popleft())[1]
            entries, subtrees = entries_of(tree)
            self._note_trees(subtrees, first=left)
            self._proven |= entries
            left -= entries
        return left

    def _tips_beyond_shared(self) -> set[str]:
        """One old tag among the tips would have git walk all history down to it."""
        tips = self.outside_shared(self._tips)
        tags = {tip: self._repo.objects[tip] for tip in tips - self._repo.commits_among(tips)}
        targets = {tip: str(tag.target) for tip, tag in tags.items() if isinstance(tag, pygit2.Tag)}
        outside = self.outside_shared(targets.values())
        return tips - {tip for tip, target in targets.items() if target not in outside}

    def _commits_beyond(self, commits: set[str]) -> set[str]:
        """Those that no tip leads to."""
        return commits - self._unlisted(commits, commits, self._tips)

    def _unlisted(
        self, object_ids: set[str], include: Collection[str], exclude: Iterable[str], *options: str
    ) -> set[str]:
        """Those of `object_ids` that `git rev-list` does not print for this range."""
        if not (object_ids and include):
            return object_ids
        repo = self._repo
        left = {f"{object_id}\n".encode() for object_id in object_ids}
        with tempfile.TemporaryFile(dir=repo.path) as listing:
            arguments = ("rev-list", *options, "--stdin")
            stdin = revisions(include, exclude)
            run_git(repo.site, repo.path, arguments, stdin=stdin, stdout=listing)
            listing.seek(0)
            left.difference_update(listing)
        return {line.decode().rstrip() for line in left}


def revisions(include: Iterable[str], exclude: Iterable[str] = ()) -> bytes:
    """A range of history, as git reads one from its standard input."""
    lines = [*include, *(f"^{object_id}" for object_id in exclude)]
    return "".join(f"{line}\n" for line in lines).encode()
