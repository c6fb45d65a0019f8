"""Creates and reads a project, with its description, parent, children and HEAD."""

from functools import partial

from chalicelib.api.projects.config import SettingsInput, apply_settings
from chalicelib.api.projects.info import ProjectInfo, project_info
from chalicelib.api.table import routes
from chalicelib.errors import BadRequest, Forbidden, NotFound
from chalicelib.projects.access import Access, access_project
from chalicelib.projects.config.editing import edit_config
from chalicelib.projects.create import create_project
from chalicelib.projects.head import set_head
from chalicelib.projects.hierarchy import ancestors, parent_name, set_parent, visible_children
from chalicelib.projects.permissions import Permission
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Input, Params, Reply, created, named


class ProjectInput(SettingsInput):
    name: str | None = None
    parent: str | None = None
    branches: tuple[str, ...] = ()
    owners: tuple[str, ...] = ()
    permissions_only: bool = False
    create_empty_commit: bool = False


class ProjectDescriptionInput(Input):
    default_field = "description"

    description: str = ""
    commit_message: str | None = None


class ProjectParentInput(Input):
    default_field = "parent"

    parent: str | None = None
    commit_message: str | None = None


class HeadInput(Input):
    ref: str = ""


class ChildParams(Params):
    recursive: bool = False
    limit: int = named("limit", default=0, ge=0)


@routes.get("/projects/{project}", "Get Project")
def get_project(project: Access) -> ProjectInfo:
    return project_info(project, with_labels=True)


@routes.put(
    "/projects/{name}",
    "Create Project",
    differs="Signed pushes, agreements, reviewers by email and plugin settings are refused. "
    "`init_only` has no effect: a project is never half made.",
)
def put_project(call: Call, name: str, body: ProjectInput) -> Reply[ProjectInfo]:
    if body.name not in (None, name):
        raise BadRequest("name must match URL")
    project = create_project(
        call.site,
        name.rstrip("/").removesuffix(".git"),
        actor=call.caller,
        parent=body.parent,
        branches=body.branches,
        create_empty_commit=body.create_empty_commit,
        permissions_only=body.permissions_only,
        owners=body.owners,
        configure=partial(apply_settings, body),
    )
    return created(project_info(Access(call.site, project, call.caller), with_labels=True))


@routes.get("/projects/{project}/description", "Get Project Description")
def get_description(project: Access) -> str:
    return project.project.description or ""


@routes.put("/projects/{project}/description", "Set Project Description")
def put_description(project: Access, body: ProjectDescriptionInput) -> str | None:
    message = body.commit_message or "Update description"
    edited = edit_config(project, message, lambda draft: draft.set_description(body.description))
    return edited.project.description


@routes.delete("/projects/{project}/description", "Delete Project Description")
def delete_description(project: Access) -> None:
    edit_config(project, "Delete description", lambda draft: draft.set_description(""))


@routes.get("/projects/{project}/parent", "Get Project Parent")
def get_parent(project: Access) -> str:
    return parent_name(project) or ""


@routes.put("/projects/{project}/parent", "Set Project Parent")
def put_parent(project: Access, body: ProjectParentInput) -> str | None:
    message = body.commit_message or "Change parent"
    return parent_name(
        edit_config(project, message, partial(set_parent, project, name=body.parent))
    )


@routes.get("/projects/{project}/children/", "List Child Projects")
def list_children(project: Access, params: ChildParams) -> list[ProjectInfo]:
    children = visible_children(project, recursive=params.recursive)
    return [project_info(child) for child in children[: params.limit or None]]


@routes.get("/projects/{project}/children/{child}", "Get Child Project")
def get_child(project: Access, child: str, params: ChildParams) -> ProjectInfo:
    found = access_project(project.site, project.caller, child)
    above = ancestors(found)[: None if params.recursive else 1]
    if all(ancestor.project.name != project.project.name for ancestor in above):
        raise NotFound(child)
    return project_info(found)


@routes.get("/projects/{project}/HEAD", "Get HEAD")
def get_head(project: Access) -> str:
    if not project.can(Permission.READ, project.project.head):
        raise Forbidden("not allowed to see HEAD")
    return project.project.head


@routes.put("/projects/{project}/HEAD", "Set HEAD")
def put_head(project: Access, body: HeadInput) -> str:
    return set_head(project, body.ref)
