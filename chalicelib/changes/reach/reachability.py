"""Which objects a caller may have: those that their refs, patch sets and edits lead to."""

from collections.abc import Iterable
from functools import cached_property

from chalicelib.changes.edits.model import list_edit_refs
from chalicelib.changes.reach.change_refs import list_change_refs
from chalicelib.changes.revisions.namesakes import changes_holding
from chalicelib.git.reach import Reach
from chalicelib.git.refs import CHANGES
from chalicelib.git.repository import Repository, open_repository
from chalicelib.projects.access import Access
from chalicelib.projects.readable_refs import readable_refs

_MAX_LOOKUPS = 50
"""For more commits than this, listing the change refs is cheaper than looking each one up."""


def can_read_object(access: Access, object_id: str) -> bool:
    """For a commit, tree, blob or tag. False for hidden, missing and malformed ids alike."""
    return not Readable(access).lacks([object_id])


class Readable:
    """For asking about many objects, or more than once."""

    def __init__(self, access: Access) -> None:
        self.access = access
        self.refs = readable_refs(access)
        self._tips = {tip for ref in self.refs for tip in (ref.target, ref.peeled) if tip}

    @cached_property
    def repo(self) -> Repository:
        return open_repository(self.access.site, self.access.project.name)

    def lacks(self, object_ids: Iterable[str]) -> set[str]:
        """Those of `object_ids` that are hidden or missing."""
        return self.lacks_in_patch_sets(self.lacks_in_refs(object_ids))

    def lacks_in_refs(self, object_ids: Iterable[str]) -> set[str]:
        asked = set(object_ids) - self._tips
        return self._from_refs.lacks(asked) if asked else asked

    def lacks_in_patch_sets(self, left: set[str]) -> set[str]:
        if left and (patch_sets := self._patch_sets_among(left)):
            left = Reach(self.repo, patch_sets).lacks(left)
        if left and self.repo.existing(left):
            patch_sets = {ref.target for ref in list_change_refs(self.access, CHANGES)}
            edits = {ref.target for ref in list_edit_refs(self.access, "")}
            left = Reach(self.repo, patch_sets | edits).lacks(left)
        return left

    def expect_near(self, commits: Iterable[str]) -> None:
        """Makes questions about these commits' trees quick."""
        self._from_refs.lacks(commits)

    def common_commits(self, wants: set[str], haves: set[str], shallows: set[str]) -> set[str]:
        """Those of a client's commits that a fetch of the readable `wants` may acknowledge.

        It lists no changes, so it may leave a readable one out; the pack is then larger.
        """
        if not (haves or shallows):
            return set()
        commits = self.repo.commits_among(haves | shallows)
        left = Reach(self.repo, self._tips | wants).lacks(commits)
        if patch_sets := self._patch_sets_among(left & shallows):
            left = Reach(self.repo, patch_sets).lacks(left)
        return commits - left

    @cached_property
    def _from_refs(self) -> Reach:
        return Reach(self.repo, self._tips)

    def _patch_sets_among(self, object_ids: set[str]) -> set[str]:
        commits = self.repo.commits_among(object_ids)
        if len(commits) > _MAX_LOOKUPS:
            return set()
        return {
            one
            for one in commits
            if any(each.visible for each in changes_holding(self.access, self.repo.commit(one)))
        }
