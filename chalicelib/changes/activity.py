"""What an update tells the outbox. Search, events and mail are all derived from this."""

from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from chalicelib.changes.model import Change, PatchSet, ReviewerState, Vote
from chalicelib.storage.outbox import Fact
from chalicelib.storage.records import Value


class NotifyLevel(StrEnum):
    NONE = "NONE"
    OWNER = "OWNER"
    OWNER_REVIEWERS = "OWNER_REVIEWERS"
    ALL = "ALL"


class Notify(Value):
    level: NotifyLevel | None = None
    """None leaves it to the kind of update and the state of the change."""
    to: tuple[int, ...] = ()
    cc: tuple[int, ...] = ()
    bcc: tuple[int, ...] = ()


class Happening(Value):
    type: str

    @model_serializer(mode="wrap")
    def _with_type(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        # Defaults are not stored, but reading a happening back needs this one.
        return {"type": self.type, **dump(self)}


class PatchSetCreated(Happening):
    type: Literal["patchset-created"] = "patchset-created"


class CommentAdded(Happening):
    type: Literal["comment-added"] = "comment-added"
    patch_set: int
    old_votes: dict[str, int] = Field(default_factory=dict)
    """For each label on which the author's vote changed, what it was."""
    late_votes: dict[str, int] = Field(default_factory=dict)
    """The author's votes, when `patch_set` is not the current one. The head does not hold them."""


class Merged(Happening):
    type: Literal["change-merged"] = "change-merged"
    branch_tip: str


class Abandoned(Happening):
    type: Literal["change-abandoned"] = "change-abandoned"
    reason: str | None = None


class Restored(Happening):
    type: Literal["change-restored"] = "change-restored"
    reason: str | None = None


class Deleted(Happening):
    type: Literal["change-deleted"] = "change-deleted"
    last_patch_set: PatchSet
    commits: dict[int, str] = Field(default_factory=dict)
    """By patch set number: what each of the change's refs pointed at."""


class TopicChanged(Happening):
    type: Literal["topic-changed"] = "topic-changed"
    old_topic: str | None = None


class HashtagsChanged(Happening):
    type: Literal["hashtags-changed"] = "hashtags-changed"
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()


class CustomValuesChanged(Happening):
    type: Literal["custom-keyed-values-changed"] = "custom-keyed-values-changed"
    added: dict[str, str] = Field(default_factory=dict)
    removed: tuple[str, ...] = ()


class ReviewerAdded(Happening):
    type: Literal["reviewer-added"] = "reviewer-added"
    account: int
    state: ReviewerState


class ReviewerDeleted(Happening):
    type: Literal["reviewer-deleted"] = "reviewer-deleted"
    account: int
    removed_votes: tuple[Vote, ...] = ()


class VoteDeleted(Happening):
    type: Literal["vote-deleted"] = "vote-deleted"
    vote: Vote


class WipStateChanged(Happening):
    type: Literal["wip-state-changed"] = "wip-state-changed"


class PrivateStateChanged(Happening):
    type: Literal["private-state-changed"] = "private-state-changed"


AnyHappening = Annotated[
    PatchSetCreated
    | CommentAdded
    | Merged
    | Abandoned
    | Restored
    | Deleted
    | TopicChanged
    | HashtagsChanged
    | CustomValuesChanged
    | ReviewerAdded
    | ReviewerDeleted
    | VoteDeleted
    | WipStateChanged
    | PrivateStateChanged,
    Field(discriminator="type"),
]


class ChangeUpdated(Fact):
    kind = "change-updated"

    change: Change
    """The head as the update left it. Its `log_length` is the update's sequence number."""
    author: int | None
    real_author: int | None = None
    """Who acted on the author's behalf."""
    message: str | None = None
    happenings: list[AnyHappening] = Field(default_factory=list)
    notify: Notify = Notify()
    redacted: bool = False
    """It replaced the text of an earlier message or comment."""

    @property
    def deleted(self) -> bool:
        return any(isinstance(happening, Deleted) for happening in self.happenings)
