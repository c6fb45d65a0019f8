"""A project's commits: those that a ref or patch set of the caller's leads to."""

import re

from chalicelib.api.diff_info import DiffInfo, DiffParams, diff_info
from chalicelib.api.file_output import content_response
from chalicelib.api.git_info import CommitInfo, FileInfo, IncludedInInfo, commit_info, file_infos
from chalicelib.api.table import routes
from chalicelib.changes.files.comparison import Comparison
from chalicelib.changes.files.content import file_content
from chalicelib.changes.files.magic import parent_subjects
from chalicelib.changes.reach.change_refs import list_change_refs
from chalicelib.changes.reach.readable_commits import readable_commit
from chalicelib.errors import BadRequest
from chalicelib.git.commits import Commit
from chalicelib.git.refs import CHANGES
from chalicelib.git.repository import OBJECT_ID
from chalicelib.projects.access import Access
from chalicelib.projects.included_in import MAX_COMMITS, included_in, refs_containing
from chalicelib.projects.readable_refs import readable_refs
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.wire import Params, named

_COMMIT = "/projects/{project}/commits/{commit}"
_CHANGE_REFS = re.compile(CHANGES + r"[0-9]{2}/[0-9]{1,9}/")


class CommitFilesParams(Params):
    parent: int = named("parent", default=0, ge=0)


class BaseCommitParams(Params):
    base: str

    def comparison(self, access: Access, commit: Commit) -> Comparison:
        if not OBJECT_ID.fullmatch(self.base.lower()):
            raise BadRequest("base must be a 40-character commit id")
        base = readable_commit(access, self.base)
        comparison = Comparison(access.site, access.project.name, commit, base=base)
        is_ancestor = comparison.repo.is_ancestor
        if not (is_ancestor(base.id, commit.id) or is_ancestor(commit.id, base.id)):
            raise BadRequest("the commits are not in an ancestor/descendant relationship")
        return comparison


class CommitDiffParams(BaseCommitParams, DiffParams):
    pass


class CommitsInParams(Params):
    commits: list[str] = named("commit", "c", default=[])
    refs: list[str] = named("ref", "r", default=[])


@routes.resolver("commit")
def find_commit(project: Access, text: str) -> Commit:
    return readable_commit(project, text)


@routes.get(_COMMIT, "Get Commit")
def get_commit(project: Access, commit: Commit) -> CommitInfo:
    repo = project.repository
    return commit_info(commit, parent_subjects(repo, commit))


@routes.get(_COMMIT + "/files/", "List Files")
def list_files(
    call: Call, project: Access, commit: Commit, params: CommitFilesParams
) -> dict[str, FileInfo]:
    comparison = Comparison(call.site, project.project.name, commit, parent=params.parent)
    return file_infos(comparison.files)


@routes.get(_COMMIT + "/files/{path}/content", "Get Content")
def get_content(call: Call, project: Access, commit: Commit, path: str) -> Response:
    repo = project.repository
    return content_response(call.request, file_content(repo, commit, path))


@routes.get(_COMMIT + "/diff", "Diff Between Commits")
def diff_commits(project: Access, commit: Commit, params: BaseCommitParams) -> dict[str, FileInfo]:
    return file_infos(params.comparison(project, commit).files)


@routes.get(_COMMIT + "/files/{path}/diff", "Get Diff for File")
def diff_file(project: Access, commit: Commit, path: str, params: CommitDiffParams) -> DiffInfo:
    return diff_info(params.comparison(project, commit).diff(path, params.options), params.options)


@routes.get(_COMMIT + "/in", "Get Included In")
def get_included_in(project: Access, commit: Commit) -> IncludedInInfo:
    branches, tags = included_in(project, commit.id)
    return IncludedInInfo(branches=branches, tags=tags)


@routes.get("/projects/{project}/commits:in", "Get Commits Included In Refs")
def get_commits_in(project: Access, params: CommitsInParams) -> dict[str, list[str]]:
    if not (params.commits and params.refs):
        raise BadRequest(f"{'ref' if params.commits else 'commit'} is required")
    # Each prefix leads to the patch sets of one change.
    changes = {found[0] for found in map(_CHANGE_REFS.match, params.refs) if found}
    if len(changes) > MAX_COMMITS:
        raise BadRequest(f"the refs of at most {MAX_COMMITS} changes can be looked in at once")
    refs = readable_refs(project)
    refs += (ref for prefix in sorted(changes) for ref in list_change_refs(project, prefix))
    named_refs = (ref for ref in refs if ref.name in params.refs)
    return refs_containing(project, params.commits, named_refs)
