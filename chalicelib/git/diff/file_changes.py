"""Which files differ between two trees, and by how many lines."""

from collections import Counter
from collections.abc import Iterator
from enum import StrEnum

from pygit2.enums import FileMode

from chalicelib.errors import TooLarge
from chalicelib.git.diff.text_diff import MAX_DIFF_BYTES
from chalicelib.git.paths import path_name
from chalicelib.git.repository import EMPTY_TREE, Repository
from chalicelib.git.trees import blob_size
from chalicelib.storage.records import Value

MAX_CHANGED_FILES = 100_000

_RENAME_LIMIT = 1_000
"""Git looks for renames by content only while old files times new ones is within its square."""


class FileStatus(StrEnum):
    ADDED = "A"
    MODIFIED = "M"
    DELETED = "D"
    RENAMED = "R"
    COPIED = "C"
    REWRITE = "W"


class FileChange(Value):
    path: str
    status: FileStatus = FileStatus.MODIFIED
    old_path: str | None = None
    inserted: int = 0
    deleted: int = 0
    binary: bool = False
    old_size: int = 0
    size: int = 0
    old_mode: int = 0
    new_mode: int = 0
    old_id: str | None = None
    new_id: str | None = None

    @property
    def source(self) -> str:
        """The path on the old side."""
        return self.old_path or self.path


def diff_tree(*, copies: bool) -> tuple[str, ...]:
    """Arguments for git. libgit2 misses renames that git finds, and cannot stop at a deadline."""
    larger_is_binary = f"core.bigFileThreshold={MAX_DIFF_BYTES}"
    detection = "--find-copies" if copies else "--find-renames"
    return "-c", larger_is_binary, "diff-tree", "-r", detection, f"-l{_RENAME_LIMIT}"


def changed_files(repo: Repository, old_tree: str | None, new_tree: str) -> list[FileChange]:
    """By path. An `old_tree` of None is the empty tree."""
    if old_tree == new_tree:
        return []
    trees = (old_tree or EMPTY_TREE, new_tree)
    files = _listed(repo, trees, copies=True)
    count = Counter(file.status for file in files)
    added = count[FileStatus.ADDED]
    if count[FileStatus.DELETED] and added * (len(files) - added) > _RENAME_LIMIT**2:
        # Git gave up. When it need not look for copies, it first pairs files of the same name.
        files = _listed(repo, trees, copies=False)
    return sorted(files, key=lambda file: file.path)


def _listed(repo: Repository, trees: tuple[str, str], *, copies: bool) -> list[FileChange]:
    printed = repo.git(*diff_tree(copies=copies), "-z", "--raw", "--numstat", *trees)
    entries = list(_entries(printed))
    if len(entries) > MAX_CHANGED_FILES:
        raise TooLarge(f"{len(entries)} files differ, and the limit is {MAX_CHANGED_FILES}")
    return [_file_change(repo, *entry) for entry in entries]


def _entries(printed: bytes) -> Iterator[tuple[str, list[bytes], list[bytes]]]:
    """Git lists every file's modes, ids, status and paths, and then every file's counts."""
    fields = iter(printed.split(b"\0"))
    listed = []
    while (field := next(fields)).startswith(b":"):
        summary = field[1:].decode()
        moved = summary.rpartition(" ")[2][0] in "RC"
        listed.append((summary, [next(fields) for _ in range(1 + moved)]))
    for summary, paths in listed:
        yield summary, paths, field.split(b"\t")[:2]
        # The paths of a rename or copy follow its counts as two fields of their own.
        for _ in range(1 if len(paths) == 1 else 3):
            field = next(fields)


def _file_change(
    repo: Repository, summary: str, paths: list[bytes], counts: list[bytes]
) -> FileChange:
    old_octal, new_octal, old_id, new_id, status = summary.split()
    old_mode, new_mode = int(old_octal, 8), int(new_octal, 8)
    binary = counts[0] == b"-"
    return FileChange(
        path=path_name(paths[-1]),
        status=FileStatus.REWRITE if status == "T" else FileStatus(status[0]),
        old_path=path_name(paths[0]) if len(paths) > 1 else None,
        inserted=0 if binary else int(counts[0]),
        deleted=0 if binary else int(counts[1]),
        binary=binary,
        old_size=_size(repo, old_mode, old_id),
        size=_size(repo, new_mode, new_id),
        old_mode=old_mode,
        new_mode=new_mode,
        old_id=old_id if old_mode else None,
        new_id=new_id if new_mode else None,
    )


def _size(repo: Repository, mode: int, object_id: str) -> int:
    return 0 if mode in (0, FileMode.COMMIT) else blob_size(repo, object_id)
