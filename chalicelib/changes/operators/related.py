"""Operators that look beyond the change: at another one, or at its branch."""

import re
from collections.abc import Callable
from urllib.parse import unquote

from chalicelib.changes.access import ChangeAccess, access_change, access_to
from chalicelib.changes.change_id import CHANGE_ID
from chalicelib.changes.files.file_lists import files_of
from chalicelib.changes.model import Status
from chalicelib.changes.operators import attributes, content
from chalicelib.changes.operators.candidate import Candidate, Needs, paths_of
from chalicelib.changes.operators.compile import Operator, QueryScope, table
from chalicelib.changes.operators.conditions import (
    Check,
    Condition,
    Field,
    all_of,
    any_of,
    clue,
    numbered,
    on_head,
    with_status,
)
from chalicelib.changes.reading import load_changes, numbers_with_id
from chalicelib.changes.submit.mergeable import is_mergeable
from chalicelib.errors import BadRequest, NotFound
from chalicelib.git.merge import MergeConflict, merge_commits
from chalicelib.git.repository import open_repository

CHANGE_NAME = re.compile(
    r"(?:(?P<project>[^~]+)~)?(?P<number>[1-9][0-9]{0,17})"
    r"|(?:(?P<in_project>[^~]+)~(?P<branch>[^~]+)~)?[iI](?P<id>[0-9a-f]{4,40})"
)


def change(scope: QueryScope, value: str) -> Condition:
    if not (found := CHANGE_NAME.fullmatch(value)):
        raise BadRequest("expected a change number, a Change-Id or project~branch~Change-Id")
    parts: list[Condition] = []
    if found["number"]:
        parts.append(numbered([int(found["number"])]))
    else:
        prefix = f"I{found['id']}"
        by_id = clue(Field.CHANGE_ID, [found["id"]])
        parts.append(on_head(lambda each: each.change_id.startswith(prefix), by_id))
    if project := found["project"] or found["in_project"]:
        parts.append(attributes.in_project(unquote(project)))
    if found["branch"]:
        parts.append(attributes.branch(scope, unquote(found["branch"])))
    return all_of(*parts)


def _about_changes(build: Callable[[QueryScope, Candidate], Condition]) -> Operator:
    """For an operator that names a change. A Change-Id names one on each branch that has it."""

    def named(scope: QueryScope, value: str) -> list[ChangeAccess]:
        site, caller = scope.site, scope.caller
        numbers = numbers_with_id(site, value) if CHANGE_ID.fullmatch(value) else []
        namesakes = (access_to(site, caller, each) for each in load_changes(site, numbers).values())
        if visible := [access for access in namesakes if access.visible]:
            return visible
        try:
            return [access_change(site, caller, value)]
        except NotFound as error:
            raise BadRequest(str(error)) from None

    return lambda scope, value: any_of(*(build(scope, Candidate(a)) for a in named(scope, value)))


def _parent_of(scope: QueryScope, child: Candidate) -> Condition:
    parents = any_of(*(content.commit(scope, parent) for parent in child.change.parents))
    return all_of(attributes.in_project(child.change.project), parents)


def _conflicts(scope: QueryScope, other: Candidate) -> Condition:
    theirs, paths = other.change, set(_paths_on_branch(other))

    def collides(candidate: Candidate) -> bool:
        if paths.isdisjoint(_paths_on_branch(candidate)):
            return False
        repo = open_repository(scope.site, theirs.project)
        by_line = other.access.policy.use_content_merge
        try:
            merge_commits(repo, theirs.commit, candidate.change.commit, content_merge=by_line)
        except MergeConflict:
            return True
        return False

    return all_of(
        with_status(Status.NEW),
        attributes.in_project(theirs.project),
        on_head(lambda each: each.branch == theirs.branch and each.number != theirs.number),
        Check(collides, needs=Needs.FILES | Needs.GIT),
    )


def _paths_on_branch(candidate: Candidate) -> list[str]:
    """For a merge, these include what it brings in."""
    if len(candidate.change.parents) < 2:
        return candidate.paths()
    return paths_of(files_of(candidate.site, candidate.patch_set()))


def _is_pure_revert(candidate: Candidate) -> bool:
    # Imported here, as it brings all of ref handling with it, which a cold Lambda can do without.
    from chalicelib.changes.rewrite.pure_revert import is_pure_revert

    return is_pure_revert(candidate.site, candidate.change)


OPERATORS = table(
    {
        "change": change,
        "parentof": _about_changes(_parent_of),
        "conflicts": _about_changes(_conflicts),
        "is:mergeable": all_of(
            with_status(Status.NEW), Check(lambda c: is_mergeable(c.access), needs=Needs.GIT)
        ),
        "is:pure-revert": all_of(
            on_head(lambda each: each.revert_of),
            Check(_is_pure_revert, needs=Needs.GIT),
        ),
    }
)
