"""Edits of a project's configuration that become changes on `refs/meta/config`."""

from functools import partial

from chalicelib.api.access.rights import ProjectAccessInput, apply_access
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.rewrite.outcomes import outcome_info
from chalicelib.api.projects.config import ConfigInput, apply_config
from chalicelib.api.projects.labels import BatchLabelInput, apply_labels
from chalicelib.api.projects.submit_requirements import (
    BatchSubmitRequirementInput,
    apply_requirements,
)
from chalicelib.api.table import routes
from chalicelib.changes.rewrite.create import NothingToPropose, propose_config
from chalicelib.projects.access import Access
from chalicelib.projects.config.editing import Edit
from chalicelib.projects.config.label_migration import MIGRATION_MESSAGE, migrate_label_functions
from chalicelib.rest.wire import Info, Reply, created

_PROJECT = "/projects/{project}"


class MigrateLabelsReviewInfo(Info):
    status: str
    change: ChangeInfo | None = None


@routes.put(f"{_PROJECT}/config:review", "Create Config Change for review")
def review_config(project: Access, body: ConfigInput) -> Reply[ChangeInfo]:
    message = body.message or "Review config change"
    return _propose(project, message, partial(apply_config, body))


@routes.put(f"{_PROJECT}/access:review", "Create Access Rights Change for review")
def review_access(project: Access, body: ProjectAccessInput) -> Reply[ChangeInfo]:
    message = body.message or "Review access change"
    return _propose(project, message, partial(apply_access, project, body))


@routes.post(f"{_PROJECT}/labels:review", "Create Labels Change for review")
def review_labels(project: Access, body: BatchLabelInput) -> Reply[ChangeInfo]:
    message = body.commit_message or "Review labels change"
    return _propose(project, message, partial(apply_labels, body))


@routes.post(
    f"{_PROJECT}/submit_requirements:review", "Create Submit Requirements Change for review"
)
def review_requirements(project: Access, body: BatchSubmitRequirementInput) -> Reply[ChangeInfo]:
    message = body.commit_message or "Review submit requirements change"
    return _propose(project, message, partial(apply_requirements, body))


@routes.post(
    f"{_PROJECT}/migrate-labels:review",
    "Create change which migrate label functions to submit requirements",
)
def review_migration(project: Access) -> MigrateLabelsReviewInfo:
    try:
        outcome = propose_config(project, MIGRATION_MESSAGE, migrate_label_functions)
    except NothingToPropose:
        return MigrateLabelsReviewInfo(status="NO_CHANGE")
    return MigrateLabelsReviewInfo(status="MIGRATED", change=outcome_info(outcome))


def _propose(project: Access, message: str, edit: Edit) -> Reply[ChangeInfo]:
    return created(outcome_info(propose_config(project, message, edit)))
