"""Decides what a push for review does with each of its commits, and checks all of them."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.revisions.namesakes import Namesake, namesakes_of
from chalicelib.changes.revisions.parents import is_on_branch
from chalicelib.changes.revisions.patch_sets import require_can_add_patch_set
from chalicelib.changes.upload.options import PushOptions
from chalicelib.changes.upload.rejection import Rejected
from chalicelib.changes.upload.validation import CommitRules, check_reviewable
from chalicelib.changes.urls import change_url
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.commits import Commit
from chalicelib.git.refs import HEADS, META_CONFIG, list_refs, read_ref, short_branch_name
from chalicelib.git.repository import Repository
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.projects.policy import policy_of

MAX_COMMITS_FOR_REVIEW = 500


class Upload(NamedTuple):
    commit: Commit
    existing: ChangeAccess | None
    """The change that gains a patch set; None for a new change."""


def select_uploads(
    access: Access, branch: str, tip: str, options: PushOptions, unseen: Container[str]
) -> list[Upload]:
    """Parents first. Commits that are under review already are left out."""
    repo = access.repository
    commits, anew = _candidates(access, repo, branch, tip, options)
    if len(set(map(change_id_of, commits))) < len(commits):
        raise Rejected(
            "same Change-Id in multiple changes",
            "Squash the commits with the same Change-Id, or give each its own.",
        )
    rules = CommitRules(access, branch)
    uploads = []
    for commit, namesakes in zip(commits, namesakes_of(access, commits, unseen), strict=True):
        here = next((each for each in namesakes if each.access.change.branch == branch), None)
        elsewhere = any(each.holds_commit and each.access.visible for each in namesakes)
        if (here and here.holds_commit) or (elsewhere and not anew):
            if here and commit.id == tip:
                _refuse_old_patch_set(here, commit)
            continue
        rules.check(commit)
        check_reviewable(access, branch, commit, merged=options.merged)
        if here:
            _check_replaceable(here.access, commit)
        uploads.append(Upload(commit, here.access if here else None))
    return uploads


def _candidates(
    access: Access, repo: Repository, branch: str, tip: str, options: PushOptions
) -> tuple[list[Commit], bool]:
    """The commits, and whether one that is a change on another branch becomes one here too."""
    site, project = access.site, access.project
    heads, ref = site.db.together(
        lambda: list_refs(site, project.name, HEADS), lambda: read_ref(site, project.name, branch)
    )
    if ref is None and branch not in (project.head, META_CONFIG):
        kind = "branch " if branch.startswith(HEADS) else ""
        raise BadRequest(f"{kind}{short_branch_name(branch)} not found")
    if not repo.is_commit(tip):
        raise BadRequest("only a commit can be pushed for review")
    if ref and not (repo.is_commit(ref.target) and repo.objects.merge_base(ref.target, tip)):
        raise BadRequest("no common ancestry")
    top, target = repo.commit(tip), [ref.target] if ref else []
    if options.merged:
        if not is_on_branch(repo, tip, ref):
            raise BadRequest("not merged into branch")
        return [top], True
    policy, plain = policy_of(site, project), len(top.parents) == 1
    readable = [head.target for head in heads if access.can(Permission.READ, head.name)]
    not_in_target = policy.create_new_change_for_all_not_in_target and plain and not options.bases
    for base in options.bases:
        if not (repo.is_commit(base) and not commit_graph(repo, [base], [tip, *readable, *target])):
            raise BadRequest("base not found")
    anew = not_in_target or bool(options.bases)
    graph = commit_graph(repo, [tip], [*target, *(options.bases if anew else readable)])
    if len(graph) > MAX_COMMITS_FOR_REVIEW:
        raise BadRequest(
            f"the number of pushed changes in a batch exceeds the limit {MAX_COMMITS_FOR_REVIEW}"
        )
    if not_in_target and any(len(parents) > 1 for parents in graph.values()):
        raise BadRequest("with 'all not in target', a chain that has a merge needs a %base")
    if policy.reject_implicit_merges and plain and ref:
        below = {parent for parents in graph.values() for parent in parents} - graph.keys()
        _refuse_implicit_merges(repo, sorted(below), ref.target)
    return [repo.commit(each) for each in graph], anew


def _refuse_implicit_merges(repo: Repository, bases: Sequence[str], branch_tip: str) -> None:
    foreign = commit_graph(repo, bases, [branch_tip])
    if bases and all(base in foreign for base in bases):
        newest = map(repo.commit, list(foreign)[:-11:-1])
        raise Rejected(
            "implicit merges detected",
            *(f"Implicit Merge of {each.id[:7]} {each.subject[:80]}" for each in newest),
        )


def _refuse_old_patch_set(namesake: Namesake, commit: Commit) -> None:
    change = namesake.access.change
    if change.commit != commit.id and namesake.access.visible:
        raise Rejected(
            "no new changes",
            f"Commit {commit.id[:7]} is an earlier patch set of change {change.number}.",
            "To go back to it, run `git commit --amend --no-edit` and push again.",
        )


def _check_replaceable(existing: ChangeAccess, commit: Commit) -> None:
    if not existing.visible:
        raise Conflict(f"commit {commit.id[:7]}: this Change-Id cannot be used; choose another")
    if not existing.change.is_open:
        raise Conflict(f"change {change_url(existing.site.base_url, existing.change)} closed")
    require_can_add_patch_set(existing)
