"""Three-way merges, in process.

Without `content_merge`, a file that both sides changed is a conflict even where the lines differ.
"""

import pygit2

from chalicelib.git.commits import Commit
from chalicelib.git.conflict_markers import files_in_the_way
from chalicelib.git.paths import path_name
from chalicelib.git.repository import EMPTY_TREE, Repository

_MAX_NAMED_PATHS = 50


class MergeConflict(Exception):
    """Its text names the files."""

    def __init__(self, paths: list[str]) -> None:
        more = len(paths) - _MAX_NAMED_PATHS
        named = ", ".join(paths[:_MAX_NAMED_PATHS])
        super().__init__(f"{named} and {more} more" if more > 0 else named)
        self.paths = paths


def merge_commits(repo: Repository, ours: str, theirs: str, *, content_merge: bool = True) -> str:
    """The tree that merging the two commits gives."""
    left, right = repo.raw_commit(ours), repo.raw_commit(theirs)
    if not content_merge:
        base = repo.objects.merge_base(left.id, right.id)
        _require_separate_files(repo, str(base) if base else EMPTY_TREE, ours, theirs)
    return _tree_of(repo.objects, repo.objects.merge_commits(left, right))


def replay(repo: Repository, commit: Commit, onto: str, *, content_merge: bool = True) -> str:
    """The tree of commit `onto`, plus what `commit` changed against its first parent."""
    base = repo.commit(commit.parents[0]).tree if commit.parents else EMPTY_TREE
    return merge_trees(repo, base, repo.commit(onto).tree, commit.tree, content_merge=content_merge)


def merge_trees(
    repo: Repository, base: str, ours: str, theirs: str, *, content_merge: bool = True
) -> str:
    if base == ours:
        return theirs
    if not content_merge:
        _require_separate_files(repo, base, ours, theirs)
    return _tree_of(repo.objects, repo.objects.merge_trees(base, ours, theirs))


def is_replay_of(repo: Repository, original: Commit, commit: Commit) -> bool:
    """Whether replaying `original` on the first parent of `commit` gives the tree of `commit`."""
    base, onto = (repo.commit(each.parents[0]).tree for each in (original, commit))
    if base == onto:
        return original.tree == commit.tree
    scratch = repo.site.hold((is_replay_of, repo.path), lambda: repo.scratch(sees_objects=True))
    index = scratch.merge_trees(base, onto, original.tree)
    return index.conflicts is None and str(index.write_tree(scratch)) == commit.tree


def _require_separate_files(repo: Repository, base: str, ours: str, theirs: str) -> None:
    def changes(side: str) -> dict[bytes, tuple[pygit2.Oid, int]]:
        old, new = (repo.objects[name].peel(pygit2.Tree) for name in (base, side))
        files = (delta.new_file for delta in old.diff_to_tree(new).deltas)
        return {file.raw_path: (file.id, file.mode) for file in files}

    left, right = changes(ours), changes(theirs)
    if paths := [path for path in left.keys() & right.keys() if left[path] != right[path]]:
        raise MergeConflict(sorted(map(path_name, paths)))


def _tree_of(objects: pygit2.Repository, index: pygit2.Index) -> str:
    paths = {entry.path for sides in index.conflicts or () for entry in sides if entry}
    if clashing := paths or files_in_the_way(objects, index):
        names = (path_name(path.encode(errors="surrogateescape")) for path in clashing)
        raise MergeConflict(sorted(names))
    return str(index.write_tree(objects))
