"""Applies a patch to a tree.

A patch can name blobs by id, and git would read those. So git works in a repository of its own,
which holds only the files of the tree that the patch touches.
"""

import re
from pathlib import Path
from typing import NamedTuple

import pygit2
from pygit2.enums import DeltaStatus, FileMode

from chalicelib.clock import Deadline
from chalicelib.errors import BadRequest, Conflict, TooLarge
from chalicelib.git.paths import path_name
from chalicelib.git.process import GitFailed, run_git
from chalicelib.git.repository import Repository
from chalicelib.git.tree_edits import Entry, edit_tree, entry_at, file_entry
from chalicelib.git.trees import MAX_FILE_BYTES, read_file
from chalicelib.site import Site

MAX_PATCHED_FILES = 10_000
MAX_PATCHED_BYTES = 128 * 1024 * 1024

_APPLY = ("apply", "--whitespace=nowarn")
_SECTION = re.compile(rb"^(?=diff --git )", re.MULTILINE)
_PLAIN_HEADER = re.compile(
    rb"^--- .*\n\+\+\+ (?:[^/\t\n]*/)?([^\t\n]+)(?:\t.*)?\n(?=@@ )", re.MULTILINE
)
_PLAIN_SECTION = re.compile(rb"^(?=--- .*\n\+\+\+ .*\n@@ )", re.MULTILINE)
_WITHOUT_MODE = re.compile(
    rb"^diff --git .*\n(?=(?:index .*\n)?(?:(?P<added>--- )|--- .*\n\+\+\+ )/dev/null\s)",
    re.MULTILINE,
)
_HUNK_WITH_CONTEXT = re.compile(rb"^@@ .*\n(?:[-+\\].*\n)*+ ", re.MULTILINE)
_LINE = re.compile(rb"[^\n]*\n|[^\n]+")
_MAX_REASON_LENGTH = 4_000
_MAX_DRIFT = 1_000
"""How many lines from its stated place a hunk is looked for, when placing conflict markers."""


class Applied(NamedTuple):
    tree: str
    conflicts: list[str]
    """The files that got conflict markers."""


def apply_patch(repo: Repository, tree: str, patch: bytes, *, allow_conflicts: bool) -> Applied:
    """Follow it with `check_new_objects`."""
    patch = _WITHOUT_MODE.sub(_with_mode, patch if patch.endswith(b"\n") else patch + b"\n")
    try:
        return Applied(edit_tree(repo, tree, _edits_by_git(repo, tree, patch)), [])
    except _DoesNotApply:
        if not allow_conflicts:
            raise
    edits: dict[str, Entry | None] = {}
    clean = []
    for section in (_SECTION if _SECTION.search(patch) else _PLAIN_SECTION).split(patch)[1:]:
        if marked := _with_markers(repo, tree, section):
            edits |= marked
        else:
            clean.append(section)
    if clean or not edits:
        tree = edit_tree(repo, tree, _edits_by_git(repo, tree, b"".join(clean) or patch))
    return Applied(edit_tree(repo, tree, edits), sorted(path for path in edits if edits[path]))


def _with_mode(header: re.Match[bytes]) -> bytes:
    """Without this line, git takes `/dev/null` for a file of that name."""
    return b"%b%b file mode 100644\n" % (header[0], b"new" if header["added"] else b"deleted")


class _DoesNotApply(Conflict):
    pass


class _Scratch(NamedTuple):
    site: Site
    objects: pygit2.Repository

    def git(self, *arguments: str, stdin: bytes = b"") -> bytes:
        # A few bytes of a binary patch can stand for gigabytes.
        limit = {"GIT_ALLOC_LIMIT": str(2 * MAX_FILE_BYTES)}
        path = Path(self.objects.path)
        return run_git(self.site, path, arguments, stdin=stdin, environment=limit)


def _edits_by_git(repo: Repository, tree: str, patch: bytes) -> dict[str, Entry | None]:
    with repo.scratch(sees_objects=False) as objects:
        scratch = _Scratch(repo.site, objects)
        before = _copy_in(repo, tree, scratch, _touched_paths(scratch, patch))
        # Otherwise git puts a hunk that has no context at the end of its file.
        by_number = [] if _HUNK_WITH_CONTEXT.search(patch) else ["--unidiff-zero"]
        try:
            scratch.git(*_APPLY, *by_number, "--cached", stdin=patch)
        except GitFailed as failure:
            refusal = BadRequest if "invalid path" in str(failure) else _DoesNotApply
            raise refusal(f"The patch does not apply:\n{_reason(failure)}") from failure
        edits: dict[str, Entry | None] = dict.fromkeys(before)
        size = 0
        for row in scratch.git("ls-files", "--stage", "-z").split(b"\0")[:-1]:
            about, _, path = row.partition(b"\t")
            digits, object_id, _ = about.split()
            mode = int(digits, 8)
            is_submodule = mode == FileMode.COMMIT
            data = object_id if is_submodule else objects[object_id.decode()].read_raw()
            size = _within_limit(size + len(data))
            edits[path_name(path)] = file_entry(repo, data, mode)
        return edits


