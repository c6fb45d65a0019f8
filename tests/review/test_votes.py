"""Reviews, and the votes in them."""

from tests.support import rules
from tests.support.events import logged


def messages(user, url):
    return [message["message"] for message in user.get(f"{url}/messages").json]


def code_review(user, url):
    return user.get(f"{url}/detail").json["labels"]["Code-Review"]


def test_a_review_records_its_votes_message_and_tag(admin, alice, bob, change, url):
    result = bob.review(change, -1, message=" Not yet \n", tag="lint")
    assert result["labels"] == {"Code-Review": -1}
    assert result["change_info"]["reviewed"] is True
    label = code_review(bob, url)
    assert label["disliked"]["username"] == "bob"
    assert "value" not in label
    [vote] = label["all"]
    assert (vote["value"], vote["tag"]) == (-1, "lint")
    assert vote["permitted_voting_range"] == {"min": -1, "max": 1}
    last = bob.get(f"{url}/messages").json[-1]
    assert (last["message"], last["tag"]) == ("Patch Set 1: Code-Review-1\n\nNot yet", "lint")
    assert bob.get(f"{url}/messages/{last['id']}").json == last

    updated = bob.get(url).json["updated"]
    bob.review(change, -1)
    assert bob.get(url).json["updated"] == updated

    bob.review(change, labels={"code-review": 0})
    admin.review(change, -2)
    alice.review(change, message="Why?")
    assert messages(bob, url)[2:] == [
        "Patch Set 1: -Code-Review",
        "Patch Set 1: Code-Review-2",
        "Patch Set 1:\n\nWhy?",
    ]
    label = code_review(bob, url)
    assert label["blocking"] is True
    assert [vote["value"] for vote in label["all"]] == [-2, 0]
    assert "reviewed" not in bob.get(url).json


def test_null_takes_a_vote_back(bob, change, url):
    bob.review(change, 1)
    assert bob.review(change, labels={"Code-Review": None})["labels"] == {"Code-Review": 0}
    assert "recommended" not in code_review(bob, url)


def test_a_bad_review_changes_nothing(server, anonymous, bob, change, url, current):
    server.restart(strict_labels=True)
    before = bob.get(f"{url}/detail").json
    for review, status, words in [
        ({"labels": {"Nope": 1}}, 400, "not a configured label"),
        ({"labels": {"Code-Review": 7}}, 400, "not a valid value"),
        ({"labels": {"Code-Review": 2}}, 403, "restricted"),
        ({"message": "x" * 20_000}, 400, "16384"),
        ({"tag": "a\nb"}, 400, "line breaks"),
        ({"ready": True, "work_in_progress": True}, 400, "mutually exclusive"),
        ({"work_in_progress": True}, 403, "not permitted"),
        ({"reviewers": [{"reviewer": "admin"}, {"reviewer": "ghost"}]}, 400, "error adding"),
        ({"notify_details": {"TO": {"accounts": ["ghost"]}}}, 422, "ghost"),
        ({"on_behalf_of": "admin"}, 403, "on behalf"),
    ]:
        review = {"message": "Hello", "labels": {"Code-Review": 1}} | review
        assert words in bob.post(f"{current}/review", review, expect=status).text
    bob.post(f"{url}/revisions/2/review", {"message": "Hello"}, expect=404)
    anonymous.post(f"{current}/review", {"message": "Hello"}, expect=403)
    assert bob.get(f"{url}/detail").json == before

    labels = {"Nope": 1, "Code-Review": 1}
    assert bob.review(change, labels=labels, strict_labels=False)["labels"] == {"Code-Review": 1}


def test_an_unknown_label_is_ignored_by_default(bob, change, current):
    labels = {"Verified": 1, "Code-Review": 1}
    assert bob.review(change, labels=labels)["labels"] == {"Code-Review": 1}
    bob.post(f"{current}/review", {"labels": labels, "strict_labels": True}, expect=400)


def test_a_vote_on_an_old_patch_set_stays_there(admin, bob, work, change, url):
    bob.review(change, 1)
    old = work.head
    work.amend()
    work.push_for_review()
    admin.post(f"{url}/revisions/1/review", {"labels": {"Code-Review": 2}})
    assert "approved" not in code_review(admin, url)
    assert admin.get(f"{url}/messages").json[-1]["_revision_number"] == 1
    review = admin.get(f"{url}/revisions/1/review").json
    assert list(review["revisions"]) == [old]
    assert [vote["value"] for vote in review["labels"]["Code-Review"]["all"]] == [2, 1]
    review = admin.get(f"{url}/revisions/2/review").json
    assert [vote["value"] for vote in review["labels"]["Code-Review"]["all"]] == [0, 0]

    bob.post(f"{url}/revisions/1/review", {"labels": {"Code-Review": -1}})
    bob.post(f"{url}/revisions/1/review", {"labels": {"Code-Review": -1}, "message": "Still"})
    assert messages(bob, url)[-2:] == ["Patch Set 1: Code-Review-1", "Patch Set 1:\n\nStill"]
    told = [event["approvals"][0] for event in logged(bob, "comment-added")[-2:]]
    assert [(each.get("oldValue"), each["value"]) for each in told] == [("1", "-1"), (None, "-1")]


