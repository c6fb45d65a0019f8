"""The access endpoints, capabilities, and what owners may do without a rule."""

from chalicelib.accounts.model import load_account
from chalicelib.changes.access import access_change
from chalicelib.projects.access import caller_for
from chalicelib.projects.permissions import Permission
from tests.support import rules
from tests.support.rules import REGISTERED
from tests.support.server import Server

ACCESS = "/projects/app/access"


def section(permission, group=REGISTERED, **rule):
    return {"permissions": {permission: {"rules": {group: rule}}}}


def test_rules_are_added_shown_and_removed(server, admin, alice):
    server.add_project("app")
    rules.grant(server, "app", "push", force=True, exclusive=True)
    info = rules.block(server, "app", "label-Code-Review", min=-2, max=2)
    assert info["local"]["refs/heads/*"]["permissions"] == {
        "push": {"exclusive": True, "rules": {REGISTERED: {"action": "ALLOW", "force": True}}},
        "label-Code-Review": {
            "label": "Code-Review",
            "rules": {REGISTERED: {"action": "BLOCK", "force": False, "min": -2, "max": 2}},
        },
    }
    assert info["groups"] == {REGISTERED: {"name": "Registered Users"}}
    assert info["inherits_from"]["name"] == "All-Projects"
    assert admin.get("/access/?project=app&project=All-Projects").json["app"] == info
    assert rules.block(server, "app", "label-Code-Review", min=-2, max=2) == info
    assert alice.get(ACCESS).json == {
        "inherits_from": info["inherits_from"],
        "local": {},
        "owner_of": [],
        "groups": {},
    }

    for sections, status in [
        ({"refs/heads/*": section("fly")}, 400),
        ({"refs/heads/*": section("push", action="BATCH")}, 400),
        ({"refs/heads/*": section("label-X", min=2, max=1)}, 400),
        ({"refs/heads/a*": section("push")}, 400),
        ({"refs/" + "x" * 3000: section("push")}, 400),
        ({"^refs/(": section("push")}, 400),
        ({"GLOBAL_CAPABILITIES": section("createProject")}, 400),
        ({"refs/x": section("push"), "refs/y": section("push", "missing")}, 422),
    ]:
        admin.post(ACCESS, {"add": sections}, expect=status)
    admin.post("/projects/All-Projects/access", {"add": {"refs/*": section("owner")}}, expect=400)
    assert admin.get(ACCESS).json == info

    def push_after(verb, given):
        body = {verb: {"refs/heads/*": {"permissions": {"push": given}}}}
        left = admin.post(ACCESS, body).json["local"]["refs/heads/*"]["permissions"]
        assert "label-Code-Review" in left
        return left.get("push")

    owners = {"rules": {rules.PROJECT_OWNERS: None}}
    assert list(push_after("add", owners)["rules"]) == [REGISTERED, rules.PROJECT_OWNERS]
    assert list(push_after("remove", owners)["rules"]) == [REGISTERED]
    assert push_after("remove", {"rules": {REGISTERED: {}}}) == {"exclusive": True, "rules": {}}
    for removal in (owners | {"exclusive": True}, {}, None):
        assert push_after("add", owners | {"exclusive": True})["exclusive"]
        assert push_after("remove", removal) is None
    assert admin.post(ACCESS, {"remove": {"refs/heads/*": {}}}).json["local"] == {}


def test_an_owner_of_some_refs_edits_only_those(server, alice):
    server.add_project("app")
    rules.grant(server, "app", "owner", alice, "refs/heads/qa/*")
    for pattern in ("refs/heads/qa/next", "refs/heads/qa/${username}/*"):
        info = alice.post(ACCESS, {"add": {pattern: section("push")}}).json
        assert pattern in info["owner_of"]
    for pattern in ("refs/heads/*", "refs/*", "^refs/heads/qa/|refs/heads/master"):
        alice.post(ACCESS, {"add": {pattern: section("push")}}, expect=403)
    own = {"add": {"refs/heads/qa/x": section("push")}}
    server.add_project("base")
    alice.post(ACCESS, own | {"parent": "base"}, expect=403)
    alice.put("/projects/app/description", "Mine", expect=403)
    rules.grant(server, "All-Projects", "owner", alice, "refs/heads/qa/*")
    alice.post("/projects/All-Projects/access", own, expect=403)


