from chalicelib.events import log, translation
from tests.support import rules
from tests.support.events import logged

ALICE = {"name": "Alice", "email": "alice@example.com", "username": "alice"}
BOB = {"name": "Bob", "email": "bob@example.com", "username": "bob"}


def without_times(attribute):
    return {
        name: value for name, value in attribute.items() if not name.endswith(("On", "Updated"))
    }


def test_each_event_shows_the_change_as_it_was(server, admin, alice, bob, project):
    rules.add_label(server, project, function="NoBlock")
    work = alice.clone(project)
    base = work.head
    before = len(logged(admin))
    server.stream_paused = True
    first = work.commit("Add a file", {"a.txt": "one\ntwo\n"})
    [number] = work.push_for_review("master%topic=old")
    path = f"/changes/{number}"
    alice.put(f"{path}/topic", {"topic": "new"})
    alice.post(f"{path}/hashtags", {"add": ["fast"]})
    alice.post(f"{path}/custom_keyed_values", {"add": {"key": "value"}})
    alice.post(f"{path}/reviewers", {"reviewer": "admin", "state": "CC"})
    alice.post(f"{path}/reviewers", {"reviewer": "bob"})
    comments = {"/PATCHSET_LEVEL": [{"message": "recheck"}], "a.txt": [{"line": 2, "message": "é"}]}
    bob.review(number, 1, message="Nice", comments=comments)
    bob.review(number, labels={"Verified": 1})
    admin.delete(f"{path}/reviewers/bob/votes/Verified")
    admin.delete(f"{path}/reviewers/bob")
    for action in ("wip", "ready", "private", "private.delete", "abandon", "restore"):
        alice.post(f"{path}/{action}", {"message": "Because"})
    second = work.amend()
    work.push_for_review("master%l=Verified+1")
    admin.approve_and_submit(number)
    server.pump()

    events = logged(admin)[before:]
    assert " ".join(event["type"] for event in events) == (
        "ref-updated patchset-created batch-ref-updated topic-changed hashtags-changed "
        "custom-keyed-values-changed reviewer-added comment-added comment-added vote-deleted "
        "reviewer-deleted wip-state-changed wip-state-changed private-state-changed "
        "private-state-changed change-abandoned change-restored ref-updated patchset-created "
        "comment-added batch-ref-updated comment-added ref-updated change-merged batch-ref-updated"
    )
    assert len({event["eventId"] for event in events}) == len(events)
    moved, created, batch, topic, hashtags, values = events[:6]
    added, review, vote, unvoted, removed = events[6:11]
    ref = f"refs/changes/01/{number}/1"
    move = {"oldRev": "0" * 40, "newRev": first, "refName": ref, "project": project}
    assert (moved["refUpdate"], batch["refUpdates"], moved["submitter"]) == (move, [move], ALICE)
    change_id = created["changeKey"]["id"]
    assert without_times(created["change"]) == {
        "project": project,
        "branch": "master",
        "topic": "old",
        "id": change_id,
        "number": number,
        "subject": "Add a file",
        "owner": ALICE,
        "url": f"{server.url}/c/team/app/+/{number}",
        "commitMessage": f"Add a file\n\nChange-Id: {change_id}\n",
        "open": True,
        "status": "NEW",
    }
    assert without_times(created["patchSet"]) == {
        "number": 1,
        "revision": first,
        "parents": [base],
        "ref": ref,
        "uploader": ALICE,
        "author": ALICE,
        "kind": "REWORK",
        "sizeInsertions": 2,
        "sizeDeletions": 0,
    }
    assert 0 <= created["eventCreatedOn"] - created["patchSet"]["createdOn"] < 60
    assert (created["project"], created["refName"]) == (project, "refs/heads/master")
    assert (topic["oldTopic"], topic["change"]["topic"], topic["changer"]) == ("old", "new", ALICE)
    assert hashtags["added"] == hashtags["hashtags"] == ["fast"]
    assert values["added"] == values["customKeyedValues"] == {"key": "value"}
    assert (added["reviewer"], added["adder"]) == (BOB, ALICE)

    def votes(event):
        return {each["type"]: (each.get("oldValue"), each["value"]) for each in event["approvals"]}

    assert votes(review) == {"Code-Review": ("0", "1"), "Verified": (None, "0")}
    assert review["comment"] == "Patch Set 1: Code-Review+1\n\n(2 comments)\n\nNice\n\nrecheck"
    inline = {"file": "a.txt", "line": 2, "reviewer": BOB, "message": "é"}
    assert review["patchSetComments"]["a.txt"] == [inline]
    assert votes(vote) == {"Code-Review": (None, "1"), "Verified": ("0", "1")}
    assert "patchSetComments" not in vote
    assert votes(unvoted) == {"Code-Review": (None, "1"), "Verified": ("1", "0")}
    assert (votes(removed), removed["reviewer"]) == ({"Code-Review": ("1", "0")}, BOB)
    assert votes(events[19]) == {"Code-Review": (None, "0"), "Verified": ("0", "1")}
    states = [(e["change"].get("wip"), e["change"].get("private")) for e in events[11:15]]
    assert states == [(True, None), (None, None), (None, True), (None, None)]
    abandoned, restored, merged = events[15], events[16], events[-2]
    assert (abandoned["reason"], abandoned["change"]["status"]) == ("Because", "ABANDONED")
    assert (abandoned["abandoner"], restored["restorer"]) == (ALICE, ALICE)
    assert (merged["newRev"], merged["patchSet"]["number"]) == (second, 2)
    assert (merged["submitter"]["username"], merged["change"]["open"]) == ("admin", False)


def test_projects_and_deleted_changes(server, admin, project):
    admin.put("/projects/team%2Fapp/branches/next")
    admin.put("/projects/team%2Fapp/HEAD", {"ref": "next"})
    server.stream_paused = True
    # So many that their list is in the bucket, which the stream handler must then clear.
    files = {f"{index}.txt": "text" for index in range(100)}
    admin.delete(f"/changes/{admin.clone(project).upload('Short-lived', files)}")
    server.pump()
    created, moved = logged(admin, "project-created", "project-head-updated")[-2:]
    assert (created["projectName"], created["headName"]) == (project, "refs/heads/master")
    assert (moved["oldHead"], moved["newHead"]) == ("refs/heads/master", "refs/heads/next")
    uploaded, deleted = logged(admin, "patchset-created", "change-deleted")
    assert uploaded["patchSet"]["kind"] == "REWORK"
    assert deleted["change"]["commitMessage"].startswith("Short-lived")
    assert deleted["deleter"]["username"] == "admin"


def test_more_than_a_record_holds(monkeypatch, server, admin, project):
    monkeypatch.setattr(log, "_BYTES_PER_RECORD", 3_000)
    monkeypatch.setattr(translation, "MAX_EVENT_BYTES", 2_000)
    work = admin.clone(project)
    for subject in ("One", "Two", "Three\n\n" + "long " * 1_000, "Four"):
        work.commit(subject)
    work.push_for_review()
    events = logged(admin, "patchset-created")
    assert [event["change"]["subject"] for event in events] == ["One", "Two", "Three", "Four"]
    assert [event.get("truncated") for event in events] == [None, None, True, None]
    assert "commitMessage" not in events[2]["change"]
