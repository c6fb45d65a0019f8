import html
import re

from hypothesis import given, settings
from hypothesis import strategies as st
from pygments.lexer import RegexLexer
from pygments.token import Keyword

from chalicelib.git import trees
from chalicelib.git.diff.file_diffs import diff_files
from chalicelib.git.diff.text_diff import DiffOptions, Whitespace
from chalicelib.git.trees import File
from chalicelib.web.diff import syntax
from chalicelib.web.diff.layout import Gap, Layout
from chalicelib.web.diff.lexing import runs_within
from tests.support.pages import Visitor

LINES = ["", " ", "a = 1", "a = 2", "\ta = '<b>&'", '"""', "# é😀", "def f(): return a "]
TEXTS = st.lists(st.sampled_from(LINES), max_size=30).map("\n".join)


def numbered(count):
    return [f"line_{number} = {number}\n" for number in range(1, count + 1)]


def lines_with_threads(page):
    return re.findall(r'<div class="line \w+ noted" id="(\w+)"', page.html)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(TEXTS, TEXTS, st.sampled_from(Whitespace), st.integers(0, 3))
def test_blocks_and_opened_gaps_hold_each_line_once_and_unaltered(old, new, whitespace, context):
    files = [File("f.py", text.encode()) for text in (old, new)]
    layout = Layout(diff_files(*files, DiffOptions(whitespace, None, True)), [], [], colours=True)
    lines = []
    for piece in layout.around_changes(context):
        rows = range(piece.start, piece.end) if isinstance(piece, Gap) else None
        for block in layout.part(rows, rows) if rows else [piece]:
            assert not rows or block.kind == "same"
            lines += block.lines
    for side, text in (("old", old), ("new", new)):
        shown = [
            (line.number, html.unescape(re.sub("<[^>]*>", "", line.html)))
            for line in lines
            if line.side == side
        ]
        assert shown == list(enumerate(text.splitlines(), 1))


def test_words_and_syntax_are_marked_and_invisible_characters_shown():
    old, new = (
        File("f.py", b"if a:\n    b = 1\n"),
        File("f.py", "if c:\n    b = 1\u202e\r".encode()),
    )
    layout = Layout(diff_files(old, new, DiffOptions(intraline=True)), [], [], colours=True)
    [block] = layout.around_changes(None)
    _, _, first, second = (str(line.html) for line in block.lines)
    assert first == '<span class="k">if</span> <span class="edit">c</span>:'
    assert re.findall('data-name="(.*?)"', second) == ["U+202E", "CR", "no newline"]


def test_a_side_is_lexed_once_even_without_the_shared_cache(monkeypatch):
    lexed = []
    monkeypatch.setattr(
        "chalicelib.web.diff.layout.syntax_runs", lambda _, text: lexed.append(text) or {}
    )
    diff = diff_files(File("f.py", b"a\nb\n"), File("f.py", b"c\nd\n"), DiffOptions())
    list(Layout(diff, [], [], colours=True).around_changes(None))
    assert lexed == ["a\nb\n", "c\nd\n"]


def test_a_lexer_that_is_stuck_on_a_token_is_stopped():
    class Backtracking(RegexLexer):
        tokens = {"root": [("if", Keyword), ("(a+)+b", Keyword)]}  # noqa: RUF012

    assert runs_within(Backtracking(), f"if {'a' * 100}", 0.1) == {1: [(0, 2, "k")]}


def test_colours_return_after_their_process_dies():
    syntax._lexing()._process.kill()
    assert syntax.syntax_runs("lost.py", "pass") == {}
    assert syntax.syntax_runs("next.py", "pass") == {1: [(0, 4, "k")]}


def test_threads_show_on_their_side_and_follow_their_lines(server, alice, bob, project):
    copy = alice.clone(project)
    copy.commit("Start", {"f.py": "".join(numbered(200))})
    copy.commit("Edit", {"f.py": "".join(numbered(199))})
    number = copy.push_for_review()[-1]
    comments = [
        {"line": 100, "message": "Open", "unresolved": True},
        {"line": 50, "message": "Settled"},
        {"line": 200, "side": "PARENT", "message": "Removed"},
        {"line": 999, "message": "Nowhere"},
    ]
    bob.review(number, comments={"f.py": comments})
    copy.amend({"f.py": "new = 0\n" + "".join(numbered(199))})
    copy.push_for_review()
    visitor, home = Visitor(server, alice), f"/c/{project}/+/{number}"

    page = visitor.open(f"{home}/1/f.py")
    assert lines_with_threads(page) == ["50", "100", "b200"]
    assert "Nowhere" in page.text
    assert "line_70 " not in page.text
    assert lines_with_threads(visitor.open(f"{home}/1..2/f.py")) == ["b50", "b100"]
    page = visitor.open(f"{home}/2/f.py")
    assert lines_with_threads(page) == ["101"]

    page = visitor.submit(page, "answer", {"message": "Done"})
    [draft] = alice.get(f"/changes/{number}/drafts").json["f.py"]
    assert (draft["patch_set"], draft["line"], draft["unresolved"]) == (1, 100, False)
    assert "Draft" not in Visitor(server, bob).open(page.path).text
    page = visitor.submit(page, "edit-draft", message="Reworded")
    assert "Reworded" in page.text
    assert "Reworded" not in visitor.submit(page, "discard-draft").text


def test_files_that_are_not_plain_text_still_have_a_page(server, alice, project, monkeypatch):
    files = {"a.png": b"\x89PNG\0", "empty": "", "Huge": "x\n" * 100_001, "latin": b"caf\xe9\n"}
    number = alice.clone(project).upload("Odd files", files)
    visitor = Visitor(server)
    pages = {name: visitor.open(f"/c/{project}/+/{number}/1/{name}") for name in files}
    assert "data:image/png;base64,iVBORwA=" in pages["a.png"].having("src")
    assert "The file is empty" in pages["empty"].text
    assert "too large to compare" in pages["Huge"].text
    assert "café" in pages["latin"].text
    monkeypatch.setattr(trees, "MAX_FILE_BYTES", 100)
    assert "Not shown: Huge has 200002 bytes" in visitor.open(pages["Huge"].path).text


def test_a_merge_against_each_parent_and_a_rename(server, admin, project):
    copy, text = admin.clone(project), "".join(numbered(30))
    base = copy.commit("Start", {"old.py": text})
    side = copy.commit("Rename", {"old.py": None, "new.py": text + "last = 1\n"})
    copy.reset(base)
    copy.commit("Other", {"other.txt": "other\n"})
    copy.git("merge", "--no-ff", "--no-commit", side)
    copy.commit("Merge", {})
    number = max(copy.push_for_review())
    visitor, home = Visitor(server, admin), f"/c/{project}/+/{number}"

    assert "new.py" not in visitor.open(home).text
    assert "Rename" in visitor.open(f"{home}/1/%2FMERGE_LIST").text
    assert "other.txt" in visitor.open(f"{home}/-2..1").text
    page = visitor.open(f"{home}/-1..1/new.py")
    assert "Renamed from old.py" in page.text
    page = visitor.submit(page, "comment", {"parent": "1"}, line="2", message="Before")
    assert lines_with_threads(page) == ["b2"]
    assert lines_with_threads(visitor.open(f"{home}/-2..1/new.py")) == []
    [draft] = admin.get(f"/changes/{number}/drafts").json["new.py"]
    assert visitor.open(f"{home}/comment/{draft['id']}").path == page.path
    assert f"/api{page.path}#b2" in visitor.open(home).links
