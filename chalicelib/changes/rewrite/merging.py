"""Merges and replays commits as a request asks: by its strategy, and maybe keeping conflicts."""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.changes.model import MergeRecord
from chalicelib.changes.state.attributes import set_work_in_progress
from chalicelib.changes.update import ChangeUpdate
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.conflict_markers import tree_with_markers
from chalicelib.git.merge import MergeConflict, merge_commits, merge_trees
from chalicelib.git.repository import EMPTY_TREE, Repository
from chalicelib.projects.branches import MergeStrategy

_MAX_NAMED_FILES = 50
_MAX_NAME_LENGTH = 200


class MergeOptions(NamedTuple):
    strategy: MergeStrategy = MergeStrategy.RECURSIVE
    allow_conflicts: bool = False


class NewTree(NamedTuple):
    """What a merge or a patch gives."""

    tree: str
    conflicts: Sequence[str] = ()
    """The files that did not merge."""
    record: MergeRecord | None = None


def merge(
    repo: Repository,
    ours: str,
    theirs: str,
    options: MergeOptions,
    *,
    failure: str,
    base: str | None = None,
    labels: tuple[str, str] = ("HEAD", "BRANCH"),
) -> NewTree:
    """Two commits, from their common ancestor or from `base`, which may be EMPTY_TREE.

    `failure` opens the refusal that names the conflicting files; `labels` go on conflict markers.
    """
    strategy = options.strategy
    if options.allow_conflicts and strategy is MergeStrategy.SIMPLE:
        raise BadRequest(f"merge with conflicts is not supported with merge strategy: {strategy}")
    record = MergeRecord(ours=ours, theirs=theirs, strategy=strategy.value)
    if strategy in (MergeStrategy.OURS, MergeStrategy.THEIRS):
        tree = repo.commit(ours if strategy is MergeStrategy.OURS else theirs).tree
        return NewTree(tree, (), record.model_copy(update={"one_sided": True}))
    sides = repo.commit(ours).tree, repo.commit(theirs).tree
    by_line = strategy is not MergeStrategy.SIMPLE
    base_tree = repo.commit(base).tree if base and base != EMPTY_TREE else base
    conflicts: list[str] = []
    try:
        if base_tree:
            tree = merge_trees(repo, base_tree, *sides, content_merge=by_line)
        else:
            tree = merge_commits(repo, ours, theirs, content_merge=by_line)
    except MergeConflict as conflict:
        conflicts = conflict.paths
        if not options.allow_conflicts:
            raise conflict_in(failure, conflicts) from conflict
        if base_tree:
            index = repo.objects.merge_trees(base_tree, *sides)
        else:
            index = repo.objects.merge_commits(repo.raw_commit(ours), repo.raw_commit(theirs))
        tree = tree_with_markers(repo, index, labels)
    ancestor = base or repo.objects.merge_base(ours, theirs)
    known = {
        "base": str(ancestor) if ancestor and base != EMPTY_TREE else None,
        "has_conflicts": bool(conflicts),
    }
    return NewTree(tree, conflicts, record.model_copy(update=known))


def conflict_in(failure: str, paths: Sequence[str]) -> Conflict:
    return Conflict(f"{failure}\n\nmerge conflict(s):\n{_listed(paths)}")


def note_conflicts(update: ChangeUpdate, conflicts: Sequence[str]) -> None:
    """A patch set with conflict markers is not ready for review."""
    if conflicts:
        update.say(f"The following files contain Git conflicts:\n{_listed(conflicts)}")
        set_work_in_progress(update, True, quiet=True)


def _listed(paths: Sequence[str]) -> str:
    lines = [f"* {path[-_MAX_NAME_LENGTH:]}" for path in paths[:_MAX_NAMED_FILES]]
    more = len(paths) - len(lines)
    return "\n".join([*lines, f"* and {more} more"] if more else lines)
