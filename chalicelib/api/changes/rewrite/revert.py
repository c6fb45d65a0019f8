"""Reverts a change or a submission, and says whether a change is a pure revert."""

from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.changes.rewrite.outcomes import outcome_info, outcome_infos
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.rewrite.pure_revert import check_pure_revert
from chalicelib.changes.rewrite.revert import RevertOptions, revert, revert_submission
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Params, named


class RevertInput(NotifyInput):
    message: str | None = None
    topic: str | None = None
    work_in_progress: bool | None = None

    def options(self, call: Call) -> RevertOptions:
        notify = self.whom_to_notify(call)
        return RevertOptions(self.message, self.topic, self.work_in_progress, notify)


class PureRevertParams(Params):
    claimed_original: str | None = named("o", "claimed-original")


class RevertSubmissionInfo(Info):
    revert_changes: list[ChangeInfo]


class PureRevertInfo(Info):
    is_pure_revert: bool


@routes.post("/changes/{change}/revert", "Revert Change")
def post_revert(call: Call, change: ChangeAccess, body: RevertInput) -> ChangeInfo:
    return outcome_info(revert(change, body.options(call)))


@routes.post("/changes/{change}/revert_submission", "Revert Submission")
def post_revert_submission(
    call: Call, change: ChangeAccess, body: RevertInput
) -> RevertSubmissionInfo:
    outcomes = revert_submission(change, body.options(call))
    return RevertSubmissionInfo(revert_changes=outcome_infos(outcomes))


@routes.get("/changes/{change}/pure_revert", "Get Pure Revert")
def get_pure_revert(change: ChangeAccess, params: PureRevertParams) -> PureRevertInfo:
    return PureRevertInfo(is_pure_revert=check_pure_revert(change, params.claimed_original))
