"""Compares two texts line by line.

As in Gerrit, a text that ends in a newline has an empty last line, and an empty text has no lines.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import groupby

from chalicelib.errors import TooLarge
from chalicelib.git.diff.edits import Edit, edits_between
from chalicelib.git.diff.intraline import Intraline, Span
from chalicelib.text import decode_text

MAX_DIFF_BYTES = 5 * 1024 * 1024
MAX_DIFF_LINES = 100_000


class Whitespace(StrEnum):
    IGNORE_NONE = "IGNORE_NONE"
    IGNORE_TRAILING = "IGNORE_TRAILING"
    IGNORE_LEADING_AND_TRAILING = "IGNORE_LEADING_AND_TRAILING"
    IGNORE_ALL = "IGNORE_ALL"


_SIGNIFICANT: dict[Whitespace, Callable[[bytes], bytes]] = {
    Whitespace.IGNORE_TRAILING: bytes.rstrip,
    Whitespace.IGNORE_LEADING_AND_TRAILING: bytes.strip,
    Whitespace.IGNORE_ALL: lambda line: b"".join(line.split()),
}


@dataclass(frozen=True)
class DiffOptions:
    whitespace: Whitespace = Whitespace.IGNORE_NONE
    context: int | None = None
    """How many unchanged lines to keep around each edit. None keeps the whole file."""
    intraline: bool = False


class BlockKind(StrEnum):
    SAME = "same"
    WHITESPACE = "whitespace"
    """The sides differ only in whitespace that is being ignored."""
    CHANGED = "changed"
    SKIPPED = "skipped"
    """Unchanged, and outside the context."""


@dataclass(slots=True)
class Block:
    kind: BlockKind
    old_line: int
    """The number of its first line on the old side, from 1."""
    new_line: int
    old: list[str]
    new: list[str]
    old_spans: list[Span] | None = None
    """The intraline edits, where they were asked for and both sides have lines."""
    new_spans: list[Span] | None = None
    due_to_rebase: bool = False


@dataclass(frozen=True)
class TextDiff:
    blocks: list[Block] = field(default_factory=list)
    """Together they hold every line of both sides, in order."""
    old_lines: int = 0
    new_lines: int = 0
    intraline_complete: bool = True


def is_comparable(text: bytes) -> bool:
    return len(text) <= MAX_DIFF_BYTES and text.count(b"\n") <= MAX_DIFF_LINES


def require_comparable(*texts: bytes) -> None:
    if not all(map(is_comparable, texts)):
        raise TooLarge(
            f"the file is too large to compare: the limits are {MAX_DIFF_BYTES} bytes and "
            f"{MAX_DIFF_LINES} lines on each side"
        )


def line_edits(
    old: bytes, new: bytes, whitespace: Whitespace = Whitespace.IGNORE_NONE
) -> list[Edit]:
    require_comparable(old, new)
    return edits_between(_as_compared(old, whitespace), _as_compared(new, whitespace))


def diff_texts(
    old: bytes, new: bytes, options: DiffOptions, due_to_rebase: Collection[Edit] = ()
) -> TextDiff:
    edits = line_edits(old, new, options.whitespace)
    before, after = _lines(old), _lines(new)
    intraline = Intraline()
    blocks: list[Block] = []
    a = b = 0
    for edit in edits:
        same = Edit(a, edit.old_start, b, edit.new_start)
        blocks += _unchanged(before, after, same, options.context)
        block = _block(BlockKind.CHANGED, before, after, edit)
        block.due_to_rebase = edit in due_to_rebase
        if options.intraline and block.old and block.new:
            block.old_spans, block.new_spans = intraline.mark(block.old, block.new)
        blocks.append(block)
        a, b = edit.old_end, edit.new_end
    rest = Edit(a, len(before), b, len(after))
    blocks += _unchanged(before, after, rest, options.context)
    return TextDiff(blocks, len(before), len(after), intraline.complete)


def _lines(text: bytes) -> list[str]:
    return decode_text(text).split("\n") if text else []


def _as_compared(text: bytes, whitespace: Whitespace) -> bytes:
    if not text:
        return text
    if whitespace is Whitespace.IGNORE_NONE:
        # Git would not count an empty last line.
        return text + b"$"
    return b"\n".join(map(_SIGNIFICANT[whitespace], text.split(b"\n"))) + b"\n"


def _unchanged(old: list[str], new: list[str], run: Edit, context: int | None) -> Iterator[Block]:
    length = run.old_end - run.old_start
    if context is None:
        skipped = range(0)
    else:
        first = run.old_start == run.new_start == 0
        last = (run.old_end, run.new_end) == (len(old), len(new))
        skipped = range(0 if first else context, length if last else length - context)

    def kind_at(offset: int) -> BlockKind:
        if offset in skipped:
            return BlockKind.SKIPPED
        same = old[run.old_start + offset] == new[run.new_start + offset]
        return BlockKind.SAME if same else BlockKind.WHITESPACE

    a, b = run.old_start, run.new_start
    for kind, offsets in groupby(range(length), kind_at):
        count = len(list(offsets))
        yield _block(kind, old, new, Edit(a, a + count, b, b + count))
        a, b = a + count, b + count


def _block(kind: BlockKind, old: list[str], new: list[str], run: Edit) -> Block:
    return Block(
        kind,
        run.old_start + 1,
        run.new_start + 1,
        old[run.old_start : run.old_end],
        new[run.new_start : run.new_end],
    )
