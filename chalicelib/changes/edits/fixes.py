"""Previews suggested fixes, and applies them to the caller's edit."""

import re
from collections.abc import Sequence
from itertools import accumulate, groupby

from pygit2.enums import FileMode

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.comments import Replacement, load_comments
from chalicelib.changes.discussion.composing import check_replacements
from chalicelib.changes.edits.model import ChangeEdit
from chalicelib.changes.edits.modify import Editor
from chalicelib.changes.files.magic import COMMIT_MSG, message_file, message_header
from chalicelib.changes.model import PatchSet
from chalicelib.changes.rewrite.committing import carrying, clean_message
from chalicelib.changes.rewrite.merging import conflict_in
from chalicelib.errors import BadRequest, Conflict, NotFound
from chalicelib.git.merge import MergeConflict, merge_trees
from chalicelib.git.repository import EMPTY_TREE, Repository
from chalicelib.git.tree_edits import edit_tree, file_entry
from chalicelib.git.trees import File, read_file

MAX_REPLACEMENTS = 1_000

_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_MESSAGE = "COMMIT_MSG"
_CONFLICTS = "The fix conflicts with the change edit or with a later patch set."


def stored_fix(access: ChangeAccess, patch_set: PatchSet, fix_id: str) -> Sequence[Replacement]:
    """One that a published comment on the patch set suggests."""
    for comment in load_comments(access.site, access.change.number):
        for fix in comment.fixes if comment.patch_set == patch_set.number else ():
            if fix.id == fix_id:
                return fix.replacements
    raise NotFound(fix_id)


def fixed_files(
    access: ChangeAccess, patch_set: PatchSet, replacements: Sequence[Replacement]
) -> list[tuple[File, File]]:
    """Each file that the fix touches, before and after."""
    if not 0 < len(replacements) <= MAX_REPLACEMENTS:
        raise BadRequest(f"a fix needs from 1 to {MAX_REPLACEMENTS} replacements")
    check_replacements(replacements)
    repo, files = access.repository, []
    for path, group in groupby(sorted(replacements, key=lambda r: r.path), lambda r: r.path):
        if path == COMMIT_MSG:
            old: File | None = message_file(patch_set.commit, patch_set.parent_subjects)
        else:
            old = read_file(repo, patch_set.commit.id, path)
        if old is None:
            raise NotFound(path)
        if old.is_binary or old.mode == FileMode.COMMIT:
            raise Conflict(f"Cannot apply a fix to {path}: it is not text")
        files.append((old, File(path, _replaced(old, list(group)), old.mode)))
    return files


def apply_fix(
    access: ChangeAccess,
    target: PatchSet,
    replacements: Sequence[Replacement],
    *,
    made_for: PatchSet | None = None,
) -> ChangeEdit:
    """Merges the fix into the caller's edit of `target`. `made_for` is where its ranges belong."""
    editor, source = Editor.open(access), made_for or target
    if editor.edit and editor.edit.base_patch_set != target.number:
        raise Conflict(
            f"Only the patch set {editor.edit.base_patch_set} on which the existing change edit "
            f"is based may be modified (specified patch set: {target.number})"
        )
    if not editor.edit and target.number != access.change.patch_set:
        raise Conflict(
            f"A change edit may only be created for the current patch set "
            f"{access.change.patch_set} (and not for {target.number})"
        )
    repo, new = editor.repo, editor.next_commit
    fixed = {after.path: after for _, after in fixed_files(access, source, replacements)}
    if message := fixed.pop(COMMIT_MSG, None):
        text = _merged_message(repo, source, new.message, message)
        new = new._replace(message=carrying(access.change.change_id, clean_message(text)))
    entries = {path: file_entry(repo, file.data, file.mode) for path, file in fixed.items()}
    base = source.commit.tree
    try:
        tree = merge_trees(repo, base, new.tree, edit_tree(repo, base, entries))
    except MergeConflict as conflict:
        raise conflict_in(_CONFLICTS, conflict.paths) from conflict
    if (tree, new.message) != (editor.commit.tree, editor.commit.message):
        return editor.save(new._replace(tree=tree))
    if editor.edit is None:
        raise Conflict("no changes were made")
    return editor.edit


def _merged_message(repo: Repository, source: PatchSet, present: str, fixed: File) -> str:
    header, text = message_header(source.commit, source.parent_subjects), fixed.data.decode()
    if not text.startswith(header):
        raise Conflict("The header of the commit message cannot be modified.")
    trees = (
        edit_tree(repo, EMPTY_TREE, {_MESSAGE: file_entry(repo, each.encode(), FileMode.BLOB)})
        for each in (source.commit.message, present, text.removeprefix(header))
    )
    try:
        merged = read_file(repo, merge_trees(repo, *trees), _MESSAGE)
    except MergeConflict as conflict:
        raise conflict_in(_CONFLICTS, [COMMIT_MSG]) from conflict
    return merged.data.decode() if merged else ""


def _replaced(file: File, replacements: Sequence[Replacement]) -> bytes:
    """Bytes that are not UTF-8 count as one character each, and stay as they are."""
    text = file.data.decode(errors="surrogateescape")
    lines = [*_LINE.findall(text), ""]
    starts = [0, *accumulate(map(len, lines))]

    def offset(line: int, character: int) -> int:
        index = (
            _index_in(lines[line - 1].removesuffix("\n"), character) if line <= len(lines) else None
        )
        if index is None:
            raise Conflict(
                f"Cannot calculate fix replacement: {file.path} has no position {line}:{character}"
            )
        return starts[line - 1] + index

    spans = [
        (
            offset(r.span.start_line, r.span.start_character),
            offset(r.span.end_line, r.span.end_character),
            r.text,
        )
        for r in replacements
    ]
    parts, passed = [], 0
    for start, end, new in sorted(spans, key=lambda span: span[:2]):
        parts += [text[passed:start], new]
        passed = end
    return "".join([*parts, text[passed:]]).encode(errors="surrogateescape")


def _index_in(line: str, character: int) -> int | None:
    """Clients count as Java and JavaScript do: a character beyond U+FFFF is two."""
    units = line.encode("utf-16-le", "surrogatepass")
    before = units[: 2 * character].decode("utf-16-le", "surrogatepass")
    return len(before) if 2 * character <= len(units) and line.startswith(before) else None
