"""What a request can fill a commit with: a merge, or a patch."""

import base64
from typing import NamedTuple

from chalicelib.changes.reach.readable_commits import resolve_commit
from chalicelib.changes.rewrite.merging import MergeOptions, NewTree, merge
from chalicelib.errors import BadRequest, Conflict, Unprocessable
from chalicelib.git.applying import apply_patch
from chalicelib.git.refs import full_branch_name
from chalicelib.projects.access import Access
from chalicelib.projects.branches import MergeStrategy
from chalicelib.projects.policy import policy_of


class MergeSource(NamedTuple):
    source: str
    source_branch: str | None = None
    """A branch that must contain the source."""
    strategy: MergeStrategy | None = None
    allow_conflicts: bool = False


class Patch(NamedTuple):
    text: str
    """As it is, or in base64."""
    allow_conflicts: bool = False


def project_merging(
    access: Access, allow_conflicts: bool, strategy: MergeStrategy | None = None
) -> MergeOptions:
    """Without a strategy, lines are merged if the project says so or conflicts are welcome."""
    by_line = allow_conflicts or policy_of(access.site, access.project).use_content_merge
    usual = MergeStrategy.RECURSIVE if by_line else MergeStrategy.SIMPLE
    return MergeOptions(strategy or usual, allow_conflicts)


def merge_into(access: Access, base: str, wanted: MergeSource) -> tuple[str, NewTree]:
    """The source's commit, and the result."""
    repo, name = access.repository, wanted.source.strip()
    if not name:
        raise BadRequest("merge.source must be non-empty")
    try:
        source = resolve_commit(access, name).id
        branch = wanted.source_branch and full_branch_name(wanted.source_branch)
        if branch and not repo.is_ancestor(source, resolve_commit(access, branch).id):
            raise BadRequest(f"'{name}' is not reachable from {branch}")
    except Unprocessable:
        raise BadRequest(f"Cannot resolve '{name}' to a commit") from None
    if repo.is_ancestor(source, base):
        raise Conflict(f"'{name}' has already been merged")
    options = project_merging(access, wanted.allow_conflicts, wanted.strategy)
    labels, failure = ("TARGET BRANCH", "SOURCE BRANCH"), f"'{name}' could not be merged."
    return source, merge(repo, base, source, options, labels=labels, failure=failure)


def patch_onto(access: Access, base: str, patch: Patch) -> NewTree:
    if not patch.text.strip():
        raise BadRequest("patch required")
    try:
        # No patch is valid base64 as it is: its headers have hyphens.
        data = base64.b64decode("".join(patch.text.split()), validate=True)
    except ValueError:
        data = patch.text.encode()
    repo = access.repository
    tree = repo.commit(base).tree
    return NewTree(*apply_patch(repo, tree, data, allow_conflicts=patch.allow_conflicts))
