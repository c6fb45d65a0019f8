"""Change edits, and the fixes that are applied to them."""

import base64

from tests.rewrite.conftest import (
    LINES,
    assert_sound,
    commit_of,
    content,
    decoded,
    files_of,
    last_message,
    lines_with,
)
from tests.support import rules
from tests.support.client import encode
from tests.support.git import new_change_id
from tests.support.races import before_commit


def binary(data, mode=None):
    uri = "data:text/plain;base64," + base64.b64encode(data).decode()
    return {"binary_content": uri, "file_mode": mode}


def replacement(path, start, end, text):
    keys = ("start_line", "start_character", "end_line", "end_character")
    return {
        "path": path,
        "range": dict(zip(keys, (*start, *end), strict=True)),
        "replacement": text,
    }


def test_from_first_edit_to_patch_set(alice, project, work):
    change = work.upload("Work", {"text": lines_with(l2="two"), "a/gone": "1", "old": "old"})
    edit = f"/changes/{change}/edit"
    alice.get(edit, expect=204)
    alice.get(f"{edit}/old", expect=404)
    alice.post(f"{edit}:publish", expect=409)
    alice.post(edit, expect=204)
    alice.post(edit, expect=409)
    assert "identical" in alice.post(f"{edit}:publish", expect=409).text

    alice.put(f"{edit}/dir%2Frun+me", binary(b"one", 100755), expect=204)
    alice.put(f"{edit}/dir%2Frun+me", data=b"\xff\r\n")
    alice.put(f"{edit}/dir%2Frun+me", data=b"\xff\r\n", expect=409)
    alice.put(f"{edit}/dir.txt", binary(b"1" * 40, 160000))
    alice.delete(f"{edit}/a%2Fgone")
    alice.post(edit, {"old_path": "old", "new_path": "a"})
    alice.post(edit, {"restore_path": "text"})
    alice.put(f"{edit}:message", {"message": "Edited"})
    alice.put(f"{edit}:identity", {"type": "AUTHOR", "name": "Zoë", "email": "zoe@example.com"})
    alice.put(f"{edit}:identity", {"type": "COMMITTER", "email": "zoe@example.com"}, expect=403)
    alice.get(f"{edit}/old", expect=204)
    assert decoded(alice.get(f"{edit}/old?base")) == "old"
    assert decoded(alice.get(f"{edit}/text")) == LINES
    assert alice.get(f"{edit}/text/meta").json == {}
    assert decoded(alice.get(f"{edit}:message")).startswith("Edited\n\nChange-Id: I")
    assert decoded(alice.get(f"{edit}:message?base=true")).startswith("Work")
    files = alice.get(f"{edit}?list").json["files"]
    assert files["dir/run me"]["new_mode"] == 0o100755
    assert "text" in alice.get(f"{edit}?list&base=1").json["files"]

    # A write that races with publishing is published with it.
    with before_commit(lambda: alice.put(f"{edit}/late", data=b"1")):
        alice.post(f"{edit}:publish", expect=204)
    alice.get(edit, expect=204)
    assert files_of(alice, change) == ["a", "dir.txt", "dir/run me", "late"]
    assert content(alice, change, "dir/run me") == "\udcff\r\n"
    assert commit_of(alice, change)["author"]["name"] == "Zoë"
    assert last_message(alice, change) == "Patch Set 2: Published edit on patch set 1."
    assert_sound(alice, project)


