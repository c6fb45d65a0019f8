"""What a client asks about a branch before it creates a change for it."""

from chalicelib.api.changes.change import ValidationOptionInfos
from chalicelib.api.changes.discussion.suggestions import (
    SuggestedReviewerInfo,
    SuggestionParams,
    suggest_reviewers,
)
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import Change
from chalicelib.projects.access import Access
from chalicelib.projects.branches import Branch

_BRANCH = "/projects/{project}/branches/{branch}"


@routes.get(f"{_BRANCH}/validation-options", "Get Validation Options")
def get_validation_options() -> ValidationOptionInfos:
    return ValidationOptionInfos()


@routes.get(f"{_BRANCH}/suggest_reviewers", "Suggest Reviewers")
def suggest_for_branch(
    project: Access, branch: Branch, params: SuggestionParams
) -> list[SuggestedReviewerInfo]:
    """As for a change that the caller has only just created."""
    imagined = Change(
        number=0,
        project=project.project.name,
        branch=branch.existing.name,
        change_id="",
        owner=project.caller.signed_in().id,
        created=0,
        updated=0,
    )
    return suggest_reviewers(ChangeAccess(imagined, project), params)
