"""Turns a merge that has conflicts into a tree, with markers in the files."""

from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import NamedTuple

import pygit2
from pygit2.enums import DeltaStatus, FileMode

from chalicelib.git.diff.text_diff import MAX_DIFF_BYTES
from chalicelib.git.repository import Repository
from chalicelib.git.trees import blob_size

_Side = pygit2.IndexEntry | None


class _Conflict(NamedTuple):
    ancestor: _Side
    left: _Side
    right: _Side


def tree_with_markers(repo: Repository, index: pygit2.Index, labels: tuple[str, str]) -> str:
    """Where markers cannot be written, the file is ours, or else the one that is left."""
    conflicts = [_Conflict(*sides) for sides in index.conflicts or ()]
    if conflicts or files_in_the_way(repo.objects, index):
        for path in {side.path for sides in conflicts for side in sides if side}:
            del index.conflicts[path]
        resolved = []
        for conflict in _across_renames(repo, conflicts):
            repo.site.deadline.check()
            if kept := _with_markers(repo, conflict, labels) or conflict.left or conflict.right:
                resolved.append(kept)
        _add_beside_folders(index, resolved)
    return str(index.write_tree(repo.objects))


def files_in_the_way(objects: pygit2.Repository, index: pygit2.Index) -> list[str]:
    """Those that have a folder's name in a merge that libgit2 calls clean. Its tree lacks them."""
    written = pygit2.Index()
    written.read_tree(objects[index.write_tree(objects)].peel(pygit2.Tree))
    return [] if len(written) == len(index) else [e.path for e in index if e.path not in written]


def _add_beside_folders(index: pygit2.Index, entries: list[pygit2.IndexEntry]) -> None:
    """As in git, a file makes way for a folder of its name."""
    present = list(index)
    nearest = {str(each.path).rpartition("/")[0] for each in (*present, *entries)}
    folders = nearest | {str(above) for each in nearest for above in PurePosixPath(each).parents}
    displaced = [each for each in present if each.path in folders]
    for each in displaced:
        index.remove(each.path)
    for each in (*displaced, *entries):
        path = f"{each.path}~conflict" if each.path in folders else each.path
        index.add(pygit2.IndexEntry(path, each.id, each.mode))


def _across_renames(repo: Repository, conflicts: list[_Conflict]) -> Iterable[_Conflict]:
    """libgit2 lists a file that one side edited and the other renamed as two conflicts."""
    by_path = {side.path: conflict for conflict in conflicts for side in conflict if side}
    one_sided = [each for each in conflicts if bool(each.left) != bool(each.right)]
    old = _tree_of(repo, (each.ancestor for each in one_sided))
    new = _tree_of(repo, (each.left or each.right for each in one_sided if not each.ancestor))
    diff = old.diff_to_tree(new)
    diff.find_similar()
    for delta in diff.deltas:
        if delta.status == DeltaStatus.RENAMED:
            edited, renamed = by_path[delta.old_file.path], by_path[delta.new_file.path]
            left, right = edited.left or renamed.left, edited.right or renamed.right
            if left and right:
                del by_path[delta.old_file.path]
                by_path[delta.new_file.path] = _Conflict(edited.ancestor, left, right)
    return by_path.values()


def _tree_of(repo: Repository, entries: Iterable[_Side]) -> pygit2.Tree:
    index = pygit2.Index()
    for entry in filter(None, entries):
        index.add(entry)
    return repo.objects[index.write_tree(repo.objects)].peel(pygit2.Tree)


def _with_markers(repo: Repository, conflict: _Conflict, labels: tuple[str, str]) -> _Side:
    ancestor, left, right = conflict
    if not (left and right):
        return None
    sides = []
    for label, side in (("BASE", ancestor), (labels[0], left), (labels[1], right)):
        text = _text(repo, side) if side else b""
        if text is None:
            return None
        # pygit2 decodes the result as UTF-8. Going through Latin-1 lets any bytes survive that.
        blob = repo.objects.create_blob(text.decode("latin-1").encode())
        sides.append(pygit2.IndexEntry(label, blob, FileMode.BLOB))
    merged = repo.objects.merge_file_from_index(sides[0], sides[1], sides[2])
    blob = repo.objects.create_blob(merged.contents.encode("latin-1"))
    # The name and the mode come from the side that changed them.
    path = right.path if ancestor and ancestor.path == left.path else left.path
    mode = right.mode if ancestor and ancestor.mode == left.mode else left.mode
    return pygit2.IndexEntry(path, blob, mode)


def _text(repo: Repository, side: pygit2.IndexEntry) -> bytes | None:
    regular = side.mode in (FileMode.BLOB, FileMode.BLOB_EXECUTABLE)
    if not regular or blob_size(repo, str(side.id)) > MAX_DIFF_BYTES:
        return None
    data = repo.objects[side.id].read_raw()
    return None if b"\0" in data else data
