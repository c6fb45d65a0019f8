"""Changes and patch sets made from a message, a merge, a patch or a configuration edit."""

import base64

from tests.rewrite.conftest import (
    LINES,
    assert_sound,
    commit_of,
    content,
    files_of,
    last_message,
    lines_with,
    parents_of,
)
from tests.support import rules
from tests.support.client import encode
from tests.support.git import new_change_id


def create(user, project, expect=201, **fields):
    body = {"project": project, "branch": "master", "subject": "Do it"} | fields
    answer = user.post("/changes/", body, expect=expect)
    return answer.json if expect == 201 else answer.text


def diff_of(work, files):
    work.reset()
    work.commit("Sample", files)
    return work.run("diff", "--binary", "-M", "HEAD~").stdout


def test_an_empty_change_and_its_options(server, admin, alice, bob, project, work, advance):
    old, tip, change_id = work.head, advance({"other": "1"}), new_change_id()
    info = create(
        alice,
        project,
        subject=f"Do it\n# a comment\n\nChange-Id: {change_id}",
        topic="t",
        is_private=True,
        work_in_progress=True,
        custom_keyed_values={"k": "v"},
        author={"name": "Zoë", "email": "zoe@example.com"},
        response_format_options=["CUSTOM_KEYED_VALUES"],
    )
    assert (info["topic"], info["is_private"], info["work_in_progress"]) == ("t", True, True)
    assert info["custom_keyed_values"] == {"k": "v"}
    commit = commit_of(alice, info["id"])
    assert commit["message"] == f"Do it\n\nChange-Id: {change_id}\n"
    assert (commit["author"]["name"], commit["committer"]["name"]) == ("Zoë", "Alice")
    assert parents_of(alice, info["id"]) == [tip]
    author = {"name": bob.name, "email": bob.email}
    on_top = create(alice, f"{project}/", base_change=info["id"], author=author)
    assert [each["name"] for each in alice.get(f"/changes/{on_top['id']}/reviewers/").json] == [
        "Bob"
    ]
    bob.get(f"/changes/{create(alice, project, author=author, is_private=True)['id']}", expect=404)
    create(admin, project, branch="refs/meta/notes", new_branch=True)
    assert parents_of(alice, on_top["id"]) == [commit["commit"]]
    body = {"branch": "master", "subject": "Older", "base_commit": old}
    older = alice.post(f"/projects/{encode(project)}/create.change", body, expect=201).json
    assert parents_of(alice, older["id"]) == [old]

    empty = server.add_project("empty", create_empty_commit=False)
    admin.approve_and_submit(create(alice, empty, new_branch=True)["id"])
    admin.get("/projects/empty/branches/master")
    for status, fields in [
        (409, {"subject": f"Again\n\nChange-Id: {change_id}"}),
        (409, {"subject": "Bad\n\nChange-Id: I0"}),
        (409, {"new_branch": True}),
        (400, {"subject": "# only a comment"}),
        (400, {"subject": "a\0b"}),
        (400, {"branch": "missing"}),
        (400, {"branch": "refs/changes/01/1/1", "new_branch": True}),
        (400, {"status": "MERGED"}),
        (400, {"author": {"name": "No address"}}),
        (400, {"base_commit": commit["commit"]}),
        (400, {"topic": 'a"b'}),
        (422, {"base_commit": "1" * 40}),
        (422, {"base_change": "99"}),
    ]:
        create(alice, project, status, **fields)
    create(alice, "missing", 422)
    rules.block(server, project, "forgeAuthor")
    create(alice, project, 403, author={"name": "Zoë", "email": "zoe@example.com"})


def test_preferences_and_a_required_sign_off(server, admin, alice, bob, project):
    new = {"project": project, "branch": "master", "subject": "Start"}
    preferences = {"work_in_progress_by_default": True, "signed_off_by": True}
    alice.put("/accounts/self/preferences", preferences)
    info = alice.post("/changes/", new).json
    assert info["work_in_progress"]
    assert commit_of(alice, info["_number"])["message"] == (
        f"Start\n\nSigned-off-by: Alice <{alice.email}>\nChange-Id: {info['change_id']}\n"
    )
    rules.set_options(server, project, use_signed_off_by=True)
    number = bob.post("/changes/", new).json["_number"]
    assert f"Signed-off-by: Bob <{bob.email}>" in commit_of(bob, number)["message"]
    admin.approve_and_submit(number)
    rules.grant(server, project, "read", alice, "refs/meta/config", exclusive=True)
    revert = alice.post(f"/changes/{number}/revert").json
    config = alice.put(f"/projects/{encode(project)}/config:review", {"description": "New"}).json
    for info in (revert, config):
        assert "Signed-off-by: Alice" in commit_of(alice, info["_number"])["message"]


