"""Cherry-picks, moves and reverts."""

import pytest

from chalicelib.errors import Unavailable
from tests.rewrite.conftest import LINES, commit_of, content, last_message, lines_with, parents_of
from tests.support import rules
from tests.support.client import encode
from tests.support.git import new_change_id
from tests.support.races import before_commit
from tests.support.stacks import commit_many


def test_cherry_picks(admin, alice, bob, project, work, advance):
    change = work.upload("Fix", {"text": lines_with(l2="fix")}, "master%topic=bug,r=bob")
    tip, url = advance({"other": "1"}, "stable"), f"/changes/{change}/revisions/1/cherrypick"
    info = admin.post(url, {"destination": "stable", "keep_reviewers": True}).json
    picked = info["_number"]
    assert (info["topic"], info["cherry_pick_of_change"]) == ("bug-stable", change)
    assert info["change_id"] == alice.get(f"/changes/{change}").json["change_id"]
    assert parents_of(bob, picked) == [tip]
    assert commit_of(bob, picked)["author"]["name"] == "Alice"
    assert {each["name"] for each in bob.get(f"/changes/{picked}/reviewers/").json} == {
        "Alice",
        "Bob",
    }
    assert last_message(bob, picked) == "Patch Set 1: Cherry Picked from branch master."

    advance({"text": lines_with(l2="clash")}, "stable")
    assert "* text" in admin.post(url, {"destination": "stable"}, expect=409).text
    info = admin.post(url, {"destination": "stable", "allow_conflicts": True}).json
    assert (info["_number"], info["current_revision_number"]) == (picked, 2)
    assert info["work_in_progress"]
    own = {"destination": "stable", "base": info["current_revision"]}
    assert "recursion" in admin.post(url, own, expect=409).text
    for body in ({}, {"destination": "missing"}, {"destination": "stable", "parent": 2}):
        admin.post(url, body, expect=400)
    bare = f"/projects/{encode(project)}/commits/{work.head}/cherrypick"
    info = admin.post(bare, {"destination": "stable", "allow_conflicts": True}).json
    assert (info["_number"], info.get("cherry_pick_of_change")) == (picked, None)
    advance({"text": LINES}, "stable")
    assert "work_in_progress" not in admin.post(url, {"destination": "stable"}).json
    admin.post(f"/changes/{picked}/abandon")
    assert "closed" in admin.post(url, {"destination": "stable"}, expect=400).text

    url = f"/projects/{encode(project)}/commits/{tip}/cherrypick"
    assert "identical tree" in bob.post(url, {"destination": "stable"}, expect=409).text
    bob.post(url, {"destination": "stable", "allow_empty": True})
    info = bob.post(url, {"destination": "master", "base": work.head}).json
    assert content(bob, info["_number"], "other") == "1"
    assert parents_of(bob, info["_number"]) == [work.head]
    assert f"Change-Id: {info['change_id']}" in commit_of(bob, info["_number"])["message"]
    info = alice.post(f"/changes/{change}/revisions/1/cherrypick", {"destination": "master"}).json
    assert (info["_number"], info["cherry_pick_of_change"]) == (change, change)


def test_moving(server, admin, alice, bob, project, work):
    change = work.upload()
    admin.review(change, -2)
    rules.add_label(server, project, branches=["refs/heads/master"])
    bob.review(change, labels={"Code-Review": 1, "Verified": -1})
    url, body = f"/changes/{change}/move", {"destination_branch": "stable"}
    bob.post(url, body, expect=403)
    alice.post(url, body | {"keep_all_votes": True}, expect=403)
    for branch in ("master", "missing"):
        alice.post(url, {"destination_branch": branch}, expect=409)

    for branch in ("stable", "master"):
        alice.post(url, {"destination_branch": branch})
    assert "rejected" in alice.get(f"/changes/{change}/detail").json["labels"]["Verified"]
    info = alice.post(url, body | {"message": "Belongs here"}).json
    assert alice.get(f"/changes/{info['id']}").json["branch"] == "stable"
    alice.get(f"/changes/{info['id'].replace('stable', 'master')}", expect=404)
    votes = alice.get(f"/changes/{change}/detail").json["labels"]["Code-Review"]["all"]
    assert [vote["value"] for vote in votes if vote["value"]] == [-2]
    assert last_message(bob, change).endswith("from master to stable\n\nBelongs here")
    server.pump()
    assert [each["_number"] for each in bob.get("/changes/?q=branch:stable").json] == [change]
    work.amend()
    assert work.push_for_review("stable") == [change]
    work.amend()
    assert work.push_for_review("master") == [change + 1]
    assert "already exists" in alice.post(url, {"destination_branch": "master"}, expect=409).text
    rules.restrict(server, project, ref="refs/heads/stable")
    server.pump()
    assert f"/{change}/" not in work.git("ls-remote", "origin", "refs/changes/01/*")


