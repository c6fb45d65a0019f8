"""What each submit strategy puts on the branch."""

import pytest

from tests.support import rules
from tests.support.events import logged
from tests.support.git import new_change_id
from tests.support.races import before_commit
from tests.support.stacks import commit_many

MERGING = ["MERGE_IF_NECESSARY", "MERGE_ALWAYS"]
REBASING = ["REBASE_IF_NECESSARY", "REBASE_ALWAYS"]
STRATEGIES = ["FAST_FORWARD_ONLY", *MERGING, *REBASING, "CHERRY_PICK"]
LINES = "".join(f"{n}\n" for n in range(20))


def log(work, *options):
    work.git("fetch", "--quiet")
    return work.git("log", *options, "origin/master")


def push_to_master(admin, project, files):
    other = admin.clone(project)
    other.commit("Meanwhile", files)
    other.git("push", "origin", "master")


@pytest.mark.parametrize(
    "strategy",
    # Two cover all that a submit writes; the others need not pay for moto as well.
    [
        each
        if each in ("MERGE_ALWAYS", "REBASE_ALWAYS")
        else pytest.param(each, marks=pytest.mark.large)
        for each in STRATEGIES
    ],
)
def test_ahead_behind_and_in_conflict(server, admin, alice, project, strategy):
    rules.set_options(server, project, submit_type=strategy)
    work = alice.clone(project)
    commits, changes = [], []
    for name, files in {"Ahead": {"a": "1"}, "Behind": {"b": "1"}, "Clash": {"a": "2"}}.items():
        work.reset()
        changes.append(work.upload(name, files))
        commits.append(work.head)
        admin.review(changes[-1], 2)
    ahead, behind, clash = changes
    assert alice.get(f"/changes/{ahead}/revisions/1/submit_type").json == strategy

    admin.post(f"/changes/{ahead}/submit")
    unchanged = strategy in ("FAST_FORWARD_ONLY", "MERGE_IF_NECESSARY", "REBASE_IF_NECESSARY")
    assert (log(work, "-1", "--format=%H") == commits[0]) == unchanged
    answer = alice.get(f"/changes/{clash}/revisions/current/mergeable").json
    refusal = admin.post(f"/changes/{clash}/submit", expect=409).text
    assert answer["mergeable"] is False
    if strategy == "FAST_FORWARD_ONLY":
        assert "to be a fast-forward" in admin.post(f"/changes/{behind}/submit", expect=409).text
        return
    assert answer["conflicts"] == ["a"]
    assert f"Change {clash}: Change could not be merged due to a path conflict in a." in refusal

    admin.post(f"/changes/{behind}/submit")
    info = alice.get(f"/changes/{behind}/detail?o=CURRENT_REVISION").json
    tip, author, committer, message = log(work, "-1", "--format=%H%n%an%n%cn%n%B").split("\n", 3)
    assert info["labels"]["Code-Review"]["approved"]["name"] == "Administrator"
    assert work.git("ls-tree", "--name-only", tip).split() == ["a", "b"]
    if strategy in MERGING:
        assert (info["current_revision"], message) == (commits[1], 'Merge "Behind"')
        return
    assert (info["current_revision"], author, committer) == (tip, "Alice", "Administrator")
    assert info["messages"][-1]["message"].endswith(f" as {tip}")
    uploads = logged(alice, "patchset-created")
    assert [event["patchSet"]["number"] for event in uploads] == [1, 1, 1]
    footers = [f"Reviewed-on: {server.url}/c/{project}/+/{behind}", "Reviewed-by: Administrator"]
    expected = [] if strategy == "REBASE_IF_NECESSARY" else footers
    assert message.splitlines() == ["Behind", "", f"Change-Id: {info['change_id']}", *expected]
    work.git("fetch", "origin", f"refs/changes/02/{behind}/2")
    work.git("fsck", "--strict")


@pytest.mark.large
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_thirty_changes_land_in_one_transaction(server, admin, alice, project, strategy):
    rules.set_options(server, project, submit_type=strategy)
    server.restart(submit_whole_topic=True)
    work = admin.clone(project)
    commit_many(work, 30)
    changes = work.push_for_review("master%topic=big,l=Code-Review+2")
    if strategy != "FAST_FORWARD_ONLY":
        push_to_master(admin, project, {"other": "1"})
    server.stream_paused = True
    admin.post(f"/changes/{changes[-1]}/submit")
    assert len(server.store.take_records()) == 1
    together = alice.get(f"/changes/{changes[0]}/submitted_together").json
    assert [(each["_number"], each["status"]) for each in together] == [
        (change, "MERGED") for change in reversed(changes)
    ]
    subjects = log(work, "--format=%s", "--topo-order").splitlines()
    assert [s for s in subjects if s.startswith("Step")] == [f"Step {n}" for n in range(30)][::-1]
    assert (subjects[0] == 'Merge changes from topic "big"') == (strategy in MERGING)