def test_a_partial_block_and_an_allow_of_one_group_stand_together(server, admin, alice):
    server.stream_paused = True
    server.add_project("base")
    server.add_project("app", parent="base")

    def may(project, permission):
        query = f"account=alice&ref=master&perm={permission}"
        return admin.get(f"/projects/{project}/check.access?{query}").json["status"] == 200

    rules.grant(server, "base", "push")
    rules.block(server, "base", "push", force=True)
    assert may("base", "push")
    rules.grant(server, "base", "push")
    rules.grant(server, "app", "push", force=True)
    assert not may("app", "delete")
    # Beside the allow, a full BLOCK would do nothing.
    rules.block(server, "base", "push")
    assert not may("app", "push")
    rules.grant(server, "base", "push", force=True)
    assert may("app", "delete")


def test_rebase_and_revert_need_their_rules(server, admin, alice, bob, project):
    server.stream_paused = True
    work = alice.clone(project)
    merged = work.upload()
    work.reset()
    rebase, revert = f"/changes/{work.upload()}/rebase", f"/changes/{merged}/revert"
    admin.approve_and_submit(merged)

    bob.post(rebase, expect=403)
    rules.grant(server, project, "rebase", bob)
    rules.block(server, project, "addPatchSet", bob, "refs/for/*")
    bob.post(rebase, expect=403)
    rules.revoke(server, project, "addPatchSet", bob, "refs/for/*")
    assert bob.post(rebase).json["current_revision_number"] == 2

    rules.grant(server, project, "revert", bob, exclusive=True)
    for user in (alice, admin):
        user.post(revert, expect=403)
    assert bob.post(revert).json["revert_of"] == merged


def test_check_access(server, admin, alice, bob):
    server.add_project("app")
    rules.restrict(server, "app", alice)
    check = "/projects/app/check.access"

    def status(query):
        return admin.get(f"{check}?{query}").json["status"]

    assert status("account=alice") == status("account=alice&ref=master") == 200
    assert status("account=alice&ref=refs/for/refs/heads/master&perm=push") == 200
    assert status("account=alice&ref=master&perm=pushMerge") == 200
    assert status("account=bob") == status("account=alice&ref=master&perm=push") == 403
    for bad in ("", "account=bob&perm=push", "account=bob&ref=master&perm=fly"):
        admin.get(f"{check}?{bad}", expect=400)
    alice.get(f"{check}?account=bob", expect=403)
    rules.grant_capability(server, "viewAccess", alice)
    assert "cannot see project" in alice.get(f"{check}?account=bob").json["message"]


def test_the_query_limit_is_the_highest_that_is_granted(server, alice, bob, project):
    rules.grant_capability(server, "queryLimit", REGISTERED, min=0, max=1)
    rules.grant_capability(server, "queryLimit", alice, min=0, max=2)
    assert [len(user.get("/projects/?query=").json) for user in (bob, alice)] == [1, 2]


def test_the_first_start_decides_whether_anonymous_users_read(store, tmp_path):
    with Server(store, tmp_path, anonymous_read=False) as server:
        server.add_project("app")
        assert server.anonymous.get("/projects/").json == {}
        server.anonymous.get("/projects/app", expect=404)
        server.add_user("alice").get("/projects/app")


def test_a_revoked_right_is_gone_in_another_process(server, alice):
    server.add_project("base")
    server.add_project("app", parent="base")
    alice.get("/projects/app")
    with server.metered() as meters:
        alice.get("/projects/app")
    assert meters[0].trips == 1
    warm = server.gateway
    server.restart()
    rules.block(server, "base", "read", alice, "refs/*")
    server.gateway = warm
    alice.get("/projects/app", expect=404)


def test_what_owners_may_do_with_a_change(server, admin, alice, bob, project):
    change = alice.clone(project).upload()

    def may(user):
        with server.site() as site:
            access = access_change(site, caller_for(site, load_account(site, user.id)), str(change))
            return {permission.value for permission in Permission if access.can(permission)}

    anyone = may(bob)
    assert anyone == {"read", "addPatchSet", "forgeAuthor", "revert"}
    any_owner = {"abandon", "editHashtags", "editTopicName"}
    assert may(alice) - anyone == any_owner | {"toggleWipState", "rebase", "editCustomKeyedValues"}
    assert may(admin) > any_owner | {"deleteChanges", "removeReviewer", "viewPrivateChanges"}
    rules.grant(server, project, "owner", bob, "refs/heads/master")
    assert may(bob) - anyone == any_owner | {"owner", "removeReviewer"}

    rules.grant(server, project, "submit", rules.CHANGE_OWNER)
    assert "submit" in may(alice) - may(bob)
    rules.block(server, project, "push", alice, "refs/for/*")
    assert not may(alice) & {"addPatchSet", "rebase", "revert"}
    admin.approve_and_submit(change)
    assert "editTopicName" in may(admin) - may(alice)
    rules.set_options(server, project, state="READ_ONLY")
    assert may(admin) == {"read", "viewPrivateChanges"}
