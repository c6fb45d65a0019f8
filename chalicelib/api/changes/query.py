"""Searches changes, and tries a query or a submit requirement on one."""

from itertools import islice

from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.kept import encoded_infos
from chalicelib.api.changes.describing.options import Option, OptionParams
from chalicelib.api.changes.describing.requirements import (
    SubmitRequirementResultInfo,
    requirement_info,
)
from chalicelib.api.projects.submit_requirements import SubmitRequirementInput
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.operators.compile import explain
from chalicelib.changes.operators.search import search_scope
from chalicelib.changes.requirements.evaluation import check_requirement
from chalicelib.changes.requirements.proposed import proposed_requirement
from chalicelib.changes.requirements.results import ExpressionStatus
from chalicelib.errors import BadRequest
from chalicelib.projects.labels import SubmitRequirement
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Encoded, Info, Params, named
from chalicelib.search.changes import Paging, Search


class QueryParams(OptionParams):
    queries: tuple[str, ...] = named("q", "query", default=())
    limit: int | None = named("n", "limit", ge=0)
    start: int = named("S", "start", default=0, ge=0)
    older_than: str | None = named("N")
    newer_than: str | None = named("P")
    no_limit: bool = named("no-limit", default=False)


class ExpressionParams(Params):
    expression: str = ""


class ExpressionResultInfo(Info):
    status: bool
    passing_atoms: list[str]
    failing_atoms: list[str]


class ProposedRequirementParams(Params):
    name: str | None = named("sr-name")
    change: str | None = named("refs-config-change-id")


@routes.get(
    "/changes/",
    "Query Changes",
    differs="A query that no index narrows has a budget. `no-limit` stops at `queryLimit`.",
)
def query_changes(
    call: Call, params: QueryParams
) -> Encoded[list[ChangeInfo]] | Encoded[list[list[ChangeInfo]]]:
    queries = [text.strip() or "status:open" for text in params.queries or [""]]
    limit = None if params.no_limit else params.limit
    search = Search(call.site, call.caller)
    pages = search.run(queries, Paging(limit, params.start, params.older_than, params.newer_than))
    found = [access for page in pages for access in page.changes]
    options = params.options
    mergeable = {} if Option.SKIP_MERGEABLE in options else search.mergeability(found)
    infos = iter(
        encoded_infos(call.site, found, options, starred=search.starred, mergeable=mergeable)
    )
    lists = []
    for page in pages:
        listed = list(islice(infos, len(page.changes)))
        if page.more and listed:
            last = 0 if page.backwards else -1
            listed[last] = listed[last].adding({"_more_changes": True})
        lists.append(Encoded.list_of(listed))
    return Encoded.list_of(lists) if len(lists) > 1 else lists[0]


@routes.get("/changes/{change}/query", "Evaluate Change Query Expression")
def evaluate_query(change: ChangeAccess, params: ExpressionParams) -> ExpressionResultInfo:
    if not params.expression:
        raise BadRequest("expression is required")
    scope = search_scope(change.site, change.caller)
    result = explain(scope, params.expression, Candidate(change))
    return ExpressionResultInfo(
        status=result.status is ExpressionStatus.PASS,
        passing_atoms=list(result.passing),
        failing_atoms=list(result.failing),
    )


@routes.post("/changes/{change}/check.submit_requirement", "Check Submit Requirement")
def try_requirement(
    change: ChangeAccess, body: SubmitRequirementInput, params: ProposedRequirementParams
) -> SubmitRequirementResultInfo:
    if params.name and params.change:
        requirement = proposed_requirement(change.site, change.caller, params.change, params.name)
    elif params.name or params.change:
        raise BadRequest("Both 'sr-name' and 'refs-config-change-id' parameters must be set")
    elif body.name and body.submittability_expression:
        requirement = SubmitRequirement(
            name=body.name,
            description=body.description,
            applicable_if=body.applicability_expression,
            submittable_if=body.submittability_expression,
            override_if=body.override_expression,
        )
    else:
        missing = "submittability_expression" if body.name else "name"
        raise BadRequest(f"Field '{missing}' is missing from input.")
    return requirement_info(check_requirement(change, requirement))
