"""ChangeInfo and the entities inside it."""

from pydantic import Field

from chalicelib.api.accounts.info import AccountInfo
from chalicelib.api.changes.describing.requirements import (
    SubmitRecordInfo,
    SubmitRequirementResultInfo,
)
from chalicelib.api.git_info import CommitInfo, FileInfo
from chalicelib.changes.model import Kind, ReviewerState
from chalicelib.rest.wire import Info, Timestamp


class VotingRangeInfo(Info):
    min: int
    max: int


class ApprovalInfo(AccountInfo):
    value: int | None = None
    permitted_voting_range: VotingRangeInfo | None = None
    post_submit: bool | None = None
    date: Timestamp | None = None
    tag: str | None = None


class LabelInfo(Info):
    approved: AccountInfo | None = None
    rejected: AccountInfo | None = None
    recommended: AccountInfo | None = None
    disliked: AccountInfo | None = None
    value: int | None = None
    blocking: bool | None = None
    optional: bool | None = None
    description: str | None = None
    default_value: int | None = None
    all: list[ApprovalInfo] | None = None
    values: dict[str, str] | None = None


class FetchInfo(Info):
    url: str
    ref: str
    commands: dict[str, str] | None = None


class ActionInfo(Info):
    method: str = "POST"
    label: str
    title: str | None = None
    enabled: bool | None = True
    enabled_options: list[str] | None = None


class ParentInfo(Info):
    branch_name: str | None = None
    commit_id: str
    is_merged_in_target_branch: bool
    change_id: str | None = None
    change_number: int | None = None
    patch_set_number: int | None = None
    change_status: str | None = None


class ConflictsInfo(Info):
    base: str | None
    ours: str
    theirs: str
    merge_strategy: str
    no_base_reason: str | None
    contains_conflicts: bool


class RevisionInfo(Info):
    kind: Kind
    number: int = Field(serialization_alias="_number")
    draft: bool | None = None
    created: Timestamp
    uploader: AccountInfo
    real_uploader: AccountInfo | None = None
    conflicts: ConflictsInfo | None = None
    ref: str
    fetch: dict[str, FetchInfo]
    description: str | None = None
    commit: CommitInfo | None = None
    branch: str | None = None
    parents_data: list[ParentInfo] | None = None
    files: dict[str, FileInfo] | None = None
    actions: dict[str, ActionInfo] | None = None
    reviewed: bool | None = None
    has_draft_comments: bool | None = None
    commit_with_footers: str | None = None


class ChangeMessageInfo(Info):
    id: str
    author: AccountInfo | None = None
    real_author: AccountInfo | None = None
    date: Timestamp
    message: str
    accounts_in_message: tuple[AccountInfo, ...] = ()
    """Always empty: messages name people in plain words."""
    tag: str | None = None
    revision_number: int = Field(serialization_alias="_revision_number")


class AttentionSetInfo(Info):
    account: AccountInfo
    last_update: Timestamp
    reason: str
    reason_account: AccountInfo | None = None


class ReviewerUpdateInfo(Info):
    updated: Timestamp
    updated_by: AccountInfo | None
    real_updated_by: AccountInfo | None
    reviewer: AccountInfo
    state: ReviewerState


class ProblemInfo(Info):
    message: str
    status: str | None = None
    outcome: str | None = None


class TrackingIdInfo(Info):
    system: str
    id: str


class ChangeInfo(Info):
    kind: str = "gerritcodereview#change"
    id: str
    triplet_id: str
    project: str
    branch: str
    full_branch: str
    topic: str | None = None
    attention_set: dict[int, AttentionSetInfo] | None = None
    removed_from_attention_set: dict[int, AttentionSetInfo] | None = None
    hashtags: list[str]
    custom_keyed_values: dict[str, str] | None = None
    change_id: str
    subject: str
    status: str
    created: Timestamp
    updated: Timestamp
    submitted: Timestamp | None = None
    submitter: AccountInfo | None = None
    starred: bool | None = None
    reviewed: bool | None = None
    submit_type: str | None = None
    mergeable: bool | None = None
    submittable: bool | None = None
    insertions: int | None = None
    deletions: int | None = None
    total_comment_count: int
    unresolved_comment_count: int
    is_private: bool | None = None
    work_in_progress: bool | None = None
    has_review_started: bool | None = None
    revert_of: int | None = None
    submission_id: str | None = None
    cherry_pick_of_change: int | None = None
    cherry_pick_of_patch_set: int | None = None
    contains_git_conflicts: bool | None = None
    sortkey: str = Field(serialization_alias="_sortkey")
    number: int = Field(serialization_alias="_number")
    virtual_id_number: int
    owner: AccountInfo
    actions: dict[str, ActionInfo] | None = None
    submit_records: list[SubmitRecordInfo] | None = None
    requirements: tuple[()] = ()
    """Only plugins and Prolog rules fill this in Gerrit."""
    submit_requirements: list[SubmitRequirementResultInfo] | None = None
    labels: dict[str, LabelInfo] | None = None
    permitted_labels: dict[str, list[str]] | None = None
    removable_labels: dict[str, dict[str, list[AccountInfo]]] | None = None
    removable_reviewers: list[AccountInfo] | None = None
    reviewers: dict[ReviewerState, list[AccountInfo]] | None = None
    pending_reviewers: dict[ReviewerState, list[AccountInfo]] | None = None
    reviewer_updates: list[ReviewerUpdateInfo] | None = None
    messages: list[ChangeMessageInfo] | None = None
    current_revision_number: int
    current_revision: str | None = None
    revisions: dict[str, RevisionInfo] | None = None
    tracking_ids: list[TrackingIdInfo] | None = None
    problems: list[ProblemInfo] | None = None
    more_changes: bool | None = Field(default=None, serialization_alias="_more_changes")
