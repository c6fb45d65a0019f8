from concurrent.futures import ThreadPoolExecutor

import pytest

from chalicelib.accounts.model import Account, AccountName, username_entry
from chalicelib.groups import model
from tests.support.races import before_commit
from tests.support.rules import grant, grant_capability, revoke


def names(answer, field="name"):
    return [entry[field] for entry in answer.json]


def audit(user, group):
    log = user.get(f"/groups/{group}/log.audit").json
    return [(event["type"], event["member"]["name"]) for event in log]


def test_ids_refusals_and_cleared_attributes(admin):
    """What `test_examples.py` does not show."""
    group = admin.put("/groups/Devs", {"description": "all", "visible_to_all": True}).json
    for identifier in (group["id"], group["group_id"], "Devs"):
        assert admin.get(f"/groups/{identifier}").json == group
        admin.put(f"/groups/{identifier}", expect=409)
    admin.put("/groups/2027", expect=201)
    admin.put("/groups/Devs", headers={"If-None-Match": "*"}, expect=412)
    admin.put("/groups/registered+users", expect=409)
    admin.put("/groups/a%0Ab", expect=400)
    admin.put("/groups/x", {"name": "y"}, expect=400)
    admin.put("/groups/Devs/name", {"name": "Ops"})
    admin.get("/groups/Devs", expect=404)
    admin.put("/groups/Ops/description", {"description": ""}, expect=204)
    assert admin.put("/groups/Ops/options", {"visible_to_all": False}, expect=200).json == {}
    assert admin.put("/groups/Ops/owner", {"owner": 1}, expect=200).json["name"] == "Administrators"
    admin.put("/groups/Ops/owner", {"owner": "nobody"}, expect=422)
    assert admin.get("/groups/global%3AAnonymous-Users").json["name"] == "Anonymous Users"
    admin.get("/groups/Registered+Users/members/", expect=405)


def test_listing_and_queries(admin, alice, anonymous):
    admin.put("/groups/test%2Fa-group", {"members": ["alice"], "description": "Runs Tests"})
    admin.put("/groups/test%2Fb-group", {"visible_to_all": True})
    admin.put("/groups/test%2Fb-group/groups/test%2Fa-group")
    a, b = "test/a-group", "test/b-group"
    everything = admin.get("/groups/").json
    assert list(everything) == sorted(everything)
    for query, expected in {
        "n=2&S=1": list(everything)[1:3],
        "r=test.*group": [a, b],
        "m=TEST%2F": [a, b],
        "visible-to-all": [b],
        "user=alice": ["Anonymous Users", "Registered Users", a, b],
        "owned&user=alice": [a, b],
        "query=Administrators": ["Administrators"],
        "p=All-Projects&m=service": ["Service Users"],
    }.items():
        assert list(admin.get(f"/groups/?{query}").json) == expected, query
    assert list(alice.get("/groups/?owned&q=test%2Fa-group").json) == [a]
    assert alice.get("/groups/?owned&g=Administrators").json == {}
    assert "Administrators" not in alice.get("/groups/").json
    full = admin.get("/groups/?m=b-group&o=MEMBERS&o=INCLUDES").json[b]
    assert (full["members"][0]["username"], full["includes"][0]["name"]) == ("admin", a)
    for query in ("m=a&r=a", "r=(", "o=X", "query2=no:pe", "n=-1"):
        admin.get(f"/groups/?{query}", expect=400)
    anonymous.get("/groups/", expect=403)
    for query, expected in {
        "inname:test": [a, b],
        "description:tests": [a],
        "name:TEST/B-group OR is:visibletoall": [b],
        f"uuid:{everything[a]['id']} is:visible": [a],
        f"owner:{a}": [a],
        "owner:TEST/b": [b],
        "member:alice": [a],
        f"subgroup:{a}": [b],
    }.items():
        assert names(admin.get("/groups/", params={"query2": query})) == expected, query
    assert names(admin.get("/groups/?query=inname:test&limit=1"), "_more_groups") == [True]


