"""What a commit is compared with, so that a merge shows only what its author did by hand."""

from chalicelib.errors import BadRequest
from chalicelib.git.commits import Commit
from chalicelib.git.conflict_markers import tree_with_markers
from chalicelib.git.repository import EMPTY_TREE, Repository


def parent_of(commit: Commit, number: int) -> str:
    """Counting from 1."""
    if not 1 <= number <= len(commit.parents):
        raise BadRequest(f"invalid parent number: {number}")
    return commit.parents[number - 1]


def base_tree(repo: Repository, commit: Commit, parent: int | None = None) -> str:
    """That parent's tree. Without one, the auto-merge of two parents, else the first parent's."""
    if not commit.parents and parent in (None, 1):
        return EMPTY_TREE
    if parent is None and len(commit.parents) == 2:
        return auto_merge(repo, *commit.parents)
    return repo.commit(parent_of(commit, 1 if parent is None else parent)).tree


def auto_merge(repo: Repository, ours: str, theirs: str) -> str:
    """The merged tree, with conflict markers where lines conflict."""
    index = repo.objects.merge_commits(repo.raw_commit(ours), repo.raw_commit(theirs))
    return tree_with_markers(repo, index, ("HEAD", "BRANCH"))
