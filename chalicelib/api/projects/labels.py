"""A project's label definitions."""

from functools import partial

from chalicelib.api.projects.info import value_texts
from chalicelib.api.table import routes
from chalicelib.changes.requirements.config_checks import edit_definitions
from chalicelib.errors import BadRequest, NotFound, Unprocessable
from chalicelib.git.refs import full_branch_name
from chalicelib.projects.access import Access
from chalicelib.projects.config.definitions import (
    MAX_BATCH,
    delete_definition,
    find_definition,
    readable_configs,
    save_label,
)
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import edit_config
from chalicelib.projects.config.label_migration import MIGRATION_MESSAGE, migrate_label_functions
from chalicelib.projects.config.label_sections import LABEL_SECTION, label_function, read_labels
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.labels import Label, LabelFunction
from chalicelib.rest.wire import Info, Input, Params, Reply, created, named

_AS_GIVEN = {"default_value", "can_override", "allow_post_submit", "ignore_self_approval"}


class CommitMessageInput(Input):
    commit_message: str | None = None


class LabelDefinitionInput(CommitMessageInput):
    name: str | None = None
    description: str | None = None
    function: str | None = None
    values: dict[str, str] | None = None
    default_value: int | None = None
    branches: list[str] | None = None
    can_override: bool | None = None
    copy_condition: str | None = None
    unset_copy_condition: bool = False
    allow_post_submit: bool | None = None
    ignore_self_approval: bool | None = None


class BatchLabelInput(CommitMessageInput):
    delete: list[str] = named("delete", default=[], max_length=MAX_BATCH)
    create: list[LabelDefinitionInput] = named("create", default=[], max_length=MAX_BATCH)
    update: dict[str, LabelDefinitionInput] = named("update", default={}, max_length=MAX_BATCH)


class LabelDefinitionInfo(Info):
    name: str
    description: str | None
    project_name: str
    function: LabelFunction
    values: dict[str, str]
    default_value: int
    branches: tuple[str, ...] | None
    can_override: bool | None
    copy_condition: str | None
    allow_post_submit: bool | None
    ignore_self_approval: bool | None


class MigrateLabelsInfo(Info):
    status: str


class LabelsParams(Params):
    inherited: bool = False
    voteable_on_ref: str | None = named("voteable-on-ref")


@routes.get("/projects/{project}/labels/", "List Labels")
def list_labels(project: Access, params: LabelsParams) -> list[LabelDefinitionInfo]:
    ref = params.voteable_on_ref and full_branch_name(params.voteable_on_ref)
    return [
        _info(name, label)
        for name, config in readable_configs(project, inherited=params.inherited).items()
        for label in sorted(config.labels, key=lambda label: label.name)
        if not ref or _may_approve(project, label, ref)
    ]


@routes.get("/projects/{project}/labels/{label_name}", "Get Label")
def get_label(project: Access, label_name: str) -> LabelDefinitionInfo:
    project.require_config_reader()
    label = find_definition(config_of(project.project).labels, label_name)
    if label is None:
        raise NotFound(label_name)
    return _info(project.project.name, label)


@routes.put(
    "/projects/{project}/labels/{label_name}",
    "Create Label",
    differs="Also Set Label. The functions that Gerrit has deprecated are accepted.",
)
def put_label(
    project: Access, label_name: str, body: LabelDefinitionInput
) -> Reply[LabelDefinitionInfo]:
    project.require_owner()
    old = find_definition(config_of(project.project).labels, label_name)
    if old is None and body.name not in (None, label_name):
        raise BadRequest("name in input must match name in URL")
    name = label_name if body.name is None else body.name.strip()
    edit = partial(save_label, old=old, fields=_fields(body) | {"name": name})
    edited = edit_definitions(project, body.commit_message or "Update label", edit)
    label = next(label for label in config_of(edited.project).labels if label.name == name)
    return created(_info(edited.project.name, label), new=old is None)