def test_members_subgroups_and_rights(admin, alice, bob):
    admin.put("/groups/A", {"owner_id": "1"})
    admin.put("/groups/B", {"members": ["bob"]})
    assert admin.put("/groups/A/members/Alice", expect=201).json["email"] == alice.email
    admin.put("/groups/A/members/alice", expect=200)
    admin.post("/groups/A/members.add", {"members": ["bob", "nobody"]}, expect=422)
    admin.get("/groups/A/members/bob", expect=404)
    assert admin.get(f"/groups/A/members/{alice.id}").json["name"] == "Alice"
    assert admin.put("/groups/A/groups/B", expect=201).json["name"] == "B"
    admin.put("/groups/A/groups/B", expect=200)
    added = admin.post("/groups/B/groups.add", {"groups": ["A", "ldap:cn=x"]}, expect=200)
    assert names(added, "id")[1] == "ldap%3Acn%3Dx"
    assert names(admin.post("/groups/A/groups", {"_one_group": "B"})) == ["B"]
    assert names(admin.get("/groups/A/groups/")) == [admin.get("/groups/A/groups/B").json["name"]]
    assert names(admin.get("/groups/A/members/")) == ["Alice"]
    assert names(admin.get("/groups/A/members/?recursive")) == ["Alice", "Bob"]
    admin.post("/groups/B/groups.delete", {"groups": ["A", "ldap:cn=x"]}, expect=204)
    admin.delete("/groups/A/groups/B", expect=204)
    alice.get("/groups/B", expect=404)
    alice.put("/groups/A/members/bob", expect=403)
    alice.get("/groups/A/log.audit", expect=403)
    alice.put("/groups/C", expect=403)
    bob.put("/groups/B/members/alice", expect=201)
    assert names(admin.post("/groups/A/members", {"members": [bob.email]})) == ["Bob"]
    admin.delete("/groups/A/members/Alice", expect=204)
    admin.post("/groups/A/members.delete", {"members": [alice.email, bob.email, ""]}, expect=204)
    assert audit(admin, "A") == [
        ("REMOVE_USER", "Bob"),
        ("REMOVE_USER", "Alice"),
        ("ADD_USER", "Bob"),
        ("REMOVE_GROUP", "B"),
        ("ADD_GROUP", "B"),
        ("ADD_USER", "Alice"),
    ]


def test_anyone_joins_a_group_that_registered_users_own(admin, alice):
    admin.put("/groups/Open")
    alice.put("/groups/Open/members/self", expect=404)
    admin.put("/groups/Open/owner", {"owner": "ldap:cn=x"}, expect=422)
    owner = admin.put("/groups/Open/owner", {"owner": "Registered Users"}).json
    alice.put("/groups/Open/members/self", expect=201)
    info = alice.get("/groups/Open").json
    assert (info["owner"], info["owner_id"]) == ("Registered Users", "global%3ARegistered-Users")
    assert alice.put("/groups/Open/owner", {"owner": info["owner_id"]}).json == owner
    assert list(admin.get("/groups/?owned&user=alice").json) == ["Open"]


def test_a_write_shows_before_the_stream_has_run(server, admin, alice):
    server.stream_paused = True
    admin.put("/groups/A", {"members": ["alice"]})
    for _ in range(2):
        assert audit(admin, "A") == [("ADD_USER", "Alice")]
        assert audit(admin, "Administrators") == [("ADD_USER", "Administrator")]
        assert "A" in names(alice.get("/accounts/self/groups"))
        server.pump()
        server.restart()


def test_deletion_refuses_a_group_in_use(server, admin):
    admin.put("/groups/A")
    admin.put("/groups/B", {"owner_id": "A"})
    assert "owner" in admin.delete("/groups/A", expect=409).text
    admin.post("/groups/B.delete", expect=204)
    admin.put("/groups/B", expect=201)
    admin.delete("/groups/B", expect=204)
    grant(server, "All-Projects", "push", "A")
    assert "All-Projects" in admin.delete("/groups/A", expect=409).text
    admin.delete("/groups/Administrators", expect=409)


