"""File lists, content, patches and reviewed flags, for every kind of file."""

import base64
import io
import os
import zipfile

import pytest

from tests.support.client import encode
from tests.support.git import new_change_id

MODULE = "1" * 40


def numbered(word, count=20):
    return "".join(f"{word} {number}\n" for number in range(1, count + 1))


def test_every_kind_of_file_is_listed_compared_served_and_patched(copy, land, revision):
    land(
        {
            "moved.txt": numbered("moved"),
            "source.txt": numbered("source"),
            "gone.txt": "gone\n",
            "run.sh": "true\n",
            "logo.png": b"\x89PNG\0old",
            "dos.txt": "one\r\ntwo\r\n",
            "open.txt": "first\nlast",
            "link": "a file for now\n",
        }
    )
    (copy.path / "run.sh").chmod(0o755)
    (copy.path / "link").unlink()
    (copy.path / "link").symlink_to("run.sh")
    (copy.path / "module").mkdir()
    copy.git("update-index", "--add", "--cacheinfo", f"160000,{MODULE},module")
    files = {
        "moved.txt": None,
        "new/place.txt": numbered("moved") + "extra\n",
        "source.txt": numbered("source", 21),
        "copy.txt": numbered("source"),
        "gone.txt": None,
        "logo.png": b"\x89PNG\0newer",
        "dos.txt": "one\r\ntwo\n",
        "open.txt": "first\nlast\n",
        "empty": "",
    }
    current = revision(copy.upload("Touch everything\n\nAnd say why.", files))

    listed = current.files()
    assert list(listed) == sorted(listed)
    keys = ("status", "old_path", "lines_inserted", "lines_deleted")
    assert {path: tuple(map(info.get, keys)) for path, info in listed.items()} == {
        "/COMMIT_MSG": ("A", None, 11, None),
        "copy.txt": ("C", "source.txt", None, None),
        "dos.txt": (None, None, 1, 1),
        "empty": ("A", None, None, None),
        "gone.txt": ("D", None, None, 1),
        "link": ("W", None, 1, 1),
        "logo.png": (None, None, None, None),
        "module": ("A", None, 1, None),
        "new/place.txt": ("R", "moved.txt", 1, None),
        "open.txt": (None, None, 1, 1),
        "run.sh": (None, None, None, None),
        "source.txt": (None, None, 1, None),
    }
    logo = listed["logo.png"]
    assert (logo["binary"], logo["size"], logo["size_delta"]) == (True, 10, 2)
    assert logo["new_sha"] == copy.git("rev-parse", "HEAD:logo.png")
    assert (listed["run.sh"]["old_mode"], listed["run.sh"]["new_mode"]) == (0o100644, 0o100755)
    assert current.files(parent=1) == listed
    current.get("files/", parent=2, expect=400)
    current.get("files/", parent=1, q="x", expect=400)
    assert current.files(q="o") == [
        *("copy.txt", "dos.txt", "logo.png", "module", "open.txt", "source.txt")
    ]

    diffs = {path: current.diff(path, whitespace="IGNORE_NONE") for path in listed}
    for path in ("new/place.txt", "gone.txt", "run.sh", "module", "dos.txt"):
        pair = (listed[path].get("old_path", path), path)
        by_git = copy.git("diff", "HEAD^", "HEAD", "--", *pair).split("\n@@")[0].split("\n")
        assert diffs[path]["diff_header"] == [x for x in by_git if not x.startswith("similarity")]
    assert diffs["copy.txt"]["change_type"] == "COPIED"
    assert diffs["copy.txt"]["meta_a"]["name"] == "source.txt"
    assert diffs["dos.txt"]["content"][1] == {"a": ["two\r"], "b": ["two"]}
    assert diffs["open.txt"]["content"][1] == {"a": ["last"], "b": ["last", ""]}
    assert diffs["gone.txt"]["content"] == [{"a": ["gone", ""]}]
    assert "meta_b" not in diffs["gone.txt"]
    assert (diffs["logo.png"]["binary"], diffs["logo.png"]["content"]) == (True, [])
    assert diffs["link"]["meta_b"] == {"name": "link", "content_type": "x-git/symlink", "lines": 1}
    assert diffs["module"]["content"] == [{"b": [f"Subproject commit {MODULE}", ""]}]
    assert diffs["empty"]["meta_b"]["lines"] == 0
    message = diffs["/COMMIT_MSG"]["content"][0]["b"]
    assert message[0] == f"Parent:     {copy.git('rev-parse', 'HEAD^')[:8]} (Prepare)"
    assert message[5:7] == ["", "Touch everything"]

    assert current.content("logo.png") == b"\x89PNG\0newer"
    assert current.content("logo.png", parent=1) == b"\x89PNG\0old"
    assert current.content("link") == b"run.sh"
    assert current.content("module") == MODULE.encode()
    assert current.content("/COMMIT_MSG").startswith(b"Touch everything\n")
    current.view("new", "content", expect=400)
    for missing in ("gone.txt", "../run.sh", "/run.sh", "run.sh/", "module/x", "/MERGE_LIST"):
        current.view(missing, "content", expect=404)
    for absent in ("nothing", "/PATCHSET_LEVEL"):
        assert current.diff(absent) == {"change_type": "MODIFIED", "content": []}

    patch = current.get("patch", raw="").content
    assert base64.b64decode(current.get("patch").content) == patch
    archive = zipfile.ZipFile(io.BytesIO(current.get("patch", zip="").content))
    assert archive.read(f"{copy.head[:7]}.diff") == patch
    for path in listed.keys() - {"/COMMIT_MSG", "link"}:
        one = current.get("patch", raw="", path=path).text
        assert one.count("diff --git") == 1
        assert one.partition("\n")[0].endswith(f" b/{path}")
    current.get("patch", path="nothing", expect=404)
    current.get("patch", raw="", zip="", expect=400)
    uploaded = copy.git("log", "-1", "--format=%T %an %ad %B")
    copy.reset()
    (copy.path / ".git" / "patch").write_bytes(patch)
    copy.git("am", "--keep-cr", ".git/patch")
    assert copy.git("log", "-1", "--format=%T %an %ad %B") == uploaded


