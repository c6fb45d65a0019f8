"""Describes a change's votes."""

from collections.abc import Iterable

from chalicelib.api.accounts.info import AccountFormatter, AccountInfo
from chalicelib.api.changes.describing.entities import (
    ApprovalInfo,
    ChangeInfo,
    LabelInfo,
    VotingRangeInfo,
)
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.people import Removals
from chalicelib.changes.model import Change, Status, Vote
from chalicelib.changes.requirements.evaluation import LabelStatus, SubmitRecord
from chalicelib.changes.voting.votes import values_open_to
from chalicelib.projects.labels import Label, format_vote


def add_labels(
    info: ChangeInfo,
    access: ChangeAccess,
    record: SubmitRecord,
    accounts: AccountFormatter,
    *,
    detailed: bool,
) -> None:
    info.labels = label_infos(access, record, accounts, detailed=detailed)
    if not detailed:
        return
    change, removals = access.change, Removals(access)
    info.permitted_labels = _permitted_labels(access)
    info.removable_labels = _by_label_and_value(
        filter(removals.allows_vote, change.votes), accounts
    )
    info.removable_reviewers = [
        accounts.info(account)
        for account in sorted([*change.reviewers, *change.ccs])
        if removals.allows_reviewer(account)
    ]


def label_infos(
    access: ChangeAccess, record: SubmitRecord, accounts: AccountFormatter, *, detailed: bool
) -> dict[str, LabelInfo]:
    infos = {}
    for label, status, _ in record.labels:
        info = infos[label.name] = _summary(access.change, label, accounts)
        if status is LabelStatus.REJECT:
            info.blocking = True
        elif status is LabelStatus.MAY:
            info.optional = True
        if detailed:
            info.default_value = label.default_value
            info.values = {format_vote(value): text for value, text in label.values.items()}
            info.all = _approvals(access, label, accounts)
    return infos


def _summary(change: Change, label: Label, accounts: AccountFormatter) -> LabelInfo:
    """Names one voter: a veto outranks an approval, which outranks a dislike, then a like."""
    info = LabelInfo(description=label.description)
    if votes := change.votes_on(label.name):
        worst, best = min(votes, key=lambda v: v.value), max(votes, key=lambda v: v.value)
        if worst.value < 0 and worst.value <= label.lowest:
            info.rejected = accounts.info(worst.account)
        elif best.value > 0 and best.value >= label.highest:
            info.approved = accounts.info(best.account)
        elif worst.value < 0:
            info.disliked = accounts.info(worst.account)
            info.value = worst.value if worst.value != -1 else None
        else:
            info.recommended = accounts.info(best.account)
            info.value = best.value if best.value != 1 else None
    return info


def _approvals(
    access: ChangeAccess, label: Label, accounts: AccountFormatter
) -> list[ApprovalInfo]:
    """Every reviewer. One who has not voted has the value 0, or none if they may not vote."""
    votes = {vote.account: vote for vote in access.change.votes_on(label.name)}
    infos = []
    for account in sorted({*access.change.reviewers, *votes}):
        values, vote = values_open_to(access, label, account), votes.get(account)
        scope = VotingRangeInfo(min=values[0], max=values[-1]) if any(values) else None
        infos.append(
            ApprovalInfo(
                **accounts.fields(account),
                value=vote.value if vote else 0 if scope else None,
                permitted_voting_range=scope,
                date=vote.when if vote else None,
                tag=vote.tag if vote else None,
                post_submit=(vote and vote.post_submit) or None,
            )
        )
    return infos


def _permitted_labels(access: ChangeAccess) -> dict[str, list[str]]:
    caller = access.caller.id
    if caller is None or access.change.status is Status.ABANDONED:
        return {}
    allowed = {label.name: values_open_to(access, label, caller) for label in access.labels}
    return {name: list(map(format_vote, values)) for name, values in allowed.items() if any(values)}


def _by_label_and_value(
    votes: Iterable[Vote], accounts: AccountFormatter
) -> dict[str, dict[str, list[AccountInfo]]]:
    grouped: dict[str, dict[str, list[AccountInfo]]] = {}
    for vote in votes:
        voters = grouped.setdefault(vote.label, {}).setdefault(format_vote(vote.value), [])
        voters.append(accounts.info(vote.account))
    return grouped
