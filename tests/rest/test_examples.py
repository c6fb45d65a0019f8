"""The requests by which Gerrit's documentation explains its protocol."""

import re
from http.cookies import SimpleCookie

import pytest

from chalicelib.git.refs import ZERO

UPDATED_REFS = {"X-Gerrit-UpdatedRef-Enabled": "true"}


@pytest.fixture
def triplet(admin, change):
    return admin.get(f"/changes/{change}").json["id"]


def test_a_topic_is_set_by_a_plain_post_with_an_access_token(admin, anonymous, change):
    login = anonymous.post("/login/", {"username": "admin", "password": admin.password}, expect=302)
    token = SimpleCookie(login.headers["Set-Cookie"])["GerritAccount"].value
    answer = anonymous.post(
        f"/changes/{change}/topic?$m=PUT&$ct=application/json%3B%20charset%3DUTF-8"
        f"&access_token={token}",
        data=b'{"topic": "new-topic"}\n',
        headers={"Content-Type": "text/plain"},
        expect=200,
    )
    assert answer.json == admin.get(f"/changes/{change}/topic").json == "new-topic"


def test_json_is_pretty_unless_a_tool_asks(admin, project):
    compact = admin.get("/projects/", headers={"Accept": "application/json"})
    assert compact.headers["Content-Type"] == "application/json; charset=UTF-8"
    assert re.fullmatch(r"\)\]\}'\n\{.*\}\n", compact.text)
    assert project in compact.json
    for option in ("pp", "prettyPrint"):
        assert admin.get(f"/projects/?{option}=0").content == compact.content
    pretty = admin.get("/projects/")
    assert (pretty.json, '\n  "' in pretty.text) == (compact.json, True)


def test_suggestions_with_tracing_and_a_deadline(server, admin, triplet):
    server.add_user("jane")
    path = f"/changes/{triplet}/suggest_reviewers"
    for query, headers, trace in [
        ("trace=issue/123&q=J", {}, "issue/123"),
        ("trace&q=J", {}, r"\d{13}-[0-9a-f]{8}"),
        ("q=J", {"X-Gerrit-Trace": "issue/123"}, "issue/123"),
        ("q=J", {"X-Gerrit-Deadline": "5m"}, ""),
        ("q=J", {"X-Gerrit-Deadline": ""}, ""),
    ]:
        answer = admin.get(f"{path}?{query}", headers=headers, expect=200)
        assert [found["account"]["name"] for found in answer.json] == ["Jane"]
        assert answer.headers["Content-Disposition"] == "attachment"
        assert re.fullmatch(trace, answer.headers.get("X-Gerrit-Trace", ""))


def test_deleting_a_change_names_the_ref_of_each_patch_set(admin, project):
    copy = admin.clone(project)
    triplet = admin.get(f"/changes/{copy.upload()}").json["id"]
    commits = [copy.head, copy.amend()]
    copy.push_for_review()
    deleted = admin.delete(f"/changes/{triplet}", headers=UPDATED_REFS, expect=204)
    assert sorted(deleted.headers.get_all("X-Gerrit-UpdatedRef")) == [
        f"team%2Fapp~refs%2Fchanges%2F01%2F1%2F{number}~{commit}~{ZERO}"
        for number, commit in enumerate(commits, 1)
    ]


def test_only_refs_that_moved_are_named_and_only_on_request(admin, project):
    copy = admin.clone(project)
    base, change = copy.head, copy.upload()
    path = f"/changes/{change}/revisions/current/review"
    voted = admin.post(path, {"labels": {"Code-Review": 2}}, headers=UPDATED_REFS)
    assert voted.headers["X-Gerrit-UpdatedRef"] is None
    merged = admin.post(f"/changes/{change}/submit", headers=UPDATED_REFS)
    moved = f"team%2Fapp~refs%2Fheads%2Fmaster~{base}~{copy.head}"
    assert merged.headers.get_all("X-Gerrit-UpdatedRef") == [moved]
    new = {"project": project, "branch": "master", "subject": "New"}
    [made] = admin.post("/changes/", new, headers=UPDATED_REFS).headers.get_all(
        "X-Gerrit-UpdatedRef"
    )
    assert made.startswith(f"team%2Fapp~refs%2Fchanges%2F02%2F2%2F1~{ZERO}~")
    unasked = admin.put("/projects/other", {"create_empty_commit": True})
    assert unasked.headers["X-Gerrit-UpdatedRef"] is None


def test_each_status_has_its_cause_in_plain_text(admin, alice, anonymous, change):
    path = f"/changes/{change}"
    timestamp = admin.get(path).json["created"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{9}", timestamp)
    admin.put("/groups/Team")
    refusals = [
        admin.put(f"{path}/topic", data=b"<topic/>", expect=400),
        anonymous.get("/accounts/self", expect=403),
        alice.put("/projects/mine", expect=403),
        admin.get("/accounts/self", headers={"X-Gerrit-RunAs": "alice"}, expect=403),
        admin.get(f"{path}/no-such-view", expect=404),
        admin.get("/groups/global%3AAnonymous-Users/members/", expect=405),
        admin.post(path, expect=405),
        admin.put("/groups/Team", expect=409),
        admin.put("/groups/Team", headers={"If-None-Match": "*"}, expect=412),
        admin.post("/groups/Team/members", {"members": ["nobody"]}, expect=422),
    ]
    admin.post(f"{path}/abandon")
    refusals.append(admin.post(f"{path}/submit", expect=409))
    for refusal in refusals:
        assert refusal.headers["Content-Type"] == "text/plain; charset=UTF-8"
        assert len(refusal.text.split()) > 1


def test_a_groups_etag_holds_until_it_changes(admin):
    admin.put("/groups/Team")
    known = {"If-None-Match": admin.get("/groups/Team").headers["ETag"]}
    admin.get("/groups/Team", headers=known, expect=304)
    admin.put("/groups/Team/description", "Ours")
    assert admin.get("/groups/Team", headers=known, expect=200).json["description"] == "Ours"
