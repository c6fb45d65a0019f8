"""A change is a small head, with its patch sets, log and comments as items beside it."""

from collections.abc import Mapping
from enum import StrEnum
from functools import lru_cache

from pydantic import Field

from chalicelib.changes.requirements.results import RequirementResult
from chalicelib.clock import Instant
from chalicelib.git.commits import Commit
from chalicelib.git.diff.file_changes import FileChange
from chalicelib.git.refs import CHANGES
from chalicelib.storage.records import Record, Value
from chalicelib.storage.schema import Index
from chalicelib.storage.table import Key

# Sort keys within a change's partition.
HEAD = "head"
LOG = "log#"
PATCH_SET = "ps#"

NUMBERS = Key("COUNTERS", "changes")
SORT_KEY_LENGTH = 22
_MAX_PLACE_BYTES = 300


class Status(StrEnum):
    NEW = "NEW"
    MERGED = "MERGED"
    ABANDONED = "ABANDONED"


class Kind(StrEnum):
    """How a patch set differs from the one before it."""

    REWORK = "REWORK"
    TRIVIAL_REBASE = "TRIVIAL_REBASE"
    TRIVIAL_REBASE_WITH_MESSAGE_UPDATE = "TRIVIAL_REBASE_WITH_MESSAGE_UPDATE"
    MERGE_FIRST_PARENT_UPDATE = "MERGE_FIRST_PARENT_UPDATE"
    NO_CODE_CHANGE = "NO_CODE_CHANGE"
    NO_CHANGE = "NO_CHANGE"


class ReviewerState(StrEnum):
    REVIEWER = "REVIEWER"
    CC = "CC"
    REMOVED = "REMOVED"


class Vote(Value):
    account: int
    label: str
    value: int
    when: Instant
    tag: str | None = None
    post_submit: bool = False
    real_account: int | None = None
    """Who cast it on the account's behalf."""
    cast_on: int | None = None
    """The patch set it was cast on, if that was no longer current at the time."""


class Attention(Value):
    when: Instant
    reason: str
    by: int | None = None


class Submission(Value):
    id: str
    submitter: int
    when: Instant
    changes: tuple[int, ...] = ()
    """All that it set out to submit, parents first, if that was more than one."""


class Change(Record):
    """All that a result list, a permission check or a submit rule needs."""

    number: int
    project: str
    branch: str
    """The full ref name."""
    change_id: str
    owner: int
    created: Instant
    updated: Instant
    """Grows with every update."""
    status: Status = Status.NEW
    log_length: int = 0
    redacted_updates: tuple[int, ...] = ()
    """The sequence numbers of those whose message or comments an administrator has replaced."""

    # The current patch set
    patch_set: int = 0
    commit: str = ""
    parents: tuple[str, ...] = ()
    subject: str = ""
    uploader: int = 0
    insertions: int = 0
    deletions: int = 0
    votes: list[Vote] = Field(default_factory=list)

    topic: str | None = None
    hashtags: list[str] = Field(default_factory=list)
    custom_values: dict[str, str] = Field(default_factory=dict)
    work_in_progress: bool = False
    review_started: bool = True
    private: bool = False
    draft: bool = False
    """Pushed to `refs/drafts/` and not yet published."""

    reviewers: list[int] = Field(default_factory=list)
    ccs: list[int] = Field(default_factory=list)
    pending_reviewers: dict[int, ReviewerState] = Field(default_factory=dict)
    """Reviewer updates made during the present spell of work in progress."""
    attention: dict[int, Attention] = Field(default_factory=dict)
    attention_removed: dict[int, Attention] = Field(default_factory=dict)
    """The latest few to leave the attention set."""
    commenters: list[int] = Field(default_factory=list)
    """Everyone who wrote a review message or a comment."""
    reviewed_by: list[int] = Field(default_factory=list)
    """Who has replied since the owner last acted."""
    comment_count: int = 0
    comment_bytes: int = 0
    unresolved_count: int = 0

    stacks: tuple[str, ...] = ()
    """The stacks it is or was part of, each named by the Change-Id at its bottom."""
    revert_of: int | None = None
    cherry_pick_of: tuple[int, int] | None = None
    """Change and patch set."""
    submission: Submission | None = None
    requirements: tuple[RequirementResult, ...] | None = None
    """As they stood when the change was merged."""

    @property
    def key(self) -> Key:
        return head_key(self.number)

    @property
    def is_open(self) -> bool:
        return self.status is Status.NEW

    @property
    def is_stacked(self) -> bool:
        """Whether it is, or once was, built on another change."""
        return any(name != self.change_id for name in self.stacks)

    @property
    def sort_key(self) -> str:
        """Results run from the highest sort key down."""
        return f"{self.updated:014x}{self.number:08x}"

    @property
    def position(self) -> str:
        """In an index. Project and branch follow the sort key, so a search can skip by them."""
        place = f"{self.project}\t{self.branch}"
        return self.sort_key + (place if len(place.encode()) <= _MAX_PLACE_BYTES else "")

    def index_keys(self) -> Mapping[Index, Key]:
        partitions = {
            Index.BY_STATUS: self.status.value,
            Index.BY_PROJECT: f"{self.status}#{self.project}",
            Index.BY_OWNER: f"{self.status}#{self.owner}",
            Index.BY_TOPIC: self.topic,
        }
        return {index: Key(name, self.position) for index, name in partitions.items() if name}

    @property
    def participants(self) -> set[int]:
        return {self.owner, self.uploader, *self.reviewers, *self.ccs}

    def votes_on(self, label: str) -> list[Vote]:
        return [vote for vote in self.votes if vote.label == label]

    def reviewer_state(self, account: int) -> ReviewerState:
        if account in self.reviewers:
            return ReviewerState.REVIEWER
        return ReviewerState.CC if account in self.ccs else ReviewerState.REMOVED


