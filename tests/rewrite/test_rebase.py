"""Rebasing a change and a chain."""

import pytest

from tests.rewrite.conftest import (
    assert_sound,
    commit_of,
    content,
    last_message,
    lines_with,
    parents_of,
)
from tests.support import rules
from tests.support.git import new_change_id
from tests.support.pages import Visitor
from tests.support.races import before_commit
from tests.support.stacks import commit_many


def test_onto_the_branch_and_onto_other_changes(admin, alice, bob, work, advance):
    lower, upper = work.upload("Lower", {"text": lines_with(l2="two")}), work.upload("Upper")
    admin.review(lower, 2)
    assert "already up to date" in alice.post(f"/changes/{lower}/rebase", expect=409).text
    tip = advance({"text": lines_with(l18="eighteen")})
    bob.post(f"/changes/{lower}/rebase", expect=403)

    info = alice.post(f"/changes/{lower}/rebase").json
    revision = info["revisions"][info["current_revision"]]
    assert (revision["kind"], revision["conflicts"]["theirs"]) == ("TRIVIAL_REBASE", tip)
    assert content(alice, lower, "text") == lines_with(l2="two", l18="eighteen")
    assert last_message(alice, lower).startswith("Patch Set 2: Patch Set 1 was rebased")
    assert "approved" in alice.get(f"/changes/{lower}/detail").json["labels"]["Code-Review"]

    alice.post(f"/changes/{upper}/revisions/1/rebase")
    assert parents_of(alice, upper) == [info["current_revision"]]
    for base in (lower, upper, work.head):
        refusal = alice.post(f"/changes/{lower}/rebase", {"base": base}, expect=409)
        assert "recursion" in refusal.text
    alice.post(f"/changes/{upper}/rebase", {"base": ""})
    assert parents_of(alice, upper) == [tip]
    alice.post(f"/changes/{upper}/rebase", {"base": f"refs/changes/0{lower}/{lower}/1"})
    assert parents_of(alice, upper) == [work.git("rev-parse", "HEAD~")]
    alice.post(f"/changes/{lower}/abandon")
    assert "abandoned parent" in alice.post(f"/changes/{upper}/rebase", expect=409).text
    alice.post(f"/changes/{upper}/rebase", {"base": lower}, expect=409)
    alice.post(f"/changes/{lower}/rebase", expect=409)


def test_conflicts_and_strategies(alice, project, work, advance):
    change = work.upload("Mine", {"text": lines_with(l2="mine")})
    advance({"text": lines_with(l2="theirs")})
    url = f"/changes/{change}/revisions/1/rebase"
    assert alice.post(url, expect=409).text.strip().endswith("merge conflict(s):\n* text")
    alice.post(url, {"strategy": "octopus"}, expect=400)
    alice.post(url, {"committer_email": "bob@example.com", "allow_conflicts": True}, expect=400)
    for strategy, line in (("ours", "mine"), ("theirs", "theirs"), ("ours", "mine")):
        alice.post(url, {"strategy": strategy})
        assert content(alice, change, "text") == lines_with(l2=line)

    info = alice.post(url, {"allow_conflicts": True}).json
    assert (info["contains_git_conflicts"], info["work_in_progress"]) == (True, True)
    marked = "<<<<<<< PATCH SET\nmine\n=======\ntheirs\n>>>>>>> BASE"
    assert content(alice, change, "text") == lines_with(l2=marked)
    assert last_message(alice, change).endswith("contain Git conflicts:\n* text")
    assert len(alice.get(f"/changes/{change}?o=ALL_REVISIONS").json["revisions"]) == 5
    assert_sound(alice, project)


def test_on_behalf_of_the_uploader(server, admin, alice, bob, project, work, advance):
    change, asked = work.upload(), {"on_behalf_of_uploader": True}
    advance({"other": "1"})
    url = f"/changes/{change}/rebase"
    bob.post(url, asked, expect=403)
    rules.grant(server, project, "rebase", bob)
    rules.block(server, project, "push", bob, "refs/for/refs/*")
    actions = bob.get(f"/changes/{change}/revisions/1/actions").json
    assert actions["rebase"]["enabled_options"] == ["rebase_on_behalf_of_uploader"]
    bob.post(url, expect=403)
    bob.post(url, asked | {"allow_conflicts": True}, expect=400)

    (revision,) = bob.post(url, asked).json["revisions"].values()
    assert (revision["uploader"]["name"], revision["real_uploader"]["name"]) == ("Alice", "Bob")
    assert commit_of(bob, change)["committer"]["email"] == alice.email
    tip = advance({"other": "2"})
    visitor = Visitor(server, bob)
    visitor.submit(visitor.open(f"/{change}"), "rebase")
    assert parents_of(bob, change) == [tip]
    advance({"other": "3"})
    rules.block(server, project, "push", alice, "refs/for/refs/*")
    assert "uploader" in admin.post(url, asked, expect=409).text


