"""Reviewers, CCs and the attention set."""

from tests.support import rules


def states(user, url):
    reviewers = user.get(f"{url}/detail").json["reviewers"]
    return {each["username"]: state for state, people in reviewers.items() for each in people}


def attention(user, url):
    return {e["account"]["username"]: e["reason"] for e in user.get(f"{url}/attention").json}


def test_reviewers_come_and_go(admin, alice, bob, change, url, current):
    added = alice.post(f"{url}/reviewers", {"reviewer": "bob@example.com"}).json
    assert added["input"] == "bob@example.com"
    assert [each["approvals"] for each in added["reviewers"]] == [{"Code-Review": " 0"}]
    for name in ("bob", "alice"):
        assert alice.post(f"{url}/reviewers", {"reviewer": name}).json["reviewers"] == []
    assert (
        "ghost" in alice.post(f"{url}/reviewers", {"reviewer": "ghost"}, expect=400).json["error"]
    )
    admin.review(change, message="Passing by")
    assert states(alice, url) == {"bob": "REVIEWER", "admin": "CC"}
    bob.delete(f"{url}/reviewers/admin", expect=403)
    admin.review(change, 2)
    bob.review(change, -1)
    assert [r["approvals"]["Code-Review"] for r in bob.get(f"{url}/reviewers/").json] == [
        "+2",
        "-1",
    ]
    assert bob.get(f"{current}/reviewers/self/votes/").json == {"Code-Review": -1}
    bob.get(f"{url}/reviewers/alice", expect=404)

    detail = alice.get(f"{url}/detail").json
    assert [each["username"] for each in detail["removable_reviewers"]] == ["admin"]
    assert list(detail["removable_labels"]["Code-Review"]) == ["+2"]
    alice.delete(f"{url}/reviewers/bob", expect=403)
    alice.delete(f"{url}/reviewers/bob/votes/Code-Review", expect=403)
    admin.post(f"{url}/reviewers/bob/votes/Code-Review/delete", {"reason": "Fixed"}, expect=204)
    admin.delete(f"{url}/reviewers/bob/votes/Code-Review", expect=404)
    assert attention(bob, url)["bob"] == "Their vote was deleted"
    alice.delete(f"{url}/reviewers/admin", expect=204)
    alice.review(change, message="Bye", reviewers=[{"reviewer": "bob", "state": "REMOVED"}])
    detail = alice.get(f"{url}/detail").json
    assert (detail["reviewers"], detail["attention_set"]) == ({}, {})
    assert detail["labels"]["Code-Review"]["all"] == []
    assert [message["message"] for message in detail["messages"][-3:]] == [
        "Removed Code-Review-1 by Bob\n\nFixed",
        "Removed reviewer Administrator with the following votes:\n\n"
        "* Code-Review+2 by Administrator",
        "Patch Set 1:\n\nBye\n\nRemoved reviewer Bob.",
    ]
    assert [(u["reviewer"]["username"], u["state"]) for u in detail["reviewer_updates"]] == [
        ("bob", "REVIEWER"),
        ("admin", "CC"),
        ("admin", "REVIEWER"),
        ("admin", "REMOVED"),
        ("bob", "REMOVED"),
    ]


def test_the_attention_set_follows_the_conversation(alice, bob, work, change, url):
    alice.post(f"{url}/reviewers", {"reviewer": "bob"})
    assert attention(bob, url) == {"bob": "Reviewer was added"}
    bob.review(change, 1, comments={"a.txt": [{"message": "Why?", "unresolved": True}]})
    assert attention(bob, url) == {"alice": "Someone else replied on the change"}
    assert (
        bob.get(url).json["removed_from_attention_set"][str(bob.id)]["reason"] == "removed on reply"
    )
    [question] = bob.get(f"{url}/comments").json["a.txt"]
    alice.review(change, comments={"a.txt": [{"message": "So", "in_reply_to": question["id"]}]})
    assert attention(bob, url) == {"bob": "Someone else replied on a comment you posted"}
    bob.review(change)
    assert attention(bob, url) == {}
    work.amend()
    work.push_for_review()
    assert attention(bob, url) == {"bob": "Vote got outdated and was removed: Code-Review+1"}
    alice.post(f"{url}/wip")
    bob.review(change, message="Still here")
    assert attention(bob, url) == {}
    alice.post(f"{url}/ready")
    assert attention(bob, url) == {"bob": "Change was marked ready for review"}
    alice.post(f"{url}/abandon")
    bob.review(change, message="A pity")
    assert attention(bob, url) == {}
    bob.review(change, comments={"a.txt": [{"message": "Wait", "unresolved": True}]})
    assert attention(bob, url) == {"alice": "A new comment thread was created"}
    alice.review(change, reviewers=[{"reviewer": "admin"}, {"reviewer": "admin", "state": "CC"}])
    assert attention(bob, url) == {"admin": "Reviewer was added"}


