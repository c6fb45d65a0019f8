"""The diff of one file: its two sides, git's header and the compared text."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pygit2
from pygit2.enums import FileMode

from chalicelib.git.diff.edits import Edit
from chalicelib.git.diff.file_changes import FileStatus
from chalicelib.git.diff.text_diff import DiffOptions, TextDiff, diff_texts
from chalicelib.git.trees import File

_SHORT_ID = 7


@dataclass(frozen=True)
class FileDiff:
    old: File | None
    new: File | None
    status: FileStatus
    binary: bool
    text: TextDiff
    """Empty for a binary file."""

    @property
    def header(self) -> list[str]:
        """Empty when nothing differs."""
        return [] if self.old == self.new else list(_header(self))


NO_DIFF = FileDiff(None, None, FileStatus.MODIFIED, False, TextDiff())


def diff_files(
    old: File | None,
    new: File | None,
    options: DiffOptions,
    *,
    status: FileStatus | None = None,
    due_to_rebase: Collection[Edit] = (),
) -> FileDiff:
    """The files need not be in a repository: `File(path, data)` will do."""
    if status is None:
        status = FileStatus.MODIFIED if old else FileStatus.ADDED
        status = status if new else FileStatus.DELETED
    if any(side.is_binary for side in (old, new) if side):
        return FileDiff(old, new, status, True, TextDiff())
    text = diff_texts(text_of(old), text_of(new), options, due_to_rebase)
    return FileDiff(old, new, status, False, text)


def text_of(file: File | None) -> bytes:
    """What stands for the file in a diff."""
    if file is None:
        return b""
    return b"Subproject commit %b\n" % file.data if file.mode == FileMode.COMMIT else file.data


def _header(diff: FileDiff) -> Iterator[str]:
    old, new = diff.old, diff.new
    paths = [side.path for side in (old, new) if side]
    yield f"diff --git a/{paths[0]} b/{paths[-1]}"
    same_mode = ""
    if old and new and old.mode == new.mode:
        same_mode = f" {new.mode:o}"
    elif old and new:
        yield from (f"old mode {old.mode:o}", f"new mode {new.mode:o}")
    elif only := old or new:
        yield f"{'new' if new else 'deleted'} file mode {only.mode:o}"
    if diff.status in (FileStatus.RENAMED, FileStatus.COPIED):
        verb = "rename" if diff.status is FileStatus.RENAMED else "copy"
        yield from (f"{verb} from {paths[0]}", f"{verb} to {paths[-1]}")
    if old and new and old.data == new.data:
        return
    yield f"index {_short_id(old)}..{_short_id(new)}{same_mode}"
    yield f"--- a/{old.path}" if old else "--- /dev/null"
    yield f"+++ b/{new.path}" if new else "+++ /dev/null"
    if diff.binary:
        yield "Binary files differ"


def _short_id(file: File | None) -> str:
    if file is None:
        return "0" * _SHORT_ID
    full = file.data.decode() if file.mode == FileMode.COMMIT else str(pygit2.hash(file.data))
    return full[:_SHORT_ID]
