"""Checks what a user wrote, and makes a comment of it."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.comments import PATCH_SET_LEVEL, Comment, Fix, Replacement, Span
from chalicelib.changes.files.magic import COMMIT_MSG, MERGE_LIST
from chalicelib.changes.model import PatchSet
from chalicelib.errors import BadRequest
from chalicelib.text import check_line

MAX_COMMENT_BYTES = 16_384
MAX_PATH_LENGTH = 4_096
MAX_TAG_LENGTH = 200

MAGIC_PATHS = {COMMIT_MSG, MERGE_LIST, PATCH_SET_LEVEL}


@dataclass(frozen=True)
class Remark:
    """A comment as its author words it. The fields are those of `Comment`."""

    path: str
    message: str
    id: str | None = None
    """The draft that it takes the place of."""
    line: int | None = None
    span: Span | None = None
    parent: int | None = None
    in_reply_to: str | None = None
    unresolved: bool | None = None
    """None follows the comment it answers, and resolves one that answers nothing."""
    tag: str | None = None
    fixes: tuple[Fix, ...] = ()


def new_id() -> str:
    return f"{secrets.token_hex(4)}_{secrets.token_hex(4)}"


def count_bases(patch_set: PatchSet) -> int:
    """The empty tree stands in for the first parent of a root commit."""
    return max(1, len(patch_set.commit.parents))


def compose(
    access: ChangeAccess,
    patch_set: PatchSet,
    remark: Remark,
    published: Mapping[str, Comment],
    *,
    replacing: Comment | None = None,
) -> Comment:
    """`published` is by id, and must hold the comment that the remark answers, if that exists."""
    _check_place(patch_set, remark)
    _check_fixes(remark)
    check_line("a tag", remark.tag or "", MAX_TAG_LENGTH)
    answered = published.get(remark.in_reply_to or "")
    if remark.in_reply_to and answered is None:
        raise BadRequest(f"Invalid inReplyTo, comment {remark.in_reply_to} not found")
    precedent = replacing or answered
    unresolved = remark.unresolved
    comment = Comment(
        id=replacing.id if replacing else new_id(),
        patch_set=patch_set.number,
        commit=patch_set.commit.id,
        path=remark.path,
        author=access.caller.signed_in().id,
        when=access.site.now(),
        message=remark.message.strip(),
        line=remark.span.end_line if remark.span else remark.line or None,
        span=remark.span,
        parent=remark.parent,
        in_reply_to=remark.in_reply_to or (replacing.in_reply_to if replacing else None),
        unresolved=bool(precedent and precedent.unresolved) if unresolved is None else unresolved,
        tag=remark.tag,
        fixes=remark.fixes,
    )
    if comment.size > MAX_COMMENT_BYTES:
        raise BadRequest(f"Comment size exceeds limit ({comment.size} > {MAX_COMMENT_BYTES})")
    return comment


def _check_place(patch_set: PatchSet, remark: Remark) -> None:
    path = remark.path
    if not path.strip():
        raise BadRequest("path must be non-empty")
    if len(path) > MAX_PATH_LENGTH:
        raise BadRequest(f"a path can have at most {MAX_PATH_LENGTH} characters")
    if path == PATCH_SET_LEVEL and (remark.line or remark.span or remark.parent is not None):
        raise BadRequest("Patchset-level comments can't have side, range, or line")
    if remark.line is not None and remark.line < 0:
        raise BadRequest(f"negative line number {remark.line} not allowed on {path}")
    if remark.parent and not 0 < remark.parent <= count_bases(patch_set):
        raise BadRequest(f"patch set {patch_set.number} has no parent {remark.parent}")
    if remark.parent == 0 and path in MAGIC_PATHS:
        raise BadRequest(f"cannot comment on {path} on auto-merge")
    if remark.span:
        _check_span(remark.span, path)


def _check_span(span: Span, path: str) -> None:
    start, end = _ends_of(span)
    if start > end or span.start_line < 1 or min(span.start_character, span.end_character) < 0:
        raise BadRequest(
            f"Range ({start[0]}:{start[1]} - {end[0]}:{end[1]}) is not valid "
            f"for the comment on {path}"
        )


def _check_fixes(remark: Remark) -> None:
    for fix in remark.fixes:
        if not fix.replacements:
            raise BadRequest(f"the fix suggested on {remark.path} needs at least one replacement")
        check_replacements(fix.replacements)


def check_replacements(replacements: Sequence[Replacement]) -> None:
    for replacement in replacements:
        if replacement.path in ("", PATCH_SET_LEVEL):
            raise BadRequest("a replacement needs the path of a file")
        _check_span(replacement.span, replacement.path)
    ordered = sorted((each.path, *_ends_of(each.span)) for each in replacements)
    for (path, _, end), (next_path, start, _) in pairwise(ordered):
        if path == next_path and start < end:
            raise BadRequest(f"Replacements overlap in {path}")


def _ends_of(span: Span) -> tuple[tuple[int, int], tuple[int, int]]:
    return (span.start_line, span.start_character), (span.end_line, span.end_character)
