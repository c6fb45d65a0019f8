"""Whether a change meets its project's submit requirements and label functions."""

import re
from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.model import Change, PatchSet
from chalicelib.changes.operators import related
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.operators.compile import QueryScope, explain, operator_for
from chalicelib.changes.operators.labels import label_named_in
from chalicelib.changes.operators.requirement import REQUIREMENT_OPERATORS
from chalicelib.changes.requirements.results import (
    ExpressionResult,
    ExpressionStatus,
    RequirementResult,
    RequirementStatus,
)
from chalicelib.errors import BadRequest, Forbidden, NotFound, Unprocessable
from chalicelib.projects.labels import Label, SubmitRequirement
from chalicelib.query.parser import parse
from chalicelib.query.tree import Term, signed_terms, terms_of
from chalicelib.site import Site
from chalicelib.storage.records import Scope

LABEL_RULE = "gerrit~DefaultSubmitRule"

_MAX_KEPT_BYTES = 32 * 1024
_ON_VOTES = re.compile(
    r"is:(true|false)|branch:.*|label:[^,&]*([,&]((user=)?(owner|non_uploader)|count[<>=0-9]+))?"
)
_UNMET = (RequirementStatus.UNSATISFIED, RequirementStatus.ERROR, RequirementStatus.FORCED)

# A requirement must come out the same whoever looks, so it names people and changes as nobody.
THE_SITE = Caller(None, frozenset([Capability.ADMINISTRATE_SERVER]), lambda group: False)


class LabelStatus(StrEnum):
    OK = "OK"
    REJECT = "REJECT"
    NEED = "NEED"
    MAY = "MAY"


class RecordStatus(StrEnum):
    OK = "OK"
    NOT_READY = "NOT_READY"
    RULE_ERROR = "RULE_ERROR"
    FORCED = "FORCED"


class LabelVerdict(NamedTuple):
    label: Label
    status: LabelStatus
    by: int | None = None


class SubmitRecord(NamedTuple):
    """The requirements, summed up by label for clients that know only those."""

    status: RecordStatus
    labels: list[LabelVerdict]
    error: str | None


def requirement_results(access: ChangeAccess) -> Sequence[RequirementResult]:
    return results_for(Candidate(access))


def results_for(candidate: Candidate) -> Sequence[RequirementResult]:
    """For a merged change, as they were when it was merged."""
    if candidate.change.requirements is not None:
        return candidate.change.requirements
    access, change = candidate.access, candidate.change
    if not _votes_decide(access):
        return _evaluate_all(candidate)
    votes = sorted(
        (vote.label, vote.value, vote.account == change.owner, vote.account == change.uploader)
        for vote in change.votes
    )
    config = access.project_access.project.config_commit
    key = (results_for, change.project, config, change.branch, *votes)
    return access.site.cache.remember((Scope.PROJECTS,), key, lambda: _evaluate_all(candidate))


def _votes_decide(access: ChangeAccess) -> bool:
    """Whether the project's requirements look only at the branch and the votes, and tell no
    voters apart but the owner and the uploader. Changes that are alike in those share results.
    """
    return _every_term(access, _is_on_votes)


def change_decides(access: ChangeAccess) -> bool:
    """Whether the project's requirements can turn only with the change, people or projects."""
    return _every_term(access, _is_steady)


def _is_on_votes(term: Term) -> bool:
    return _ON_VOTES.fullmatch(str(term)) is not None


def _is_steady(term: Term) -> bool:
    return term.operator != "age" and operator_for(term, related.OPERATORS) is None


def _every_term(access: ChangeAccess, test: Callable[[Term], bool]) -> bool:
    def read_expressions() -> bool:
        expressions = (
            expression
            for rule in access.policy.requirements
            for expression in (rule.applicable_if, rule.submittable_if, rule.override_if)
        )
        try:
            return all(test(term) for text in expressions if text for term in terms_of(parse(text)))
        except BadRequest:
            return False

    project = access.project_access.project
    key = (test, project.name, project.config_commit)
    return access.site.cache.remember((Scope.PROJECTS,), key, read_expressions)


def _evaluate_all(candidate: Candidate) -> tuple[RequirementResult, ...]:
    access = candidate.access
    results = [_evaluate(each, candidate, THE_SITE) for each in access.policy.requirements]
    outcomes = {(result.name.lower(), result.blocks) for result in results}
    for label in access.labels:
        if function := _function_as_requirement(label):
            result = _evaluate(function, candidate, THE_SITE)
            if (label.name.lower(), result.blocks) not in outcomes:
                results.append(result.model_copy(update={"legacy": True}))
    return tuple(results)


def check_requirement(access: ChangeAccess, requirement: SubmitRequirement) -> RequirementResult:
    """Tries out the caller's own requirement, which can name only what they can see."""
    return _evaluate(requirement, Candidate(access), access.caller)


