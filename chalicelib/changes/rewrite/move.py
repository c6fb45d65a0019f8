"""Moves a change to another branch. Its commit stays as it is."""

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.messages import generated_tag, titled
from chalicelib.changes.model import ChangeIdEntry, change_id_key
from chalicelib.changes.revisions.patch_sets import require_can_create_change, require_unlocked
from chalicelib.changes.revisions.stacks import join_stacks, stacks_under
from chalicelib.changes.rewrite import bases
from chalicelib.changes.rewrite.committing import refused_as_conflict
from chalicelib.changes.rewrite.create import require_unused
from chalicelib.changes.state.lifecycle import editing
from chalicelib.changes.update import ChangeUpdate
from chalicelib.changes.upload.validation import check_reviewable
from chalicelib.errors import Conflict, Forbidden
from chalicelib.git.refs import short_branch_name
from chalicelib.projects.permissions import Permission


def move(
    access: ChangeAccess, destination: str, message: str | None, *, keep_all_votes: bool = False
) -> None:
    """It is like abandoning the change and uploading it anew, and takes both permissions."""
    change, source = access.change, access.change.branch
    branch = bases.destination_named(destination)
    access.require_open()
    if branch == source:
        raise Conflict("Change is already destined for the specified branch")
    if keep_all_votes and not access.caller.is_admin:
        raise Forbidden("move is not permitted with keepAllVotes option")
    with editing(access, Permission.ABANDON) as update:
        require_unlocked(access)
        _check_destination(access, branch)
        update.tx.discard(change_id_key(change.change_id, change.project, source))
        update.tx.save(
            ChangeIdEntry(
                change_id=change.change_id,
                project=change.project,
                branch=branch,
                number=change.number,
            )
        )
        if not keep_all_votes:
            _keep_only_vetoes(update, access)
        change.branch = branch
        join_stacks(update, stacks_under(access.site, change.project, branch, change.commit))
        names = short_branch_name(source), short_branch_name(branch)
        title = "Change destination moved from {} to {}".format(*names)
        update.say(titled(title, message), tag=generated_tag("move"))


def _check_destination(access: ChangeAccess, branch: str) -> None:
    project, change = access.project_access, access.change
    require_can_create_change(project, branch)
    repo, tip = project.repository, bases.find_tip(project, branch)
    if tip is None:
        raise Conflict(f"Destination {branch} not found in the project")
    if repo.is_ancestor(change.commit, tip):
        raise Conflict(f"Current patchset revision is reachable from tip of {branch}")
    require_unused(project, branch, change.change_id)
    with refused_as_conflict():
        check_reviewable(project, branch, repo.commit(change.commit))


def _keep_only_vetoes(update: ChangeUpdate, access: ChangeAccess) -> None:
    """Other people may approve on the other branch, but moving must not shake off a veto.

    That goes for a label that this branch lacks too, or moving there and back would do it.
    """
    labels = access.policy.labels
    lowest = {label.name: label.lowest for label in labels if label.lowest < 0}
    for vote in list(update.change.votes):
        if vote.label not in lowest or vote.value > lowest[vote.label]:
            update.set_vote(vote.account, vote.label, 0)
