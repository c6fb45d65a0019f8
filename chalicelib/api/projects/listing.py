"""Lists and queries projects."""

from collections.abc import Iterator
from enum import StrEnum

from chalicelib.accounts.paging import page_of
from chalicelib.api.projects.info import ProjectInfo, project_id, project_info
from chalicelib.api.table import routes
from chalicelib.errors import BadRequest
from chalicelib.git.refs import META_CONFIG, full_branch_name, read_refs
from chalicelib.groups.resolve import UnresolvedGroup, resolve_group
from chalicelib.projects.access import Access
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.hierarchy import parent_name
from chalicelib.projects.listing import search_projects, visible_projects
from chalicelib.projects.model import ProjectState
from chalicelib.projects.permissions import Permission
from chalicelib.query.parser import parse
from chalicelib.query.predicate import limit_of
from chalicelib.regex import compile_regex
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Params, named


class ProjectType(StrEnum):
    ALL = "ALL"
    CODE = "CODE"
    PERMISSIONS = "PERMISSIONS"


class ProjectsParams(Params):
    query: str | None = named("query", "q")
    limit: int = named("limit", "n", default=0, ge=0)
    start: int = named("start", "S", default=0, ge=0)
    prefix: str | None = named("prefix", "p")
    match: str | None = named("match", "m")
    regex: str | None = named("r")
    branches: list[str] = named("show-branch", "b", default=[])
    description: bool = named("description", "d", default=False)
    tree: bool = named("tree", "t", default=False)
    state: ProjectState | None = named("state", "s")
    has_acl_for: str | None = named("has-acl-for")
    type: ProjectType = ProjectType.ALL
    all: bool = False


@routes.get("/projects/", "List Projects", differs="Also Query Projects. Always answers in JSON.")
def get_projects(call: Call, params: ProjectsParams) -> dict[str, ProjectInfo] | list[ProjectInfo]:
    if params.query is not None:
        return _query(call, params)
    page = page_of(_listed(call, params), params.start, params.limit or None)
    if page.more:
        page.found[-1][1].more_projects = True
    return dict(page.found)


def _query(call: Call, params: ProjectsParams) -> list[ProjectInfo]:
    query = parse(params.query) if params.query else None
    asked = filter(None, (params.limit, limit_of(query) if query else None))
    found = search_projects(call.site, call.caller, query)
    page = page_of(found, params.start, min([max(call.caller.query_limit, 0), *asked]))
    infos = [project_info(access) for access in page.found]
    if page.more and infos:
        infos[-1].more_projects = True
    return infos


def _listed(call: Call, params: ProjectsParams) -> Iterator[tuple[str, ProjectInfo]]:
    if sum(map(bool, (params.prefix, params.match, params.regex))) > 1:
        raise BadRequest("specify exactly one of p/m/r")
    if params.all and params.state:
        raise BadRequest("'all' and 'state' may not be used together")
    regex = compile_regex(params.regex) if params.regex else None
    group = params.has_acl_for and _group_uuid(call, params.has_acl_for)
    for access in visible_projects(call.site, call.caller, params.prefix or ""):
        project = access.project
        if not _is_wanted(access, params, group) or (regex and not regex.matches(project.name)):
            continue
        branches = _tips(access, params.branches) if params.branches else None
        if branches != {}:
            info = ProjectInfo(
                id=project_id(project.name),
                parent=parent_name(access) if params.tree else None,
                description=project.description if params.description else None,
                state=project.state,
                branches=branches,
            )
            yield project.name, info


def _group_uuid(call: Call, text: str) -> str:
    """Rules can also hold the UUID of a group that is hidden or gone."""
    try:
        return resolve_group(call.site, call.caller, text).uuid
    except UnresolvedGroup:
        return text


def _is_wanted(access: Access, params: ProjectsParams, group: str | None) -> bool:
    project = access.project
    kind = ProjectType.PERMISSIONS if project.head == META_CONFIG else ProjectType.CODE
    shown = params.all or project.state is not ProjectState.HIDDEN
    return (
        (project.state is params.state if params.state else shown)
        and params.type in (ProjectType.ALL, kind)
        and (params.match or "").lower() in project.name.lower()
        and (not group or (access.reads_config and group in config_of(project).groups))
    )


def _tips(access: Access, branches: list[str]) -> dict[str, str]:
    project = access.project
    names = {b: project.head if b == "HEAD" else full_branch_name(b) for b in branches}
    readable = (name for name in names.values() if access.can(Permission.READ, name))
    refs = read_refs(access.site, project.name, readable)
    return {branch: refs[name].target for branch, name in names.items() if name in refs}
