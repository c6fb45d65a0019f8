"""Changes that build on one another.

Git leads from a commit to its parents, but not to its children. So a change that is uploaded on top
of others joins their stack, a short list in the table. The list only proposes: the commits of the
members' patch sets decide who is above whom, and no pack is opened.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.model import Change, PatchSet
from chalicelib.changes.reading import changes_on_branch, load_changes, load_patch_sets
from chalicelib.changes.update import ChangeUpdate
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.refs import read_ref
from chalicelib.git.repository import open_repository
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range

MAX_STACKS_PER_CHANGE = 6
_MAX_MEMBERS_READ = 1_000


class _Member(Record):
    """The change at the bottom needs none: the stack's name leads to it."""

    project: str
    stack: str
    change: int

    @property
    def key(self) -> Key:
        return Key(_partition(self.project, self.stack), f"{self.change:09d}")


class Relative(NamedTuple):
    access: ChangeAccess
    patch_set: PatchSet
    """The one through which it is related, which need not be current."""


class Stack(NamedTuple):
    """What the caller can see around one patch set, without its own change."""

    below: list[Relative]
    """Nearest first."""
    above: list[Relative]
    """Nearest first."""


def stacks_under(site: Site, project: str, branch: str, commit_id: str) -> tuple[str, ...]:
    """The stacks that this commit, and those between it and the branch, belong to."""
    repo, tip = open_repository(site, project), read_ref(site, project, branch)
    graph = commit_graph(repo, [commit_id], [tip.target] if tip else [])
    bottoms = [each for each, parents in graph.items() if graph.keys().isdisjoint(parents)]
    ids = [change_id_of(repo.commit(each)) for each in bottoms[:MAX_STACKS_PER_CHANGE]]
    known = changes_on_branch(site, project, branch, ids) if len(graph) > 1 else {}
    names = (name for each in ids for name in (known[each].stacks if each in known else [each]))
    return tuple(dict.fromkeys(names))[-MAX_STACKS_PER_CHANGE:]


def join_stacks(update: ChangeUpdate, stacks: Sequence[str]) -> None:
    change = update.change
    own = change.change_id
    joined = [name for name in stacks if name not in change.stacks]
    if joined == [own] and change.stacks:
        # It has become the bottom of the stack that it was in already.
        return
    for name in joined:
        if name != own:
            update.tx.overwrite(_Member(project=change.project, stack=name, change=change.number))
    change.stacks = (*change.stacks, *joined)[-MAX_STACKS_PER_CHANGE:]


def membership_keys(change: Change) -> list[Key]:
    return [
        _Member(project=change.project, stack=name, change=change.number).key
        for name in change.stacks
    ]


def stack_around(access: ChangeAccess, patch_set: PatchSet) -> Stack:
    site, change = access.site, access.change
    candidates = (ChangeAccess(each, access.project_access) for each in _members(site, change))
    others = [each for each in candidates if each.visible]
    if not others:
        return Stack([], [])
    members = [access, *others]
    patch_sets = site.db.each(lambda each: load_patch_sets(site, each.change), members)
    by_commit: dict[str, Relative] = {}
    children: dict[str, list[Relative]] = defaultdict(list)
    for member, theirs in zip(members, patch_sets, strict=True):
        for each in theirs:
            by_commit[each.commit.id] = Relative(member, each)
            for parent in each.commit.parents:
                children[parent].append(Relative(member, each))
    below = _ancestors(patch_set, by_commit)
    taken = {change.number, *(each.patch_set.change for each in below)}
    above = _descendants([patch_set], children, taken)
    taken |= {each.patch_set.change for each in above}
    above_other_patch_sets = _descendants(patch_sets[0], children, taken)
    return Stack(below, above + above_other_patch_sets)


def _members(site: Site, change: Change) -> list[Change]:
    def listed(stack: str) -> list[_Member]:
        newest_first = Range(_partition(change.project, stack), descending=True)
        return site.db.query(_Member, newest_first, _MAX_MEMBERS_READ)

    names = [name for name in change.stacks if name != change.change_id]
    lists, bottoms = site.db.together(
        lambda: site.db.each(listed, change.stacks),
        lambda: changes_on_branch(site, change.project, change.branch, names),
    )
    found = load_changes(site, {member.change for members in lists for member in members})
    found |= {bottom.number: bottom for bottom in bottoms.values()}
    found.pop(change.number, None)
    return [each for _, each in sorted(found.items()) if each.branch == change.branch]


def _ancestors(start: PatchSet, by_commit: dict[str, Relative]) -> list[Relative]:
    found: dict[str, Relative] = {}
    waiting = deque(reversed(start.commit.parents))
    while waiting:
        commit_id = waiting.popleft()
        if commit_id in by_commit and commit_id not in found:
            found[commit_id] = by_commit[commit_id]
            waiting.extend(reversed(by_commit[commit_id].patch_set.commit.parents))
    return list(found.values())


def _descendants(
    starts: Iterable[PatchSet], children: dict[str, list[Relative]], taken: set[int]
) -> list[Relative]:
    """Depth first, oldest change first, and on through those that are `taken`.

    Of a change's patch sets that descend from `starts`, the latest counts.
    """
    reached: dict[str, Relative] = {}
    waiting = [child for start in starts for child in children[start.commit.id]][::-1]
    while waiting:
        relative = waiting.pop()
        patch_set = relative.patch_set
        if patch_set.commit.id not in reached:
            reached[patch_set.commit.id] = relative
            waiting += reversed(children[patch_set.commit.id])
    latest: dict[int, int] = defaultdict(int)
    for _, patch_set in reached.values():
        latest[patch_set.change] = max(latest[patch_set.change], patch_set.number)
    others = (r for r in reached.values() if r.patch_set.change not in taken)
    return [r for r in others if r.patch_set.number == latest[r.patch_set.change]]


def _partition(project: str, stack: str) -> str:
    return f"STACK#{stack}#{project}"
