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
from chalicelib.git.refs import Ref, read_ref
from chalicelib.git.repository import open_repository
from chalicelib.projects.policy import SubmitType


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
        below = [
            change
            for change in result.owners.values()
            if follows_parents and change.status is not Status.MERGED
            if change.number not in members
        ]
        members |= {change.number: ChangeAccess(change, first.project_access) for change in below}
        # A change that came in through an old patch set brings the parents of its current one.
        if all(change.commit in result.graph for change in below):
            break
    position = {commit: index for index, commit in enumerate(result.graph)}
    result.members = sorted(members.values(), key=lambda m: position.get(m.change.commit, -1))
    return result
