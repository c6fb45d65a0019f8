"""Patch-set kinds, and the votes that copy conditions carry over."""

import pytest

from chalicelib.accounts.model import account_named, username_entry
from chalicelib.changes.model import PatchSet
from chalicelib.changes.reading import load_change, load_patch_set
from chalicelib.changes.update import updating
from chalicelib.git.repository import open_repository
from chalicelib.projects.access import caller_for
from chalicelib.storage.database import chunks
from tests.support import rules
from tests.support.git import new_change_id


def current(user, change):
    """Its kind, the labels that have a vote, and the last message."""
    info = user.get(f"/changes/{change}/detail?o=CURRENT_REVISION").json
    voted = {name for name, on in info["labels"].items() if any(v.get("value") for v in on["all"])}
    kind = info["revisions"][info["current_revision"]]["kind"]
    return kind, voted, info["messages"][-1]["message"]


def advance_master(admin, project, work):
    other = admin.clone(project)
    other.commit()
    other.git("push", "origin", "master")
    work.git("fetch", "--quiet")


def test_kinds_and_the_votes_they_keep(server, admin, alice, project):
    conditions = {
        "Same": "changekind:NO_CHANGE",
        "Code": "changekind:no_code_change",
        "Rebase": "changekind:TRIVIAL_REBASE",
        "Worded": "changekind:TRIVIAL_REBASE_WITH_MESSAGE_UPDATE",
        "Files": "has:unchanged-files changeis:started -changeis:pure-revert",
    }
    for name, condition in conditions.items():
        rules.add_label(server, project, name, copy_condition=condition)
    work, change_id = alice.clone(project), new_change_id()
    work.commit("Do", {"a": "1\n"}, change_id=change_id)
    [change] = work.push_for_review()

    def after_push():
        admin.review(change, labels=dict.fromkeys(conditions, 1))
        work.push_for_review()
        return current(alice, change)[:2]

    def reword(subject):
        work.git("commit", "--amend", "-m", f"{subject}\n\nChange-Id: {change_id}")

    work.git("commit", "--amend", "--no-edit", "--date=2001-01-01T00:00")
    assert after_push() == ("NO_CHANGE", set(conditions))
    reword("Do better")
    assert after_push() == ("NO_CODE_CHANGE", {"Code", "Worded", "Files"})
    advance_master(admin, project, work)
    work.git("rebase", "origin/master")
    assert after_push() == ("TRIVIAL_REBASE", {"Rebase", "Worded", "Files"})
    advance_master(admin, project, work)
    work.git("rebase", "origin/master")
    reword("Do best")
    assert after_push() == ("TRIVIAL_REBASE_WITH_MESSAGE_UPDATE", {"Worded", "Files"})
    advance_master(admin, project, work)
    work.git("rebase", "origin/master")
    work.amend({"a": "2\n"})
    assert after_push() == ("REWORK", {"Files"})
    work.amend({"b": "1\n"})
    assert after_push() == ("REWORK", set())


def test_a_rename_is_a_deletion_and_an_addition(server, admin, project):
    server.stream_paused = True
    rules.add_label(server, project, copy_condition="has:unchanged-files")
    work = admin.clone(project)
    work.commit(files={"a": "same\n", "b": "same\n"})
    work.git("push", "origin", "master")
    change = work.upload(files={"a": None, "c": "other\n"})
    admin.review(change, labels={"Verified": 1})
    for files, voted in (({"c": "same\n"}, {"Verified"}), ({"a": "same\n", "b": None}, set())):
        work.amend(files)
        work.push_for_review()
        assert current(admin, change)[1] == voted


def test_a_late_vote_gives_way_to_what_the_voter_did_since(server, admin, project):
    server.stream_paused = True
    names = ("Untouched", "Withdrawn", "Outdated")
    for name in names:
        rules.add_label(server, project, name, copy_condition="is:POSITIVE")
    work = admin.clone(project)
    change = work.upload()
    work.amend()
    work.push_for_review()
    admin.review(change, labels={"Withdrawn": 1, "Outdated": -1})
    admin.review(change, labels={"Withdrawn": 0})
    work.amend()
    work.push_for_review()
    admin.post(f"/changes/{change}/revisions/1/review", {"labels": dict.fromkeys(names, 1)})
    assert current(admin, change)[1] == {"Untouched"}