def submit_blockers(access: ChangeAccess) -> list[str]:
    """Why the change's requirements are not met; empty when they are."""
    return [
        f"submit requirement '{result.name}' "
        + (f"has an error: {result.error}" if result.error else "is unsatisfied")
        for result in requirement_results(access)
        if result.blocks
    ]


def submit_record(
    access: ChangeAccess, results: Sequence[RequirementResult] | None = None
) -> SubmitRecord:
    results = requirement_results(access) if results is None else results
    statuses = {result.status for result in results}
    if RequirementStatus.ERROR in statuses:
        status = RecordStatus.RULE_ERROR
    elif RequirementStatus.UNSATISFIED in statuses:
        status = RecordStatus.NOT_READY
    else:
        status = RecordStatus.FORCED if RequirementStatus.FORCED in statuses else RecordStatus.OK
    said = [
        pair
        for result in results
        for pair in _label_statuses(
            result.status, result.submittability.expression, result.submittability.passing
        )
    ]
    labels = [_verdict(access.change, label, said) for label in access.labels]
    errors = (result.error for result in results if result.status in _UNMET and result.error)
    return SubmitRecord(status, labels, next(errors, None))


def results_at_merge(
    site: Site, change: Change, patch_set: PatchSet | None
) -> tuple[RequirementResult, ...] | None:
    """What a merged change keeps, unless too large. Pass a `patch_set` not yet stored."""
    results = tuple(
        result.model_copy(update={"status": RequirementStatus.FORCED}) if result.blocks else result
        for result in results_for(Candidate(access_to(site, THE_SITE, change), patch_set))
    )
    return results if sum(len(each.to_json()) for each in results) <= _MAX_KEPT_BYTES else None


def _function_as_requirement(label: Label) -> SubmitRequirement | None:
    """A label whose only value is 0 takes an inherited one away, and asks for nothing."""
    query = any(label.values) and label.function_as_query
    return SubmitRequirement(name=label.name, submittable_if=query) if query else None


def _evaluate(rule: SubmitRequirement, candidate: Candidate, caller: Caller) -> RequirementResult:
    scope = QueryScope(candidate.site, caller, REQUIREMENT_OPERATORS)

    def result_of(expression: str, *, wanted: bool = True) -> ExpressionResult:
        if not wanted:
            return ExpressionResult(expression=expression, status=ExpressionStatus.NOT_EVALUATED)
        try:
            return explain(scope, expression, candidate)
        except (BadRequest, Forbidden, NotFound, Unprocessable) as error:
            return ExpressionResult(
                expression=expression, status=ExpressionStatus.ERROR, error=str(error)
            )

    applicability = result_of(rule.applicable_if) if rule.applicable_if else None
    applies = applicability is None or applicability.status is ExpressionStatus.PASS
    submittability = result_of(rule.submittable_if, wanted=applies)
    override = result_of(rule.override_if, wanted=applies) if rule.override_if else None
    if any(part and part.error for part in (applicability, submittability, override)):
        status = RequirementStatus.ERROR
    elif not applies:
        status = RequirementStatus.NOT_APPLICABLE
    elif override and override.status is ExpressionStatus.PASS:
        status = RequirementStatus.OVERRIDDEN
    elif submittability.status is ExpressionStatus.PASS:
        status = RequirementStatus.SATISFIED
    else:
        status = RequirementStatus.UNSATISFIED
    return RequirementResult(
        name=rule.name,
        description=rule.description,
        status=status,
        applicability=applicability,
        submittability=submittability,
        override=override,
    )


@lru_cache(maxsize=1024)
def _label_statuses(
    status: RequirementStatus, expression: str, passing: tuple[str, ...]
) -> Sequence[tuple[str, LabelStatus]]:
    """What each `label:` term of a requirement says about its label."""
    if status is RequirementStatus.NOT_APPLICABLE:
        return ()
    try:
        terms = list(signed_terms(parse(expression)))
    except BadRequest:
        return ()
    said = []
    for term, wanted in terms:
        if term.operator == "label":
            name, holds = label_named_in(term.value).lower(), str(term) in passing
            if wanted and holds:
                said.append((name, LabelStatus.OK))
            elif status in _UNMET and wanted != holds:
                said.append((name, LabelStatus.NEED if wanted else LabelStatus.REJECT))
    return said


def _verdict(change: Change, label: Label, said: Sequence[tuple[str, LabelStatus]]) -> LabelVerdict:
    statuses = {status for name, status in said if name == label.name.lower()}
    # Among equal votes, the uploader's is the least likely to be the one that counts.
    votes = sorted(change.votes_on(label.name), key=lambda vote: vote.account == change.uploader)
    if LabelStatus.REJECT in statuses and votes:
        return LabelVerdict(label, LabelStatus.REJECT, min(votes, key=lambda v: v.value).account)
    if statuses - {LabelStatus.OK}:
        return LabelVerdict(label, LabelStatus.NEED)
    if statuses and votes:
        return LabelVerdict(label, LabelStatus.OK, max(votes, key=lambda v: v.value).account)
    return LabelVerdict(label, LabelStatus.MAY)
