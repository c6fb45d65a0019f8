"""A warm process keeps descriptions of changes. None may be stale, or another caller's."""

from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import product

import pytest

from chalicelib.local.gateway import Gateway
from chalicelib.storage.cache import WarmMemory
from tests.support.rules import add_group, add_label, add_requirement, grant

POLLED = "o=ALL_REVISIONS&o=ALL_COMMITS&o=ALL_FILES&o=DOWNLOAD_COMMANDS&o=SUBMIT_REQUIREMENTS"


@contextmanager
def another_process(server):
    warm = server.gateway
    server.gateway = Gateway(replace(server.runtime, memory=WarmMemory()), emulate=True)
    yield
    server.gateway = warm


def listed(user):
    options = ["LABELS", "DETAILED_ACCOUNTS", "SUBMITTABLE"]
    return user.get("/changes/", params={"q": "status:open", "o": options}).json[0]


def test_a_list_follows_every_write_and_the_caller(server, admin, alice, bob, project):
    change = alice.clone(project).upload()
    assert listed(bob)["submittable"] is False
    admin.review(change, 2)
    assert listed(bob)["submittable"] is True

    bob.put(f"/accounts/self/starred.changes/{change}")
    marks = [(each.get("starred"), each.get("reviewed")) for each in map(listed, (bob, admin, bob))]
    assert marks == [(True, None), (None, True), (True, None)]

    alice.put("/accounts/self/name", {"name": "Alice Renamed"})
    assert listed(bob)["owner"]["name"] == "Alice Renamed"
    add_label(server, project, function="NoBlock")
    assert "Verified" in listed(bob)["labels"]

    add_requirement(server, project, "Settled", "age:1h")
    assert listed(bob)["submittable"] is False
    server.advance_clock(2 * 3600)
    assert listed(bob)["submittable"] is True


def test_equal_votes_by_different_people_are_judged_apart(server, admin, alice, project):
    add_requirement(server, project, "Other", "label:Code-Review=MAX,user=non_uploader")
    for uploader, submittable in ((alice, True), (admin, False)):
        admin.review(uploader.clone(project).upload(files={"a": uploader.username}), 2)
        assert listed(alice)["submittable"] is submittable


@pytest.mark.large
def test_a_warm_process_answers_as_a_cold_one_whatever_another_writes(
    server, admin, alice, bob, project
):
    add_group(server, "Leads")
    grant(server, project, "label-Code-Review", "Leads", min=-2, max=2)
    add_requirement(server, project, "Led", "-has:unresolved reviewerin:Leads OR is:true")
    work = alice.clone(project)
    change = f"/changes/{work.upload()}"
    paths = [f"{change}/detail?{POLLED}", "/changes/?q=owner:alice&o=LABELS&o=MESSAGES"]

    def answers(process):
        found = []
        for user, path, host in product((alice, bob, server.anonymous), paths, ("here", "there")):
            with process(server):
                found.append(user.get(path, headers={"host": host}).json)
        return found

    def redact():
        message = admin.get(f"{change}/messages").json[1]["id"]
        admin.post(f"{change}/messages/{message}/delete", {"reason": "rude"})

    def upload_again():
        work.amend({"b": "b"})
        work.push_for_review()

    writes = [
        lambda: bob.post(f"{change}/revisions/1/review", {"message": "No"}),
        redact,
        lambda: bob.put("/accounts/self/name", {"name": "Robert"}),
        lambda: admin.put("/groups/Leads/members/bob"),
        lambda: alice.put(f"{change}/revisions/1/description", {"description": "First try"}),
        upload_again,
        lambda: bob.post(f"{change}/revisions/1/review", {"labels": {"Code-Review": 1}}),
        lambda: bob.put(f"/accounts/self/starred.changes/{change.rpartition('/')[2]}"),
        lambda: alice.delete(f"{change}/reviewers/bob"),
        lambda: admin.post(f"{change}/revisions/2/review", {"labels": {"Code-Review": 2}}),
        lambda: admin.post(f"{change}/submit"),
    ]
    before = answers(nullcontext)
    for turn, write in enumerate(writes):
        with another_process(server):
            write()
        cold = answers(another_process)
        assert answers(nullcontext) == cold != before, turn
        before = cold


def test_a_requirement_on_the_branch_is_judged_each_time(server, admin, alice, project):
    add_requirement(server, project, "Clean", "is:mergeable")
    admin.review(alice.clone(project).upload(files={"a": "mine"}), 2)
    rival = admin.clone(project).upload(files={"a": "theirs"})
    path = "/changes/?q=owner:alice&o=SUBMITTABLE"
    assert alice.get(path).json[0]["submittable"] is True
    admin.approve_and_submit(rival)
    assert alice.get(path).json[0]["submittable"] is False


def test_a_kept_detail_is_not_read_again(server, alice, project):
    add_requirement(server, project, "Resolved", "-has:unresolved")
    path = f"/changes/{alice.clone(project).upload()}/detail?{POLLED}"
    first = alice.get(path)
    with server.metered() as meters:
        again = alice.get(path)
    assert again.content == first.content
    # The epochs, the head, the caller's stars, and the branch with what is known of the merge.
    assert meters[0].calls == 4
