"""Commits files straight to a branch, without a clone or a review."""

from collections.abc import Mapping
from typing import NamedTuple

from chalicelib.changes.rewrite.committing import (
    NewCommit,
    check_content,
    clean_message,
    committer_for,
    refused_as_conflict,
    write_commit,
)
from chalicelib.changes.upload.validation import CommitRules
from chalicelib.errors import BadRequest, Conflict, MethodNotAllowed
from chalicelib.git.commits import Commit
from chalicelib.git.refs import TAGS
from chalicelib.git.repository import OBJECT_ID, Repository
from chalicelib.git.tree_edits import Entry, edit_tree, entry_at, written_entry
from chalicelib.projects.access import Access
from chalicelib.projects.branches import HEAD, Branch
from chalicelib.projects.permissions import Permission
from chalicelib.projects.ref_updates import move_ref

MAX_FILES_AT_ONCE = 10_000


class FileOperation(NamedTuple):
    """With neither content nor a source, it deletes the file."""

    content: bytes | None = None
    mode: int | None = None
    rename_from: str | None = None


def commit_to_branch(
    access: Access,
    branch: Branch,
    message: str,
    files: Mapping[str, FileOperation],
    *,
    expected_tip: str | None = None,
) -> Commit:
    if branch.name == HEAD or branch.name.startswith((TAGS, "refs/meta/")):
        raise MethodNotAllowed(f"cannot commit to {branch.name}; name an ordinary branch")
    access.require(Permission.PUSH, branch.name)
    if not 0 < len(files) <= MAX_FILES_AT_ONCE:
        raise BadRequest(f"a commit needs from 1 to {MAX_FILES_AT_ONCE} files")
    if expected_tip and not OBJECT_ID.fullmatch(expected_tip.lower()):
        raise BadRequest("base_revision must be a 40-character commit id")
    repo, person = access.repository, committer_for(access)
    tip = branch.tip(repo)
    if expected_tip and expected_tip.lower() != tip.id:
        raise Conflict(f"{branch.name} is at {tip.id}, not at {expected_tip}")
    tree = edit_tree(repo, tip.tree, _edits(repo, tip.tree, files))
    if tree == tip.tree:
        raise Conflict("no changes were made")
    commit = write_commit(repo, NewCommit(tree, [tip.id], clean_message(message), person, person))
    with refused_as_conflict():
        CommitRules(access, branch.name).check(commit)
    check_content(access)
    with access.site.transaction(access.caller.id) as tx:
        move_ref(tx, access, branch.name, branch.ref, commit.id, reason="committed via REST")
    return commit


def _edits(
    repo: Repository, tree: str, files: Mapping[str, FileOperation]
) -> dict[str, Entry | None]:
    edits: dict[str, Entry | None] = {}
    for path, (content, mode, rename_from) in files.items():
        if content is not None:
            edits[path] = written_entry(repo, tree, path, content, mode)
            continue
        source = rename_from or path
        entry = entry_at(repo, tree, source)
        if entry is None:
            raise Conflict(f"{source} does not exist")
        edits.setdefault(source, None)
        if rename_from:
            edits[path] = entry
    return edits
