"""Finds, creates and trial-merges branches. `changes.state.branch_deletion` deletes them."""

from enum import StrEnum
from typing import NamedTuple

from chalicelib.accounts.identity import person_for, server_person
from chalicelib.errors import BadRequest, NotFound
from chalicelib.git.commits import Commit
from chalicelib.git.merge import MergeConflict, merge_commits
from chalicelib.git.refs import (
    HEADS,
    META_CONFIG,
    TAGS,
    Ref,
    full_branch_name,
    list_refs,
    read_ref,
)
from chalicelib.git.repository import EMPTY_TREE, Repository, open_repository
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.projects.readable_refs import can_read_ref
from chalicelib.projects.ref_actions import create_ref
from chalicelib.projects.ref_names import is_reserved, is_usable_ref_name

HEAD = "HEAD"


class Branch(NamedTuple):
    name: str
    """The full name, or `HEAD`."""
    ref: Ref | None
    """None only for a HEAD whose branch does not exist yet."""

    @property
    def existing(self) -> Ref:
        if self.ref is None:
            raise NotFound(self.name)
        return self.ref

    def tip(self, repo: Repository) -> Commit:
        target = self.existing.final_target
        # Outside `refs/heads/`, a ref can be forced to any object.
        if not repo.is_commit(target):
            raise NotFound(self.name)
        return repo.commit(target)


class MergeStrategy(StrEnum):
    RECURSIVE = "recursive"
    RESOLVE = "resolve"
    SIMPLE = "simple-two-way-in-core"
    OURS = "ours"
    THEIRS = "theirs"


def find_branch(access: Access, text: str) -> Branch:
    name = access.project.head if text == HEAD else full_branch_name(text)
    if can_read_ref(access, name):
        ref = read_ref(access.site, access.project.name, name)
        if ref or text == HEAD:
            return Branch(HEAD if text == HEAD else name, ref)
    raise NotFound(text)


def list_branches(access: Access) -> list[Branch]:
    """HEAD, `refs/meta/config`, and then by name; only those that the caller may read."""
    site, project = access.site, access.project
    config, heads = site.db.together(
        lambda: read_ref(site, project.name, META_CONFIG),
        lambda: list_refs(site, project.name, HEADS),
    )
    refs = {r.name: r for r in (config, *heads) if r and access.can(Permission.READ, r.name)}
    head = [Branch(HEAD, refs.get(project.head))] * access.can(Permission.READ, project.head)
    return [*head, *(Branch(name, ref) for name, ref in refs.items())]


def new_branch_name(access: Access, text: str) -> str:
    """The full name of a branch that the caller may create."""
    name = full_branch_name(text.lstrip("/"))
    if not is_usable_ref_name(name):
        raise BadRequest(f'invalid branch name "{name}"')
    if is_reserved(name) or f"{name}/".startswith(TAGS) or f"{name}/" == HEADS:
        raise BadRequest(f'not allowed to create a branch named "{name}"')
    access.require(Permission.CREATE, name)
    return name


def create_branch(access: Access, text: str, commit_id: str | None, *, source: str = "") -> Branch:
    """At a commit that the caller may read, or else at a new, empty one."""
    site, name = access.site, new_branch_name(access, text)
    if commit_id is None:
        author = person_for(site, access.caller.signed_in())
        repo = open_repository(site, access.project.name)
        commit_id = repo.create_commit(
            EMPTY_TREE, [], "Initial empty branch\n", author=author, committer=server_person(site)
        ).id
    reason = f"created via REST from {source or commit_id}"
    return Branch(name, create_ref(access, name, commit_id, reason=reason))


class TrialMerge(NamedTuple):
    conflicts: list[str] | None = None
    commit_merged: bool = False
    content_merged: bool = False


def trial_merge(repo: Repository, tip: str, source: str, strategy: MergeStrategy) -> TrialMerge:
    if repo.is_ancestor(source, tip):
        return TrialMerge(commit_merged=True, content_merged=True)
    if strategy in (MergeStrategy.OURS, MergeStrategy.THEIRS):
        tree = repo.commit(tip if strategy is MergeStrategy.OURS else source).tree
    else:
        try:
            by_line = strategy is not MergeStrategy.SIMPLE
            tree = merge_commits(repo, tip, source, content_merge=by_line)
        except MergeConflict as conflict:
            return TrialMerge(conflict.paths)
    return TrialMerge(content_merged=tree == repo.commit(tip).tree)