def test_an_edit_is_read_as_a_revision(alice, bob, work):
    change = work.upload(files={"text": lines_with(l2="first")})
    url = f"/changes/{change}/revisions"
    alice.get(f"{url}/edit/files/", expect=404)
    alice.put(f"/changes/{change}/edit/text", data=lines_with(l2="second").encode())
    for name in ("edit", "0", alice.get(f"/changes/{change}/edit").json["commit"]["commit"]):
        assert content(alice, change, "text", name) == lines_with(l2="second")
        for stranger in (bob, alice.server.anonymous):
            stranger.get(f"{url}/{name}/commit", expect=404)
    assert list(alice.get(f"{url}/edit/files/").json) == ["/COMMIT_MSG", "text"]
    diff = alice.get(f"{url}/edit/files/text/diff?base=1").json
    assert diff["content"][1] == {"a": ["first"], "b": ["second"]}
    assert "+second" in alice.get(f"{url}/edit/patch?raw").text
    assert alice.get(f"{url}/0/commit").json == alice.get(f"/changes/{change}/edit").json["commit"]
    assert alice.get(f"{url}/edit/files/?reviewed").json == []
    alice.post(f"{url}/edit/review", {"message": "Not a patch set"}, expect=404)


def test_what_an_edit_refuses(server, alice, bob, project, work):
    edit = f"/changes/{work.upload('Work', {'dir/file': '1'})}/edit"
    disguises = (".git", "a/.Git/x", "GIT~1/x", ".git /x", ".g\u200cit/x", "a\\.git")
    for path in ("../x", "/x", "a//b", "a/./b", "x/", "a\0b", "a\nb", "x" * 256, *disguises):
        alice.put(f"{edit}/{encode(path)}", data=b"x", expect=400)
    alice.post(edit, {"old_path": "text", "new_path": "GIT~1"}, expect=400)
    alice.put(f"{edit}/.gitmodules", binary(b"text", 120000), expect=400)
    alice.put(f"{edit}/.gitmodules", data=b'[submodule "../x"]\npath = x\n', expect=400)
    for body in (binary(b"x", 100600), binary(b"x", 9), binary(b"x", 160000), {"key": "value"}):
        alice.put(f"{edit}/x", body, expect=400)
    alice.put(f"{edit}/text", {"file_mode": 100755}, expect=400)
    for path in ("dir", "text%2Fbelow"):
        alice.put(f"{edit}/{path}", data=b"x", expect=409)
    alice.delete(f"{edit}/missing", expect=409)
    alice.post(edit, {"old_path": "text", "new_path": "dir/file"}, expect=409)
    alice.put(f"{edit}:message", {"message": f"x\n\nChange-Id: {new_change_id()}"}, expect=409)
    rules.set_options(server, project, max_object_size_limit="1k")
    alice.put(f"{edit}/big", data=b"x" * 1025, expect=413)
    alice.get(edit, expect=204)
    rules.block(server, project, "addPatchSet", bob, "refs/for/refs/*")
    bob.post(edit, expect=403)


def test_rebasing_an_edit(alice, work):
    change = work.upload()
    edit = f"/changes/{change}/edit"
    alice.put(f"{edit}/text", data=lines_with(l2="edit").encode())
    alice.post(f"{edit}:rebase", expect=409)
    work.amend({"text": lines_with(l18="pushed")})
    work.push_for_review()
    alice.put(f"/changes/{change}/message", {"message": "Reworded"})
    assert "current patch set" in alice.post(f"{edit}:publish", expect=409).text
    info = alice.post(f"{edit}:rebase").json
    assert (info["base_patch_set_number"], info["commit"]["subject"]) == (3, "Reworded")
    assert decoded(alice.get(f"{edit}/text")) == lines_with(l2="edit", l18="pushed")
    work.amend({"text": lines_with(l2="pushed")})
    work.push_for_review()
    assert "* text" in alice.post(f"{edit}:rebase", expect=409).text
    assert alice.post(f"{edit}:rebase", {"allow_conflicts": True}).json["contains_git_conflicts"]
    alice.post(f"/changes/{change}/abandon")
    alice.delete(edit)
    alice.delete(edit, expect=404)
    assert alice.get("/changes/?q=has:edit").json == []


