"""The operators of searches: those that depend on the caller, or on the submit requirements."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.model import load_account
from chalicelib.accounts.watches import watches_of
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.discussion.marks import MarkKind, marked_changes
from chalicelib.changes.model import Status
from chalicelib.changes.operators import attributes, content, labels, people, related
from chalicelib.changes.operators.candidate import Candidate, Needs
from chalicelib.changes.operators.common import COMMON_OPERATORS
from chalicelib.changes.operators.compile import Operator, QueryScope, compile_query, table
from chalicelib.changes.operators.conditions import (
    ALWAYS,
    NEVER,
    Check,
    Condition,
    Field,
    all_of,
    any_of,
    numbered,
    on_head,
    with_status,
)
from chalicelib.changes.requirements.evaluation import (
    LABEL_RULE,
    LabelStatus,
    RecordStatus,
    results_for,
    submit_record,
)
from chalicelib.changes.requirements.results import RequirementResult, RequirementStatus
from chalicelib.errors import BadRequest
from chalicelib.groups.membership import closure_of
from chalicelib.groups.model import ANONYMOUS_USERS, REGISTERED_USERS
from chalicelib.projects.access import caller_for
from chalicelib.projects.model import ALL_PROJECTS
from chalicelib.query.values import comparison
from chalicelib.site import Site

_SORT_KEY = re.compile(r"[0-9a-f]{22}")
_VOTE = re.compile(
    r"[A-Za-z][A-Za-z0-9-]*((?:[<>]=?|=)[+-]?[0-9]{1,2}|[+-][1-9][0-9]?|=(MAX|MIN|ANY))"
)
_MIN_COMMIT_PREFIX = 4
_MIN_NUMERIC_COMMIT_PREFIX = 6


def search_scope(site: Site, caller: Caller) -> QueryScope:
    return QueryScope(site, caller, SEARCH_OPERATORS)


def change_matches(access: ChangeAccess, query: str) -> bool:
    """Whether the caller's search for `query` would find the change. A bad query raises."""
    condition = compile_query(search_scope(access.site, access.caller), query)
    return access.visible and condition.test(Candidate(access))


def checked_sort_key(text: str) -> str:
    if not _SORT_KEY.fullmatch(text):
        raise BadRequest(f"'{text}' is not the _sortkey of a change")
    return text


def _marked(kind: MarkKind) -> Operator:
    return lambda scope, value: numbered(
        marked_changes(scope.site, kind, scope.caller.signed_in().id)
    )


def _watched(scope: QueryScope, value: str) -> Condition:
    # A filter that asked for watched changes would never end.
    inner = replace(scope, operators=SEARCH_OPERATORS | table({"is:watched": NEVER}))
    conditions = []
    for watch in watches_of(scope.site, scope.caller.signed_in().id):
        place = attributes.in_project(watch.project)
        if watch.project == ALL_PROJECTS:
            place = ALWAYS if watch.filter else with_status(Status.NEW)
        # As in Gerrit, a filter that has become invalid matches nothing.
        with suppress(BadRequest):
            wanted = compile_query(inner, watch.filter) if watch.filter else ALWAYS
            conditions.append(all_of(place, wanted))
    return any_of(*conditions)


def _visible_to(scope: QueryScope, value: str) -> Condition:
    site = scope.site
    if accounts := people.accounts_named(scope, value):
        if len(accounts) > 1:
            raise BadRequest("more than one account has that name")
        viewer = caller_for(site, load_account(site, accounts.pop()))
    else:
        uuid = people.group_uuid(scope, value)
        everyone = {uuid, ANONYMOUS_USERS, *[REGISTERED_USERS] * (uuid != ANONYMOUS_USERS)}
        viewer = Caller(
            None, frozenset(), lambda group: not everyone.isdisjoint(closure_of(site, group).groups)
        )
    return on_head(lambda change: access_to(site, viewer, change).visible)


def _on_results(test: Callable[[Sequence[RequirementResult]], bool]) -> Condition:
    return Check(lambda candidate: test(results_for(candidate)), needs=Needs.RULES)


def _unmet(scope: QueryScope, name: str) -> Condition:
    return _on_results(
        lambda results: name.lower() in (r.name.lower() for r in results if r.blocks)
    )


