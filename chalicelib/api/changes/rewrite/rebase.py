"""Rebases changes."""

from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.rewrite.outcomes import outcome_info, outcome_infos
from chalicelib.api.changes.rewrite.strategy import NamedStrategy
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet
from chalicelib.changes.rewrite.merging import MergeOptions
from chalicelib.changes.rewrite.rebase import RebaseOptions, rebase, rebase_chain
from chalicelib.projects.branches import MergeStrategy
from chalicelib.rest.wire import Info, Input

_SHOWN = (Option.CURRENT_REVISION, Option.CURRENT_COMMIT)


class RebaseInput(Input):
    base: str | None = None
    strategy: NamedStrategy = None
    allow_conflicts: bool = False
    on_behalf_of_uploader: bool = False
    committer_email: str | None = None

    @property
    def options(self) -> RebaseOptions:
        merging = MergeOptions(self.strategy or MergeStrategy.RECURSIVE, self.allow_conflicts)
        return RebaseOptions(self.base, merging, self.on_behalf_of_uploader, self.committer_email)


class RebaseChainInfo(Info):
    rebased_changes: list[ChangeInfo]
    contains_git_conflicts: bool | None


@routes.post("/changes/{change}/rebase", "Rebase Change")
def rebase_change(change: ChangeAccess, body: RebaseInput) -> ChangeInfo:
    return outcome_info(rebase(change, body.options), _SHOWN)


@routes.post("/changes/{change}/revisions/{revision}/rebase", "Rebase Revision")
def rebase_revision(change: ChangeAccess, revision: PatchSet, body: RebaseInput) -> ChangeInfo:
    return outcome_info(rebase(change, body.options, revision), _SHOWN)


@routes.post("/changes/{change}/rebase:chain", "Rebase Chain")
def post_rebase_chain(change: ChangeAccess, body: RebaseInput) -> RebaseChainInfo:
    outcomes = rebase_chain(change, body.options)
    return RebaseChainInfo(
        rebased_changes=outcome_infos(outcomes, _SHOWN),
        contains_git_conflicts=any(each.has_conflicts for each in outcomes) or None,
    )
