"""The six ways that changes reach a branch. They make commits, and write nothing to the table."""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.accounts.identity import person_for, server_person
from chalicelib.accounts.model import Account
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import with_change_id
from chalicelib.changes.model import Change
from chalicelib.changes.submit.messages import merge_message, with_review_footers
from chalicelib.changes.submit.together import BranchSet
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.commits import Commit
from chalicelib.git.merge import MergeConflict, merge_commits, replay
from chalicelib.git.repository import open_repository
from chalicelib.projects.policy import SubmitType

_MERGED = "Change has been successfully merged"
_REBASE_ADVICE = "Please rebase the change locally and upload the rebased commit for review."


class CannotLand(Exception):
    def __init__(self, change: Change, problem: str) -> None:
        super().__init__(problem)
        self.change = change


class Landing(NamedTuple):
    member: ChangeAccess
    message: str = _MERGED
    rewritten: Commit | None = None
    """The commit as which it lands, if that is not its current patch set."""


class Integrator:
    """Moves one branch's tip, in memory, as changes are added to it."""

    def __init__(self, branch: BranchSet, submitter: Account) -> None:
        like = branch.members[0]
        self.tip = branch.ref.target if branch.ref else None
        self._owners = branch.owners
        self._rewrites = branch.rewrites
        self._site = like.site
        self._repo = open_repository(like.site, like.change.project)
        self._policy = like.policy
        self._submitter = submitter

    def land(self, members: Sequence[ChangeAccess]) -> list[Landing]:
        """`members` are given parents first."""
        waiting = self._not_in_tip([member.change.commit for member in members])
        landings = [Landing(member) for member in members if member.change.commit not in waiting]
        members = [member for member in members if member.change.commit in waiting]
        for member in members:
            commit = self._repo.commit(member.change.commit)
            if len(commit.parents) == 1:
                self._check_not_empty(member.change, commit.tree, commit.parents[0])
        if self._rewrites:
            return landings + [self._rewrite(member) for member in members]
        self._merge([member.change for member in members])
        return landings + [Landing(member) for member in members]

    def _merge(self, changes: Sequence[Change]) -> None:
        graph = self._not_in_tip([change.commit for change in changes])
        covered = {parent for parents in graph.values() for parent in parents}
        heads = [change for change in changes if change.commit not in covered]
        # At most one can be a fast-forward, and only before anything is merged.
        heads.sort(key=lambda head: (not self._is_ahead(head.commit), head.number))
        strategy = self._policy.submit_type
        for head in heads:
            if self.tip is None or (
                strategy is not SubmitType.MERGE_ALWAYS and self._is_ahead(head.commit)
            ):
                self.tip = head.commit
            elif strategy is SubmitType.FAST_FORWARD_ONLY:
                raise CannotLand(
                    head,
                    "Project policy requires all submissions to be a fast-forward.\n\n"
                    + _REBASE_ADVICE,
                )
            else:
                brought = self._not_in_tip([head.commit])
                self.tip = self._merge_commit(self.tip, [c for c in changes if c.commit in brought])

    def _merge_commit(self, tip: str, changes: Sequence[Change]) -> str:
        head = changes[-1]
        try:
            tree = merge_commits(
                self._repo, tip, head.commit, content_merge=self._policy.use_content_merge
            )
        except MergeConflict as conflict:
            raise _conflict(head, conflict) from conflict
        self._check_not_empty(head, tree, tip)
        return self._repo.create_commit(
            tree,
            [tip, head.commit],
            merge_message(changes),
            author=person_for(self._site, self._submitter),
            committer=server_person(self._site),
        ).id

    def _rewrite(self, member: ChangeAccess) -> Landing:
        change, strategy, tip = member.change, self._policy.submit_type, self.tip
        commit = self._repo.commit(change.commit)
        picking = strategy is SubmitType.CHERRY_PICK
        if_necessary = strategy is SubmitType.REBASE_IF_NECESSARY
        if tip is None or (if_necessary and self._needs_no_rebase(commit)):
            self.tip = commit.id
            return Landing(member)
        if not commit.parents:
            verb = "cherry-pick" if picking else "rebase"
            raise CannotLand(change, f"Cannot {verb} an initial commit onto an existing branch.")
        if picking and len(commit.parents) > 1:
            self._merge([change])
            return Landing(member)
        try:
            tree = replay(self._repo, commit, tip, content_merge=self._policy.use_content_merge)
        except MergeConflict as conflict:
            raise _conflict(change, conflict) from conflict
        self._check_not_empty(change, tree, tip)
        if picking and tree == self._repo.commit(tip).tree:
            return Landing(
                member,
                "Marking change merged without cherry-picking to branch, "
                "as the resulting commit would be empty.",
            )
        if if_necessary:
            message = with_change_id(commit.message, change.change_id)
        else:
            message = with_review_footers(self._site, change, commit)
        new = self._recommit(commit, tree, [tip, *commit.parents[1:]], message)
        self.tip = new.id
        how = "cherry-picked" if picking else "rebased and submitted"
        return Landing(member, f"Change has been successfully {how} as {new.id}", new)

    def _recommit(self, commit: Commit, tree: str, parents: list[str], message: str) -> Commit:
        committer, author = person_for(self._site, self._submitter), commit.author
        if self._submitter.has_email(commit.committer.email):
            committer = committer.model_copy(update={"email": commit.committer.email})
        if self._policy.match_author_to_committer_date:
            author = author.model_copy(update={"time": committer.time, "offset": committer.offset})
        return self._repo.create_commit(
            tree, list(dict.fromkeys(parents)), message, author=author, committer=committer
        )

    def _check_not_empty(self, change: Change, tree: str, parent: str) -> None:
        if self._policy.reject_empty_commit and tree == self._repo.commit(parent).tree:
            raise CannotLand(
                change,
                "Change could not be merged because the commit is empty.\n\n"
                "Project policy requires all commits to modify at least one file.",
            )

    def _is_ahead(self, commit_id: str) -> bool:
        return self.tip is None or self._repo.is_ancestor(self.tip, commit_id)

    def _needs_no_rebase(self, commit: Commit) -> bool:
        """False also if it builds on a patch set that has landed under another hash."""
        below = self._not_in_tip(commit.parents)
        return self._is_ahead(commit.id) and self._owners.keys().isdisjoint(below)

    def _not_in_tip(self, commits: Sequence[str]) -> dict[str, tuple[str, ...]]:
        return commit_graph(self._repo, commits, [self.tip] if self.tip else [])


def _conflict(change: Change, conflict: MergeConflict) -> CannotLand:
    return CannotLand(
        change,
        f"Change could not be merged due to a path conflict in {conflict}.\n\n{_REBASE_ADVICE}",
    )
