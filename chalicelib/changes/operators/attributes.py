"""Operators on a change's state, place, tags, size and dates."""

import re
from collections.abc import Callable, Iterable

from chalicelib.changes.model import Change, Status
from chalicelib.changes.operators.compile import Operator, QueryScope, table
from chalicelib.changes.operators.conditions import (
    ALWAYS,
    NEVER,
    Clue,
    Condition,
    Field,
    Negation,
    all_of,
    clue,
    in_place,
    on_head,
    updated_since,
    with_status,
    word_clues,
)
from chalicelib.errors import BadRequest
from chalicelib.git.refs import full_branch_name
from chalicelib.projects.model import PROJECTS, Project, lineage, load_project
from chalicelib.query.values import comparison, duration, instant, pattern, phrase
from chalicelib.storage.table import Range

_MAX_PROJECTS_LOOKED_UP = 30
_SOURCE = re.compile(r"([0-9]{1,9})(?:,([0-9]{1,9}))?")

_STATES: dict[str, Condition] = {
    "open": with_status(Status.NEW),
    "pending": with_status(Status.NEW),
    "new": with_status(Status.NEW),
    "closed": with_status(Status.MERGED, Status.ABANDONED),
    "merged": with_status(Status.MERGED),
    "abandoned": with_status(Status.ABANDONED),
    "submitted": NEVER,
    "draft": all_of(with_status(Status.NEW), on_head(lambda change: change.draft)),
    "reviewed": on_head(lambda change: change.reviewed_by),
}


def _status(scope: QueryScope, value: str) -> Condition:
    """The start of a name will do."""
    names = [name for name in _STATES if name.startswith(value.lower())]
    if len(names) != 1:
        raise BadRequest(f"expected one of {', '.join(_STATES)}")
    return _STATES[names[0]]


def project(scope: QueryScope, value: str) -> Condition:
    if value.startswith("^"):
        matches = pattern(value)
        return in_place(lambda name, branch: matches(name))
    return in_project(value)


def in_project(wanted: str) -> Condition:
    return in_place(lambda name, branch: name == wanted, clue(Field.PROJECT, [wanted]))


def projects(scope: QueryScope, prefix: str) -> Condition:
    within = Range.prefixed(PROJECTS, prefix)
    names = [
        each.name for each in scope.site.cache.query(Project, within, _MAX_PROJECTS_LOOKED_UP + 1)
    ]
    clues = [clue(Field.PROJECT, names)] if len(names) <= _MAX_PROJECTS_LOOKED_UP else []
    return in_place(lambda name, branch: name.startswith(prefix), *clues)


def _parent_project(scope: QueryScope, parent: str) -> Condition:
    def descends(name: str, branch: str) -> bool:
        found = load_project(scope.site, name)
        return found is not None and any(p.name == parent for p in lineage(scope.site, found))

    return in_place(descends)


def ref(scope: QueryScope, value: str) -> Condition:
    if value.startswith("^"):
        matches = pattern(value)
        return in_place(lambda name, branch: matches(branch))
    return in_place(lambda name, branch: branch == value, clue(Field.BRANCH, [value]))


def branch(scope: QueryScope, value: str) -> Condition:
    if not value.startswith("^"):
        return ref(scope, full_branch_name(value))
    return ref(scope, value if value.startswith("^refs/") else f"^refs/heads/(?:{value[1:]})")


def topic(scope: QueryScope, value: str) -> Condition:
    clues = [clue(Field.TOPIC, [value])] if value else []
    return on_head(lambda change: (change.topic or "") == value, *clues)


def _hashtag(scope: QueryScope, value: str) -> Condition:
    wanted = _bare_hashtag(value)
    if not wanted:
        return on_head(lambda change: not change.hashtags)
    return _any_tag(_hashtags, lambda tag: tag.lower() == wanted, clue(Field.HASHTAG, [wanted]))


def _within(tags: Callable[[Change], Iterable[str]]) -> Operator:
    def build(scope: QueryScope, value: str) -> Condition:
        if value.startswith("^"):
            return _any_tag(tags, pattern(value))
        if not value:
            return Negation(_any_tag(tags, bool))
        return _any_tag(tags, phrase(value), *word_clues(Field.TAG_WORD, value))

    return build


def _topic_prefix(scope: QueryScope, value: str) -> Condition:
    return _any_tag(_topics, lambda tag: tag.startswith(value)) if value else topic(scope, "")