def test_a_late_vote_is_copied_as_a_timely_one_would_be(admin, work, change, url):
    work.amend()
    work.push_for_review()

    def after(patch_set, vote):
        admin.post(f"{url}/revisions/{patch_set}/review", {"labels": {"Code-Review": vote}})
        return [each["value"] for each in code_review(admin, url)["all"]]

    assert after(1, -2) == [-2]
    assert messages(admin, url)[-1].endswith("Copied to patch set 2: Code-Review-2")
    assert after(1, 2) == [0]
    assert after(1, -2) == after(2, -2) == after(1, 2) == [-2]
    assert messages(admin, url)[-2] == "Patch Set 2: Code-Review-2"
    assert after(2, 1) == [1]
    assert after(1, -2) == [1]
    admin.approve_and_submit(change)
    assert after(1, 1) == [2]
    assert messages(admin, url)[-1] == "Patch Set 1: Code-Review+1"
    admin.post(f"{url}/revisions/1/review", {"labels": {"Code-Review": -1}}, expect=409)


def test_votes_on_a_closed_change_can_only_rise(admin, alice, bob, change, url, current):
    alice.post(f"{url}/abandon")
    vote = {"labels": {"Code-Review": 1}}
    assert "change is closed" in bob.post(f"{current}/review", vote, expect=409).text
    bob.review(change, message="A pity")
    alice.post(f"{url}/restore")
    admin.approve_and_submit(change)
    assert "Cannot reduce" in admin.post(f"{current}/review", vote, expect=409).text
    bob.review(change, 1)
    detail = admin.get(f"{url}/detail").json
    votes = detail["labels"]["Code-Review"]["all"]
    assert [vote.get("post_submit") for vote in votes] == [None, True]
    assert detail["permitted_labels"] == {"Code-Review": ["+2"]}
    assert detail["submitter"]["username"] == "admin"
    admin.delete(f"{url}/reviewers/bob/votes/Code-Review", expect=409)
    admin.delete(f"{url}/reviewers/bob", expect=409)


def test_a_review_starts_and_pauses_the_review(alice, change, url):
    assert alice.review(change, work_in_progress=True)["change_info"]["work_in_progress"] is True
    alice.review(change, reviewers=[{"reviewer": "admin"}])
    assert list(alice.get(f"{url}/detail").json["pending_reviewers"]) == ["REVIEWER"]
    result = alice.review(change, ready=True, response_format_options=["LABELS"])
    assert result["ready"] is True
    assert result["change_info"]["pending_reviewers"] == {}
    assert messages(alice, url)[1:] == [
        "Set Work In Progress",
        "Patch Set 1:\n\nThis change is ready for review.",
    ]


def test_round_trips_of_a_review_and_of_the_detail(server, admin, bob, change, url, current):
    def review(vote):
        [first, *_] = bob.get(f"{url}/comments").json["a.txt"]
        bob.put(f"{current}/drafts", {"path": "a.txt", "message": "Draft"})
        comments = {"a.txt": [{"message": "Reply", "in_reply_to": first["id"]}]}
        with server.metered() as meters:
            bob.review(change, vote, comments=comments, drafts="PUBLISH")
            bob.get(f"{url}/detail", params={"o": ["ALL_REVISIONS", "ALL_COMMITS", "ALL_FILES"]})
        return [(meter.trips, meter.bucket_calls) for meter in meters]

    admin.review(change, 1, comments={"a.txt": [{"message": "First"}]})
    review(1)
    assert review(-1) == [(4, 0), (3, 0)]


def test_rights_to_vote_for_others_and_to_remove_votes(server, admin, alice, bob, project, url):
    review = f"{url}/revisions/1/review"
    for_bob = {"on_behalf_of": "bob", "labels": {"Code-Review": -1}, "message": "He says no"}
    admin.post(review, for_bob, expect=403)
    rules.grant(server, project, "labelAs-Code-Review", rules.ADMINISTRATORS, min=-1, max=1)
    admin.post(review, for_bob | {"drafts": "PUBLISH"}, expect=403)
    admin.post(review, for_bob | {"on_behalf_of": "ghost"}, expect=422)
    admin.post(review, for_bob)
    last = bob.get(f"{url}/messages").json[-1]
    assert (last["author"]["username"], last["real_author"]["username"]) == ("bob", "admin")
    assert code_review(bob, url)["disliked"]["username"] == "bob"
    bob.post(review, {"labels": {"Code-Review": -1}})
    assert messages(bob, url)[-1] == "Patch Set 1: Code-Review-1"

    rules.grant(server, project, "removeLabel-Code-Review", alice, min=-1, max=0)
    alice.delete(f"{url}/reviewers/bob/votes/Code-Review", expect=204)
    alice.post(f"{url}/private")
    alice.delete(f"{url}/reviewers/bob")
    assert "cannot see" in admin.post(review, for_bob, expect=409).text

    rules.set_options(server, project, state="READ_ONLY")
    for path in (review, f"{url}/abandon", f"{url}/reviewers"):
        assert "READ_ONLY" in alice.post(path, {"reviewer": "bob"}, expect=409).text
