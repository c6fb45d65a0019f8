"""Turns the functions of a project's labels into submit requirements."""

import re

from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.label_sections import (
    LABEL_SECTION,
    REQUIREMENT_SECTION,
    read_labels,
    write_requirement,
)
from chalicelib.projects.labels import Label, LabelFunction, SubmitRequirement
from chalicelib.projects.rules.patterns import ref_pattern

MIGRATION_MESSAGE = "Migrate label functions to submit requirements"


def migrate_label_functions(draft: ConfigDraft) -> None:
    """States each label's function as a submit requirement, unless one has the label's name."""
    file = draft.file()
    taken = {name.lower() for name in file.subsections(REQUIREMENT_SECTION)}
    for label in read_labels(file):
        if label.function is LabelFunction.PATCH_SET_LOCK:
            continue
        if label.name.lower() not in taken and (requirement := _requirement_for(label)):
            write_requirement(file, requirement)
        file.section(LABEL_SECTION, label.name).set("function", LabelFunction.NO_BLOCK.value)


def _requirement_for(label: Label) -> SubmitRequirement | None:
    applicable_if = " OR ".join(map(_branch_term, label.branches)) or None
    submittable_if = label.function_as_query
    if not any(label.values):
        # It takes an inherited label away, so it takes that label's requirement away too.
        applicable_if, submittable_if = "is:false", "is:true"
    if submittable_if is None:
        return None
    return SubmitRequirement(
        name=label.name,
        applicable_if=applicable_if,
        submittable_if=submittable_if,
        can_override_in_child_projects=label.can_override,
    )


def _branch_term(pattern: str) -> str:
    prefix = ref_pattern(pattern).prefix
    value = f"^{re.escape(prefix)}.*" if prefix else pattern
    return 'branch:"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", value))
