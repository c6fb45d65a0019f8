"""Repositories, with their branches and access rules."""

from chalicelib.accounts.caller import Capability
from chalicelib.api.access import rights
from chalicelib.api.access.info import access_info
from chalicelib.api.projects import branches
from chalicelib.api.projects.project import ProjectInput, put_project
from chalicelib.groups.model import load_groups
from chalicelib.groups.rights import sees_group
from chalicelib.projects.access import Access, access_project
from chalicelib.projects.branches import HEAD, find_branch, list_branches
from chalicelib.projects.listing import visible_projects
from chalicelib.projects.permissions import LABEL, Permission
from chalicelib.projects.policy import policy_of
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.inputs import validated
from chalicelib.web import links
from chalicelib.web.forms import Form
from chalicelib.web.pages.lists import require_reader
from chalicelib.web.paging import filter_of, page_of
from chalicelib.web.rendering import render
from chalicelib.web.routing import action, page


@page("/admin(?:/repos|/projects)?")
def show_repositories(call: Call) -> Response:
    wanted = filter_of(call)
    projects = (access.project for access in visible_projects(call.site, call.caller))
    found = page_of(call, (each for each in projects if wanted.lower() in each.name.lower()))
    if not found.items:
        require_reader(call)
    may_create = call.caller.can(Capability.CREATE_PROJECT)
    return render(call, "admin/repositories.html", page=found, filter=wanted, may_create=may_create)


@page("/admin/repos/(?P<name>.+),access")
def show_access(call: Call, name: str) -> Response:
    access = access_project(call.site, call.caller, name)
    labels = policy_of(call.site, access.project).labels
    rules = access_info(access)
    groups = load_groups(call.site, rules.groups).values()
    return render(
        call,
        "admin/access.html",
        project=access.project,
        rules=rules,
        linked={group.uuid for group in groups if sees_group(call.caller, group)},
        permissions=[*Permission, *(LABEL + label.name for label in labels)],
    )


@page("/admin/repos/(?P<name>.+?)(?:,general|,branches)?")
def show_repository(call: Call, name: str) -> Response:
    access = access_project(call.site, call.caller, name)
    found = page_of(call, (branch for branch in list_branches(access) if branch.name != HEAD))
    return render(
        call,
        "admin/repository.html",
        project=access.project,
        policy=policy_of(call.site, access.project),
        page=found,
        branches=[branches.branch_info(access, branch) for branch in found.items],
        may_branch=access.can_on_some_ref(Permission.CREATE),
    )


@action("create-repository")
def create_repository(form: Form) -> str:
    project = ProjectInput(
        description=form.text("description") or None,
        branches=tuple(form.names("branch")),
        create_empty_commit=form.flag("empty_commit"),
    )
    return links.repository(put_project(form.call, form.required("name"), project).value.name or "")


@action("create-branch")
def create_branch(form: Form) -> None:
    start = branches.BranchInput(revision=form.text("revision"))
    branches.put_branch(_project(form), form.required("branch"), start)


@action("delete-branch")
def delete_branch(form: Form) -> None:
    project = _project(form)
    branches.remove_branch(project, find_branch(project, form.required("branch")))


@action("add-rule")
def add_rule(form: Form) -> None:
    rule = {
        "action": form.text("action"),
        "force": form.flag("force"),
        "min": form.number("min") or 0,
        "max": form.number("max") or 0,
    }
    _edit_rules(form, "add", rule)


@action("remove-rule")
def remove_rule(form: Form) -> None:
    _edit_rules(form, "remove", {})


def _edit_rules(form: Form, verb: str, rule: dict[str, object]) -> None:
    permissions = {form.required("permission"): {"rules": {form.required("group"): rule}}}
    edit = {verb: {form.required("ref"): {"permissions": permissions}}}
    rights.post_access(_project(form), validated(rights.ProjectAccessInput, edit))


def _project(form: Form) -> Access:
    return access_project(form.site, form.caller, form.required("project"))
