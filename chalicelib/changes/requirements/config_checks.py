"""Checks the queries in a project's configuration against the operators that will run them."""

from functools import partial

from chalicelib.changes.operators.compile import QueryScope, compile_query
from chalicelib.changes.operators.requirement import REQUIREMENT_OPERATORS
from chalicelib.changes.voting.copy_conditions import compile_copy_condition
from chalicelib.git.config_file import ConfigFile
from chalicelib.projects.access import Access
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import Edit, edit_config
from chalicelib.projects.config.label_sections import COPY_CONDITION, expressions_in
from chalicelib.projects.config.reading import config_file
from chalicelib.projects.config.validation import (
    check_expression,
    configured_by,
    refused_as_invalid,
)


def check_config_commit(access: Access, commit_id: str) -> None:
    """For a commit that is pushed or proposed. Who may put it into effect is not decided here."""
    with refused_as_invalid():
        check_operators(access, config_file(configured_by(access, commit_id)))


def edit_definitions(access: Access, message: str, edit: Edit) -> Access:
    """As `edit_config`, for an edit that may write queries."""

    def checked(draft: ConfigDraft) -> None:
        edit(draft)
        check_operators(access, draft.file())

    return edit_config(access, message, checked)


def check_operators(access: Access, file: ConfigFile) -> None:
    """Only what is new: an old query may name a group that is gone or hidden from the caller."""
    old = {(entry.key.lower(), entry.text) for entry in expressions_in(config_file(access.project))}
    requirement = partial(
        compile_query, QueryScope(access.site, access.caller, REQUIREMENT_OPERATORS)
    )
    copy_condition = partial(compile_copy_condition, access.site, access.caller)
    for entry in expressions_in(file):
        if (key := entry.key.lower(), entry.text) not in old:
            copies = key == COPY_CONDITION.lower()
            check_expression(entry, copy_condition if copies else requirement)
