"""A change's reviewers and CCs, and their votes."""

from collections.abc import Iterable

from chalicelib.accounts.model import Account
from chalicelib.api.accounts.info import AccountFormatter, AccountInfo, account_info
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion import people
from chalicelib.changes.discussion.people import Nomination
from chalicelib.changes.model import PatchSet, ReviewerState
from chalicelib.changes.voting.votes import values_open_to
from chalicelib.errors import BadRequest, MethodNotAllowed
from chalicelib.projects.labels import format_vote
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Reply

_REVIEWER = "/changes/{change}/reviewers/{reviewer}"
_ON_REVISION = "/changes/{change}/revisions/{revision}/reviewers"


class ReviewerInput(NotifyInput):
    default_field = "reviewer"

    reviewer: str = ""
    state: ReviewerState = ReviewerState.REVIEWER
    confirmed: bool = False
    on_behalf_of: str | None = None

    def nominate(self, change: ChangeAccess) -> Nomination:
        return people.nominate(change, self.reviewer, self.state, confirmed=self.confirmed)


class DeleteVoteInput(NotifyInput):
    default_field = "label"

    label: str | None = None
    reason: str | None = None
    ignore_automatic_attention_set_rules: bool = False


class ReviewerInfo(AccountInfo):
    approvals: dict[str, str]


class ReviewerResult(Info):
    input: str
    reviewers: list[ReviewerInfo] | None = None
    ccs: list[ReviewerInfo] | None = None
    removed: AccountInfo | None = None
    error: str | None = None
    confirm: bool | None = None


def reviewer_result(change: ChangeAccess, nomination: Nomination) -> ReviewerResult:
    result = ReviewerResult(input=nomination.name)
    accounts = [account.id for account in nomination.accounts]
    if nomination.problem:
        result.error = str(nomination.problem)
        result.confirm = nomination.needs_confirmation or None
    elif nomination.state is ReviewerState.REVIEWER:
        result.reviewers = _reviewer_infos(change, accounts)
    elif nomination.state is ReviewerState.CC:
        result.ccs = _reviewer_infos(change, accounts)
    else:
        result.removed = account_info(nomination.accounts[0])
    return result


@routes.resolver("reviewer")
def find_reviewer(change: ChangeAccess, text: str) -> Account:
    return people.find_on_change(change, text)


@routes.get("/changes/{change}/reviewers", "List Reviewers")
def list_reviewers(change: ChangeAccess) -> list[ReviewerInfo]:
    return _reviewer_infos(change, sorted([*change.change.reviewers, *change.change.ccs]))


@routes.get(_REVIEWER, "Get Reviewer")
def get_reviewer(change: ChangeAccess, reviewer: Account) -> list[ReviewerInfo]:
    """A list of one, as in Gerrit."""
    return _reviewer_infos(change, [reviewer.id])


@routes.post(
    "/changes/{change}/reviewers",
    "Add Reviewer",
    differs="A reviewer needs an account, and `on_behalf_of` is for administrators.",
)
def add_reviewer(call: Call, change: ChangeAccess, body: ReviewerInput) -> Reply[ReviewerResult]:
    nomination = body.nominate(change)
    if nomination.problem is None:
        people.change_reviewers(change, nomination, body.whom_to_notify(call), body.on_behalf_of)
    return Reply(reviewer_result(change, nomination), 400 if nomination.problem else 200)


@routes.delete(_REVIEWER, "Delete Reviewer")
@routes.post(f"{_REVIEWER}/delete", "Delete Reviewer")
def delete_reviewer(call: Call, change: ChangeAccess, reviewer: Account, body: NotifyInput) -> None:
    removal = Nomination(reviewer.label, ReviewerState.REMOVED, [reviewer])
    people.change_reviewers(change, removal, body.whom_to_notify(call))


@routes.get(f"{_REVIEWER}/votes", "List Votes")
def list_votes(change: ChangeAccess, reviewer: Account) -> dict[str, int]:
    return _votes(change, reviewer.id)


@routes.delete(_REVIEWER + "/votes/{label_name}", "Delete Vote")
@routes.post(_REVIEWER + "/votes/{label_name}/delete", "Delete Vote")
def delete_vote(
    call: Call, change: ChangeAccess, reviewer: Account, label_name: str, body: DeleteVoteInput
) -> None:
    if body.label not in (None, label_name):
        raise BadRequest("label must match URL")
    people.remove_vote(
        change,
        reviewer,
        label_name,
        reason=body.reason,
        notify=body.whom_to_notify(call),
        automatic_attention=not body.ignore_automatic_attention_set_rules,
    )


@routes.get(_ON_REVISION, "List Revision Reviewers")
def list_revision_reviewers(change: ChangeAccess, revision: PatchSet) -> list[ReviewerInfo]:
    _require_current(change, revision)
    return list_reviewers(change)


@routes.get(_ON_REVISION + "/{reviewer}/votes", "List Revision Votes")
def list_revision_votes(
    change: ChangeAccess, revision: PatchSet, reviewer: Account
) -> dict[str, int]:
    _require_current(change, revision)
    return list_votes(change, reviewer)


@routes.delete(_ON_REVISION + "/{reviewer}/votes/{label_name}", "Delete Revision Vote")
@routes.post(_ON_REVISION + "/{reviewer}/votes/{label_name}/delete", "Delete Revision Vote")
def delete_revision_vote(
    call: Call,
    change: ChangeAccess,
    revision: PatchSet,
    reviewer: Account,
    label_name: str,
    body: DeleteVoteInput,
) -> None:
    _require_current(change, revision)
    delete_vote(call, change, reviewer, label_name, body)


def _require_current(change: ChangeAccess, revision: PatchSet) -> None:
    if revision.number != change.change.patch_set:
        raise MethodNotAllowed("Cannot access on non-current patch set")


def _reviewer_infos(change: ChangeAccess, account_ids: Iterable[int]) -> list[ReviewerInfo]:
    accounts = AccountFormatter(change.site)
    accounts.preload(change.change.participants)
    return [
        ReviewerInfo(**accounts.fields(account), approvals=_approvals(change, account))
        for account in account_ids
    ]


def _approvals(change: ChangeAccess, account: int) -> dict[str, str]:
    """Their votes, and 0 where they could vote."""
    values = {
        label.name: 0 for label in change.labels if any(values_open_to(change, label, account))
    }
    return {name: format_vote(value) for name, value in (values | _votes(change, account)).items()}


def _votes(change: ChangeAccess, account: int) -> dict[str, int]:
    """Without those on labels that have been deleted since."""
    held = {vote.label: vote.value for vote in change.change.votes if vote.account == account}
    return {label.name: held[label.name] for label in change.labels if label.name in held}
