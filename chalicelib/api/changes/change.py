"""Reads one change, or one of its revisions."""

from dataclasses import replace

from chalicelib.api.accounts.info import AccountFormatter
from chalicelib.api.changes.describing.changes import change_info, problem_infos
from chalicelib.api.changes.describing.entities import ChangeInfo, RevisionInfo
from chalicelib.api.changes.describing.kept import encoded_infos
from chalicelib.api.changes.describing.labels import label_infos
from chalicelib.api.changes.describing.options import Option, OptionParams
from chalicelib.api.changes.describing.parts import Parts
from chalicelib.api.changes.describing.revisions import revision_infos
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet
from chalicelib.changes.reading import load_log
from chalicelib.changes.repair.consistency import check_change
from chalicelib.changes.requirements.evaluation import submit_record
from chalicelib.changes.submit.mergeable import is_mergeable, known_mergeability
from chalicelib.changes.voting.votes import votes_in_log
from chalicelib.errors import BadRequest
from chalicelib.rest.wire import Encoded, Info, Input

_REVIEW = frozenset({Option.DETAILED_LABELS, Option.DETAILED_ACCOUNTS})
_DETAIL = _REVIEW | {Option.LABELS, Option.MESSAGES, Option.REVIEWER_UPDATES}


class FixInput(Input):
    delete_patch_set_if_commit_missing: bool = False
    expect_merged_as: str | bool | None = None
    """python-gerritclient sends false for none."""


class ValidationOptionInfos(Info):
    validation_options: tuple[str, ...] = ()


@routes.get(
    "/changes/{change}",
    "Get Change",
    differs="`meta` is ignored. `submit_records` needs an option on labels or "
    "requirements. Each revision's `branch` is the change's present one.",
)
def get_change(change: ChangeAccess, params: OptionParams) -> Encoded[ChangeInfo]:
    return _with_mergeable(change, params.options)


@routes.get("/changes/{change}/detail", "Get Change Detail")
def get_detail(change: ChangeAccess, params: OptionParams) -> Encoded[ChangeInfo]:
    return _with_mergeable(change, params.options | _DETAIL)


@routes.get("/changes/{change}/revisions/{revision}", "Get Revision")
def get_revision(change: ChangeAccess, revision: PatchSet) -> RevisionInfo:
    options = {Option.ALL_COMMITS, Option.DOWNLOAD_COMMANDS, Option.PARENTS}
    infos = revision_infos(change, Parts([revision]), options, AccountFormatter(change.site))
    return infos[revision.commit.id]


@routes.get("/changes/{change}/revisions/{revision}/review", "Get Review")
def get_review(change: ChangeAccess, revision: PatchSet, params: OptionParams) -> ChangeInfo:
    head, options = change.change, params.options | _REVIEW
    accounts = AccountFormatter(change.site)
    info = change_info(change, options - {Option.CURRENT_REVISION, Option.ALL_REVISIONS})
    info.revisions = revision_infos(change, Parts([revision]), options, accounts)
    if revision.number == head.patch_set:
        info.current_revision = head.commit
    else:
        votes = votes_in_log(load_log(change.site, head), revision.number)
        earlier = head.model_copy(update={"votes": votes, "requirements": None})
        back_then = replace(change, change=earlier)
        info.labels = label_infos(back_then, submit_record(back_then), accounts, detailed=True)
        info.permitted_labels = info.removable_labels = None
    return info


@routes.get("/changes/{change}/check", "Check Change")
def check(change: ChangeAccess) -> ChangeInfo:
    return change_info(change, {Option.CHECK})


@routes.post(
    "/changes/{change}/check",
    "Fix Change",
    differs="Closes a change that its branch holds. It refuses both fields of FixInput.",
)
def fix(change: ChangeAccess, body: FixInput) -> ChangeInfo:
    if body.expect_merged_as or body.delete_patch_set_if_commit_missing:
        raise BadRequest(
            "expect_merged_as and delete_patch_set_if_commit_missing are not supported"
        )
    problems = check_change(change, fix=True)
    info = change_info(change)
    info.problems = problem_infos(problems)
    return info


@routes.get("/changes/{change}/validation-options", "Get Validation Options")
def get_validation_options() -> ValidationOptionInfos:
    """Only plugins declare such options, and there are no plugins."""
    return ValidationOptionInfos()


def _with_mergeable(change: ChangeAccess, options: frozenset[Option]) -> Encoded[ChangeInfo]:
    """Unlike a list, it tries the merge when the answer is not known."""
    site, head = change.site, change.change
    wanted = head.is_open and Option.SKIP_MERGEABLE not in options
    info, known = site.db.together(
        lambda: encoded_infos(site, [change], options, mergeable={})[0],
        lambda: known_mergeability(site, [change]) if wanted else {},
    )
    if not wanted:
        return info
    return info.adding({"mergeable": known[head.number] if known else is_mergeable(change)})
