"""Whether a change would land on its branch without a conflict.

The answer is remembered beside the change's head, for one patch set and one tip of the branch.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.model import Change, Status, partition_of
from chalicelib.changes.reading import changes_on_branch
from chalicelib.changes.submit.together import REBASING
from chalicelib.clock import DAY, SECOND, Instant
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.merge import MergeConflict, merge_commits, merge_trees, replay
from chalicelib.git.refs import Ref, full_branch_name, read_refs, ref_key, short_branch_name
from chalicelib.git.repository import open_repository
from chalicelib.projects.config.reading import config_file
from chalicelib.projects.model import lineage
from chalicelib.projects.permissions import Permission
from chalicelib.projects.policy import SubmitType
from chalicelib.site import Site
from chalicelib.storage.records import Record, Value
from chalicelib.storage.table import Item, Key

_KEPT_FOR = 30 * DAY
_MAX_CONFLICTS = 50


class Mergeability(Value):
    mergeable: bool
    conflicts: tuple[str, ...] = ()
    commit_merged: bool = False
    """The branch holds the commit."""
    content_merged: bool = False
    """Submitting would change no file."""


_MERGEABLE = Mergeability.model_construct(mergeable=True)


class _Question(Value):
    """All that the answer depends on."""

    commit: str
    tip: str | None
    submit_type: SubmitType
    content_merge: bool


class _Remembered(Record):
    change: int
    question: _Question
    answer: Mergeability
    when: Instant

    @property
    def key(self) -> Key:
        return _key(self.change)

    def expiry(self) -> int:
        return (self.when + _KEPT_FOR) // SECOND


def is_mergeable(access: ChangeAccess) -> bool:
    return mergeability(access).mergeable


def mergeability(access: ChangeAccess) -> Mergeability:
    """Of the current patch set. Merges, unless the answer is known."""
    site = access.site
    [(tip, answer)] = _recall(site, [access], {})
    if answer is None:
        question = _question(access, tip)
        answer = _try_merge(site, access.change, question)
        number = access.change.number
        site.db.write_derived(
            [_Remembered(change=number, question=question, answer=answer, when=site.now())]
        )
    return answer


@lru_cache(maxsize=4096)
def mergeability_keys(number: int, project: str, branch: str) -> tuple[Key, Key]:
    return ref_key(project, branch), _key(number)


def known_mergeability(
    site: Site, changes: Sequence[ChangeAccess], read: Mapping[Key, Item | None] | None = None
) -> dict[int, bool]:
    """By number, for those open changes whose answer is known. It opens no pack.

    It takes one round trip, unless all their `mergeability_keys` have been `read`.
    """
    asked = [access for access in changes if access.change.is_open]
    return {
        access.change.number: answer.mergeable
        for access, (_, answer) in zip(asked, _recall(site, asked, read or {}), strict=True)
        if answer
    }


def mergeable_into(access: ChangeAccess) -> list[str]:
    """The more stable branches, by the project's `branchOrder`, that could take a cherry-pick."""
    site, change, project = access.site, access.change, access.project_access
    sections = (config_file(each).section("branchOrder") for each in lineage(site, project.project))
    listed = next((section.get_all("branch") for section in sections if section.exists), [])
    order = list(map(full_branch_name, listed))
    names = order[order.index(change.branch) + 1 :] if change.branch in order else order
    refs = read_refs(site, change.project, (n for n in names if project.can(Permission.READ, n)))

    def fits(ref: Ref) -> bool:
        question = _question(access, ref.target, SubmitType.CHERRY_PICK)
        return _try_merge(site, change, question).mergeable

    return [short_branch_name(name) for name in names if name in refs and fits(refs[name])]


def _question(
    access: ChangeAccess, tip: str | None, submit_type: SubmitType | None = None
) -> _Question:
    policy = access.policy
    return _Question(
        commit=access.change.commit,
        tip=tip,
        submit_type=submit_type or policy.submit_type,
        content_merge=policy.use_content_merge,
    )


def _recall(
    site: Site, changes: Sequence[ChangeAccess], read: Mapping[Key, Item | None]
) -> list[tuple[str | None, Mergeability | None]]:
    """For each change, the tip of its branch and the answer if it is known."""
    keys = [mergeability_keys(a.change.number, a.change.project, a.change.branch) for a in changes]
    items = {**read, **site.db.get_items(set(chain(*keys)).difference(read))}
    tips = {key: Ref.from_item(item).target for key in dict(keys) if (item := items.get(key))}
    found: list[tuple[str | None, Mergeability | None]] = []
    for access, (branch_key, answer_key) in zip(changes, keys, strict=True):
        tip, answer = tips.get(branch_key), None
        if tip is None or tip in access.change.parents:
            answer = _MERGEABLE
        elif item := items.get(answer_key):
            stored = _Remembered.from_item(item)
            answer = stored.answer if stored.question == _question(access, tip) else None
        found.append((tip, answer))
    return found


def _try_merge(site: Site, change: Change, question: _Question) -> Mergeability:
    repo, tip = open_repository(site, change.project), question.tip
    if tip is None:
        return _MERGEABLE
    if not repo.is_commit(tip):
        return Mergeability(mergeable=False)
    if repo.is_ancestor(change.commit, tip):
        return Mergeability(mergeable=True, commit_merged=True, content_merged=True)
    forward_only = question.submit_type is SubmitType.FAST_FORWARD_ONLY
    if forward_only and not repo.is_ancestor(tip, change.commit):
        return Mergeability(mergeable=False)
    try:
        tree = _merged_tree(site, change, tip, question)
    except MergeConflict as conflict:
        return Mergeability(mergeable=False, conflicts=tuple(conflict.paths[:_MAX_CONFLICTS]))
    return Mergeability(mergeable=True, content_merged=tree == repo.commit(tip).tree)


def _merged_tree(site: Site, change: Change, tip: str, question: _Question) -> str:
    repo, by_line = open_repository(site, change.project), question.content_merge
    commit, linear = repo.commit(change.commit), len(change.parents) == 1
    if linear and question.submit_type is SubmitType.CHERRY_PICK:
        return replay(repo, commit, tip, content_merge=by_line)
    if linear and question.submit_type in REBASING:
        # A rebase leaves out the commits below that have landed under another hash.
        unmerged = map(repo.commit, commit_graph(repo, [commit.id], [tip]))
        below = {change_id_of(each): each for each in unmerged}
        known = changes_on_branch(site, change.project, change.branch, below)
        landed = [below[i] for i in below if i in known and known[i].status is Status.MERGED]
        if landed:
            onto = repo.commit(tip).tree
            return merge_trees(repo, landed[-1].tree, onto, commit.tree, content_merge=by_line)
    return merge_commits(repo, tip, commit.id, content_merge=by_line)


def _key(number: int) -> Key:
    return Key(partition_of(number), "~mergeable")
