"""Shows comments of earlier patch sets where they would be in a later one.

A comment whose lines changed becomes a comment on the file, and one whose file is gone becomes a
comment on the patch set.
"""

from collections.abc import Sequence
from functools import cache

from chalicelib.changes.discussion.comments import (
    PATCH_SET_LEVEL,
    Comment,
    load_comments,
    threads_of,
)
from chalicelib.changes.discussion.composing import count_bases
from chalicelib.changes.files.comparison import Comparison, Followed, Version
from chalicelib.changes.model import Change, PatchSet
from chalicelib.changes.reading import load_patch_sets_numbered
from chalicelib.git.diff.auto_merge import base_tree
from chalicelib.git.repository import open_repository
from chalicelib.site import Site

_NO_LINES = {"line": None, "span": None}


def unresolved_comments(site: Site, change: Change) -> list[Comment]:
    """All comments of the threads that are still open."""
    threads = threads_of(load_comments(site, change.number))
    return [comment for thread in threads if thread[-1].unresolved for comment in thread]


def port_comments(
    site: Site, change: Change, target: PatchSet, comments: Sequence[Comment]
) -> list[Comment]:
    """Those of `comments` that are older than `target`. Each keeps its own patch set's number."""
    earlier = [comment for comment in comments if comment.patch_set < target.number]
    sources = load_patch_sets_numbered(site, change, (comment.patch_set for comment in earlier))

    @cache
    def comparison(number: int, parent: int | None) -> Comparison | None:
        if parent and parent > count_bases(target):
            return None
        old, new = (_side(site, change, each, parent) for each in (sources[number], target))
        return Comparison(site, change.project, new, base=old)

    @cache
    def follow(number: int, parent: int | None, path: str) -> Followed | None:
        site.deadline.check()
        compared = None if path == PATCH_SET_LEVEL else comparison(number, parent)
        return compared.follow(path) if compared else None

    @cache
    def changed_paths() -> set[str]:
        return {file.path for file in Comparison(site, change.project, target).changes}

    def port(comment: Comment) -> Comment:
        number, parent, path = comment.patch_set, comment.parent, comment.path
        file, compared = follow(number, parent, path), comparison(number, parent)
        # A file that the change deletes, adds or renames was on one side only, and is not gone.
        if file is None and compared and path in changed_paths() and not compared.old_file(path):
            return comment
        return _moved(comment, file)

    return list(map(port, earlier))


def _side(site: Site, change: Change, patch_set: PatchSet, parent: int | None) -> Version:
    if parent is None:
        return patch_set
    repo, commit = open_repository(site, change.project), patch_set.commit
    if 0 < parent <= len(commit.parents) or len(commit.parents) == 1:
        return repo.commit(commit.parents[max(parent, 1) - 1])
    # An auto-merge, or the empty base of a root, is only a tree. This commit is never stored.
    tree = base_tree(repo, commit)
    return repo.create_commit(tree, [], "Base\n", author=commit.author, committer=commit.committer)


def _moved(comment: Comment, file: Followed | None) -> Comment:
    if file is None:
        return comment.model_copy(update={"path": PATCH_SET_LEVEL, "parent": None, **_NO_LINES})
    first = last = comment.line
    if span := comment.span:
        # A range that ends at the start of a line does not include that line.
        first = span.start_line
        last = max(first, span.end_line - (span.end_character == 0))
    lines = file.lines.lines(first, last) if file.lines and first and last else None
    if not (lines and first and comment.line):
        return comment.model_copy(update={"path": file.path, **_NO_LINES})
    shift = lines[0] - first
    if span:
        ends = {"start_line": span.start_line + shift, "end_line": span.end_line + shift}
        span = span.model_copy(update=ends)
    return comment.model_copy(
        update={"path": file.path, "line": comment.line + shift, "span": span}
    )
