"""Submits changes, and says what a submit would do."""

from enum import StrEnum

from chalicelib.accounts.resolve import resolve_account
from chalicelib.api.changes.describing.changes import change_info, change_infos
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.git_info import MergeableInfo
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet, Status
from chalicelib.changes.submit.action import submit_change
from chalicelib.changes.submit.mergeable import Mergeability, mergeability, mergeable_into
from chalicelib.changes.submit.together import submitted_together
from chalicelib.errors import BadRequest, Conflict, Forbidden
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Params, named


class SubmitInput(NotifyInput):
    on_behalf_of: str | None = None


class TogetherOption(StrEnum):
    NON_VISIBLE_CHANGES = "NON_VISIBLE_CHANGES"
    TOPIC_CLOSURE = "TOPIC_CLOSURE"


class TogetherParams(Params):
    options: frozenset[str] = named("o", default=frozenset())


class SubmittedTogetherInfo(Info):
    changes: list[ChangeInfo]
    non_visible_changes: int


class MergeableParams(Params):
    other_branches: bool = named("other-branches", "o", default=False)


@routes.post("/changes/{change}/submit", "Submit Change")
def submit(call: Call, change: ChangeAccess, body: SubmitInput) -> ChangeInfo:
    other = body.on_behalf_of
    submit_change(
        change,
        on_behalf_of=resolve_account(call.site, call.caller, other) if other else None,
        notify=body.whom_to_notify(call),
    )
    return change_info(change)


@routes.post("/changes/{change}/revisions/{revision}/submit", "Submit Revision")
def submit_revision(
    call: Call, change: ChangeAccess, revision: PatchSet, body: SubmitInput
) -> ChangeInfo:
    change.require_open()
    if revision.number != change.change.patch_set:
        raise Conflict(f"revision {revision.commit.id} is not current revision")
    return submit(call, change, body)


@routes.get("/changes/{change}/submitted_together", "Changes Submitted Together")
def list_submitted_together(
    change: ChangeAccess, params: TogetherParams
) -> list[ChangeInfo] | SubmittedTogetherInfo:
    own = {option for option in TogetherOption if option in params.options}
    shown = {option for option in Option if option in params.options}
    if unknown := params.options - own - shown:
        raise BadRequest(f'"{min(unknown)}" is not a valid value for "o"')
    members = submitted_together(change, whole_topics=TogetherOption.TOPIC_CLOSURE in own)
    visible = [member for member in reversed(members) if member.visible]
    hidden = len(members) - len(visible) if change.change.is_open else 0
    if hidden and TogetherOption.NON_VISIBLE_CHANGES not in own:
        raise Forbidden("change would be submitted with a change that you cannot see")
    listed = visible if len(visible) + hidden > 1 else []
    infos = change_infos(change.site, listed, shown | {Option.CURRENT_REVISION, Option.SUBMITTABLE})
    return SubmittedTogetherInfo(changes=infos, non_visible_changes=hidden) if own else infos


@routes.get("/changes/{change}/revisions/{revision}/submit_type", "Get Submit Type")
def get_submit_type(change: ChangeAccess) -> str:
    return change.policy.submit_type.value


@routes.get("/changes/{change}/revisions/{revision}/mergeable", "Get Mergeable")
def get_mergeable(
    change: ChangeAccess, revision: PatchSet, params: MergeableParams
) -> MergeableInfo:
    policy, status, others = change.policy, change.change.status, None
    if status is Status.ABANDONED or revision.number != change.change.patch_set:
        answer = Mergeability(mergeable=False)
    elif status is Status.MERGED:
        answer = Mergeability(mergeable=True, commit_merged=True, content_merged=True)
    else:
        answer = mergeability(change)
        others = mergeable_into(change) if params.other_branches else None
    return MergeableInfo(
        submit_type=policy.submit_type,
        strategy="recursive" if policy.use_content_merge else "simple-two-way-in-core",
        mergeable=answer.mergeable,
        commit_merged=answer.commit_merged,
        content_merged=answer.content_merged,
        conflicts=list(answer.conflicts) or None,
        mergeable_into=others,
    )
