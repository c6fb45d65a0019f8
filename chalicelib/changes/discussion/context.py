"""Finds the lines that comments were written on."""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.changes.discussion.comments import PATCH_SET_LEVEL, Comment
from chalicelib.changes.files.comparison import Comparison
from chalicelib.changes.files.content import file_type
from chalicelib.changes.model import Change, PatchSet
from chalicelib.changes.reading import load_patch_sets_numbered
from chalicelib.errors import TooLarge
from chalicelib.git.diff.file_diffs import text_of
from chalicelib.git.trees import File
from chalicelib.site import Site
from chalicelib.text import decode_text

MAX_PADDING = 50
MAX_LINES = 200
MAX_LINE_LENGTH = 1_000


class Context(NamedTuple):
    content_type: str
    lines: dict[int, str]
    """By number."""


def contexts_of(
    site: Site, change: Change, comments: Sequence[Comment], padding: int
) -> dict[str, Context]:
    """By comment id, for the comments on lines that exist."""
    by_file: dict[tuple[int, int | None, str], list[Comment]] = {}
    for comment in comments:
        if comment.line and comment.path != PATCH_SET_LEVEL:
            by_file.setdefault((comment.patch_set, comment.parent, comment.path), []).append(
                comment
            )
    patch_sets = load_patch_sets_numbered(site, change, (number for number, _, _ in by_file))
    contexts = {}
    for (number, parent, path), on_file in by_file.items():
        site.deadline.check()
        file = _read(site, change, patch_sets[number], parent, path)
        if file is None or file.is_binary:
            continue
        lines = decode_text(text_of(file)).removesuffix("\n").split("\n")
        for comment in on_file:
            if excerpt := _excerpt(lines, comment, min(padding, MAX_PADDING)):
                contexts[comment.id] = Context(file_type(file), excerpt)
    return contexts


def _read(
    site: Site, change: Change, patch_set: PatchSet, parent: int | None, path: str
) -> File | None:
    comparison = Comparison(site, change.project, patch_set, parent=parent)
    try:
        if parent is None:
            return comparison.new_file(path)
        # A renamed file's comments all go by its new name.
        sources = (file.source for file in comparison.changes if file.path == path)
        return comparison.old_file(next(sources, path))
    except TooLarge:
        return None


def _excerpt(lines: Sequence[str], comment: Comment, padding: int) -> dict[int, str]:
    last = comment.line or 0
    if last > len(lines):
        return {}
    first = comment.span.start_line if comment.span else last
    numbers = range(max(1, first - padding), min(len(lines), last + padding) + 1)
    return {n: lines[n - 1].removesuffix("\r")[:MAX_LINE_LENGTH] for n in numbers[:MAX_LINES]}
