"""A project's branches."""

import base64

from chalicelib.api.file_output import content_response
from chalicelib.api.git_info import MergeableInfo
from chalicelib.api.projects.ref_lists import RefListParams
from chalicelib.api.table import routes
from chalicelib.changes.branch_deletion import delete_branch, delete_branches
from chalicelib.changes.files.content import file_content
from chalicelib.changes.reach.readable_commits import resolve_commit
from chalicelib.errors import BadRequest, Unprocessable
from chalicelib.git.refs import META_CONFIG, short_branch_name
from chalicelib.projects.access import Access
from chalicelib.projects.branches import (
    HEAD,
    Branch,
    MergeStrategy,
    create_branch,
    find_branch,
    list_branches,
    new_branch_name,
    trial_merge,
)
from chalicelib.projects.policy import policy_of
from chalicelib.projects.ref_actions import can_delete
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.output import render
from chalicelib.rest.wire import Info, Input, Params, Reply, created, named

_BRANCHES = "/projects/{project}/branches"
_TOKEN_PREFIX = "after:"


class BranchInfo(Info):
    ref: str
    revision: str
    can_delete: bool | None = None


class BranchInput(Input):
    default_field = "revision"

    ref: str | None = None
    revision: str = ""
    source_ref: str = ""
    create_empty_commit: bool = False


class DeleteBranchesInput(Input):
    branches: tuple[str, ...] = ()


class BranchesParams(RefListParams):
    token: str | None = named("next-page-token", "t")


class BranchMergeableParams(Params):
    source: str
    strategy: MergeStrategy = MergeStrategy.RECURSIVE


def branch_info(access: Access, branch: Branch) -> BranchInfo:
    head = access.project.head
    if branch.name == HEAD:
        return BranchInfo(ref=HEAD, revision=short_branch_name(head))
    # As in Gerrit, the branch that HEAD names is not offered for deletion, but can be deleted.
    deletable = branch.name != head and can_delete(access, branch.name)
    return BranchInfo(
        ref=branch.name, revision=branch.existing.target, can_delete=deletable or None
    )


@routes.resolver("branch")
def resolve_branch(project: Access, text: str) -> Branch:
    return find_branch(project, text)


@routes.get(f"{_BRANCHES}/", "List Branches")
def get_branches(call: Call, project: Access, params: BranchesParams) -> Response:
    found = params.matching([(short_branch_name(b.name), b) for b in list_branches(project)])
    if params.token is not None:
        if params.start:
            raise BadRequest("'start' and 'next-page-token' parameters are mutually exclusive.")
        last = _rank(_name_in(params.token))
        found = [branch for branch in found if _rank(branch.name) > last]
    page = params.page(found)
    response = render(call.request, [branch_info(project, branch) for branch in page])
    if page and page[-1] != found[-1]:
        token = (_TOKEN_PREFIX + page[-1].name).encode()
        response.headers["X-GERRIT-NEXT-PAGE-TOKEN"] = base64.urlsafe_b64encode(token).decode()
    return response


@routes.get(_BRANCHES + "/{branch}", "Get Branch")
def get_branch(project: Access, branch: Branch) -> BranchInfo:
    return branch_info(project, branch)


@routes.put(_BRANCHES + "/{name}", "Create Branch")
def put_branch(project: Access, name: str, body: BranchInput) -> Reply[BranchInfo]:
    if body.ref is not None and short_branch_name(body.ref) != short_branch_name(name):
        raise BadRequest("ref must match URL")
    new_branch_name(project, name)  # So that a bad name or a missing right is refused first.
    source = "" if body.create_empty_commit else body.revision.strip() or HEAD
    branch = create_branch(project, name, _starting_point(project, body), source=source)
    return created(branch_info(project, branch))


@routes.delete(_BRANCHES + "/{branch}", "Delete Branch")
def remove_branch(project: Access, branch: Branch) -> None:
    delete_branch(project, branch)


@routes.post(f"{_BRANCHES}:delete", "Delete Branches")
def remove_branches(project: Access, body: DeleteBranchesInput) -> None:
    if not body.branches:
        raise BadRequest("branches must be specified")
    delete_branches(project, body.branches)


@routes.get(_BRANCHES + "/{branch}/files/{path}/content", "Get Content")
def get_content(call: Call, project: Access, branch: Branch, path: str) -> Response:
    repo = project.repository
    return content_response(call.request, file_content(repo, branch.tip(repo), path))


@routes.get(_BRANCHES + "/{branch}/mergeable", "Get Mergeable Information")
def get_mergeable(
    call: Call, project: Access, branch: Branch, params: BranchMergeableParams
) -> MergeableInfo:
    try:
        source = resolve_commit(project, params.source)
    except Unprocessable:
        raise BadRequest(f"cannot resolve '{params.source}' to a commit you may read") from None
    repo = project.repository
    trial = trial_merge(repo, branch.tip(repo).id, source.id, params.strategy)
    return MergeableInfo(
        submit_type=policy_of(call.site, project.project).submit_type,
        strategy=params.strategy,
        mergeable=trial.conflicts is None,
        commit_merged=trial.commit_merged,
        content_merged=trial.content_merged,
        conflicts=trial.conflicts,
    )


def _starting_point(access: Access, body: BranchInput) -> str | None:
    revision, source_ref = body.revision.strip(), body.source_ref.strip()
    if body.create_empty_commit:
        if revision or source_ref:
            raise BadRequest("create_empty_commit and revision/source_ref are mutually exclusive")
        return None
    if source_ref and (not revision or revision.startswith("refs/")):
        raise BadRequest("source_ref needs a revision that is not a ref name")
    commit = resolve_commit(access, revision or HEAD)
    if source_ref:
        repo = access.repository
        if not repo.is_ancestor(commit.id, resolve_commit(access, source_ref).id):
            raise Unprocessable(f"{revision} is not reachable from {source_ref}")
    return commit.id


def _rank(name: str) -> tuple[bool, bool, str]:
    return name != HEAD, name != META_CONFIG, name


def _name_in(token: str) -> str:
    try:
        text = base64.urlsafe_b64decode(token).decode()
    except ValueError:
        text = ""
    if not text.startswith(_TOKEN_PREFIX):
        raise BadRequest("Invalid 'next-page-token'. This token was not created by the server.")
    return text.removeprefix(_TOKEN_PREFIX)
