"""Turns a merge that has conflicts into a tree, with markers in the files."""

import pygit2
from pygit2.enums import FileMode

from chalicelib.git.diff.text_diff import MAX_DIFF_BYTES
from chalicelib.git.repository import Repository
from chalicelib.git.trees import blob_size

_Side = pygit2.IndexEntry | None


def tree_with_markers(repo: Repository, index: pygit2.Index, labels: tuple[str, str]) -> str:
    """Where markers cannot be written, the file is ours, or else the one that is left."""
    conflicts = list(index.conflicts or ())
    for path in {side.path for sides in conflicts for side in sides if side}:
        del index.conflicts[path]
    for ancestor, left, right in conflicts:
        repo.site.deadline.check()
        if kept := _with_markers(repo, ancestor, left, right, labels) or left or right:
            index.add(kept)
    return str(index.write_tree(repo.objects))


def _with_markers(
    repo: Repository, ancestor: _Side, left: _Side, right: _Side, labels: tuple[str, str]
) -> _Side:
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
    return pygit2.IndexEntry(left.path, blob, left.mode)


def _text(repo: Repository, side: pygit2.IndexEntry) -> bytes | None:
    regular = side.mode in (FileMode.BLOB, FileMode.BLOB_EXECUTABLE)
    if not regular or blob_size(repo, str(side.id)) > MAX_DIFF_BYTES:
        return None
    data = repo.objects[side.id].read_raw()
    return None if b"\0" in data else data
