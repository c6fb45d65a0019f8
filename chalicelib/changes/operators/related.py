"""Operators that look beyond the change: at another one, or at its branch."""

import re

from chalicelib.changes.access import access_change
from chalicelib.changes.model import Status
from chalicelib.changes.operators import attributes, content
from chalicelib.changes.operators.candidate import Candidate, Needs
from chalicelib.changes.operators.compile import QueryScope, table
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
        parts.append(attributes.project(scope, project))
    if found["branch"]:
        parts.append(attributes.branch(scope, found["branch"]))
    return all_of(*parts)


def _other(scope: QueryScope, value: str) -> Candidate:
    try:
        return Candidate(access_change(scope.site, scope.caller, value))
    except NotFound as error:
        raise BadRequest(str(error)) from None


def _parent_of(scope: QueryScope, value: str) -> Condition:
    child = _other(scope, value).change
    parents = any_of(*(content.commit(scope, parent) for parent in child.parents))
    return all_of(attributes.in_project(child.project), parents)


def _conflicts(scope: QueryScope, value: str) -> Condition:
    other = _other(scope, value)
    theirs, paths = other.change, set(other.paths())

    def collides(candidate: Candidate) -> bool:
        if paths.isdisjoint(candidate.paths()):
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


def _is_pure_revert(candidate: Candidate) -> bool:
    # Imported here, as it brings all of ref handling with it, which a cold Lambda can do without.
    from chalicelib.changes.rewrite.pure_revert import is_pure_revert

    return is_pure_revert(candidate.site, candidate.change)


OPERATORS = table(
    {
        "change": change,
        "parentof": _parent_of,
        "conflicts": _conflicts,
        "is:mergeable": all_of(
            with_status(Status.NEW), Check(lambda c: is_mergeable(c.access), needs=Needs.GIT)
        ),
        "is:pure-revert": all_of(
            on_head(lambda each: each.revert_of),
            Check(_is_pure_revert, needs=Needs.GIT),
        ),
    }
)