def test_an_account_without_an_address(server, admin, project):
    user = server.add_user("robot")
    admin.delete("/accounts/robot/emails/robot@example.com")
    change = create(user, project)["id"]
    assert commit_of(user, change)["committer"]["email"] == "robot@localhost"
    user.put(f"/changes/{change}/edit:identity", {"type": "COMMITTER", "name": "Builder"})


def test_merges(server, alice, project, work, advance):
    create(alice, project, 409, merge={"source": "stable"})
    side, tip = advance({"side": "1"}, "stable"), advance({"text": lines_with(l2="master")})
    change = create(alice, project, merge={"source": "stable", "strategy": ""})["_number"]
    assert parents_of(alice, change) == [tip, side]
    create(alice, project, 400, merge={"source": side, "source_branch": "master"})

    newer, url = advance({"other": "1"}), f"/changes/{change}/merge"
    alice.post(f"/changes/{change}/rebase")
    assert parents_of(alice, change) == [newer, side]
    clash = advance({"text": lines_with(l2="stable")}, "stable")
    advance({"other": "2"})
    assert "* text" in alice.post(url, {"merge": {"source": "stable"}}, expect=409).text
    merge = {"source": "stable", "allow_conflicts": True}
    info = alice.post(url, {"merge": merge, "inherit_parent": True, "subject": "Merged"}).json
    assert (info["contains_git_conflicts"], info["subject"]) == (True, "Merged")
    assert parents_of(alice, change) == [newer, clash]
    assert "master\n=======\nstable\n>>>>>>> SOURCE BRANCH" in content(alice, change, "text")
    alice.put(f"/changes/{change}/message", {"message": "Reworded"})
    (revision,) = alice.get(f"/changes/{change}?o=CURRENT_REVISION").json["revisions"].values()
    assert revision["conflicts"]["contains_conflicts"]
    rules.block(server, project, "pushMerge", ref="refs/for/refs/*")
    assert "not allowed to upload merges" in alice.post(url, {"merge": merge}, expect=409).text


def test_patches(alice, project, work, advance):
    files = {"text": None, "moved": lines_with(l2="two"), "bin": b"\0\xff", "é b/c": "no newline"}
    change = create(alice, project, patch={"patch": diff_of(work, files)})["_number"]
    work.git("fetch", "origin", f"refs/changes/0{change}/{change}/1")
    assert work.git("diff", "FETCH_HEAD") == ""

    url = f"/changes/{change}/patch:apply"
    served = alice.get(f"/changes/{change}/revisions/1/patch")
    alice.post(url, {"patch": {"patch": diff_of(work, {"new": "1\n"})}, "commit_message": "New"})
    assert files_of(alice, change) == ["new"]
    alice.post(url, {"patch": {"patch": served.text}, "amend": True})
    assert files_of(alice, change) == ["bin", "moved", "new", "é b/c"]
    alice.post(url, {"patch": {"patch": "nonsense"}}, expect=400)

    patch = diff_of(work, {"text": lines_with(l2="mine", l18="fits"), "new": "1\n"})
    tip = advance({"text": lines_with(l2="theirs")})
    assert "text" in alice.post(url, {"patch": {"patch": patch}, "base": tip}, expect=409).text
    info = alice.post(url, {"patch": {"patch": patch, "allow_conflicts": True}, "base": tip}).json
    assert info["contains_git_conflicts"]
    marked = content(alice, change, "text")
    assert marked.startswith("<<<<<<< HEAD\nline 1\ntheirs\n")
    assert "=======\nline 1\nmine\n" in marked
    assert marked.endswith("fits\nline 19\nline 20\n")
    assert files_of(alice, change) == ["new", "text"]

    for path in ("../up", ".git/config", "a/.GIT/x", "git~1/x", ".g\u200cit/x", "text/below"):
        bad = f"diff --git a/{path} b/{path}\nnew file mode 100644\n--- /dev/null\n+++ b/{path}\n"
        body = {"patch": {"patch": bad + "@@ -0,0 +1 @@\n+x\n", "allow_conflicts": True}}
        alice.post(url, body, expect=409 if path == "text/below" else 400)
    assert_sound(alice, project)


