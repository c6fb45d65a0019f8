"""Which changes are submitted together: those a change builds on, and maybe its topic."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.lookup.by_index import open_changes_in_topic
from chalicelib.changes.model import Change, Status
from chalicelib.changes.reading import changes_on_branch, load_changes
from chalicelib.changes.revisions.namesakes import is_patch_set_of
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.refs import HEADS, TAGS, Ref, list_refs, read_ref
from chalicelib.git.repository import open_repository
from chalicelib.projects.policy import SubmitType
from chalicelib.site import Site

REBASING = {SubmitType.REBASE_IF_NECESSARY, SubmitType.REBASE_ALWAYS}
REWRITING = {*REBASING, SubmitType.CHERRY_PICK}


@dataclass
class BranchSet:
    """The changes of a submission that go to one branch."""

    ref: Ref | None
    """As it was read."""
    members: list[ChangeAccess] = field(default_factory=list)
    """Parents first."""
    graph: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Parents by commit, for all that the members reach and the branch does not."""
    owners: dict[str, Change] = field(default_factory=dict)
    """For the commits of `graph` that are patch sets on this branch, their change."""

    @property
    def rewrites(self) -> bool:
        """Whether the strategy rewrites commits, and may: no merge would lose or repeat any."""
        strategy = self.members[0].policy.submit_type
        merges = [m.change.parents for m in self.members if len(m.change.parents) > 1]
        if strategy in REBASING:
            if any(self._leads_elsewhere(parents[0]) for parents in merges):
                return False
            merges = [parents[1:] for parents in merges]
        kept = self._reached_from(parent for parents in merges for parent in parents)
        return strategy in REWRITING and not any(m.change.commit in kept for m in self.members)

    def _leads_elsewhere(self, commit: str) -> bool:
        """Whether its first parents lead to another branch's commits, which a rebase leaves out."""
        while commit in self.owners and self.graph.get(commit):
            commit = self.graph[commit][0]
        return commit in self.graph and commit not in self.owners

    def _reached_from(self, commits: Iterable[str]) -> set[str]:
        reached = set(commits)
        for commit, parents in reversed(self.graph.items()):
            if commit in reached:
                reached.update(parents)
        return reached & self.graph.keys()


def branch_sets(access: ChangeAccess, *, whole_topics: bool) -> list[BranchSet]:
    """For an open change. Members may be abandoned, or hidden from the caller."""
    site = access.site
    members = {access.change.number: access}
    sets: dict[tuple[str, str], BranchSet] = {}
    topics: set[str] = set()
    added = [access.change]
    while added:
        for place in dict.fromkeys((change.project, change.branch) for change in added):
            ref = sets[place].ref if place in sets else read_ref(site, *place)
            here = [m for m in members.values() if (m.change.project, m.change.branch) == place]
            sets[place] = _with_dependencies(ref, here)
            members |= {member.change.number: member for member in sets[place].members}
        fresh = {m.change.topic for m in members.values() if m.change.topic} - topics
        topics |= fresh
        found = site.db.each(
            lambda t: open_changes_in_topic(site, t), fresh if whole_topics else ()
        )
        added = [change for changes in found for change in changes if change.number not in members]
        members |= {change.number: access_to(site, access.caller, change) for change in added}
    return [branch_set for _, branch_set in sorted(sets.items())]


def submitted_together(access: ChangeAccess, *, whole_topics: bool = False) -> list[ChangeAccess]:
    """What would be, or was, submitted with the change, itself included. Parents first.

    Some may be hidden from the caller. `whole_topics` follows topics even if the site does not.
    """
    site, change = access.site, access.change
    if change.is_open:
        sets = branch_sets(access, whole_topics=whole_topics or site.settings.submit_whole_topic)
        return [member for branch_set in sets for member in branch_set.members]
    submission = change.submission
    if submission is None or not submission.changes:
        return [access]
    found = load_changes(site, submission.changes)
    return [
        access_to(site, access.caller, other)
        for number in submission.changes
        if (other := found.get(number))
        and other.submission
        and other.submission.id == submission.id
    ]


def on_no_branch(site: Site, project: str, commits: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """Parents by commit, parents first, for what `commits` reach and no branch or tag does."""
    if not (tips := list(commits)):
        return {}
    refs = [ref for prefix in (HEADS, TAGS) for ref in list_refs(site, project, prefix)]
    return commit_graph(open_repository(site, project), tips, (ref.final_target for ref in refs))


def _with_dependencies(ref: Ref | None, wanted: Iterable[ChangeAccess]) -> BranchSet:
    members = {member.change.number: member for member in wanted}
    first = next(iter(members.values()))
    site, project, branch = first.site, first.change.project, first.change.branch
    repo = open_repository(site, project)
    result = BranchSet(ref)
    # A cherry-pick takes one commit, and leaves what is below it.
    follows_parents = first.policy.submit_type is not SubmitType.CHERRY_PICK
    while True:
        tips = [member.change.commit for _, member in sorted(members.items())]
        result.graph = commit_graph(repo, tips, [ref.target] if ref else [])
        result.owners = {member.change.commit: member.change for member in members.values()}
        ids = {c: change_id_of(repo.commit(c)) for c in result.graph if c not in result.owners}
        known = changes_on_branch(site, project, branch, ids.values())
        for commit, change_id in ids.items():
            if (change := known.get(change_id)) and is_patch_set_of(site, change, commit):
                result.owners[commit] = change
        owners = result.owners if follows_parents else {}
        # An abandoned change is not in the way of a commit that has landed on another branch.
        abandoned = (c for c, change in owners.items() if change.status is Status.ABANDONED)
        given_up = on_no_branch(site, project, abandoned)
        below = [
            change
            for commit, change in owners.items()
            if change.is_open or (change.status is Status.ABANDONED and commit in given_up)
            if change.number not in members
        ]
        members |= {change.number: ChangeAccess(change, first.project_access) for change in below}
        # A change that came in through an old patch set brings the parents of its current one.
        if all(change.commit in result.graph for change in below):
            break
    position = {commit: index for index, commit in enumerate(result.graph)}
    result.members = sorted(members.values(), key=lambda m: position.get(m.change.commit, -1))
    return result