@routes.delete("/projects/{project}/labels/{label_name}", "Delete Label")
def delete_label(project: Access, label_name: str, body: CommitMessageInput) -> None:
    get_label(project, label_name)
    edit = partial(delete_definition, kind=LABEL_SECTION, name=label_name)
    edit_config(project, body.commit_message or "Delete label", edit)


@routes.post("/projects/{project}/labels/", "Batch Update Labels")
def post_labels(project: Access, body: BatchLabelInput) -> str:
    edit_definitions(project, body.commit_message or "Update labels", partial(apply_labels, body))
    return ""


@routes.post(
    "/projects/{project}/migrate-labels",
    "Migrate label functions to submit requirements",
    differs="The status is MIGRATED or NO_CHANGE.",
)
def migrate_labels(project: Access) -> MigrateLabelsInfo:
    edited = edit_config(project, MIGRATION_MESSAGE, migrate_label_functions)
    unchanged = edited.project.config_commit == project.project.config_commit
    return MigrateLabelsInfo(status="NO_CHANGE" if unchanged else "MIGRATED")


def apply_labels(body: BatchLabelInput, draft: ConfigDraft) -> None:
    if any(each.commit_message for each in (*body.create, *body.update.values())):
        raise BadRequest("commit message on label definition input not supported")
    for name in body.delete:
        delete_definition(draft, LABEL_SECTION, name.strip())
    for each in body.create:
        if not (each.name or "").strip():
            raise BadRequest("label name is required for new label")
        save_label(draft, None, _fields(each))
    labels = read_labels(draft.file())
    for name, each in body.update.items():
        if (old := find_definition(labels, name.strip())) is None:
            raise Unprocessable(f"label {name} not found")
        save_label(draft, old, _fields(each))


def _may_approve(project: Access, label: Label, ref: str) -> bool:
    """On a change that the caller is about to upload."""
    votes = project.votes_allowed(label, ref, change_owner=True)
    return label.applies_to(ref) and any(vote > 0 for vote in votes)


def _fields(body: LabelDefinitionInput) -> dict[str, object]:
    fields: dict[str, object] = body.model_dump(include=_AS_GIVEN, exclude_none=True)
    if body.name is not None:
        fields["name"] = body.name.strip()
    if body.description is not None:
        fields["description"] = body.description.strip() or None
    if body.function:
        fields["function"] = label_function(body.function)
    if body.values is not None:
        fields["values"] = _values(body.values)
    if body.branches is not None:
        patterns = filter(None, map(str.strip, body.branches))
        fields["branches"] = tuple(p if p[0] == "^" else full_branch_name(p) for p in patterns)
    if body.copy_condition and body.unset_copy_condition:
        raise BadRequest("can't set and unset copyCondition in the same request")
    if body.copy_condition or body.unset_copy_condition:
        fields["copy_condition"] = body.copy_condition or None
    return fields


def _values(texts: dict[str, str]) -> dict[int, str]:
    if not texts:
        raise BadRequest("values cannot be empty")
    values: dict[int, str] = {}
    for written, text in texts.items():
        try:
            vote = int(written)
        except ValueError:
            raise BadRequest(f"invalid value: {written}") from None
        if vote in values:
            raise BadRequest(f"duplicate value: {vote}")
        if not text.strip():
            raise BadRequest(f"description for value '{written}' cannot be empty")
        values[vote] = text.strip()
    return values


def _info(project: str, label: Label) -> LabelDefinitionInfo:
    return LabelDefinitionInfo(
        name=label.name,
        description=label.description,
        project_name=project,
        function=label.function,
        values=value_texts(label),
        default_value=label.default_value,
        branches=label.branches or None,
        can_override=label.can_override or None,
        copy_condition=label.copy_condition,
        allow_post_submit=label.allow_post_submit or None,
        ignore_self_approval=label.ignore_self_approval or None,
    )