def test_patches_in_other_dialects(alice, project, advance):
    advance({"text": LINES, "old": "1\n"})
    without_modes_or_context = (
        "diff --git a/old b/old\n--- a/old\n+++ /dev/null\n@@ -1 +0,0 @@\n-1\n"
        "diff --git a/new b/new\n--- /dev/null\n+++ b/new\n@@ -0,0 +1 @@\n+2\n"
        "diff --git a/text b/text\n--- a/text\n+++ b/text\n@@ -5,0 +6 @@\n+more\n"
    )
    change = create(alice, project, patch={"patch": without_modes_or_context})["_number"]
    assert files_of(alice, change) == ["new", "old", "text"]
    assert content(alice, change, "text") == lines_with(l5="line 5\nmore")

    plain = (
        "diff -u a/text b/text\n--- a/text\t2026-01-01\n+++ b/text\t2026-01-02\n"
        "@@ -2 +2 @@\n-x\n+y\n"
        "diff -u a/old b/old\n--- a/old\n+++ b/old\n@@ -1 +1 @@\n-1\n+3\n"
    )
    change = create(alice, project, patch={"patch": plain, "allow_conflicts": True})["_number"]
    assert "line 2\n=======\ny\n" in content(alice, change, "text")
    assert content(alice, change, "old") == "3\n"


def test_the_commit_message(alice, bob, work):
    change = work.upload("First\n\nBug: 7")
    url = f"/changes/{change}/message"
    info = bob.get(url).json
    change_id = info["footers"]["Change-Id"]
    assert info["subject"] == "First"
    alice.put(url, {"message": info["full_message"]}, expect=409)
    alice.put(url, {"message": f"Other\n\nChange-Id: {new_change_id()}"}, expect=409)
    alice.put(url, {"message": " "}, expect=400)
    for message in ("Second", "Third", "Second"):
        alice.put(url, {"message": message})
    assert bob.get(url).json["full_message"] == f"Second\n\nChange-Id: {change_id}\n"
    assert last_message(bob, change) == "Patch Set 4: Commit message was updated."
    revisions = bob.get(f"/changes/{change}?o=ALL_REVISIONS").json["revisions"].values()
    assert [each["kind"] for each in revisions] == ["REWORK", *["NO_CODE_CHANGE"] * 3]
    alice.post(f"/changes/{change}/abandon")
    alice.put(url, {"message": "Late"}, expect=409)


def test_configuration_for_review(server, admin, alice, project):
    url = f"/projects/{encode(project)}"
    alice.put(f"{url}/config:review", {"description": "Mine"}, expect=403)
    rules.grant(server, project, "read", alice, "refs/meta/config", exclusive=True)
    alice.put(f"{url}/access:review", {}, expect=400)
    rule = {"refs/heads/*": {"permissions": {"abandon": {"rules": {rules.REGISTERED: {}}}}}}
    label = {"name": "Verified", "values": rules.VERIFIED}
    requirement = {"name": "Green", "submittability_expression": "is:true"}
    for method, view, body, line in [
        ("PUT", "access", {"add": rule}, "abandon = group Registered Users"),
        ("POST", "labels", {"create": [label]}, '[label "Verified"]'),
        ("POST", "submit_requirements", {"create": [requirement]}, '"Green"]'),
        ("PUT", "config", {"description": "Mine"}, "description = Mine"),
    ]:
        info = alice.request(method, f"{url}/{view}:review", body, expect=201).json
        assert info["branch"] == "refs/meta/config"
        assert line in content(alice, info["_number"], "project.config")
    assert admin.get(f"{url}/description").json == ""
    admin.approve_and_submit(info["_number"])
    assert admin.get(f"{url}/description").json == "Mine"

    assert admin.post(f"{url}/migrate-labels:review").json == {"status": "NO_CHANGE"}
    rules.add_label(server, project, function="MaxWithBlock")
    migrated = admin.post(f"{url}/migrate-labels:review").json
    assert "submittableIf" in content(admin, migrated["change"]["_number"], "project.config")


def test_committing_to_a_branch(admin, alice, bob, project, work):
    branch = f"/projects/{encode(project)}/branches/master"
    script = {"content": base64.b64encode(b"true\n").decode(), "file_mode": 100755}
    body = {"commit_message": "Tidy", "files": {"a/b": {"rename_from": "text"}, "run": script}}
    alice.post(f"{branch}/commit", body, expect=403)
    admin.post(f"{branch}/commit", body | {"base_revision": "1" * 40}, expect=409)
    admin.post(f"{branch}/commit", body | {"files": {"x": {}}}, expect=400)
    admin.post(f"{branch}/commit", body | {"files": {"git~1": script}}, expect=400)
    commit = admin.post(f"{branch}/commit", body | {"base_revision": work.head}).json
    work.git("pull", "--quiet")
    assert (work.head, (work.path / "a/b").read_text()) == (commit["commit"], LINES)
    assert work.git("ls-files", "--format=%(objectmode) %(path)") == "100644 a/b\n100755 run"
    assert alice.get(f"{branch}/validation-options").json == {"validation_options": []}
    assert alice.get(f"{branch}/suggest_reviewers?q=bo").json[0]["account"]["name"] == bob.name