def test_an_edit_is_its_owners_alone_and_goes_with_its_change(server, admin, alice, project, work):
    change = work.upload()
    commit = work.amend()
    assert "[EDIT]" in work.run("push", "origin", "HEAD:refs/for/master%edit").stderr
    info = alice.get(f"/changes/{change}/edit").json
    assert (info["commit"]["commit"], info["base_patch_set_number"]) == (commit, 1)
    assert [each["_number"] for each in alice.get("/changes/?q=has:edit").json] == [change]
    own = alice.clone(project)
    own.git("fetch", "origin", info["ref"])
    assert own.git("rev-parse", "FETCH_HEAD") == commit

    admin.get(f"/changes/{change}/edit", expect=204)
    assert admin.get("/changes/?q=has:edit").json == []
    admin.get(f"/projects/{encode(project)}/commits/{commit}", expect=404)
    theirs = admin.clone(project, "--mirror")
    assert "refs/users" not in theirs.git("-c", "protocol.version=0", "ls-remote")
    theirs.refused("cat-file", "-e", commit)
    theirs.refused("fetch", "origin", commit)

    work.commit()
    assert "one commit" in work.refused("push", "origin", "HEAD:refs/for/master%edit")
    work.reset()
    work.commit()
    assert "new changes" in work.refused("push", "origin", "HEAD:refs/for/master%e")
    admin.delete(f"/changes/{change}")
    assert "refs/users" not in own.git("ls-remote")
    server.pump()
    with server.site() as site:
        assert not [item for item in site.db.scan() if "edit" in item.key.partition.lower()]


def test_fixes(alice, bob, work):
    change = work.upload("Teh subject", {"text": lines_with(l2="😀 teh"), "latin": b"caf\xe9 x"})
    first = f"/changes/{change}/revisions/1"
    fix = [
        replacement("text", (2, 3), (2, 6), "the"),
        replacement("text", (20, 0), (21, 0), ""),
        replacement("latin", (1, 5), (1, 6), "y"),
        replacement("/COMMIT_MSG", (7, 0), (7, 3), "The"),
    ]
    suggestion = {"description": "Typos", "replacements": fix}
    bob.review(change, comments={"text": [{"message": "Hm", "fix_suggestions": [suggestion]}]})
    (comment,) = bob.get(f"/changes/{change}/comments").json["text"]
    stored = f"{first}/fixes/{comment['fix_suggestions'][0]['fix_id']}"
    preview = bob.get(f"{stored}/preview").json
    assert preview == bob.post(f"{first}/fix:preview", {"fix_replacement_infos": fix}).json
    assert preview["text"]["content"][1]["b"] == ["😀 the"]
    bob.get(f"{first}/fixes/missing/preview", expect=404)
    for status, bad in [
        (409, [replacement("text", (2, 1), (2, 3), "")]),
        (409, [replacement("text", (1, 0), (1, 99), "")]),
        (409, [replacement("text", (1, 0), (99, 0), "")]),
        (409, [replacement("/COMMIT_MSG", (1, 0), (1, 3), "x")]),
        (404, [replacement("missing", (1, 0), (1, 0), "x")]),
        (400, [fix[0], fix[0]]),
        (400, []),
    ]:
        alice.post(f"{first}/fix:apply", {"fix_replacement_infos": bad}, expect=status)

    edit = f"/changes/{change}/edit"
    alice.put(f"{edit}/text", data=lines_with(l2="😀 teh", l10="mine").encode())
    applied = alice.post(f"{stored}/apply").json
    assert applied["commit"]["subject"] == "The subject"
    assert alice.post(f"{stored}/apply").json == applied
    alice.post(f"{edit}:publish")
    assert content(bob, change, "text") == lines_with(l2="😀 the", l10="mine")[: -len("line 20\n")]
    assert content(bob, change, "latin") == "caf\udce9 y"
    alice.post(f"{stored}/apply", expect=409)

    url = f"/changes/{change}/revisions/2/fix:apply"
    late = {"original_patchset_for_fix": 1}
    clash = [replacement("text", (10, 0), (10, 4), "row")]
    assert "* text" in bob.post(url, late | {"fix_replacement_infos": clash}, expect=409).text
    bob.post(url, late | {"fix_replacement_infos": [replacement("text", (6, 0), (6, 4), "row")]})
    assert "row 6" in decoded(bob.get(f"{edit}/text"))
