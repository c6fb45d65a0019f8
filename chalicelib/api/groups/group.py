"""Creates and deletes a group, and reads and sets its attributes."""

from collections.abc import Iterable
from urllib.parse import unquote

from chalicelib.api.groups.info import (
    GroupInfo,
    GroupOption,
    GroupOptionsInfo,
    group_info,
    group_infos,
    options_info,
)
from chalicelib.api.groups.resources import find_group
from chalicelib.api.table import routes
from chalicelib.errors import BadRequest, MethodNotAllowed
from chalicelib.groups import manage
from chalicelib.groups.model import AnyGroup, ExternalGroup
from chalicelib.groups.rights import internal, owned
from chalicelib.projects.access import Access
from chalicelib.projects.relations import projects_naming_group
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Input, Reply, created


class GroupInput(Input):
    name: str | None = None
    uuid: str | None = None
    description: str | None = None
    visible_to_all: bool = False
    owner_id: str | None = None
    owner: str | None = None
    members: tuple[str, ...] = ()


class GroupNameInput(Input):
    name: str = ""


class GroupDescriptionInput(Input):
    description: str | None = None


class GroupOptionsInput(Input):
    visible_to_all: bool = False


class GroupOwnerInput(Input):
    owner: str = ""


@routes.put("/groups/{name}", "Create Group", differs="Only an administrator may give `uuid`.")
def create_group(call: Call, name: str, body: GroupInput) -> Reply[GroupInfo]:
    if body.name not in (None, name):
        raise BadRequest("name must match URL")
    group = manage.create_group(
        call.site,
        name,
        actor=call.caller,
        description=body.description,
        visible_to_all=body.visible_to_all,
        owner=unquote(body.owner_id) if body.owner_id else body.owner,
        members=body.members,
        uuid=body.uuid,
    )
    return created(group_info(call.site, group))


@routes.get("/groups/{group}", "Get Group")
def get_group(call: Call, group: AnyGroup) -> GroupInfo:
    return group_info(call.site, group)


@routes.get("/groups/{group}/detail", "Get Group Detail")
def get_detail(call: Call, group: AnyGroup) -> GroupInfo:
    return group_infos(call.site, call.caller, [group], tuple(GroupOption))[0]


@routes.get("/groups/{group}/name", "Get Group Name")
def get_name(group: AnyGroup) -> str:
    return group.name


@routes.put("/groups/{group}/name", "Rename Group")
def rename(call: Call, group: AnyGroup, body: GroupNameInput) -> str:
    return manage.rename_group(call.site, group, body.name, actor=call.caller).name


@routes.get("/groups/{group}/description", "Get Group Description")
def get_description(group: AnyGroup) -> str:
    return (internal(group) if isinstance(group, ExternalGroup) else group).description or ""


@routes.put("/groups/{group}/description", "Set Group Description")
def set_description(call: Call, group: AnyGroup, body: GroupDescriptionInput) -> str | None:
    return manage.set_description(call.site, group, body.description, actor=call.caller).description


@routes.delete("/groups/{group}/description", "Delete Group Description")
def delete_description(call: Call, group: AnyGroup) -> None:
    manage.set_description(call.site, group, None, actor=call.caller)


@routes.get("/groups/{group}/options", "Get Group Options")
def get_options(group: AnyGroup) -> GroupOptionsInfo:
    return options_info(group)


@routes.put("/groups/{group}/options", "Set Group Options")
def set_options(call: Call, group: AnyGroup, body: GroupOptionsInput) -> GroupOptionsInfo:
    return options_info(
        manage.set_visibility(call.site, group, body.visible_to_all, actor=call.caller)
    )


@routes.get("/groups/{group}/owner", "Get Group Owner")
def get_owner(call: Call, group: AnyGroup) -> GroupInfo:
    return group_info(call.site, find_group(call, internal(group).owner))


@routes.put("/groups/{group}/owner", "Set Group Owner")
def set_owner(call: Call, group: AnyGroup, body: GroupOwnerInput) -> GroupInfo:
    return group_info(call.site, manage.set_owner(call.site, group, body.owner, actor=call.caller))


@routes.post(
    "/groups/{group}/index", "Index Group", differs="Has nothing to do: no group index lags."
)
def index_group(call: Call, group: AnyGroup) -> None:
    owned(call.caller, group)


@routes.delete("/groups/{group}", "Delete Group")
def delete_group(call: Call, group: AnyGroup) -> None:
    def projects_naming(uuid: str) -> Iterable[str]:
        for project in projects_naming_group(call.site, uuid):
            is_visible = Access(call.site, project, call.caller).sees_project
            yield project.name if is_visible else "a project that you cannot see"

    manage.delete_group(call.site, group, actor=call.caller, projects_naming=projects_naming)


@routes.post("/groups/{name}", "Delete Internal Group")
def delete_by_post(call: Call, name: str) -> None:
    """The path is `/groups/ID.delete`."""
    group = find_group(call, name.removesuffix(".delete"))
    if not name.endswith(".delete"):
        raise MethodNotAllowed(f"Not implemented: POST {call.request.path}")
    delete_group(call, group)