def test_a_chain_moves_whole_or_not_at_all(alice, work, advance):
    first, second = work.upload(), work.upload()
    top = work.upload("Top", {"text": lines_with(l2="mine")})
    action = alice.get(f"/changes/{top}?o=CHANGE_ACTIONS").json["actions"]["rebase:chain"]
    assert action["enabled_options"] == ["rebase", "rebase_on_behalf_of_uploader"]
    url = f"/changes/{top}/rebase:chain"
    assert "already up to date" in alice.post(url, expect=409).text
    tip = advance({"text": lines_with(l2="theirs")})
    assert f"Change {top} could not" in alice.post(url, expect=409).text
    assert alice.get(f"/changes/{first}").json["current_revision_number"] == 1

    with before_commit(lambda: alice.put(f"/changes/{second}/message", {"message": "Raced"})):
        info = alice.post(url, {"allow_conflicts": True}).json
    changes = info["rebased_changes"]
    assert [each["_number"] for each in changes] == [first, second, top]
    assert [each.get("contains_git_conflicts") for each in changes] == [None, None, True]
    assert changes[1]["subject"] == "Raced"
    bases = [tip, *(each["current_revision"] for each in changes[:-1])]
    assert [parents_of(alice, each)[0] for each in (first, second, top)] == bases


@pytest.mark.large
def test_a_chain_longer_than_a_transaction(alice, work, advance):
    commit_many(work, 40)
    top = work.push_for_review()[-1]
    advance({"other": "1"})
    changes = alice.post(f"/changes/{top}/rebase:chain").json["rebased_changes"]
    assert [each["current_revision_number"] for each in changes] == [2] * 40
    related = alice.get(f"/changes/{top}/revisions/current/related").json["changes"]
    assert [each["_revision_number"] for each in related] == [2] * 40


def test_conflicts_that_markers_cannot_show(admin, alice, project, work):
    latin = "caf\udce9"
    mine = {latin: b"mine \xe9\n", "bin": b"\0mine", "path/file": "1", "text": None}
    work.write(mine)
    work.git("commit", "--quiet", "--message", f"Mine\n\nChange-Id: {new_change_id()}")
    (change,) = work.push_for_review()
    other = admin.clone(project)
    other.commit("Theirs", {latin: b"theirs\n", "bin": b"\0theirs", "path": "2", "text": "new"})
    other.git("push", "origin", "master")

    refusal = alice.post(f"/changes/{change}/rebase", expect=409).text
    assert all(f"* {name}" in refusal for name in ('"caf\\351"', "bin", "path", "text"))
    alice.post(f"/changes/{change}/rebase", {"allow_conflicts": True})
    assert "mine \udce9\n=======\ntheirs" in content(alice, change, '"caf\\351"')
    assert (content(alice, change, "bin"), content(alice, change, "text")) == ("\0mine", "new")
    assert (content(alice, change, "path/file"), content(alice, change, "path~conflict")) == (
        "1",
        "2",
    )
    assert_sound(alice, project)


def test_markers_follow_a_rename_and_a_new_mode(admin, alice, project, work):
    change = work.upload("Mine", {"text": lines_with(l2="mine")})
    other = admin.clone(project)
    other.write({"text": None, "moved": lines_with(l2="theirs")})
    (other.path / "moved").chmod(0o755)
    other.commit("Theirs", {})
    other.git("push", "origin", "master")

    alice.post(f"/changes/{change}/rebase", {"allow_conflicts": True})
    files = alice.get(f"/changes/{change}/revisions/2/files/").json
    assert (list(files), files["moved"]["new_mode"]) == (["/COMMIT_MSG", "moved"], 0o100755)
    assert "mine\n=======\ntheirs" in content(alice, change, "moved")


def test_a_stack_for_a_branch_that_does_not_exist_yet(server, alice):
    work = alice.clone(server.add_project("empty", create_empty_commit=False))
    root, upper = work.upload(), work.upload()
    alice.put(f"/changes/{root}/message", {"message": "Reworded"})
    alice.post(f"/changes/{upper}/rebase", {"base": ""}, expect=422)
    alice.post(f"/changes/{upper}/rebase", {"strategy": ""})
    assert parents_of(alice, upper) == [commit_of(alice, root)["commit"]]