class MergeRecord(Value):
    """The merge by which the server made a patch set."""

    ours: str
    theirs: str
    strategy: str
    base: str | None = None
    one_sided: bool = False
    has_conflicts: bool = False


class PatchSet(Record):
    change: int
    number: int
    commit: Commit
    parent_subjects: tuple[str, ...]
    uploader: int
    created: Instant
    real_uploader: int | None = None
    """Who made it on the uploader's behalf."""
    merge: MergeRecord | None = None
    kind: Kind = Kind.REWORK
    description: str | None = None
    insertions: int = 0
    deletions: int = 0
    files: list[FileChange] = Field(default_factory=list)
    """Empty when the list is long and kept in `files_blob`; read it with `files_of`."""
    files_blob: str | None = None

    @property
    def key(self) -> Key:
        return patch_set_key(self.change, self.number)

    @property
    def ref(self) -> str:
        return patch_set_ref(self.change, self.number)


class LogEntry(Record):
    """What one update did that people may want to read back."""

    change: int
    sequence: int
    when: Instant
    author: int | None
    patch_set: int
    message: str | None = None
    tag: str | None = None
    real_author: int | None = None
    reviewer_updates: dict[int, ReviewerState] = Field(default_factory=dict)
    votes: list[Vote] | None = None
    """The current patch set's votes after the update, if it changed them."""
    late_votes: list[Vote] = Field(default_factory=list)
    """Cast on `patch_set` when it was no longer current. A value of 0 takes a vote back."""

    @property
    def key(self) -> Key:
        return log_key(self.change, self.sequence)

    @property
    def id(self) -> str:
        return message_id(self.change, self.sequence)


class ChangeIdEntry(Record):
    """Leads from a Change-Id to its change, and makes it unique within a branch."""

    change_id: str
    project: str
    branch: str
    number: int

    @property
    def key(self) -> Key:
        return change_id_key(self.change_id, self.project, self.branch)


def number_at(position: str) -> int:
    """Of the change with that position or sort key."""
    return int(position[SORT_KEY_LENGTH - 8 : SORT_KEY_LENGTH], 16)


def partition_of(number: int) -> str:
    return f"CHANGE#{number}"


@lru_cache(maxsize=4096)
def head_key(number: int) -> Key:
    return Key(partition_of(number), HEAD)


def log_key(change: int, sequence: int) -> Key:
    return Key(partition_of(change), f"{LOG}{sequence:06d}")


def message_id(change: int, sequence: int) -> str:
    return f"{change:08x}{sequence:08x}"


def patch_set_key(change: int, number: int) -> Key:
    return Key(partition_of(change), f"{PATCH_SET}{number:05d}")


def change_id_key(change_id: str, project: str, branch: str) -> Key:
    return Key(f"CHANGE-ID#{change_id}", f"{project}\t{branch}")


def patch_set_ref(change: int, number: int) -> str:
    return f"{CHANGES}{change % 100:02d}/{change}/{number}"
