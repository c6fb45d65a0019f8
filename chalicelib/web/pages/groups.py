"""Groups, with their members and audit logs."""

from urllib.parse import unquote

from chalicelib.accounts.caller import Capability
from chalicelib.api.groups.audit import AuditParams, get_audit_log
from chalicelib.api.groups.info import GroupOption, group_infos
from chalicelib.api.groups.resources import find_group
from chalicelib.groups import manage, members
from chalicelib.groups.listing import internal_groups
from chalicelib.groups.model import AnyGroup, Group
from chalicelib.groups.rights import owns, sees_group, sees_members
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.web import links
from chalicelib.web.forms import Form
from chalicelib.web.paging import PAGE_SIZE, filter_of, page_of, start_of
from chalicelib.web.rendering import render
from chalicelib.web.routing import action, page


@page("/admin/groups")
def show_groups(call: Call) -> Response:
    call.caller.signed_in()
    wanted = filter_of(call)
    groups = internal_groups(call.site, lambda name: wanted.casefold() in name.casefold())
    found = page_of(call, (group for group in groups if sees_group(call.caller, group)))
    may_create = call.caller.can(Capability.CREATE_GROUP)
    return render(call, "admin/groups.html", page=found, filter=wanted, may_create=may_create)


@page("/admin/groups/(?:uuid-)?(?P<name>.+?)(?:,members|,audit-log|,info)?")
def show_group(call: Call, name: str) -> Response:
    group = find_group(call, name)
    [info] = group_infos(call.site, call.caller, [group], tuple(GroupOption))
    is_owner = isinstance(group, Group) and owns(call.caller, group)
    part = AuditParams.model_validate({"n": PAGE_SIZE + 1, "S": start_of(call)})
    return render(
        call,
        "admin/group.html",
        group=info,
        uuid=group.uuid,
        is_owner=is_owner,
        sees_members=isinstance(group, Group) and sees_members(call.caller, group),
        subgroups={unquote(each.id): each.name for each in info.includes or ()},
        page=page_of(call, get_audit_log(call, group, part) if is_owner else [], skipped=True),
    )


@action("create-group")
def create_group(form: Form) -> str:
    group = manage.create_group(
        form.site,
        form.required("name"),
        actor=form.caller,
        description=form.text("description") or None,
        visible_to_all=form.flag("visible_to_all"),
    )
    return links.group(group.uuid)


@action("add-members")
def add_members(form: Form) -> None:
    members.add_members(form.site, _group(form), form.names("members"), actor=form.caller)


@action("remove-member")
def remove_member(form: Form) -> None:
    members.remove_members(form.site, _group(form), [form.required("member")], actor=form.caller)


@action("add-subgroup")
def add_subgroup(form: Form) -> None:
    members.add_subgroups(form.site, _group(form), [form.required("name")], actor=form.caller)


@action("remove-subgroup")
def remove_subgroup(form: Form) -> None:
    members.remove_subgroups(form.site, _group(form), [form.required("name")], actor=form.caller)


def _group(form: Form) -> AnyGroup:
    return find_group(form.call, form.required("group"))
