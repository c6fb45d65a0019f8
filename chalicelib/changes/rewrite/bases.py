"""Finds the commit that a new patch set is built on. Hidden and missing answer alike."""

from urllib.parse import unquote

from chalicelib.changes.access import ChangeAccess, access_change
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.model import Change, Status
from chalicelib.changes.reach.readable_commits import readable_commit
from chalicelib.changes.revisions.namesakes import changes_holding
from chalicelib.errors import BadRequest, Conflict, NotFound, Unprocessable
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.commits import Commit
from chalicelib.git.refs import TAGS, full_branch_name, read_ref
from chalicelib.git.repository import OBJECT_ID
from chalicelib.projects.access import Access
from chalicelib.projects.ref_names import is_reserved, is_usable_ref_name


def destination_named(text: str) -> str:
    """The full name of a ref that changes can be made for."""
    if not text.strip():
        raise BadRequest("the destination branch must be non-empty")
    branch = full_branch_name(text.strip())
    if branch.startswith(TAGS) or is_reserved(branch) or not is_usable_ref_name(branch):
        raise BadRequest(f"Cannot create a change on ref {branch}")
    return branch


def find_tip(access: Access, branch: str) -> str | None:
    ref = read_ref(access.site, access.project.name, branch)
    if ref and not access.repository.is_commit(ref.target):
        raise Conflict(f"{branch} does not point at a commit")
    return ref.target if ref else None


def tip_of(access: Access, branch: str) -> str:
    if tip := find_tip(access, branch):
        return tip
    raise Unprocessable(f"The destination branch does not exist: {branch}")


def base_change(access: Access, branch: str, identifier: str) -> str:
    """The current patch set of a change for `branch`. Its id may be URL-encoded."""
    try:
        change = access_change(access.site, access.caller, unquote(identifier)).change
    except NotFound:
        raise Unprocessable(f"Base change not found: {identifier}") from None
    _require_usable(access, branch, change)
    return change.commit


def commit_with_id(access: Access, text: str) -> Commit:
    if not OBJECT_ID.fullmatch(text.lower()):
        raise BadRequest(f"Base {text} doesn't represent a valid SHA-1")
    try:
        return readable_commit(access, text)
    except NotFound:
        raise Unprocessable(f"Base {text} doesn't exist") from None


def checked_base(access: Access, branch: str, tip: str | None, commit: Commit) -> str:
    """A readable commit will do if it is part of the branch, or a patch set for it."""
    if not (tip and access.repository.is_ancestor(commit.id, tip)):
        holders = [each.change for each in changes_holding(access, commit) if each.visible]
        if not holders:
            raise Unprocessable(f"Commit {commit.id} does not exist on branch {branch}")
        _require_usable(access, branch, min(holders, key=lambda change: change.branch != branch))
    return commit.id


def require_not_above(access: ChangeAccess, tip: str | None, *bases: str) -> None:
    """A change that is built on one of its own patch sets could never be submitted."""
    repo, change = access.repository, access.change
    for commit_id in commit_graph(repo, bases, [tip] if tip else []):
        if change_id_of(repo.commit(commit_id)) == change.change_id:
            raise Conflict(
                f"cannot base change {change.number} on itself or on one of its descendants; "
                "recursion not allowed"
            )


def _require_usable(access: Access, branch: str, base: Change) -> None:
    if base.project != access.project.name:
        raise Conflict(f"base change is in wrong project: {base.project}")
    if base.branch != branch:
        raise Conflict(f"base change is targeting wrong branch: {base.branch}")
    if base.status is Status.ABANDONED:
        raise Conflict(f"base change is abandoned: {base.number}")
