"""Cherry-picks a revision or a commit."""

from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.changes.rewrite.outcomes import outcome_info
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet
from chalicelib.changes.rewrite.cherry_pick import (
    CherryPick,
    cherry_pick_commit,
    cherry_pick_revision,
)
from chalicelib.git.commits import Commit
from chalicelib.projects.access import Access
from chalicelib.rest.call import Call


class CherryPickInput(NotifyInput):
    destination: str = ""
    message: str | None = None
    base: str | None = None
    parent: int = 1
    topic: str | None = None
    keep_reviewers: bool = False
    allow_conflicts: bool = False
    allow_empty: bool = False
    committer_email: str | None = None

    def pick(self, call: Call) -> CherryPick:
        fields = self.model_dump(exclude=set(NotifyInput.model_fields))
        return CherryPick(**fields, notify=self.whom_to_notify(call))


@routes.post("/changes/{change}/revisions/{revision}/cherrypick", "Cherry Pick Revision")
def pick_revision(
    call: Call, change: ChangeAccess, revision: PatchSet, body: CherryPickInput
) -> ChangeInfo:
    outcome = cherry_pick_revision(change, revision, body.pick(call))
    return outcome_info(outcome, [Option.CURRENT_REVISION])


@routes.post("/projects/{project}/commits/{commit}/cherrypick", "Cherry Pick Commit")
def pick_commit(call: Call, project: Access, commit: Commit, body: CherryPickInput) -> ChangeInfo:
    outcome = cherry_pick_commit(project, commit, body.pick(call))
    return outcome_info(outcome, [Option.CURRENT_REVISION])
