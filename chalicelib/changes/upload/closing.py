"""Closes the changes whose commits a direct push has put on their branch."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from chalicelib.accounts.model import load_account
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.lookup.by_index import open_changes_on_branch
from chalicelib.changes.model import Change, Status, Submission
from chalicelib.changes.reading import changes_on_branch, load_changes
from chalicelib.changes.revisions.namesakes import is_patch_set_of
from chalicelib.changes.revisions.parents import is_on_branch
from chalicelib.changes.revisions.patch_sets import add_pushed_patch_set
from chalicelib.changes.submit.merged import ITEMS_TO_MARK_MERGED, mark_merged
from chalicelib.changes.update import updating_in
from chalicelib.clock import MINUTE
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.commits import Commit
from chalicelib.git.refs import read_ref
from chalicelib.git.repository import open_repository
from chalicelib.projects.access import Access, caller_for
from chalicelib.projects.model import load_project
from chalicelib.site import Site, site_of
from chalicelib.storage.jobs import Task, schedule
from chalicelib.storage.limits import MAX_TRANSACTION_BYTES, MAX_TRANSACTION_ITEMS
from chalicelib.storage.records import Value
from chalicelib.storage.transaction import Transaction
from chalicelib.text import utf8_length

_MAX_LOOKUPS = 1_000
"""For more commits than this, as in an import, listing the open changes is cheaper."""
_MAX_LISTED_IN_SUBMISSION = 500
_ROOM_FOR_A_CHANGE = ITEMS_TO_MARK_MERGED + 4
"""With a patch set, a pack for its auto-merge, an outbox item, and the job for the rest."""
_ENOUGH_BYTES = MAX_TRANSACTION_BYTES // 4
"""Of commits in one transaction."""


class Closing(NamedTuple):
    change: Change
    commit: Commit
    tip: str
    submission: Submission


class BranchMove(Value):
    branch: str
    old: str
    new: str
    submission: Submission


class CloseRest(Task):
    """Stands behind a push that has more to close than fits, in case its request dies."""

    kind = "close-rest"

    project: str
    moves: list[BranchMove]

    @property
    def name(self) -> str:
        submission = self.moves[0].submission
        return f"{submission.id}-{submission.when}"


def find_closings(access: Access, branch: str, commits: Collection[str], tip: str) -> list[Closing]:
    """`commits` are those that the branch gains, parents first."""
    site, project = access.site, access.project.name
    listed = open_changes_on_branch(site, project, branch) if len(commits) > _MAX_LOOKUPS else None
    if not commits or listed == []:
        return []
    repo = open_repository(site, project)
    # Where a Change-Id is repeated, the last commit stands for it.
    by_id = {change_id_of(repo.commit(each)): each for each in commits}
    changes = listed or changes_on_branch(site, project, branch, by_id).values()
    found = [
        (change, change.commit if change.commit in commits else by_id[change.change_id])
        for change in changes
        if change.change_id in by_id
    ]
    found = [(change, commit) for change, commit in found if _closes(site, change, commit)]
    if not found:
        return []
    position = {commit: index for index, commit in enumerate(commits)}
    found.sort(key=lambda pair: position[pair[1]])
    numbers = tuple(change.number for change, _ in found)
    submission = Submission(
        id=str(numbers[-1]),
        submitter=access.caller.signed_in().id,
        when=site.now(),
        changes=numbers if 1 < len(numbers) <= _MAX_LISTED_IN_SUBMISSION else (),
    )
    return [Closing(change, repo.commit(commit), tip, submission) for change, commit in found]


def stage_closings(tx: Transaction, access: Access, closings: Sequence[Closing]) -> list[Closing]:
    """As many as fit. Returns the others."""
    size = 0
    for index, (change, commit, tip, submission) in enumerate(closings):
        if tx.room < _ROOM_FOR_A_CHANGE or size > _ENOUGH_BYTES:
            return list(closings[index:])
        with updating_in(tx, change, submission.submitter) as update:
            if change.commit != commit.id:
                add_pushed_patch_set(update, access, commit)
                size += utf8_length(commit.to_json())
            mark_merged(update, submission, tip, "Change has been successfully pushed.")
    return []


def finish_closings(access: Access, closings: Sequence[Closing]) -> None:
    """Closes those that did not fit in the transaction that moved the branch."""
    site = access.site

    def close_some() -> list[Closing]:
        batch = closings[: MAX_TRANSACTION_ITEMS // ITEMS_TO_MARK_MERGED]
        current = load_changes(site, (closing.change.number for closing in batch))
        still = [
            closing._replace(change=change)
            for closing in batch
            if (change := current.get(closing.change.number))
            and change.branch == closing.change.branch
            and _closes(site, change, closing.commit.id)
        ]
        with site.transaction(access.caller.id) as tx:
            left = stage_closings(tx, access, still)
        return [*left, *closings[len(batch) :]]

    while closings:
        closings = site.retrying(close_some)


def schedule_rest(tx: Transaction, closings: Sequence[Closing], old: Mapping[str, str]) -> None:
    """For those that `stage_closings` left. `old` is where each branch was."""
    by_branch = {closing.change.branch: closing for closing in closings}
    moves = [
        BranchMove(branch=branch, old=old[branch], new=closing.tip, submission=closing.submission)
        for branch, closing in by_branch.items()
    ]
    task = CloseRest(project=closings[0].change.project, moves=moves)
    schedule(tx, task, delay=MINUTE, base_url=site_of(tx).base_url)


def close_rest(site: Site, task: CloseRest) -> None:
    if (project := load_project(site, task.project)) is None:
        return
    repo = open_repository(site, project.name)
    for move in task.moves:
        ref, submission = read_ref(site, project.name, move.branch), move.submission
        if repo.is_commit(move.new) and is_on_branch(repo, move.new, ref):
            pusher = caller_for(site, load_account(site, submission.submitter))
            access = Access(site, project, pusher)
            gained = commit_graph(repo, [move.new], repo.commits_among([move.old]))
            closings = [
                closing._replace(submission=submission)
                for closing in find_closings(access, move.branch, gained, move.new)
                if closing.change.created <= submission.when
            ]
            finish_closings(access, closings)


def _closes(site: Site, change: Change, commit_id: str) -> bool:
    """An abandoned change counts as merged only if one of its very patch sets was pushed."""
    abandoned = change.status is Status.ABANDONED
    return change.is_open or (abandoned and is_patch_set_of(site, change, commit_id))
