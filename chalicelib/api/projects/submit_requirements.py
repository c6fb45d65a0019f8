"""A project's submit requirements."""

from functools import partial

from chalicelib.api.projects.labels import CommitMessageInput
from chalicelib.api.table import routes
from chalicelib.changes.requirements.config_checks import edit_definitions
from chalicelib.errors import BadRequest, NotFound
from chalicelib.projects.access import Access
from chalicelib.projects.config.definitions import (
    MAX_BATCH,
    delete_definition,
    find_definition,
    readable_configs,
    save_requirement,
)
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import edit_config
from chalicelib.projects.config.label_sections import REQUIREMENT_SECTION
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.labels import SubmitRequirement
from chalicelib.rest.wire import Info, Input, Params, Reply, created, named

_ONE = "/projects/{project}/submit_requirements/{requirement_name}"


class SubmitRequirementInput(Input):
    name: str | None = None
    description: str | None = None
    applicability_expression: str | None = None
    submittability_expression: str | None = None
    override_expression: str | None = None
    allow_override_in_child_projects: bool = False


class BatchSubmitRequirementInput(CommitMessageInput):
    delete: list[str] = named("delete", default=[], max_length=MAX_BATCH)
    create: list[SubmitRequirementInput] = named("create", default=[], max_length=MAX_BATCH)
    update: dict[str, SubmitRequirementInput] = named("update", default={}, max_length=MAX_BATCH)


class SubmitRequirementInfo(Info):
    name: str
    description: str | None
    project_name: str
    applicability_expression: str | None
    submittability_expression: str
    override_expression: str | None
    allow_override_in_child_projects: bool


class RequirementsParams(Params):
    inherited: bool = False


@routes.get("/projects/{project}/submit_requirements", "List Submit Requirements")
def list_requirements(project: Access, params: RequirementsParams) -> list[SubmitRequirementInfo]:
    configs = readable_configs(project, inherited=params.inherited)
    return [_info(name, each) for name, config in configs.items() for each in config.requirements]


@routes.get(_ONE, "Get Submit Requirement")
def get_requirement(project: Access, requirement_name: str) -> SubmitRequirementInfo:
    project.require_config_reader()
    requirement = find_definition(config_of(project.project).requirements, requirement_name)
    if requirement is None:
        raise NotFound(requirement_name)
    return _info(project.project.name, requirement)


@routes.put(_ONE, "Create Submit Requirement", differs="Also Update Submit Requirement.")
def put_requirement(
    project: Access, requirement_name: str, body: SubmitRequirementInput
) -> Reply[SubmitRequirementInfo]:
    project.require_owner()
    if body.name not in (None, requirement_name):
        raise BadRequest("name in input must match name in URL")
    requirement = _requirement(requirement_name, body)
    new = find_definition(config_of(project.project).requirements, requirement_name) is None
    edit = partial(
        save_requirement, old_name=None if new else requirement_name, requirement=requirement
    )
    edit_definitions(project, f"Update submit requirement {requirement_name}", edit)
    return created(_info(project.project.name, requirement), new=new)


@routes.delete(_ONE, "Delete Submit Requirement")
def delete_requirement(project: Access, requirement_name: str) -> None:
    get_requirement(project, requirement_name)
    edit = partial(delete_definition, kind=REQUIREMENT_SECTION, name=requirement_name)
    edit_config(project, f"Delete submit requirement {requirement_name}", edit)


@routes.post("/projects/{project}/submit_requirements/", "Batch Update Submit Requirements")
def post_requirements(project: Access, body: BatchSubmitRequirementInput) -> str:
    message = body.commit_message or "Update submit requirements"
    edit_definitions(project, message, partial(apply_requirements, body))
    return ""


def apply_requirements(body: BatchSubmitRequirementInput, draft: ConfigDraft) -> None:
    for name in body.delete:
        delete_definition(draft, REQUIREMENT_SECTION, name.strip())
    for each in body.create:
        if not each.name:
            raise BadRequest("name is required for a new submit requirement")
        save_requirement(draft, None, _requirement(each.name, each))
    for name, each in body.update.items():
        save_requirement(draft, name, _requirement(each.name or name, each))


def _requirement(name: str, body: SubmitRequirementInput) -> SubmitRequirement:
    if not body.submittability_expression:
        raise BadRequest("submittability_expression is required")
    return SubmitRequirement(
        name=name,
        description=body.description or None,
        applicable_if=body.applicability_expression or None,
        submittable_if=body.submittability_expression,
        override_if=body.override_expression or None,
        can_override_in_child_projects=body.allow_override_in_child_projects,
    )


def _info(project: str, requirement: SubmitRequirement) -> SubmitRequirementInfo:
    return SubmitRequirementInfo(
        name=requirement.name,
        description=requirement.description,
        project_name=project,
        applicability_expression=requirement.applicable_if,
        submittability_expression=requirement.submittable_if,
        override_expression=requirement.override_if,
        allow_override_in_child_projects=requirement.can_override_in_child_projects,
    )
