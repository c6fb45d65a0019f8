"""Describes changes, reading what the options need for all of them in one round trip."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import TypeVar
from urllib.parse import quote

from chalicelib.api.accounts.info import AccountFormatter, AccountInfo
from chalicelib.api.changes.describing.entities import (
    AttentionSetInfo,
    ChangeInfo,
    ChangeMessageInfo,
    ProblemInfo,
    ReviewerUpdateInfo,
    TrackingIdInfo,
)
from chalicelib.api.changes.describing.labels import add_labels
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.describing.parts import Parts, needs_parts, read_parts
from chalicelib.api.changes.describing.requirements import requirement_info, submit_record_infos
from chalicelib.api.changes.describing.revisions import revision_infos
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.marks import starred_among
from chalicelib.changes.model import Attention, Change, LogEntry, ReviewerState
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.repair.consistency import Problem, check_change
from chalicelib.changes.requirements.evaluation import results_for, submit_record
from chalicelib.changes.revisions.tracking import tracking_ids
from chalicelib.changes.submit.mergeable import known_mergeability
from chalicelib.git.refs import short_branch_name
from chalicelib.site import Site

T = TypeVar("T")

_JUDGED = frozenset(
    {Option.LABELS, Option.DETAILED_LABELS, Option.SUBMITTABLE, Option.SUBMIT_REQUIREMENTS}
)


def change_info(access: ChangeAccess, options: Collection[Option] = ()) -> ChangeInfo:
    return change_infos(access.site, [access], options)[0]


def change_infos(
    site: Site,
    changes: Sequence[ChangeAccess],
    options: Collection[Option] = (),
    *,
    starred: Collection[int] | None = None,
    mergeable: Mapping[int, bool] | None = None,
) -> list[ChangeInfo]:
    """Given `starred` (from `starred_among`) and `mergeable` (from `known_mergeability`), it reads
    nothing more unless the options ask for revisions or the log.
    """
    if not changes:
        return []
    if Option.SKIP_MERGEABLE in options:
        mergeable = {}
    descriptions = partial(describe, site, changes, options)
    marked = with_marks(site, changes, descriptions, starred=starred, mergeable=mergeable)
    for info, marks in marked:
        for name, value in marks.items():
            setattr(info, name, value)
    return [info for info, _ in marked]


def with_marks(
    site: Site,
    changes: Sequence[ChangeAccess],
    descriptions: Callable[[], list[T]],
    *,
    starred: Collection[int] | None,
    mergeable: Mapping[int, bool] | None,
) -> list[tuple[T, dict[str, bool]]]:
    """Beside each description, the fields that `describe` leaves out. It reads all together."""
    caller = changes[0].caller.id
    numbers = (access.change.number for access in changes)
    described, stars, merges = site.db.together(
        descriptions,
        lambda: starred_among(site, caller, numbers) if starred is None else starred,
        lambda: known_mergeability(site, changes) if mergeable is None else mergeable,
    )

    def marks_of(access: ChangeAccess) -> dict[str, bool]:
        change, marks = access.change, {}
        if change.number in stars:
            marks["starred"] = True
        if caller in change.reviewed_by:
            marks["reviewed"] = True
        if change.number in merges:
            marks["mergeable"] = merges[change.number]
        return marks

    return list(zip(described, map(marks_of, changes), strict=True))


def describe(
    site: Site, changes: Sequence[ChangeAccess], options: Collection[Option]
) -> list[ChangeInfo]:
    """Without `starred`, `reviewed` and `mergeable`, which vary with the caller and the branch."""
    parts = [Parts()] * len(changes)
    if needs_parts(options):
        parts = site.db.each(partial(read_parts, options=options), changes)
    accounts = AccountFormatter(site, detailed=Option.DETAILED_ACCOUNTS in options)
    accounts.preload(_people_in(changes, parts))
    return [_change_info(*each, options, accounts) for each in zip(changes, parts, strict=True)]


def message_info(entry: LogEntry, accounts: AccountFormatter) -> ChangeMessageInfo:
    return ChangeMessageInfo(
        id=entry.id,
        author=accounts.optional(entry.author),
        real_author=accounts.optional(entry.real_author),
        date=entry.when,
        message=entry.message or "",
        tag=entry.tag,
        revision_number=entry.patch_set,
    )


def attention_infos(
    entries: Mapping[int, Attention], accounts: AccountFormatter
) -> dict[int, AttentionSetInfo]:
    return {
        account: AttentionSetInfo(
            account=accounts.info(account),
            last_update=entry.when,
            reason=entry.reason,
            reason_account=accounts.optional(entry.by),
        )
        for account, entry in entries.items()
    }


def problem_infos(problems: Iterable[Problem]) -> list[ProblemInfo]:
    return [
        ProblemInfo(message=message, status="FIXED" if outcome else None, outcome=outcome)
        for message, outcome in problems
    ]


def _people_in(changes: Sequence[ChangeAccess], parts: Sequence[Parts]) -> Iterator[int | None]:
    for access, part in zip(changes, parts, strict=True):
        change = access.change
        yield from change.participants
        yield from change.attention_removed
        yield from (entry.by for entry in (change.attention | change.attention_removed).values())
        yield change.submission.submitter if change.submission else None
        yield from (patch_set.uploader for patch_set in part.patch_sets)
        for entry in part.log:
            yield from (entry.author, entry.real_author, *entry.reviewer_updates)


def _change_info(
    access: ChangeAccess, parts: Parts, options: Collection[Option], accounts: AccountFormatter
) -> ChangeInfo:
    change = access.change
    info = _outline(access, accounts)
    if Option.SKIP_DIFFSTAT in options:
        info.insertions = info.deletions = None
    if Option.CUSTOM_KEYED_VALUES in options:
        info.custom_keyed_values = change.custom_values
    if not _JUDGED.isdisjoint(options):
        _add_verdicts(info, access, parts, options, accounts)
    if Option.MESSAGES in options:
        info.messages = [message_info(entry, accounts) for entry in parts.log if entry.message]
    if Option.REVIEWER_UPDATES in options:
        info.reviewer_updates = _reviewer_updates(parts.log, accounts)
    if Option.CURRENT_REVISION in options or Option.ALL_REVISIONS in options:
        info.current_revision = change.commit
        info.revisions = revision_infos(access, parts, options, accounts)
    if Option.CHANGE_ACTIONS in options or Option.CURRENT_ACTIONS in options:
        # Imported here, as it brings every action with it, which a cold Lambda can do without.
        from chalicelib.api.changes.describing.actions import change_actions

        info.actions = change_actions(access)
    if Option.TRACKING_IDS in options:
        found = tracking_ids(access.site, parts.patch_sets[-1].commit)
        info.tracking_ids = [TrackingIdInfo(system=each.system, id=each.id) for each in found]
    if Option.CHECK in options:
        info.problems = problem_infos(check_change(access))
    return info


def _add_verdicts(
    info: ChangeInfo,
    access: ChangeAccess,
    parts: Parts,
    options: Collection[Option],
    accounts: AccountFormatter,
) -> None:
    """All that follows from the submit requirements, which are evaluated once."""
    change = access.change
    results = results_for(Candidate(access, parts.patch_sets[-1] if parts.patch_sets else None))
    record = submit_record(access, results)
    info.submit_records = submit_record_infos(access, record, accounts)
    if Option.SUBMIT_REQUIREMENTS in options:
        info.submit_requirements = list(map(requirement_info, results))
    if Option.SUBMITTABLE in options:
        info.submittable = change.is_open and not any(result.blocks for result in results)
    if Option.LABELS in options or Option.DETAILED_LABELS in options:
        add_labels(info, access, record, accounts, detailed=Option.DETAILED_LABELS in options)
        info.reviewers = _by_state(_reviewer_states(change), accounts)
        info.pending_reviewers = _by_state(change.pending_reviewers, accounts)


def _outline(access: ChangeAccess, accounts: AccountFormatter) -> ChangeInfo:
    """What every ChangeInfo has."""
    change, submission = access.change, access.change.submission
    branch = short_branch_name(change.branch)
    triplet = f"{_quoted(change.project)}~{_quoted(branch)}~{change.change_id}"
    picked_change, picked_patch_set = change.cherry_pick_of or (None, None)
    info = ChangeInfo(
        id=triplet,
        triplet_id=triplet,
        project=change.project,
        branch=branch,
        full_branch=change.branch,
        topic=change.topic,
        hashtags=change.hashtags,
        change_id=change.change_id,
        subject=change.subject,
        status="DRAFT" if change.draft and change.is_open else change.status.value,
        created=change.created,
        updated=change.updated,
        submitted=submission.when if submission else None,
        submitter=accounts.info(submission.submitter) if submission else None,
        submission_id=submission.id if submission else None,
        submit_type=access.policy.submit_type.value if change.is_open else None,
        insertions=change.insertions,
        deletions=change.deletions,
        total_comment_count=change.comment_count,
        unresolved_comment_count=change.unresolved_count,
        is_private=change.private or None,
        work_in_progress=change.work_in_progress or None,
        has_review_started=change.review_started or None,
        revert_of=change.revert_of,
        cherry_pick_of_change=picked_change,
        cherry_pick_of_patch_set=picked_patch_set,
        sortkey=change.sort_key,
        number=change.number,
        virtual_id_number=change.number,
        owner=accounts.info(change.owner),
        current_revision_number=change.patch_set,
    )
    if change.attention or change.attention_removed:
        info.attention_set = attention_infos(change.attention, accounts)
        info.removed_from_attention_set = attention_infos(change.attention_removed, accounts)
    return info


@lru_cache(maxsize=1024)
def _quoted(name: str) -> str:
    return quote(name, safe="")


def _reviewer_states(change: Change) -> dict[int, ReviewerState]:
    reviewers = dict.fromkeys(change.reviewers, ReviewerState.REVIEWER)
    return reviewers | dict.fromkeys(change.ccs, ReviewerState.CC)


def _by_state(
    states: Mapping[int, ReviewerState], accounts: AccountFormatter
) -> dict[ReviewerState, list[AccountInfo]]:
    grouped: dict[ReviewerState, list[AccountInfo]] = {}
    for account in sorted(states):
        grouped.setdefault(states[account], []).append(accounts.info(account))
    return grouped


def _reviewer_updates(
    log: Iterable[LogEntry], accounts: AccountFormatter
) -> list[ReviewerUpdateInfo]:
    return [
        ReviewerUpdateInfo(
            updated=entry.when,
            updated_by=accounts.optional(entry.author),
            real_updated_by=accounts.optional(entry.real_author),
            reviewer=accounts.info(account),
            state=state,
        )
        for entry in log
        for account, state in entry.reviewer_updates.items()
    ]
