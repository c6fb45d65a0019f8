"""Whether a change undoes a commit, and does nothing else."""

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import Change
from chalicelib.changes.reach.readable_commits import readable_commit
from chalicelib.changes.reading import load_change
from chalicelib.errors import BadRequest, NotFound
from chalicelib.git.merge import MergeConflict, merge_trees
from chalicelib.git.repository import EMPTY_TREE, open_repository
from chalicelib.site import Site


def is_pure_revert(site: Site, revert: Change) -> bool:
    """Of the change that it was made to revert."""
    original = load_change(site, revert.revert_of) if revert.revert_of else None
    if original is None or original.project != revert.project:
        return False
    return _undoes(site, revert, original.commit)


def check_pure_revert(access: ChangeAccess, claimed: str | None) -> bool:
    """Of the `claimed` commit, if one is given."""
    if not claimed:
        if access.change.revert_of is None:
            raise BadRequest("revertOf not set")
        return is_pure_revert(access.site, access.change)
    try:
        original = readable_commit(access.project_access, claimed)
    except NotFound:
        raise BadRequest("invalid object ID") from None
    return _undoes(access.site, access.change, original.id)


def _undoes(site: Site, revert: Change, commit_id: str) -> bool:
    """Whether its edits, made right after that commit, would undo it exactly."""
    if not revert.parents:
        return False
    repo = open_repository(site, revert.project)
    original = repo.commit(commit_id)
    before = repo.commit(original.parents[0]).tree if original.parents else EMPTY_TREE
    base, undone = repo.commit(revert.parents[0]).tree, repo.commit(revert.commit).tree
    try:
        return merge_trees(repo, base, original.tree, undone) == before
    except MergeConflict:
        return False