def _hashtag_prefix(scope: QueryScope, value: str) -> Condition:
    if prefix := _bare_hashtag(value):
        return _any_tag(_hashtags, lambda tag: tag.lower().startswith(prefix))
    return _hashtag(scope, "")


def _any_tag(
    tags: Callable[[Change], Iterable[str]], test: Callable[[str], bool], *clues: Clue
) -> Condition:
    return on_head(lambda change: any(map(test, tags(change))), *clues)


def _topics(change: Change) -> list[str]:
    return [change.topic] if change.topic else []


def _hashtags(change: Change) -> list[str]:
    return change.hashtags


def _bare_hashtag(value: str) -> str:
    return value.lstrip("# \t").strip().lower()


def _counting(count: Callable[[Change], int]) -> Operator:
    def build(scope: QueryScope, value: str) -> Condition:
        accepts = comparison(value)
        return on_head(lambda change: accepts(count(change)))

    return build


def _merged_after(scope: QueryScope, value: str) -> Condition:
    when = instant(value)
    in_time = on_head(lambda change: _merged_at(change) >= when)
    return all_of(with_status(Status.MERGED), updated_since(when), in_time)


def _merged_before(scope: QueryScope, value: str) -> Condition:
    when = instant(value)
    return all_of(with_status(Status.MERGED), on_head(lambda change: _merged_at(change) <= when))


def _merged_at(change: Change) -> int:
    return change.submission.when if change.submission else change.updated


def relations_of(change: Change) -> list[str]:
    found = [f"revert={change.revert_of}"] if change.revert_of else []
    if change.cherry_pick_of:
        source, patch_set = change.cherry_pick_of
        found += [f"pick={source}", f"pick={source},{patch_set}"]
    if change.submission:
        found.append(f"submission={change.submission.id}")
    return found


def _related(relation: str) -> Condition:
    return on_head(lambda c: relation in relations_of(c), clue(Field.RELATION, [relation]))


def _revert_of(scope: QueryScope, value: str) -> Condition:
    if not (found := _SOURCE.fullmatch(value)) or found[2]:
        raise BadRequest("expected a change number")
    return _related(f"revert={int(value)}")


def _cherry_pick_of(scope: QueryScope, value: str) -> Condition:
    if not _SOURCE.fullmatch(value):
        raise BadRequest("expected CHANGE or CHANGE,PATCHSET, as numbers")
    return _related(f"pick={value}")


OPERATORS = table(
    {
        "status": _status,
        **{f"is:{state}": condition for state, condition in _STATES.items()},
        "is:private": on_head(lambda change: change.private),
        "is:wip": on_head(lambda change: change.work_in_progress),
        "is:started": on_head(lambda change: change.review_started),
        "is:merge": on_head(lambda change: len(change.parents) > 1),
        "is:cherrypick": on_head(lambda change: change.cherry_pick_of),
        "is:attention has:attention": on_head(lambda change: change.attention),
        # A change is written in one transaction, and a hit is the live change.
        "is:consistent": ALWAYS,
        "has:unresolved": on_head(lambda change: change.unresolved_count),
        "has:hashtag": on_head(_hashtags),
        "project p repository repo": project,
        "projects repositories repos": projects,
        "parentproject parentrepository parentrepo": _parent_project,
        "branch": branch,
        "ref": ref,
        "topic": topic,
        "intopic": _within(_topics),
        "prefixtopic": _topic_prefix,
        "hashtag": _hashtag,
        "inhashtag": _within(_hashtags),
        "prefixhashtag": _hashtag_prefix,
        "added": _counting(lambda change: change.insertions),
        "deleted": _counting(lambda change: change.deletions),
        "delta size": _counting(lambda change: change.insertions + change.deletions),
        "unresolved": _counting(lambda change: change.unresolved_count),
        "reviewercount": _counting(lambda change: len(change.reviewers)),
        "age": lambda scope, value: Negation(updated_since(scope.site.now() - duration(value) + 1)),
        "before until": lambda scope, value: Negation(updated_since(instant(value) + 1)),
        "after since": lambda scope, value: updated_since(instant(value)),
        "mergedbefore": _merged_before,
        "mergedafter": _merged_after,
        "revertof": _revert_of,
        "cherrypickof": _cherry_pick_of,
        "submissionid": lambda scope, value: _related(f"submission={value}"),
    }
)
