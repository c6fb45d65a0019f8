"""A push to `refs/for/<branch>`: one change or patch set for each new commit.

A long stack takes several transactions. All are staged before the first commits, so a refusal
writes nothing, and they commit from the bottom up, so pushing again finishes an interrupted push.
"""

from collections.abc import Container, Sequence
from functools import partial

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.edits.model import load_edit, save_edit
from chalicelib.changes.reading import changes_on_branch
from chalicelib.changes.revisions.in_parts import write_in_parts
from chalicelib.changes.revisions.patch_sets import require_can_create_change
from chalicelib.changes.submit.action import submit_change
from chalicelib.changes.upload.options import PushOptions
from chalicelib.changes.upload.output import describe_edit, describe_uploads
from chalicelib.changes.upload.selection import Upload, select_uploads
from chalicelib.changes.upload.uploader import Uploaded, Uploader, notify_as_asked
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.refs import ZERO, full_branch_name
from chalicelib.git.repository import open_repository
from chalicelib.git.transfer.receive_pack import Command, PushReport
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission, for_review

REVIEW_PREFIX = "refs/for/"
DRAFT_PREFIX = "refs/drafts/"


def is_for_review(command: Command) -> bool:
    return command.ref.startswith((REVIEW_PREFIX, DRAFT_PREFIX))


def push_for_review(
    access: Access,
    command: Command,
    options: PushOptions,
    report: PushReport,
    unseen: Container[str],
) -> None:
    """`unseen` holds commits that the project did not have before this push."""
    site = access.site
    as_draft = command.ref.startswith(DRAFT_PREFIX)
    branch = full_branch_name(command.ref.partition("%")[0].split("/", 2)[2])
    _check_push(access, branch, command, options, as_draft=as_draft)
    if options.edit:
        report.messages += site.retrying(
            lambda: _save_as_edit(select_uploads(access, branch, command.new, options, unseen))
        )
        return
    done: list[Uploaded] = []

    def upload() -> None:
        if uploads := select_uploads(access, branch, command.new, options, unseen):
            uploader = Uploader(access, branch, options, uploads, as_draft=as_draft)
            steps = [partial(uploader.stage, upload=each) for each in uploads]
            write_in_parts(site, access.caller.id, steps, done)

    try:
        site.retrying(upload)
    finally:
        report.messages += describe_uploads(site, done)
    if options.submit:
        site.retrying(lambda: _submit(access, branch, command.new, options))
    elif not done:
        raise Conflict("no new changes")


def _check_push(
    access: Access, branch: str, command: Command, options: PushOptions, *, as_draft: bool
) -> None:
    require_can_create_change(access, branch)
    if command.new == ZERO:
        raise BadRequest("a change cannot be deleted by a push; abandon it instead")
    if options.edit and (options.submit or options.merged):
        raise BadRequest("an edit cannot be submitted or merged")
    if as_draft and (options.submit or options.merged):
        raise BadRequest("a draft cannot be submitted or merged")
    if options.submit:
        access.require(Permission.SUBMIT, for_review(branch))
        if options.work_in_progress:
            raise BadRequest("the options 'wip' and 'submit' are mutually exclusive")


def _save_as_edit(uploads: Sequence[Upload]) -> list[str]:
    """It replaces any edit of that change. Returns what git is to print."""
    if not uploads:
        raise Conflict("no new changes")
    if len(uploads) > 1:
        # Publishing the upper edit would show everyone the lower one.
        raise BadRequest("only one commit at a time can be pushed as an edit")
    commit, access = uploads[0]
    if access is None:
        raise BadRequest("edit is not supported for new changes")
    save_edit(access, load_edit(access), commit.id, on_current=True)
    return describe_edit(access.site, access.change, commit)


def _submit(access: Access, branch: str, tip: str, options: PushOptions) -> None:
    site, project = access.site, access.project.name
    change_id = change_id_of(open_repository(site, project).commit(tip))
    change = changes_on_branch(site, project, branch, [change_id]).get(change_id)
    top = ChangeAccess(change, access) if change and change.commit == tip else None
    if not (top and top.visible and top.change.is_open):
        raise Conflict("no new changes")
    notify, reason = notify_as_asked(access, options), options.reflog_reason("forced-merge")
    submit_change(top, notify=notify, by_push=True, reason=reason)
