"""Reads, edits and checks access rights."""

from functools import partial
from typing import Annotated

from pydantic import StringConstraints

from chalicelib.accounts.caller import Capability
from chalicelib.accounts.resolve import resolve_account
from chalicelib.api.access.info import ProjectAccessInfo, access_info
from chalicelib.api.table import routes
from chalicelib.errors import BadRequest
from chalicelib.git.refs import HEADS, full_branch_name, list_refs
from chalicelib.projects.access import Access, access_project, caller_for
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import apply_edit
from chalicelib.projects.hierarchy import set_parent
from chalicelib.projects.permissions import Permission, canonical_name, for_review
from chalicelib.projects.readable_refs import can_read_ref
from chalicelib.projects.rules.editing import (
    RuleChange,
    add_rules,
    remove_rules,
    require_section_owner,
)
from chalicelib.projects.rules.model import Action, Rule
from chalicelib.regex import MAX_PATTERN_LENGTH
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Input, Params, named, null_means

_MAX_BOUND = 2**31 - 1
_GRANTED_FOR_REVIEW = (Permission.ADD_PATCH_SET, Permission.PUSH_MERGE)
_Name = Annotated[str, StringConstraints(max_length=MAX_PATTERN_LENGTH)]


class PermissionRuleInput(Input):
    action: Action = Action.ALLOW
    force: bool = False
    min: int = named("min", default=0, ge=-_MAX_BOUND, le=_MAX_BOUND)
    max: int = named("max", default=0, ge=-_MAX_BOUND, le=_MAX_BOUND)


class PermissionInput(Input):
    exclusive: bool | None = None
    # Dropping a null would widen a removal to the whole permission, or the whole section.
    rules: Annotated[dict[str, PermissionRuleInput], null_means({})] = named("rules", default={})


class AccessSectionInput(Input):
    permissions: Annotated[dict[_Name, PermissionInput], null_means({})] = named(
        "permissions", default={}
    )


class ProjectAccessInput(Input):
    remove: dict[_Name, AccessSectionInput] = named("remove", default={})
    add: dict[_Name, AccessSectionInput] = named("add", default={})
    message: str | None = None
    parent: str | None = None


class AccessParams(Params):
    projects: list[str] = named("project", "p", default=[])


class CheckParams(Params):
    account: str = ""
    ref: str | None = None
    permission: str | None = named("perm", "permission")


class AccessCheckInfo(Info):
    status: int
    message: str | None = None


@routes.get("/access/", "List Access Rights")
def list_access(call: Call, params: AccessParams) -> dict[str, ProjectAccessInfo]:
    names = sorted(filter(None, set(map(str.strip, params.projects))))
    return {name: access_info(access_project(call.site, call.caller, name)) for name in names}


@routes.get("/projects/{project}/access", "List Access Rights for Project")
def get_access(project: Access) -> ProjectAccessInfo:
    return access_info(project)


@routes.post(
    "/projects/{project}/access",
    "Add, Update and Delete Access Rights for Project",
    differs="An added rule replaces the group's rule for that permission, "
    "but a BLOCK with force or a range stands beside an ALLOW. Groups may go by name.",
)
def post_access(project: Access, body: ProjectAccessInput) -> ProjectAccessInfo:
    require_section_owner(project, _changes(body.remove) + _changes(body.add))
    message = body.message or "Modify access rules"
    return access_info(apply_edit(project, message, partial(apply_access, project, body)))


@routes.get("/projects/{project}/check.access", "Check Access", differs="No `debug_logs`.")
def check_access(project: Access, params: CheckParams) -> AccessCheckInfo:
    site, name = project.site, project.project.name
    project.caller.require(Capability.VIEW_ACCESS)
    if not params.account:
        raise BadRequest("input requires 'account'")
    if params.permission and not params.ref:
        raise BadRequest("must set 'ref' when specifying 'permission'")
    permission = _permission(params.permission or Permission.READ)
    account = resolve_account(site, project.caller, params.account)
    theirs = Access(site, project.project, caller_for(site, account))
    if not theirs.sees_project:
        return AccessCheckInfo(status=403, message=f"user {account.id} cannot see project {name}")
    if params.ref and not _permits(theirs, permission, full_branch_name(params.ref)):
        lack = f"lacks permission {permission} for {params.ref} in project {name}"
        return AccessCheckInfo(status=403, message=f"user {account.id} {lack}")
    if not list_refs(site, name, HEADS, limit=1):
        note = f"access is OK, but repository has no branches under {HEADS}"
        return AccessCheckInfo(status=200, message=note)
    return AccessCheckInfo(status=200)


def apply_access(project: Access, body: ProjectAccessInput, draft: ConfigDraft) -> None:
    remove_rules(project, draft, _changes(body.remove))
    add_rules(project, draft, _changes(body.add))
    if body.parent and body.parent != project.project.parent:
        set_parent(project, draft, body.parent)


def _changes(sections: dict[str, AccessSectionInput]) -> list[RuleChange]:
    changes = []
    for pattern, section in sections.items():
        if not section.permissions:
            changes.append(RuleChange(pattern))
        for name, given in section.permissions.items():
            rules = [Rule(group, **dict(rule)) for group, rule in given.rules.items()]
            if any(rule.min > rule.max for rule in rules):
                raise BadRequest(f"Invalid range for {name}: min is greater than max")
            changes.append(RuleChange(pattern, name, rules, given.exclusive))
    return changes


def _permission(name: str) -> Permission:
    try:
        return Permission(canonical_name(name))
    except ValueError:
        raise BadRequest(f"'{name}' is not recognized as ref permission") from None


def _permits(access: Access, permission: Permission, ref: str) -> bool:
    if permission in _GRANTED_FOR_REVIEW and not ref.startswith(for_review("")):
        ref = for_review(ref)
    return (
        can_read_ref(access, ref) if permission is Permission.READ else access.can(permission, ref)
    )
