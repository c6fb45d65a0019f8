"""Seeded properties of the line diff, the intraline marks and the names of paths."""

import random

from chalicelib.git.diff.edits import LineMap
from chalicelib.git.diff.intraline import MAX_FILE_CHARACTERS
from chalicelib.git.diff.text_diff import BlockKind, DiffOptions, Whitespace, diff_texts, line_edits
from chalicelib.git.paths import path_bytes, path_name


def jumble(chance, pieces, most):
    return b"".join(chance.choices(pieces, k=chance.randint(0, most)))


def pairs(count):
    chance = random.Random(5)
    pieces = [b"a", b"Bc", b" ", b"\t", b"\r", b"$", b"\n", b"\n", b"\n", "é😀".encode()]
    return [(jumble(chance, pieces, 25), jumble(chance, pieces, 25)) for _ in range(count)]


def without_spaces(lines):
    return ["".join(line.split()) for line in lines]


def unmarked(lines, spans):
    text = "\n".join(lines) + "\n"
    for start, end in reversed(spans):
        assert start < end <= len(text)
        text = text[:start] + text[end:]
    return text


def test_blocks_rebuild_both_sides_and_marks_cover_every_difference():
    for old, new in pairs(300):
        for whitespace in Whitespace:
            blocks = diff_texts(old, new, DiffOptions(whitespace, 1, intraline=True)).blocks
            assert "\n".join(line for block in blocks for line in block.old) == old.decode()
            assert "\n".join(line for block in blocks for line in block.new) == new.decode()
            for block in blocks:
                if block.kind is not BlockKind.CHANGED:
                    assert without_spaces(block.old) == without_spaces(block.new)
                    assert block.old == block.new or whitespace is not Whitespace.IGNORE_NONE
                elif block.old and block.new:
                    kept = unmarked(block.old, block.old_spans)
                    assert kept == unmarked(block.new, block.new_spans)


def test_lines_are_followed_to_equal_lines():
    for old, new in pairs(300):
        lines = LineMap(line_edits(old, new))
        for number, line in enumerate(old.split(b"\n") if old else [], 1):
            if moved := lines.line(number):
                assert new.split(b"\n")[moved - 1] == line
    lines = LineMap(line_edits(b"a\nb\nc\nd\n", b"new\na\nb\nbetween\nc\n"))
    assert [lines.line(number) for number in (1, 2, 3, 4)] == [2, 3, 5, None]
    assert (lines.lines(1, 2), lines.lines(2, 3)) == ((2, 3), None)


def test_intraline_work_is_bounded():
    def renamed(count):
        old, new = (b"%b = compute(first, second)\n" % name * count for name in (b"old", b"new"))
        return diff_texts(old, new, DiffOptions(intraline=True))

    assert renamed(5_000).intraline_complete
    assert renamed(5_000).blocks[0].new_spans[:2] == [(0, 3), (29, 32)]
    too_long = renamed(MAX_FILE_CHARACTERS // 50)
    assert not too_long.intraline_complete
    assert len(too_long.blocks[0].new_spans) == 1


def test_every_path_has_one_name_of_its_own():
    chance = random.Random(7)
    pieces = [b'"', b"\\", b"351", b"\xe9", b"\xc3\xa9", b"\xc3", b"a/b", b"\xed\xb3\xa9"]
    for raw in filter(None, (jumble(chance, pieces, 6) for _ in range(5_000))):
        assert path_bytes(path_name(raw)) == raw
        assert path_name(raw).isprintable()
    assert [path_bytes(name) for name in ("", "a//b", '"a"', '"\\000\\377"')] == [None] * 4
