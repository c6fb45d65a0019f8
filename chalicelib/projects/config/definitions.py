"""Lists, creates, updates and deletes labels and submit requirements."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from chalicelib.errors import AlreadyExists, BadRequest, Forbidden, Unprocessable
from chalicelib.git.refs import META_CONFIG
from chalicelib.projects.access import Access
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.label_sections import (
    LABEL_SECTION,
    REQUIREMENT_SECTION,
    write_label,
    write_requirement,
)
from chalicelib.projects.config.reading import ProjectConfig, config_of
from chalicelib.projects.hierarchy import ancestors
from chalicelib.projects.labels import Label, LabelFunction, SubmitRequirement

D = TypeVar("D", Label, SubmitRequirement)

MAX_BATCH = 100

_KINDS = {LABEL_SECTION: "label", REQUIREMENT_SECTION: "submit requirement"}


def readable_configs(access: Access, *, inherited: bool) -> dict[str, ProjectConfig]:
    """By project, from the top down. The caller must be able to read each."""
    access.require_config_reader()
    above = ancestors(access) if inherited else []
    if not all(ancestor.reads_config for ancestor in above):
        raise Forbidden(f"not permitted: read on {META_CONFIG} of a parent project")
    return {each.project.name: config_of(each.project) for each in (*reversed(above), access)}


def find_definition(definitions: Iterable[D], name: str) -> D | None:
    return next((each for each in definitions if each.name == name), None)


def save_label(draft: ConfigDraft, old: Label | None, fields: Mapping[str, object]) -> None:
    """`fields` are those of Label that change. A new label needs its name among them."""
    blank = Label(name="", values={}, function=LabelFunction.NO_OP)
    label = (old or blank).model_copy(update=fields)
    if old is None and "values" not in fields:
        raise BadRequest("values are required")
    _claim_name(draft, LABEL_SECTION, old.name if old else None, label.name)
    write_label(draft.file(), label)


def save_requirement(
    draft: ConfigDraft, old_name: str | None, requirement: SubmitRequirement
) -> None:
    _claim_name(draft, REQUIREMENT_SECTION, old_name, requirement.name)
    write_requirement(draft.file(), requirement)


def delete_definition(draft: ConfigDraft, kind: str, name: str) -> None:
    """`kind` is the name of its section."""
    _require_defined(draft, kind, name)
    draft.file().section(kind, name).remove()


def _require_defined(draft: ConfigDraft, kind: str, name: str) -> None:
    if not draft.file().section(kind, name).exists:
        raise Unprocessable(f"{_KINDS[kind]} {name} not found")


def _claim_name(draft: ConfigDraft, kind: str, old_name: str | None, name: str) -> None:
    """A definition that is new or renamed needs a name that no other has, in any letter case."""
    if old_name == name:
        _require_defined(draft, kind, name)
        return
    if old_name is not None:
        delete_definition(draft, kind, old_name)
    for other in draft.file().subsections(kind):
        if other.lower() == name.lower():
            raise AlreadyExists(f"{_KINDS[kind]} {other} already exists")