def test_reverting(admin, alice, bob, work):
    message = "Break it\n\nBug: 7\nTested: no\nChange-Id: " + new_change_id()
    work.commit(message, {"text": lines_with(l2="broken")}, change_id=False)
    (change,) = work.push_for_review("master%topic=t")
    bob.post(f"/changes/{change}/revert", expect=409)
    admin.approve_and_submit(change)
    bob.get(f"/changes/{change}/pure_revert", expect=400)

    copied = bob.post(f"/changes/{change}/revert", {"message": message}).json
    assert copied["change_id"] not in message
    info = bob.post(f"/changes/{change}/revert").json
    revert = info["_number"]
    footers = bob.get(f"/changes/{revert}/message").json["footers"]
    assert footers == {"Bug": "7", "Change-Id": info["change_id"]}
    assert (info["subject"], info["revert_of"], info["topic"]) == ('Revert "Break it"', change, "t")
    assert content(bob, revert, "text") == LINES
    assert last_message(bob, change).endswith(info["change_id"])
    assert "Alice" in [each["name"] for each in bob.get(f"/changes/{revert}/reviewers/").json]
    pure = f"/changes/{revert}/pure_revert"
    assert bob.get(pure).json == bob.get(f"{pure}?o={work.head}").json == {"is_pure_revert": True}
    bob.put(f"/changes/{revert}/edit/extra", data=b"more")
    bob.post(f"/changes/{revert}/edit:publish")
    assert bob.get(pure).json == {"is_pure_revert": False}
    admin.approve_and_submit(revert)
    alice.put("/accounts/self/preferences", {"work_in_progress_by_default": True})

    def notes_about(info):
        messages = bob.get(f"/changes/{revert}/messages").json
        return [m["author"]["name"] for m in messages if m["message"].endswith(info["change_id"])]

    for view, body in (("ready", {}), ("revisions/1/review", {"ready": True})):
        again = alice.post(f"/changes/{revert}/revert").json
        assert (again["subject"], again["work_in_progress"]) == ('Revert^2 "Break it"', True)
        assert notes_about(again) == []
        for _ in range(2):
            admin.post(f"/changes/{again['_number']}/{view}", body)
            assert notes_about(again) == ["Alice"]
            alice.post(f"/changes/{again['_number']}/wip")


def test_reverting_a_submission_across_branches(server, admin, alice, project, work, advance):
    server.restart(submit_whole_topic=True)
    changes = [work.upload(n, {"text": lines_with(l2=n)}, "master%topic=t") for n in "ab"]
    for branch in ("master", "stable"):
        work.reset()
        changes.append(work.upload(branch, {"side": "1"}, f"{branch}%topic=t"))
    for change in changes:
        admin.review(change, 2)
    admin.post(f"/changes/{changes[0]}/submit")
    advance({"later": "1"})
    assert "revert_submission" in alice.get("/changes/1?o=CHANGE_ACTIONS").json["actions"]
    rules.block(server, project, "revert", alice, "refs/heads/stable")
    alice.post("/changes/1/revert_submission", expect=403)

    reverts = admin.post("/changes/1/revert_submission", {"message": "Oops"}).json["revert_changes"]
    assert [each["revert_of"] for each in reverts] == changes
    assert len({each["topic"] for each in reverts}) == 1
    assert "\n\nOops\n\n" in commit_of(admin, reverts[0]["_number"])["message"]
    for each in reverts:
        admin.review(each["_number"], 2)
        assert last_message(admin, each["revert_of"]).endswith(each["change_id"])
    admin.post(f"/changes/{reverts[0]['_number']}/submit")
    anew = admin.post("/changes/1/revert_submission", {"message": "Oops"}).json["revert_changes"]
    assert {each["status"] for each in anew} == {"NEW"}
    start = work.git("rev-parse", "origin/master")
    work.git("fetch", "--quiet")
    assert work.git("diff", "--name-only", start, "origin/master") == "later"
    assert work.git("diff", "--name-only", start, "origin/stable") == ""


@pytest.mark.large
def test_reverting_more_than_a_transaction_holds(admin, work):
    commit_many(work, 25)
    changes = work.push_for_review()
    for change in changes:
        admin.review(change, 2)
    admin.post(f"/changes/{changes[-1]}/submit")
    url = f"/changes/{changes[0]}/revert_submission"

    def crash():
        raise Unavailable("the server stopped")

    with before_commit(crash, after=1):
        admin.post(url, expect=503)
    assert 0 < len(admin.get("/changes/?q=is:open").json) < 25
    with before_commit(lambda: admin.review(changes[0], message="Racing")):
        reverts = admin.post(url).json["revert_changes"]
    assert [each["revert_of"] for each in reverts] == changes
    assert len({each["topic"] for each in reverts}) == 1
    assert len(admin.get("/changes/?q=is:open").json) == 25
    for change in (changes[0], changes[-1]):
        assert admin.get(f"/changes/{change}/messages").text.count("Created a revert") == 1
    assert len(admin.get(f"/changes/{reverts[0]['id']}/submitted_together").json) == 25