def test_paths_and_messages_that_are_not_utf8(copy, revision):
    names = {
        b"caf\xe9": '"caf\\351"',
        "café".encode(): "café",
        b'"caf\\351"': '"\\042caf\\134351\\042"',
        b"caf\\351": "caf\\351",
        b"\xff/a\tb\n*": '"\\377"/a\tb\n*',
        b":(top)-x +%2F": ":(top)-x +%2F",
    }
    copy.git("config", "i18n.commitEncoding", "ISO-8859-2")
    files = {os.fsdecode(raw): raw * 3 for raw in names}
    current = revision(copy.upload("Dzi\udceaki", files))

    assert current.get("commit").json["subject"] == "Dzięki"
    assert set(current.files()) == {"/COMMIT_MSG", *names.values()}
    for raw, name in names.items():
        assert current.content(name) == raw * 3
        assert current.diff(name)["meta_b"]["name"] == name
        assert current.view(name, "blame").json[0]["id"] == copy.head
        assert current.get("patch", raw="", path=name).content.count(b"diff --git") == 1
        assert current.view(name, "download").headers["Content-Disposition"].isprintable()
    assert current.diff('"caf\\351"')["content"] == [{"b": ["café" * 3]}]
    current.view('"caf\\303\\251"', "content", expect=404)


