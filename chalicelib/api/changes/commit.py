"""A revision's commit, its merge list and its patch."""

from chalicelib.api.file_output import as_attachment, encoded_response, zip_response
from chalicelib.api.git_info import CommitInfo, commit_info
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.files.comparison import Comparison, Version, commit_of
from chalicelib.changes.files.content import patch_of
from chalicelib.changes.files.magic import MAX_MERGE_LIST, merged_commits, parent_subjects
from chalicelib.changes.model import PatchSet
from chalicelib.errors import BadRequest, Conflict, TooLarge
from chalicelib.git.diff.text_diff import MAX_DIFF_BYTES
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.wire import Params, named

_REVISION = "/changes/{change}/revisions/{version}"


class MergeListParams(Params):
    parent: int = 1


class PatchParams(Params):
    zip: bool = False
    raw: bool = False
    download: bool = False
    path: str | None = None
    parent: int | None = named("parent", ge=1)
    context: int = named("context", "U", default=3)


@routes.get(f"{_REVISION}/commit", "Get Commit")
def get_commit(change: ChangeAccess, version: Version) -> CommitInfo:
    if isinstance(version, PatchSet):
        return commit_info(version.commit, version.parent_subjects)
    repo = change.repository
    return commit_info(version, parent_subjects(repo, version))


@routes.get(f"{_REVISION}/mergelist", "Get Merge List")
def get_merge_list(
    change: ChangeAccess, version: Version, params: MergeListParams
) -> list[CommitInfo]:
    repo = change.repository
    commits = merged_commits(repo, commit_of(version), params.parent)
    if len(commits) > MAX_MERGE_LIST:
        raise TooLarge(f"the merge brings more than {MAX_MERGE_LIST} commits; list them with git")
    return [commit_info(commit, parent_subjects(repo, commit)) for commit in commits]


@routes.get(
    f"{_REVISION}/patch",
    "Get Patch",
    differs="Includes binary files, and serves a commit without a parent.",
)
def get_patch(call: Call, change: ChangeAccess, version: Version, params: PatchParams) -> Response:
    commit = commit_of(version)
    if params.raw and params.zip:
        raise BadRequest("raw and zip options are mutually exclusive")
    if params.parent is None and len(commit.parents) > 1:
        raise Conflict("Revision has more than 1 parent.")
    comparison = Comparison(call.site, change.change.project, version, parent=params.parent)
    context = min(max(params.context, 0), MAX_DIFF_BYTES)
    patch = patch_of(comparison, context=context, path=params.path)
    name = f"{commit.id[:7]}.diff"
    if params.zip:
        return zip_response(name, patch, commit)
    if params.raw:
        response = Response(200, patch)
    else:
        name, response = f"{name}.base64", encoded_response(call.request, patch, "application/mbox")
    return as_attachment(response, name) if params.download else response
