import re

from chalicelib.accounts.emails import ConfirmationRequested, confirmation_token
from chalicelib.clock import HOUR
from chalicelib.web.links import FORMS
from tests.support.client import Client
from tests.support.pages import Visitor


def test_a_form_needs_the_session_its_token_and_the_permission(server, alice, bob, project):
    number = alice.clone(project).upload()
    owner, other = Visitor(server, alice), Visitor(server, bob)
    [fields] = owner.open(f"/{number}").offered("abandon")
    assert not other.open(f"/{number}").offered("abandon")

    owner.post(FORMS + "abandon", fields | {"xsrf": ""}, expect=403)
    other.post(FORMS + "abandon", fields, expect=403)
    Visitor(server).post(FORMS + "abandon", fields, expect=403)
    own_token = fields | {"xsrf": other.cookies["XSRF_TOKEN"]}
    assert "abandon not permitted" in other.post(FORMS + "abandon", own_token, expect=403).text
    owner.open(FORMS + "abandon", expect=404)
    owner.post("/settings", fields, expect=405)
    for bad in ({"message": "a\0"}, {"change": ""}):
        owner.post(FORMS + "abandon", fields | bad, expect=400)
    assert alice.get(f"/changes/{number}").json["status"] == "NEW"

    page = owner.post(FORMS + "abandon", fields | {"message": "Too\r\nsoon"})
    assert alice.get(f"/changes/{number}/messages").json[-1]["message"].endswith("Too\nsoon")
    page = owner.submit(owner.submit(page, "restore"), "wip")
    assert "It is marked as work in progress" in page.text
    assert "work in progress." not in owner.submit(page, "ready").text


def test_the_page_says_what_blocks_a_stack_until_it_is_merged(server, admin, alice, bob, project):
    copy = alice.clone(project)
    copy.commit("Bottom", {"a": "1\n"})
    copy.commit("Top", {"b": "1\n"})
    bottom, top = copy.push_for_review()
    copy.reset()
    rival = copy.upload("Rival", {"a": "2\n"})
    visitor = Visitor(server, admin)

    page = visitor.submit(visitor.open(f"/{top}"), "reply", message="Looking")
    assert "Needs a +2 vote" in page.text
    assert "nobody" in visitor.submit(page, "add-reviewers", reviewers="nobody", expect=400).text
    page = visitor.submit(page, "add-reviewers", reviewers="bob, ")
    people = admin.get(f"/changes/{top}/detail").json["reviewers"]
    assert {state: one["username"] for state, [one] in people.items()} == {
        "CC": "admin",
        "REVIEWER": "bob",
    }
    page = visitor.submit(page, "remove-reviewer", {"reviewer": str(bob.id)})
    page = visitor.submit(page, "reply", **{"label-Code-Review": "2"})
    assert f"Change {bottom}: submit requirement 'Code-Review' is unsatisfied" in page.text
    assert not page.offered("submit")

    admin.review(bottom, 2)
    page = visitor.open(f"/{top}")
    assert "Submit 2 changes together" in page.text
    page = visitor.submit(page, "submit")
    assert "Submitted by Administrator" in page.text
    assert 'Revert "Top"' in visitor.submit(page, "revert").text

    page = visitor.open(f"/{rival}")
    assert "It conflicts with its branch in a" in page.text
    visitor.submit(page, "rebase", expect=409)
    assert "Patch set 2" in visitor.submit(page, "rebase", conflicts="on").text


def test_a_stale_page_cannot_submit_a_patch_set_that_it_did_not_show(server, admin, project):
    copy, visitor = admin.clone(project), Visitor(server, admin)
    number = copy.upload()
    admin.review(number, 2)
    page = visitor.open(f"/{number}")
    copy.amend()
    copy.push_for_review()
    admin.review(number, 2)
    assert "not current" in visitor.submit(page, "submit", expect=409).text


def test_repositories_and_groups(server, admin, alice):
    visitor = Visitor(server, admin)
    page = visitor.submit(visitor.open("/admin/repos"), "create-repository", name="x/b,access")
    assert f"git clone {server.url}/a/x/b%2Caccess" in page.text
    page = visitor.submit(page, "create-branch", branch="stable")
    admin.get("/projects/x%2Fb,access/branches/stable")

    group = visitor.submit(visitor.open("/admin/groups"), "create-group", name="Crew")
    group = visitor.submit(group, "add-members", members="alice")
    group = visitor.submit(group, "add-subgroup", name="Service Users")
    assert "added Alice" in group.text
    as_member = Visitor(server, alice)
    assert "removed Alice" not in as_member.open(group.path).text
    group = visitor.submit(group, "remove-member", {"member": str(alice.id)})
    assert "removed the group Service Users" in visitor.submit(group, "remove-subgroup").text
    as_member.open(group.path, expect=404)

    access = visitor.open(f"{page.path},access")
    rule = {"permission": "delete", "group": "Crew", "action": "ALLOW"}
    visitor.submit(access, "add-rule", **rule | {"action": "PLEASE"}, expect=400)
    access = visitor.submit(access, "add-rule", **rule)
    visitor.submit(visitor.open(page.path), "delete-branch", {"branch": "refs/heads/stable"})
    admin.get("/projects/x%2Fb,access/branches/stable", expect=404)
    assert [
        group.path in "".join(each.open(access.path).links) for each in (visitor, as_member)
    ] == [True, False]
    assert "no rules of its own" in visitor.submit(access, "remove-rule").text
    assert not as_member.open(access.path).offered("add-rule")


def test_settings(server, alice, project, capsys):
    visitor = Visitor(server, alice)
    page = visitor.submit(visitor.open("/settings"), "profile", name="Alice B", status="Away")
    assert "Saved." in page.text
    visitor.submit(page, "profile", name="Half Saved", status="x" * 1001, expect=400)
    account = alice.get("/accounts/self").json
    assert (account["name"], account["status"]) == ("Alice B", "Away")

    page = visitor.submit(page, "create-token", name="laptop", lifetime="30d")
    by_token = Client(server, "alice", re.search(r"<pre>(.+?)</pre>", page.html)[1])
    assert by_token.id == alice.id
    assert by_token.password not in visitor.open("/settings").html
    page = visitor.submit(page, "delete-token", {"name": "laptop"})
    by_token.get("/accounts/self", expect=401)

    page = visitor.submit(page, "watch", project=project, filter="branch:master")
    assert alice.get("/accounts/self/watched.projects").json == [
        {"project": project, "filter": "branch:master", "notify_new_changes": True}
    ]
    assert not visitor.submit(page, "unwatch").offered("unwatch")

    visitor.submit(page, "preferences", theme="DARK", context="many", expect=400)
    assert visitor.open("/settings").having("data-theme") == ["auto"]
    assert visitor.submit(page, "preferences", theme="DARK").having("data-theme") == ["dark"]

    with server.site() as site:
        wish = ConfirmationRequested(account=alice.id, address="a@b.c", expires=site.now() + HOUR)
        page = visitor.open(f"/settings/VE/{confirmation_token(site, wish)}?trace")
    assert '"path": "/settings/VE/",' in capsys.readouterr().err
    assert len(alice.get("/accounts/self/emails").json) == 1
    visitor.submit(page, "confirm-email", token="forged", expect=422)
    page = visitor.submit(visitor.submit(page, "confirm-email"), "prefer-email")
    visitor.submit(page, "delete-email", {"email": alice.email})
    assert alice.get("/accounts/self/emails").json == [{"email": "a@b.c", "preferred": True}]
