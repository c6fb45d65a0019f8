"""Creates changes, and patch sets from a merge, a patch or a new message."""

from typing import Literal

from pydantic import Field

from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.changes.rewrite.outcomes import outcome_info
from chalicelib.api.changes.rewrite.strategy import NamedStrategy
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.reading import load_patch_set
from chalicelib.changes.rewrite import amend
from chalicelib.changes.rewrite.committing import Identity
from chalicelib.changes.rewrite.contents import MergeSource, Patch
from chalicelib.changes.rewrite.create import NewChange, create_change
from chalicelib.errors import BadRequest, NotFound, Unprocessable
from chalicelib.projects.access import Access, access_project
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Input, Reply, created


class AuthorInput(Input):
    name: str = ""
    email: str = ""


class AuthoredInput(Input):
    author: AuthorInput | None = None

    @property
    def identity(self) -> Identity | None:
        return Identity(self.author.name, self.author.email) if self.author else None


class MergeInput(Input):
    source: str = ""
    source_branch: str | None = None
    strategy: NamedStrategy = None
    allow_conflicts: bool = False

    @property
    def wanted(self) -> MergeSource:
        return MergeSource(self.source, self.source_branch, self.strategy, self.allow_conflicts)


class ApplyPatchInput(Input):
    patch: str = ""
    allow_conflicts: bool = False

    @property
    def wanted(self) -> Patch:
        return Patch(self.patch, self.allow_conflicts)


class ChangeInput(NotifyInput, AuthoredInput):
    project: str = ""
    branch: str = ""
    subject: str = ""
    topic: str | None = None
    status: Literal["NEW"] = "NEW"
    is_private: bool | None = None
    work_in_progress: bool | None = None
    base_change: str | None = None
    base_commit: str | None = None
    new_branch: bool = False
    custom_keyed_values: dict[str, str] = Field(default_factory=dict)
    merge: MergeInput | None = None
    patch: ApplyPatchInput | None = None
    response_format_options: list[Option] = Field(default_factory=list)

    @property
    def project_name(self) -> str:
        return self.project.rstrip("/").removesuffix(".git")


class MergePatchSetInput(AuthoredInput):
    subject: str | None = None
    inherit_parent: bool = False
    base_change: str | None = None
    merge: MergeInput


class ApplyPatchPatchSetInput(AuthoredInput):
    patch: ApplyPatchInput
    commit_message: str | None = None
    base: str | None = None
    amend: bool = False
    response_format_options: list[Option] = Field(default_factory=list)


class CommitMessageInput(NotifyInput):
    default_field = "message"

    message: str = ""
    committer_email: str | None = None


class CommitMessageInfo(Info):
    subject: str
    full_message: str
    footers: dict[str, str]


@routes.post("/changes/", "Create Change")
def post_change(call: Call, body: ChangeInput) -> Reply[ChangeInfo]:
    if not body.project:
        raise BadRequest("project must be non-empty")
    try:
        project = access_project(call.site, call.caller, body.project_name)
    except NotFound:
        raise Unprocessable(f"Project Not Found: {body.project}") from None
    return _create(call, project, body)


@routes.post("/projects/{project}/create.change", "Create Change for review")
def post_project_change(call: Call, project: Access, body: ChangeInput) -> Reply[ChangeInfo]:
    if body.project_name not in ("", project.project.name):
        raise BadRequest("project must match URL")
    return _create(call, project, body)


@routes.post("/changes/{change}/merge", "Create Merge Patch Set For Change")
def post_merge(change: ChangeAccess, body: MergePatchSetInput) -> ChangeInfo:
    outcome = amend.create_merge_patch_set(
        change,
        body.merge.wanted,
        message=body.subject,
        inherit_parent=body.inherit_parent,
        base_change=body.base_change,
        author=body.identity,
    )
    return outcome_info(outcome, [Option.CURRENT_REVISION])


@routes.post(
    "/changes/{change}/patch:apply",
    "Create patch-set from patch",
    differs="A patch that does not apply answers 409, unless it allows conflicts.",
)
def post_patch(change: ChangeAccess, body: ApplyPatchPatchSetInput) -> ChangeInfo:
    outcome = amend.apply_patch_to(
        change,
        body.patch.wanted,
        message=body.commit_message,
        base=body.base,
        amend=body.amend,
        author=body.identity,
    )
    return outcome_info(outcome, body.response_format_options)


@routes.get("/changes/{change}/message", "Get Commit Message")
def get_message(change: ChangeAccess) -> CommitMessageInfo:
    commit = load_patch_set(change.site, change.change).commit
    return CommitMessageInfo(
        subject=commit.subject, full_message=commit.message, footers=dict(commit.footers)
    )


@routes.put(
    "/changes/{change}/message",
    "Set Commit Message",
    differs="A message without a Change-Id gets the change's.",
)
def put_message(call: Call, change: ChangeAccess, body: CommitMessageInput) -> str:
    amend.set_commit_message(change, body.message, body.whom_to_notify(call), body.committer_email)
    return "ok"


def _create(call: Call, project: Access, body: ChangeInput) -> Reply[ChangeInfo]:
    new = NewChange(
        branch=body.branch,
        message=body.subject,
        topic=body.topic,
        private=body.is_private,
        work_in_progress=body.work_in_progress,
        custom_values=body.custom_keyed_values,
        base_change=body.base_change,
        base_commit=body.base_commit,
        new_branch=body.new_branch,
        merge=body.merge.wanted if body.merge else None,
        patch=body.patch.wanted if body.patch else None,
        author=body.identity,
        notify=body.whom_to_notify(call),
    )
    return created(outcome_info(create_change(project, new), body.response_format_options))