def test_a_group_deleted_in_a_race_leaves_a_uuid_that_gives_nothing(server, admin, alice, project):
    server.stream_paused = True
    admin.put("/groups/Outer", {"owner_id": "1"})
    uuids = [admin.put(f"/groups/{name}", {"members": ["alice"]}).json["id"] for name in "AB"]
    with before_commit(lambda: admin.delete("/groups/A")):
        admin.put("/groups/Outer/groups/A", expect=201)
    grant(server, project, "create", "Outer")
    with before_commit(lambda: admin.delete("/groups/B")):
        assert grant(server, project, "create", "B")["groups"][uuids[1]] == {"name": "B"}

    assert admin.get("/groups/Outer/detail").json["includes"] == []
    assert admin.get("/groups/Outer/members/?recursive").json == []
    assert admin.get("/groups/Outer/log.audit").json[0]["member"]["id"] == uuids[0]
    assert admin.get("/changes/?q=ownerin:Outer").json == []
    assert "B" not in admin.get("/groups/", params={"p": project}).json
    assert names(alice.get("/accounts/self/groups")) == ["Anonymous Users", "Registered Users"]
    grant_capability(server, "createGroup", alice)
    for uuid in uuids:
        alice.put("/groups/Heir", {"uuid": uuid}, expect=403)
    alice.put("/projects/team%2Fapp/branches/mine", expect=403)

    admin.post("/groups/Outer/groups.delete", {"groups": uuids[:1]}, expect=204)
    assert uuids[1] not in revoke(server, project, "create", uuids[1])["groups"]


def test_a_hidden_group_shows_neither_its_members_nor_its_uuid(server, admin, alice, bob):
    server.stream_paused = True
    cabal = admin.put("/groups/cabal", {"members": ["bob"]}).json
    admin.put("/groups/Open", {"owner": "cabal", "visible_to_all": True})
    for user, expected in ((admin, True), (bob, True), (alice, False)):
        assert ("Open" in user.get("/groups/?owned&user=bob").json) == expected
    admin.put("/groups/cabal/groups/Open")
    grant_capability(server, "deleteGroup", alice)
    assert cabal["id"] not in alice.delete("/groups/Open", expect=409).text


def test_one_of_racing_creates_and_renames_gets_the_name(admin):
    admin.put("/groups/A")
    admin.put("/groups/B")
    paths = ["/groups/A/name", "/groups/B/name", "/groups/X", "/groups/X"]
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda path: admin.put(path, {"name": "X"}, expect=...), paths)
        winner, *losers = sorted(answer.status for answer in answers)
    assert winner in (200, 201)
    assert losers == [409] * 3


@pytest.mark.large
def test_ten_thousand_members(server, admin, monkeypatch):
    ids = list(range(2_000_000, 2_010_000))
    named = [f"u{n}" for n in ids[:1_000]]
    with server.site() as site:
        site.db.write_derived(Account(id=n, created=0, username=f"u{n}") for n in ids)
        site.db.write_derived(
            AccountName(name=username_entry(f"u{n}"), account=n) for n in ids[:1_000]
        )
    server.stream_paused = True
    admin.put("/groups/big", {"members": ids[1_000:]})
    admin.put("/groups/small", {"members": ids[:100]})
    with server.metered() as meters:
        assert len(admin.post("/groups/big/members.add", {"members": named}).json) == 1_000
        admin.get("/groups/small/detail")
        assert len(admin.get("/groups/small/detail").json["members"]) == 100
    assert meters[0].trips <= 15
    assert meters[2].trips <= 3
    server.pump()
    assert len(admin.get("/groups/big/members/").json) == 10_000
    assert len(admin.get("/groups/big/log.audit").json) == 10_000
    monkeypatch.setattr(model, "MAX_MEMBERS", 10_000)
    admin.put("/groups/big/members/admin", expect=413)


def test_a_hidden_group_named_like_an_external_one_answers_as_a_missing_one(admin, alice):
    admin.put("/groups/team:hidden")
    admin.put("/groups/Own", {"members": ["alice"]})
    added = alice.post("/groups/Own/groups.add", {"groups": ["team:hidden", "team:missing"]}).json
    assert [group["id"] for group in added] == ["team%3Ahidden", "team%3Amissing"]