def _touched_paths(scratch: _Scratch, patch: bytes) -> set[bytes]:
    """Git lists a file by its new name, so the old ones come from the patch in reverse."""
    try:
        listings = [
            scratch.git(*_APPLY, *way, "--numstat", "-z", stdin=patch) for way in ([], ["-R"])
        ]
    except GitFailed as failure:
        raise BadRequest(f"Invalid patch format:\n{_reason(failure)}") from failure
    paths = {row.split(b"\t", 2)[2] for rows in listings for row in rows.split(b"\0")[:-1]}
    if len(paths) > MAX_PATCHED_FILES:
        raise TooLarge(f"a patch can touch at most {MAX_PATCHED_FILES} files")
    return paths


def _copy_in(repo: Repository, tree: str, scratch: _Scratch, paths: set[bytes]) -> list[str]:
    """Returns those of `paths` that are files of the tree."""
    rows, size = {}, 0
    for path in paths:
        if file := read_file(repo, tree, path_name(path)):
            size = _within_limit(size + len(file.data))
            is_submodule = file.mode == FileMode.COMMIT
            name = (
                file.data if is_submodule else str(scratch.objects.create_blob(file.data)).encode()
            )
            rows[file.path] = b"%o %b\t%b\0" % (file.mode, name, path)
    scratch.git("update-index", "-z", "--index-info", stdin=b"".join(rows.values()))
    return list(rows)


def _within_limit(size: int) -> int:
    if size > MAX_PATCHED_BYTES:
        raise TooLarge(f"the files that a patch touches can take {MAX_PATCHED_BYTES} bytes in all")
    return size


def _reason(failure: GitFailed) -> str:
    return re.sub(r"(?m)^(error|fatal): ", "", str(failure))[:_MAX_REASON_LENGTH]


def _with_markers(repo: Repository, tree: str, section: bytes) -> dict[str, Entry | None] | None:
    """For one file's part of a patch. None unless it changes lines, and some hunk does not fit."""
    if plain := _PLAIN_HEADER.match(section):
        # libgit2 reads only git's own format.
        header = b"diff --git a/%b b/%b\n--- a/%b\n+++ b/%b\n" % ((plain[1],) * 4)
        section = header + section[plain.end() :]
    try:
        patch = next(iter(pygit2.Diff.parse_diff(section)), None)
    except (pygit2.GitError, KeyError, ValueError):
        return None
    if patch is None or patch.delta.status not in (DeltaStatus.MODIFIED, DeltaStatus.RENAMED):
        return None
    old, new = patch.delta.old_file, patch.delta.new_file
    source, target = path_name(old.raw_path), path_name(new.raw_path)
    file = read_file(repo, tree, source)
    if not file or file.is_binary or file.mode not in (FileMode.BLOB, FileMode.BLOB_EXECUTABLE):
        return None
    marked = _apply_hunks(file.data, patch.hunks, repo.site.deadline)
    if marked is None or (source != target and entry_at(repo, tree, target)):
        return None
    mode = file.mode if old.mode == new.mode else new.mode
    return {source: None, target: file_entry(repo, marked, mode)}


def _apply_hunks(data: bytes, hunks: list[pygit2.DiffHunk], deadline: Deadline) -> bytes | None:
    """None when every hunk fits."""
    lines, passed, conflicted = _LINE.findall(data), 0, False
    done: list[bytes] = []
    for hunk in hunks:
        deadline.check()
        old, new = (
            [line.raw_content for line in hunk.lines if line.origin in sides]
            for sides in (" -", " +")
        )
        expected = min(max(hunk.old_start - bool(old), passed), len(lines))
        near = range(max(passed, expected - _MAX_DRIFT), min(len(lines), expected + _MAX_DRIFT))
        fitting = [at for at in near if lines[at : at + 1] == old[:1]]
        fitting = [at for at in fitting if lines[at : at + len(old)] == old]
        start = min(fitting, key=lambda at: abs(at - expected), default=expected)
        present = lines[start : start + len(old)]
        if present != old:
            conflicted = True
            ours, theirs = (b"".join(side).removesuffix(b"\n") for side in (present, new))
            new = [b"<<<<<<< HEAD\n%b\n=======\n%b\n>>>>>>> PATCH\n" % (ours, theirs)]
        done += [*lines[passed:start], *new]
        passed = start + len(present)
    return b"".join([*done, *lines[passed:]]) if conflicted else None