def test_html_is_never_a_page(copy, revision):
    html = "<script>alert(1)</script>"
    current = revision(copy.upload(html, {"docs/x.html": html}))
    content = current.view("docs/x.html", "content")
    assert content.headers["X-FYI-Content-Type"] == "text/html"
    as_json = current.view("docs/x.html", "content", headers={"Accept": "application/json"})
    assert as_json.json == html
    download = current.view("docs/x.html", "download")
    assert zipfile.ZipFile(io.BytesIO(download.content)).read("x_new.html") == html.encode()
    answers = [content, as_json, download, current.get("patch", raw="")]
    types = [answer.headers["Content-Type"].partition(";")[0] for answer in answers]
    assert types == ["text/plain", "application/json", "application/zip", "text/plain"]
    assert {answer.headers["X-Content-Type-Options"] for answer in answers} == {"nosniff"}


def test_reviewed_flags_are_private_and_follow_unchanged_files(copy, alice, admin, anonymous):
    change = copy.upload("Two files", {"a": "a\n", "b": "b\n"})
    first, second = (f"/changes/{change}/revisions/{number}/files/" for number in (1, 2))
    for path in ("a", "b", "/COMMIT_MSG"):
        alice.put(f"{first}{encode(path)}/reviewed", expect=201)
    alice.put(f"{first}a/reviewed", expect=200)
    assert admin.get(f"{first}?reviewed").json == []
    anonymous.get(f"{first}?reviewed", expect=403)
    copy.amend({"b": "changed\n"})
    copy.push_for_review()
    assert alice.get(f"{second}?reviewed").json == ["a"]
    alice.delete(f"{second}a/reviewed", expect=204)
    assert alice.get(f"{second}?reviewed").json == []
    assert alice.get(f"{first}?reviewed").json == ["/COMMIT_MSG", "a", "b"]


def test_huge_files_are_marked_or_refused(copy, revision):
    files = {"lines": "\n" * 100_001, "text": "x" * (6 << 20), "huge": "x" * (33 << 20)}
    current = revision(copy.upload("Large files", files))
    assert current.files()["text"]["binary"]
    assert "100000 lines" in current.view("lines", "diff", expect=413).text
    assert "5242880 bytes" in current.view("text", "blame", expect=413).text
    assert "33554432" in current.view("huge", "content", expect=413).text
    assert "33554432" in current.get("patch", expect=413).text


def import_commit(copy, folder, count, last_line):
    """Replaces the whole tree, far quicker than through the working copy."""
    stream = "commit refs/heads/master\ncommitter Admin <admin@example.com> 1 +0000\n"
    stream += (
        f"data <<END\nMany\n\nChange-Id: {new_change_id()}\nEND\nfrom {copy.head}\ndeleteall\n"
    )
    for n in range(count):
        stream += f"M 644 inline {folder}/package-{n % 100}/module-{n}.py\n"
        stream += f"data <<END\n{numbered(n, 9)}{last_line}\nEND\n"
    copy.git("fast-import", "--quiet", stdin=stream)


@pytest.mark.large
def test_ten_thousand_moved_files_are_listed_without_a_pack(server, copy, revision, monkeypatch):
    import_commit(copy, "src", 10_000, "before")
    copy.git("push", "origin", "HEAD:master")
    import_commit(copy, "lib", 10_000, "after")
    current = revision(copy.push_for_review()[0])
    diff = current.diff("lib/package-7/module-9907.py")
    assert diff["meta_a"]["name"] == "src/package-7/module-9907.py"
    assert diff["content"][1] == {"a": ["before"], "b": ["after"]}
    assert current.get("patch", raw="").text.count("rename from") == 10_000

    monkeypatch.delattr("chalicelib.git.repository.Repository.sync")
    with server.metered() as meters:
        assert len(current.files()) == 10_001
    assert meters[0].bucket_calls == 1


def test_a_change_of_too_many_files_is_refused_with_the_limit(alice, copy, monkeypatch):
    monkeypatch.setattr("chalicelib.git.diff.file_changes.MAX_CHANGED_FILES", 2)
    change = copy.upload(files={"a": "1", "b": "2"})
    copy.amend({"c": "3"})
    refusal = copy.refused("push", "origin", "HEAD:refs/for/master")
    assert "3 files differ, and the limit is 2" in refusal
    assert alice.get(f"/changes/{change}").json["current_revision_number"] == 1
