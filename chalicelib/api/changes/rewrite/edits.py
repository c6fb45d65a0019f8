"""Change edits."""

import re
from typing import Literal

from chalicelib.api.changes.describing.entities import FetchInfo
from chalicelib.api.changes.describing.revisions import fetch_infos
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.file_input import file_mode, from_base64
from chalicelib.api.file_output import content_response
from chalicelib.api.git_info import CommitInfo, FileInfo, commit_info, file_infos
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess, find_patch_set
from chalicelib.changes.edits import lifecycle, modify
from chalicelib.changes.edits.model import ChangeEdit, existing_edit, load_edit
from chalicelib.changes.files.comparison import Comparison
from chalicelib.changes.files.content import file_content
from chalicelib.changes.files.magic import COMMIT_MSG, parent_subjects
from chalicelib.errors import BadRequest, NotFound
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.inputs import read_body
from chalicelib.rest.wire import Info, Input, Params, named

_EDIT = "/changes/{change}/edit"
_DATA_URI = re.compile(r"data:[^,]*;base64,(.*)", re.DOTALL)


class EditParams(Params):
    base: str | None = None
    list_files: bool = named("list", default=False)
    download_commands: bool = named("download-commands", default=False)


class EditContentParams(Params):
    base: bool = named("base", "b", default=False)


class ChangeEditInput(Input):
    restore_path: str | None = None
    old_path: str | None = None
    new_path: str | None = None


class FileContentInput(Input):
    binary_content: str | None = None
    file_mode: int = 0


class ChangeEditMessageInput(Input):
    message: str = ""


class ChangeEditIdentityInput(Input):
    name: str | None = None
    email: str | None = None
    type: Literal["AUTHOR", "COMMITTER"]


class RebaseChangeEditInput(Input):
    allow_conflicts: bool = False


class EditInfo(Info):
    commit: CommitInfo
    base_patch_set_number: int
    base_revision: str
    ref: str
    fetch: dict[str, FetchInfo]
    files: dict[str, FileInfo] | None = None
    contains_git_conflicts: bool | None = None


class EditFileInfo(Info):
    """Its only field in Gerrit lists the links that plugins provide."""


def edit_info(change: ChangeAccess, edit: ChangeEdit, *, commands: bool = False) -> EditInfo:
    repo = change.repository
    commit = repo.commit(edit.commit)
    return EditInfo(
        commit=commit_info(commit, parent_subjects(repo, commit)),
        base_patch_set_number=edit.base_patch_set,
        base_revision=edit.base_commit,
        ref=edit.ref,
        fetch=fetch_infos(change, edit.ref, with_commands=commands),
    )


@routes.get(_EDIT, "Get Change Edit Details")
def get_edit(call: Call, change: ChangeAccess, params: EditParams) -> EditInfo | None:
    edit = load_edit(change)
    if edit is None:
        return None
    info = edit_info(change, edit, commands=params.download_commands)
    if params.list_files:
        base = find_patch_set(call.site, change.change, params.base) if params.base else None
        commit = change.repository.commit(edit.commit)
        info.files = file_infos(Comparison(call.site, edit.project, commit, base=base).files)
    return info


@routes.post(_EDIT, "Restore file content or rename files in Change Edit")
def post_edit(change: ChangeAccess, body: ChangeEditInput) -> None:
    if body.restore_path:
        modify.restore_file(change, body.restore_path)
    elif body.old_path and body.new_path:
        modify.rename_file(change, body.old_path, body.new_path)
    elif body.old_path or body.new_path:
        raise BadRequest("a rename needs both old_path and new_path")
    else:
        modify.create_edit(change)


@routes.delete(_EDIT, "Delete Change Edit")
def delete_edit(change: ChangeAccess) -> None:
    lifecycle.delete_edit(change)


@routes.get(_EDIT + "/{path}", "Retrieve file content from Change Edit")
def get_file(
    call: Call, change: ChangeAccess, path: str, params: EditContentParams
) -> Response | None:
    edit, repo = existing_edit(change), change.repository
    commit = repo.commit(edit.base_commit if params.base else edit.commit)
    try:
        return content_response(call.request, file_content(repo, commit, path))
    except NotFound:
        return None


@routes.get(_EDIT + "/{path}/meta", "Retrieve meta data of a file from Change Edit")
def get_file_meta(change: ChangeAccess) -> EditFileInfo:
    existing_edit(change)
    return EditFileInfo()


@routes.put(_EDIT + "/{path}", "Change file content in Change Edit")
def put_file(call: Call, change: ChangeAccess, path: str, body: bytes) -> None:
    if call.request.media_type != "application/json":
        modify.put_file(change, path, body)
        return
    given: FileContentInput = read_body(call.request, FileContentInput)
    # Otherwise a JSON file sent as what it is, or a mode alone, would silently empty the file.
    if body.strip() and given.binary_content is None:
        raise BadRequest("either content or binary_content is required")
    uri = _DATA_URI.fullmatch(given.binary_content or "data:;base64,")
    if uri is None:
        raise BadRequest("binary_content must be encoded as base64 data uri")
    modify.put_file(change, path, from_base64("binary_content", uri[1]), file_mode(given.file_mode))


@routes.delete(_EDIT + "/{path}", "Delete file in Change Edit")
def delete_file(change: ChangeAccess, path: str) -> None:
    modify.delete_file(change, path)


@routes.get(
    f"{_EDIT}:message",
    "Retrieve commit message from Change Edit or current patch set of the change",
)
def get_message(call: Call, change: ChangeAccess, params: EditContentParams) -> Response:
    edit, repo = load_edit(change), change.repository
    shown = (edit.base_commit if params.base else edit.commit) if edit else change.change.commit
    return content_response(call.request, file_content(repo, repo.commit(shown), COMMIT_MSG))


@routes.put(f"{_EDIT}:message", "Change commit message in Change Edit")
def put_message(change: ChangeAccess, body: ChangeEditMessageInput) -> None:
    modify.set_edit_message(change, body.message)


@routes.put(f"{_EDIT}:identity", "Change author or committer identity in Change Edit")
def put_identity(change: ChangeAccess, body: ChangeEditIdentityInput) -> None:
    modify.set_edit_identity(change, body.name, body.email, of_author=body.type == "AUTHOR")


@routes.post(f"{_EDIT}:publish", "Publish Change Edit")
def publish(call: Call, change: ChangeAccess, body: NotifyInput) -> None:
    lifecycle.publish_edit(change, body.whom_to_notify(call))


@routes.post(f"{_EDIT}:rebase", "Rebase Change Edit")
def rebase(change: ChangeAccess, body: RebaseChangeEditInput) -> EditInfo:
    edit, has_conflicts = lifecycle.rebase_edit(change, allow_conflicts=body.allow_conflicts)
    info = edit_info(change, edit)
    info.contains_git_conflicts = has_conflicts or None
    return info