@pytest.mark.large
@pytest.mark.parametrize("strategy", ["MERGE_IF_NECESSARY", "REBASE_ALWAYS"])
def test_a_long_stack_lands_in_parts_but_a_topic_does_not(server, admin, alice, project, strategy):
    rules.set_options(server, project, submit_type=strategy)
    work = admin.clone(project)
    commit_many(work, 50)
    changes = work.push_for_review("master%topic=big,l=Code-Review+2")
    push_to_master(admin, project, {"file-49": "clash"})
    submit = f"/changes/{changes[-1]}/submit"
    assert "conflict in file-49" in admin.post(submit, expect=409).text
    push_to_master(admin, project, {"file-49": None})
    server.restart(submit_whole_topic=True)
    assert "the limit of one transaction is 100" in admin.post(submit, expect=409).text
    assert "Step" not in log(work)

    server.restart(submit_whole_topic=False)
    with before_commit(lambda: alice.review(changes[-1], message="Between the parts"), after=1):
        admin.post(submit)
    for end in (changes[0], changes[-1]):
        together = alice.get(f"/changes/{end}/submitted_together").json
        assert [each["status"] for each in together] == ["MERGED"] * 50
    assert log(work, "--no-merges", "--format=%s").count("Step") == 50


def test_a_stack_is_rebased_one_change_at_a_time(server, admin, alice, project):
    rules.set_options(server, project, submit_type="REBASE_IF_NECESSARY", require_change_id=False)
    work = alice.clone(project)
    work.commit("Lower", {"a": "1\n"}, change_id=False)
    work.commit("Upper", {"a": "2\n"})
    lower, upper = work.push_for_review()
    push_to_master(admin, project, {"b": "1\n"})
    change_id = admin.approve_and_submit(lower)["change_id"]
    assert alice.get(f"/changes/{upper}").json["mergeable"] is True
    admin.approve_and_submit(upper)
    assert log(work, "-3", "--format=%s").split() == ["Upper", "Lower", "Meanwhile"]
    assert f"Change-Id: {change_id}" in log(work)


def test_a_cherry_pick_leaves_its_parent_and_skips_what_is_there(
    server, admin, alice, bob, project
):
    rules.set_options(server, project, submit_type="CHERRY_PICK")
    rules.add_label(server, project)
    work = alice.clone(project)
    lower, upper = work.upload("Lower", {"a": "1"}), work.upload("Upper", {"b": "1"})
    assert alice.get(f"/changes/{upper}/submitted_together").json == []
    bob.review(upper, labels={"Verified": 1})
    admin.approve_and_submit(upper)
    assert f"Tested-by: Bob <{bob.email}>" in log(work, "-1")
    assert "Lower" not in log(work)

    push_to_master(admin, project, {"a": "1"})
    bob.review(lower, labels={"Verified": 1})
    admin.review(lower, 2)
    assert alice.get(f"/changes/{lower}/revisions/1/mergeable").json["content_merged"] is True
    rules.set_options(server, project, reject_empty_commit=True)
    assert "commit is empty" in admin.post(f"/changes/{lower}/submit", expect=409).text
    rules.set_options(server, project, reject_empty_commit=False)
    assert admin.post(f"/changes/{lower}/submit").json["status"] == "MERGED"
    assert log(work, "-1", "--format=%s") == "Meanwhile"


@pytest.mark.parametrize("strategy", ["REBASE_ALWAYS", "CHERRY_PICK"])
def test_a_merge_commit_keeps_what_it_merges(server, admin, project, strategy):
    rules.set_options(server, project, submit_type=strategy)
    work = admin.clone(project)
    side = work.commit("Side")
    work.git("push", "origin", "HEAD:refs/heads/side")
    work.reset()
    work.git("merge", "--no-ff", "-m", f"Merge side\n\nChange-Id: {new_change_id()}", side)
    [change] = work.push_for_review()
    push_to_master(admin, project, {"b": "1"})
    admin.approve_and_submit(change)
    assert log(work, "--format=%H %s").count(" Side") == 1
    assert side in log(work)


def test_content_merge_can_be_turned_off(server, admin, alice, project):
    push_to_master(admin, project, {"a": LINES})
    change = alice.clone(project).upload("Top", {"a": "top\n" + LINES})
    push_to_master(admin, project, {"a": LINES + "bottom\n"})
    admin.review(change, 2)
    assert alice.get(f"/changes/{change}").json["mergeable"] is True
    rules.set_options(server, project, use_content_merge=False)
    assert alice.get(f"/changes/{change}").json["mergeable"] is False
    assert "conflict in a" in admin.post(f"/changes/{change}/submit", expect=409).text


def test_two_first_commits_of_one_topic_are_merged(server, admin):
    server.restart(submit_whole_topic=True)
    server.stream_paused = True
    project, roots = server.add_project("empty", create_empty_commit=False), []
    for _ in range(2):
        work = admin.clone(project)
        change = work.upload(target="master%topic=start,l=Code-Review+2")
        roots.append(work.head)
    admin.post(f"/changes/{change}/submit")
    assert log(work, "-1", "--format=%P").split() == roots


@pytest.mark.large
def test_a_file_is_not_lost_to_a_folder_of_its_name(server, admin, project):
    server.stream_paused = True
    change = admin.clone(project).upload(files={"d": "mine"})
    # The name that sorts between the two hides the clash from libgit2.
    push_to_master(admin, project, {"d.txt": "1", "d/x": "2"})
    admin.review(change, 2)
    for action in ("submit", "rebase"):
        assert "conflict" in admin.post(f"/changes/{change}/{action}", expect=409).text
