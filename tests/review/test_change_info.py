"""ChangeInfo and its options."""

from chalicelib.accounts.model import load_account
from chalicelib.api.changes.describing.changes import change_infos
from chalicelib.api.changes.describing.options import Option
from chalicelib.changes.access import access_change
from chalicelib.git.refs import read_ref
from chalicelib.projects.access import caller_for
from tests.support.git import new_change_id


def test_options_add_what_they_name(server, alice, bob, work, project, change, url):
    first = work.head
    bob.review(change, 1)
    second = work.amend({"b.txt": "b\n"})
    work.push_for_review()
    bob.put(f"{url}/revisions/2/drafts", {"path": "a.txt", "message": "Hm"})

    def read(*options):
        return bob.get(url, params={"o": options}).json

    plain = read()
    assert plain["id"] == plain["triplet_id"] == f"team%2Fapp~master~{plain['change_id']}"
    assert plain["owner"] == {"_account_id": alice.id, "name": "Alice"}
    assert (plain["insertions"], plain["current_revision_number"]) == (11, 2)
    assert (plain["mergeable"], plain["submit_type"]) == (True, "MERGE_IF_NECESSARY")
    for option, fields in {
        "CHANGE_ACTIONS": {"actions"},
        "CHECK": {"problems"},
        "CURRENT_REVISION": {"current_revision", "revisions"},
        "CUSTOM_KEYED_VALUES": {"custom_keyed_values"},
        "LABELS": {"labels", "reviewers", "pending_reviewers", "submit_records"},
        "MESSAGES": {"messages"},
        "REVIEWER_UPDATES": {"reviewer_updates"},
        "SKIP_DIFFSTAT": {"insertions", "deletions"},
        "SKIP_MERGEABLE": {"mergeable"},
        "SUBMITTABLE": {"submittable", "submit_records"},
        "SUBMIT_REQUIREMENTS": {"submit_requirements", "submit_records"},
        "TRACKING_IDS": {"tracking_ids"},
    }.items():
        assert read(option).keys() ^ plain.keys() == fields, option
    assert read("LABELS")["labels"] == {"Code-Review": {}}

    everything = read(*Option)
    assert bob.get(url, params={"O": "fffffff"}).json == everything
    assert bob.get(url, params={"O": "204", "o": "LABELS"}).json == read(
        "ALL_REVISIONS", "MESSAGES", "LABELS"
    )
    for bad in ({"o": "NOPE"}, {"O": "xyz"}, {"O": "10000000"}):
        bob.get(url, params=bad, expect=400)
    old, new = everything["revisions"][first], everything["revisions"][second]
    assert (old["reviewed"], "reviewed" in new) == (True, False)
    assert (new["has_draft_comments"], "has_draft_comments" in old) == (True, False)
    assert new["commit_with_footers"].endswith(f"Reviewed-on: {server.url}/c/{project}/+/1\n")
    assert list(new["files"]) == ["a.txt", "b.txt"]
    assert new["fetch"]["http"]["commands"]["Checkout"] == (
        f"git fetch {server.url}/a/{project} refs/changes/01/1/2 && git checkout FETCH_HEAD"
    )
    assert new["parents_data"][0]["is_merged_in_target_branch"] is True
    [parent] = bob.get(f"/changes/{work.upload()}/revisions/1").json["parents_data"]
    assert (parent["change_number"], parent["patch_set_number"]) == (change, 2)
    assert parent["is_merged_in_target_branch"] is False


def test_actions_follow_rights_and_state(admin, anonymous, alice, bob, work, change, url, current):
    admin.server.stream_paused = True

    def actions(user):
        return user.get(url, params={"o": "CHANGE_ACTIONS"}).json["actions"].keys()

    assert not actions(anonymous)
    assert actions(bob) == {"followup"}
    assert actions(alice) >= {"abandon", "topic", "wip", "private"}
    assert "submit" not in admin.get(f"{current}/actions").json
    admin.review(change, 2)
    assert admin.get(f"{current}/actions").json["submit"]["enabled"] is True
    above = work.upload()
    admin.review(above, 2)
    for vote, enabled in ((0, None), (2, True)):
        admin.review(change, vote)
        submit = admin.get(f"/changes/{above}/revisions/1/actions").json["submit"]
        assert (submit["label"], submit.get("enabled")) == ("Submit including parents", enabled)
    assert "submit" not in alice.get(f"{current}/actions").json
    admin.post(f"{url}/submit")
    assert actions(admin) & {"revert", "abandon", "/"} == {"revert"}
    assert bob.get(f"{url}/validation-options").json == {"validation_options": []}


def test_check_finds_and_closes_a_change_that_its_branch_holds(server, admin, bob, project):
    work = admin.clone(project)
    url = f"/changes/{work.upload()}"
    assert admin.get(f"{url}/check").json["problems"] == []
    with server.site() as site, site.transaction(None) as tx:
        branch = read_ref(site, project, "refs/heads/master")
        tx.save(branch.model_copy(update={"target": work.head}))
    [problem] = bob.get(f"{url}/check").json["problems"]
    assert "but change status is NEW" in problem["message"]
    bob.post(f"{url}/check", expect=403)
    admin.post(f"{url}/check", {"expect_merged_as": work.head}, expect=400)
    fixed = admin.post(f"{url}/check").json
    assert (fixed["status"], fixed["problems"][0]["status"]) == ("MERGED", "FIXED")
    assert admin.get(f"{url}/check").json["problems"] == []


def test_requirements_and_tracking_ids(server, admin, work):
    server.restart(tracking_ids=[{"footer": "Bug", "match": "[0-9]+", "system": "Bugs"}])
    work.commit(f"Fix it\n\nBug: 42\nChange-Id: {new_change_id()}", change_id=False)
    [change] = work.push_for_review()

    def read():
        options = ["SUBMITTABLE", "SUBMIT_REQUIREMENTS", "TRACKING_IDS"]
        info = admin.get(f"/changes/{change}", params={"o": options}).json
        assert info["tracking_ids"] == [{"system": "Bugs", "id": "42"}]
        statuses = {each["name"]: each["status"] for each in info["submit_requirements"]}
        return info["submittable"], statuses["Code-Review"], info["submit_records"][0]["status"]

    assert read() == (False, "UNSATISFIED", "NOT_READY")
    admin.review(change, 2)
    assert read() == (True, "SATISFIED", "OK")
    admin.post(f"/changes/{change}/submit")
    assert read() == (False, "SATISFIED", "CLOSED")


def test_a_warm_result_list_reads_nothing_beyond_its_heads(server, bob, change):
    bob.review(change, 1)
    account, options = bob.id, {Option.LABELS, Option.DETAILED_ACCOUNTS}
    for _ in ("cold", "warm"):
        with server.site() as site:
            found = access_change(site, caller_for(site, load_account(site, account)), str(change))
            before = site.meter.calls
            [info] = change_infos(site, [found], options, starred={change}, mergeable={})
    assert (site.meter.calls - before, site.meter.bucket_calls) == (0, 0)
    assert (info.starred, info.labels["Code-Review"].recommended.username) == (True, "bob")
