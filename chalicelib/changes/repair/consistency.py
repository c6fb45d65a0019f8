"""Checks a change against its repository, and closes one that its branch already holds."""

from typing import NamedTuple

from chalicelib.accounts.caller import Capability
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import Status
from chalicelib.changes.reading import load_patch_sets
from chalicelib.changes.revisions.parents import is_on_branch
from chalicelib.changes.submit.merged import mark_merged, submission_of_one
from chalicelib.changes.update import updating
from chalicelib.git.refs import read_ref
from chalicelib.git.repository import open_repository


class Problem(NamedTuple):
    message: str
    outcome: str | None = None
    """What was done about it."""


def check_change(access: ChangeAccess, *, fix: bool = False) -> list[Problem]:
    site, change = access.site, access.change
    if fix and not (access.is_owner or access.project_access.is_owner):
        access.caller.require(Capability.MAINTAIN_SERVER)
    patch_sets, branch = site.db.together(
        lambda: load_patch_sets(site, change), lambda: read_ref(site, change.project, change.branch)
    )
    repo = open_repository(site, change.project)
    problems = [
        Problem(f"Object missing: patch set {patch_set.number}: {patch_set.commit.id}")
        for patch_set in patch_sets
        if not repo.is_commit(patch_set.commit.id)
    ]
    if branch is None:
        if change.branch != access.project_access.project.head:
            problems.append(
                Problem(f"Destination ref not found (may be new branch): {change.branch}")
            )
    elif repo.is_commit(change.commit):
        merged = is_on_branch(repo, change.commit, branch)
        if merged != (change.status is Status.MERGED):
            message = (
                f"Patch set {change.patch_set} ({change.commit}) is {'' if merged else 'not '}"
                f"merged into destination ref {change.branch} ({branch.target}), "
                f"but change status is {change.status}"
            )
            problems.append(
                Problem(message, _close(access, branch.target) if fix and merged else None)
            )
    return problems


def _close(access: ChangeAccess, tip: str) -> str:
    outcome = "Marked change as merged"
    with updating(access.site, access.change, access.caller) as update:
        mark_merged(update, submission_of_one(update, access.caller.signed_in().id), tip, outcome)
    return outcome