def _unmet_count(scope: QueryScope, value: str) -> Condition:
    accepts = comparison(value)
    return _on_results(lambda results: accepts(sum(result.blocks for result in results)))


def _rule(scope: QueryScope, value: str) -> Condition:
    name, _, status = value.partition("=")
    if name != LABEL_RULE:
        raise BadRequest(f"the only submit rule is {LABEL_RULE}")
    if status and status.upper() not in RecordStatus.__members__:
        raise BadRequest(f"expected a status among {', '.join(RecordStatus)}")
    wanted = [status.upper()] if status else [RecordStatus.OK, RecordStatus.FORCED]
    return Check(
        lambda c: submit_record(c.access, results_for(c)).status in wanted, (), Needs.RULES
    )


def _label(scope: QueryScope, value: str) -> Condition:
    score, texts = labels.split_label(value)
    if score.relation != "=" or score.value not in LabelStatus.__members__:
        return labels.label(scope, value)
    voters = labels.read_arguments(scope, texts).voters
    if len(texts) > bool(voters):
        raise BadRequest("a label's status can only go with a user or a group")

    def test(candidate: Candidate) -> bool:
        results = results_for(candidate)
        for label, status, by in submit_record(candidate.access, results).labels:
            if label.name.lower() != score.label:
                continue
            if status == score.value:
                return not voters or bool(by and voters(candidate, by))
            if status is not LabelStatus.MAY:
                return False
        # No label of that name decides anything, but a requirement may.
        unmet = score.value in (LabelStatus.NEED, LabelStatus.REJECT)
        applying = (r for r in results if r.status is not RequirementStatus.NOT_APPLICABLE)
        return not voters and any(
            result.name.lower() == score.label and result.blocks == unmet for result in applying
        )

    return Check(test, needs=Needs.RULES)


def _sort_key(keeps: Callable[[str, str], bool]) -> Operator:
    def build(scope: QueryScope, value: str) -> Condition:
        key = checked_sort_key(value)
        return on_head(lambda change: keeps(change.sort_key, key))

    return build


def _bare(scope: QueryScope, value: str) -> Condition:
    """Gerrit's guess at what a term without an operator means."""
    if value.startswith("refs/"):
        return attributes.ref(scope, value)
    if related.CHANGE_NAME.fullmatch(value):
        commits = [content.commit(scope, value)] * (len(value) >= _MIN_NUMERIC_COMMIT_PREFIX)
        return any_of(related.change(scope, value), *commits)
    if not value:
        raise BadRequest("a term cannot be empty")
    is_nobody = scope.caller.account is None and value in ("self", "me")
    accounts = set() if is_nobody else people.accounts_named(scope, value)
    guesses: list[Operator] = [content.file, content.message, content.comment]
    guesses += [attributes.projects, attributes.branch, attributes.topic]
    guesses += [content.commit] * (len(value) >= _MIN_COMMIT_PREFIX)
    guesses += [labels.label] * bool(_VOTE.fullmatch(value))
    return any_of(
        people.in_role(Field.OWNER, accounts),
        people.in_role(Field.REVIEWER, accounts),
        *(guess(scope, value) for guess in guesses),
    )


SEARCH_OPERATORS = COMMON_OPERATORS | table(
    {
        "": _bare,
        # A submit requirement must not come to mean someone who signs up later.
        **people.role_operators(people.accounts_like),
        # The search applies these to every query.
        "limit is:visible visibleto:self visibleto:me": ALWAYS,
        "is:watched": _watched,
        "visibleto": _visible_to,
        "is:starred has:star": _marked(MarkKind.STAR),
        "has:draft": _marked(MarkKind.DRAFTS),
        "has:edit": _marked(MarkKind.EDIT),
        "is:submittable": all_of(
            with_status(Status.NEW, Status.MERGED),
            _on_results(lambda results: not any(result.blocks for result in results)),
        ),
        "unmet_requirement": _unmet,
        "unsatisfied_requirement_count": _unmet_count,
        "rule": _rule,
        "label": _label,
        "resume_sortkey sortkey_before": _sort_key(lambda own, given: own < given),
        "sortkey_after": _sort_key(lambda own, given: own > given),
    }
)
