"""Leads from commits to the changes that have their Change-Ids, or have them as patch sets."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.model import Change
from chalicelib.changes.reading import load_changes, load_patch_sets, numbers_with_id
from chalicelib.git.commits import Commit
from chalicelib.projects.access import Access
from chalicelib.site import Site


class Namesake(NamedTuple):
    """A change of the project, on any branch, that has a commit's Change-Id."""

    access: ChangeAccess
    holds_commit: bool


def is_patch_set_of(site: Site, change: Change, commit_id: str) -> bool:
    if change.commit == commit_id:
        return True
    earlier = load_patch_sets(site, change) if change.patch_set > 1 else []
    return any(each.commit.id == commit_id for each in earlier)


def namesakes_of(
    access: Access, commits: Sequence[Commit], unseen: Container[str] = ()
) -> list[list[Namesake]]:
    """For each commit. Those in `unseen` arrived with this push, so no old patch set is read."""
    site, project = access.site, access.project.name
    numbers = site.db.each(lambda c: numbers_with_id(site, change_id_of(c), project), commits)
    changes = load_changes(site, (number for found in numbers for number in found))

    def holds(change: Change, commit_id: str) -> bool:
        if commit_id in unseen:
            return change.commit == commit_id
        return is_patch_set_of(site, change, commit_id)

    def describe(index: int) -> list[Namesake]:
        found = (changes[number] for number in numbers[index] if number in changes)
        return [Namesake(ChangeAccess(c, access), holds(c, commits[index].id)) for c in found]

    return site.db.each(describe, range(len(commits)))


def changes_holding(access: Access, commit: Commit) -> list[ChangeAccess]:
    """Those of which it is a patch set, on any branch, whether or not the caller sees them."""
    return [each.access for each in namesakes_of(access, [commit])[0] if each.holds_commit]