def test_a_merge_with_a_new_first_parent(admin, alice, project):
    side = admin.clone(project)
    side.commit()
    side.git("push", "origin", "HEAD:refs/heads/side")
    work, message = alice.clone(project), f"Merge side\n\nChange-Id: {new_change_id()}"
    work.git("merge", "--no-ff", "-m", message, "origin/side")
    [change] = work.push_for_review()
    advance_master(admin, project, work)
    work.reset()
    work.git("merge", "--no-ff", "-m", message, "origin/side")
    work.push_for_review()
    assert current(alice, change)[0] == "MERGE_FIRST_PARENT_UPDATE"


def test_conditions_on_values_and_people_and_what_is_said_about_them(
    server, admin, alice, bob, project
):
    trusted = rules.add_group(server, "trusted", bob)
    rules.add_label(server, project, "Vouched", copy_condition=f"approverin:{trusted} is:POSITIVE")
    rules.add_label(server, project, "Own", copy_condition="uploaderin:trusted OR is:-1")
    work = alice.clone(project)
    change = work.upload()
    admin.review(change, labels={"Code-Review": -2, "Own": 1})
    bob.review(change, labels={"Code-Review": 1, "Vouched": 1})
    work.amend()
    told = work.run("push", "origin", "HEAD:refs/for/master").stderr
    assert "The following approvals got outdated and were removed:" in told
    assert "* Code-Review+1 by Bob" in told
    default = '(copy condition: "changekind:NO_CHANGE OR changekind:TRIVIAL_REBASE OR is:MIN")'
    assert current(alice, change)[2].splitlines() == [
        *("Uploaded patch set 2.", ""),
        "Copied Votes:",
        f"* Code-Review-2 {default}",
        f'* Vouched+1 (copy condition: "approverin:{trusted} is:POSITIVE")',
        *("", "Outdated Votes:"),
        f"* Code-Review+1 {default}",
        '* Own+1 (copy condition: "uploaderin:trusted OR is:-1")',
    ]

    for condition in ("approverin:strangers", "changeis:owner"):
        label = {"values": rules.VERIFIED, "copy_condition": condition}
        admin.put("/projects/team%2Fapp/labels/Odd", label, expect=400)

    rules.add_label(server, project, "Lock", function="PatchSetLock")
    admin.review(change, labels={"Lock": 1})
    work.amend()
    assert "is locked" in work.refused("push", "origin", "HEAD:refs/for/master")


def test_a_vote_beyond_a_narrowed_label_counts_as_its_nearest_value(server, admin, alice, project):
    server.stream_paused = True
    values = {"-2": "Never", "-1": "No", " 0": "None", "+1": "Yes", "+2": "Surely"}
    rules.add_label(
        server, project, values=values, function="MaxWithBlock", copy_condition="is:MIN"
    )
    work = alice.clone(project)
    change = work.upload()
    alice.review(change, labels={"Verified": -2})
    admin.put("/projects/team%2Fapp/labels/Verified", {"values": rules.VERIFIED})
    admin.review(change, labels={"Code-Review": 2, "Verified": 1})
    assert "'Verified' is unsatisfied" in admin.post(f"/changes/{change}/submit", expect=409).text
    work.amend()
    work.push_for_review()
    assert alice.get(f"/changes/{change}/reviewers/alice/votes").json == {"Verified": -2}


@pytest.mark.large
def test_a_change_takes_a_thousand_patch_sets(server, admin, alice, project):
    work = alice.clone(project)
    change = work.upload()
    first = work.head
    with server.site() as site:
        # A push for each would take minutes, so all but the first and last are made in the server.
        caller = caller_for(site, account_named(site, username_entry("alice")))
        repo = open_repository(site, project)
        base = repo.commit(first)
        who = {"author": base.author, "committer": base.committer}
        commits = [
            repo.create_commit(base.tree, base.parents, f"Try {n}. {base.message}", **who)
            for n in range(2, 1_000)
        ]
        head = load_change(site, change)
        model = load_patch_set(site, head)
        for some in chunks(commits, 90):
            with updating(site, head, caller) as update:
                repo.save(update.tx)
                for commit in some:
                    fields = {"number": head.patch_set + 1, "commit": commit}
                    update.add_patch_set(PatchSet(**model.model_dump() | fields), [])
    server.pump()

    work.amend()
    with server.metered() as meters:
        assert work.push_for_review() == [change]
    assert sum(meter.items for meter in meters) < 100
    info = alice.get(f"/changes/{change}/detail?o=ALL_REVISIONS&o=ALL_COMMITS&o=ALL_FILES").json
    assert len(info["revisions"]) == 1_000
    work.git("fetch", "origin", "refs/changes/01/1/500")
    assert work.git("rev-parse", "FETCH_HEAD") == commits[498].id
    assert admin.approve_and_submit(change)["status"] == "MERGED"
