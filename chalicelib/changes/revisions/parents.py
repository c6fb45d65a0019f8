"""Says what a patch set's parents are: part of the branch, or patch sets of other changes."""

from collections.abc import Iterable
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.model import Change
from chalicelib.changes.reading import changes_on_branch, load_patch_sets
from chalicelib.git.refs import Ref, read_ref
from chalicelib.git.repository import Repository, open_repository


class Parent(NamedTuple):
    on_branch: bool
    change: Change | None
    patch_set: int | None


def is_on_branch(repo: Repository, commit_id: str, ref: Ref | None) -> bool:
    """Outside `refs/heads/`, a ref can turn into an annotated tag while changes are open for it."""
    return bool(ref and repo.is_commit(ref.target) and repo.is_ancestor(commit_id, ref.target))


def identify_parents(access: ChangeAccess, commits: Iterable[str]) -> dict[str, Parent]:
    """By commit. It names only changes that the caller can see."""
    site, project, branch = access.site, access.change.project, access.change.branch
    repo = open_repository(site, project)
    ids = {commit: change_id_of(repo.commit(commit)) for commit in set(commits)}
    tip, changes = site.db.together(
        lambda: read_ref(site, project, branch),
        lambda: changes_on_branch(site, project, branch, ids.values()),
    )
    visible = [
        each for each in changes.values() if ChangeAccess(each, access.project_access).visible
    ]
    histories = site.db.each(lambda change: load_patch_sets(site, change), visible)
    origins: dict[str, tuple[Change | None, int | None]] = {
        patch_set.commit.id: (change, patch_set.number)
        for change, history in zip(visible, histories, strict=True)
        for patch_set in history
    }
    return {
        commit: Parent(is_on_branch(repo, commit, tip), *origins.get(commit, (None, None)))
        for commit in ids
    }
