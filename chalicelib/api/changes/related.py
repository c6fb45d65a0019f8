"""Where a change stands: among the changes it is stacked with, and in branches and tags."""

from enum import StrEnum

from pydantic import Field

from chalicelib.api.git_info import GitPersonInfo, IncludedInInfo, person_info
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet
from chalicelib.changes.requirements.evaluation import submit_blockers
from chalicelib.changes.revisions.stacks import Relative, stack_around
from chalicelib.projects.included_in import included_in
from chalicelib.rest.wire import Info, Params, named


class RelatedOption(StrEnum):
    SUBMITTABLE = "SUBMITTABLE"


class RelatedParams(Params):
    options: frozenset[RelatedOption] = named("o", default=frozenset())


class CommitIdInfo(Info):
    commit: str


class RelatedCommitInfo(CommitIdInfo):
    parents: list[CommitIdInfo]
    author: GitPersonInfo
    subject: str


class RelatedChangeAndCommitInfo(Info):
    project: str
    change_id: str
    commit: RelatedCommitInfo
    change_number: int = Field(serialization_alias="_change_number")
    revision_number: int = Field(serialization_alias="_revision_number")
    current_revision_number: int = Field(serialization_alias="_current_revision_number")
    status: str
    submittable: bool | None = None
    work_in_progress: bool | None = None


class RelatedChangesInfo(Info):
    changes: list[RelatedChangeAndCommitInfo]


@routes.get(
    "/changes/{change}/revisions/{revision}/related",
    "Get Related Changes",
    differs="Only changes for the same branch are listed.",
)
def get_related(
    change: ChangeAccess, revision: PatchSet, params: RelatedParams
) -> RelatedChangesInfo:
    below, above = stack_around(change, revision)
    relatives = [*reversed(above), Relative(change, revision), *below] if below or above else []
    submittable = RelatedOption.SUBMITTABLE in params.options
    return RelatedChangesInfo(changes=[_info(each, submittable=submittable) for each in relatives])


@routes.get("/changes/{change}/in", "Get Included In")
def get_included_in(change: ChangeAccess) -> IncludedInInfo:
    branches, tags = included_in(change.project_access, change.change.commit)
    return IncludedInInfo(branches=branches, tags=tags)


def _info(relative: Relative, *, submittable: bool) -> RelatedChangeAndCommitInfo:
    change, commit = relative.access.change, relative.patch_set.commit
    return RelatedChangeAndCommitInfo(
        project=change.project,
        change_id=change.change_id,
        commit=RelatedCommitInfo(
            commit=commit.id,
            parents=[CommitIdInfo(commit=parent) for parent in commit.parents],
            author=person_info(commit.author),
            subject=commit.subject,
        ),
        change_number=change.number,
        revision_number=relative.patch_set.number,
        current_revision_number=change.patch_set,
        status=change.status.value,
        submittable=not submit_blockers(relative.access) if submittable else None,
        work_in_progress=change.work_in_progress or None,
    )