def test_requests_outrank_the_rules(server, alice, bob, project, change, url, current):
    bob.review(change, 1, ignore_automatic_attention_set_rules=True)
    assert attention(bob, url) == {}
    me, owner = {"user": "bob", "reason": "More to read"}, {"user": "alice", "reason": "Not yet"}
    outsider = {"user": "admin", "reason": "Look"}
    wanted = [me, outsider, {"user": "ghost", "reason": "Boo"}]
    bob.review(change, -1, add_to_attention_set=wanted, remove_from_attention_set=[owner])
    assert attention(bob, url) == {"bob": "More to read"}
    both = {"add_to_attention_set": [me], "remove_from_attention_set": [me]}
    bob.post(f"{current}/review", both, expect=400)
    bob.post(f"{url}/attention", outsider, expect=400)
    bob.post(f"{url}/attention", {"user": "alice"}, expect=400)
    assert bob.post(f"{url}/attention", owner).json["username"] == "alice"
    alice.post(f"{url}/attention/bob/delete", owner, expect=400)
    alice.post(f"{url}/attention/bob/delete", {"reason": "Mine"}, expect=204)
    assert attention(bob, url) == {"alice": "Not yet"}
    bob.post(f"{url}/attention", owner | {"reason": "Now"})
    assert attention(bob, url) == {"alice": "Now"}

    rules.restrict(server, project, alice)
    alice.post(f"{url}/attention", me, expect=403)
    alice.review(change, add_to_attention_set=[me])
    assert attention(alice, url) == {}


def test_those_who_have_left_can_be_taken_off(admin, alice, bob, change, url):
    alice.post(f"{url}/reviewers", {"reviewer": "bob"})
    admin.delete("/accounts/bob/active")
    alice.delete(f"{url}/reviewers/bob@example.com", expect=204)
    admin.put("/accounts/bob/active")
    bob.review(change, -1)
    reviewer = f"{url}/reviewers/{bob.id}"
    bob.delete("/accounts/self")
    alice.delete(reviewer, expect=403)
    admin.delete(f"{reviewer}/votes/Code-Review", expect=204)
    alice.delete(reviewer, expect=204)
    assert states(alice, url) == {}


def test_groups_as_reviewers_and_suggestions(server, admin, alice, bob, work, project, url):
    devs = [server.add_user(f"dev{n:02d}") for n in range(21)]
    for name, members in (("Devs, all", devs), ("Devs, many", devs[:11]), ("Devs, few", devs[:2])):
        rules.add_group(server, name, *members)

    def add(name, expect=200, user=admin, **more):
        return user.post(f"{url}/reviewers", {"reviewer": name, **more}, expect=expect).json

    def suggested(user, path=url, **params):
        found = user.get(f"{path}/suggest_reviewers", params=params).json
        return [
            each["account"]["username"] if "account" in each else each["group"]["name"]
            for each in found
        ]

    assert suggested(admin) == []
    rules.make_owner(server, project, devs[20])
    assert suggested(admin) == ["dev20"]
    assert suggested(admin, q="devs") == ["Devs, few", "Devs, many"]
    assert suggested(admin, q="devs", e="") == suggested(bob, q="devs") == []
    assert suggested(bob, q="dev", n=2) == ["dev00", "dev01"]
    assert suggested(bob, q="ali") == []
    assert "does not identify" in add("Devs, few", 400, bob)["error"]
    assert "cannot be added" in add("Registered Users", 400)["error"]
    assert "too many members" in add("Devs, all", 400, confirmed=True)["error"]
    assert add("Devs, many", 400)["confirm"] is True
    assert len(add("Devs, few")["reviewers"]) == 2
    assert suggested(bob, q="dev", n=1) == ["dev02"]
    assert suggested(bob, q="dev", n=1, **{"reviewer-state": "CC"}) == ["dev00"]
    later = f"/changes/{work.upload()}"
    assert suggested(alice, later) == suggested(bob, later) == ["dev00", "dev01"]
    assert len(add("Devs, many", confirmed=True, state="CC")["ccs"]) == 9
    assert len(add("dev01", state="CC")["ccs"]) == len(add("Project Owners")["reviewers"]) == 1
    reviewers = {name for name, state in states(admin, url).items() if state == "REVIEWER"}
    assert reviewers == {"dev00", "dev20"}

    rules.restrict(server, project, alice)
    assert "does not have permission" in add("bob", 400)["error"]
    assert suggested(admin, q="bob") == []


def test_robots_only_call_for_attention_by_objecting(admin, alice, bob, work, change, url):
    admin.put("/groups/Service%20Users/members/bob")
    alice.post(f"{url}/reviewers", {"reviewer": "bob"})
    bob.review(change, 1, message="Passed")
    work.amend()
    work.push_for_review()
    assert attention(bob, url) == {}
    assert (
        "robot" in alice.post(f"{url}/attention", {"user": "bob", "reason": "Go"}, expect=400).text
    )
    bob.review(change, -1)
    assert attention(bob, url) == {"alice": "A robot voted negatively on a label"}


def test_an_administrator_adds_a_reviewer_on_behalf_of_someone(admin, alice, bob, url):
    body = {"reviewer": "bob", "on_behalf_of": "alice"}
    bob.post(f"{url}/reviewers", body, expect=403)
    admin.post(f"{url}/reviewers", body | {"on_behalf_of": "ghost"}, expect=422)
    admin.post(f"{url}/reviewers", body)
    [update] = alice.get(f"{url}/detail").json["reviewer_updates"]
    people = [update[role]["username"] for role in ("reviewer", "updated_by", "real_updated_by")]
    assert people == ["bob", "alice", "admin"]
    alice.post(f"{url}/private")
    alice.delete(f"{url}/reviewers/bob")
    admin.post(f"{url}/reviewers", {"reviewer": "admin", "on_behalf_of": "bob"}, expect=409)
