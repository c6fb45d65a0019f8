"""A company's parent project with BLOCK rules, a secret branch, sandboxes and a CI account."""

from tests.support import rules

SANDBOX = "refs/heads/sandbox/${username}/*"


def test_a_realistic_site(server, alice, bob, anonymous):
    ci = server.add_user("ci")
    set_up_the_company(server, alice, ci)
    an_owner_cannot_lift_the_companys_blocks(alice, bob, ci)
    the_secret_branch_shows_nowhere(alice, bob, ci, anonymous)
    a_sandbox_belongs_to_its_user(alice, bob)


def set_up_the_company(server, alice, ci):
    """Alice owns the project and reads its secret branch. Bob is any developer."""
    server.add_project("company", permissions_only=True)
    rules.add_label(server, "company", voters=None, function="MaxWithBlock")
    rules.block(server, "company", "push", ref="^refs/heads/(master|release-.*)")
    rules.block(server, "company", "label-Verified", min=-1, max=1)
    rules.grant(server, "company", "label-Verified", ci, min=-1, max=1)
    rules.block(server, "company", "label-Code-Review", ci)
    rules.grant(server, "company", "create", ref=SANDBOX)
    rules.grant(server, "company", "push", ref=SANDBOX, force=True)
    server.add_project("app", parent="company", branches=["master", "secret"])
    rules.make_owner(server, "app", alice)
    rules.restrict(server, "app", alice, "refs/heads/secret")


def vote(user, change, label, value, expect=None):
    review = {"labels": {label: value}}
    user.post(f"/changes/{change}/revisions/current/review", review, expect=expect)


def an_owner_cannot_lift_the_companys_blocks(alice, bob, ci):
    everyone = {"exclusive": True, "rules": {rules.REGISTERED: {}}}
    verifiers = {"exclusive": True, "rules": {rules.REGISTERED: {"min": -1, "max": 1}}}
    permissions = {"push": everyone, "label-Verified": verifiers}
    alice.post("/projects/app/access", {"add": {"refs/heads/master": {"permissions": permissions}}})
    work = bob.clone("app")
    change = work.upload()
    work.refused("push", "origin", "HEAD:master")

    vote(alice, change, "Verified", 1, expect=403)
    vote(bob, change, "Code-Review", 2, expect=403)
    vote(ci, change, "Code-Review", 1, expect=403)
    vote(alice, change, "Code-Review", 2)
    assert "Verified" in alice.post(f"/changes/{change}/submit", expect=409).text
    vote(ci, change, "Verified", 1)
    for user in (ci, bob):
        user.post(f"/changes/{change}/submit", expect=403)
    assert alice.post(f"/changes/{change}/submit").json["status"] == "MERGED"


def a_sandbox_belongs_to_its_user(alice, bob):
    work, own = bob.clone("app"), "refs/heads/sandbox/bob/idea"
    work.commit()
    work.git("push", "origin", f"HEAD:{own}")
    work.amend()
    work.git("push", "--force", "origin", f"HEAD:{own}")
    for ref in ("sandbox/alice/idea", "sandbox/bobby/idea", "idea"):
        work.refused("push", "origin", f"HEAD:refs/heads/{ref}")
    other = alice.clone("app")
    other.refused("push", "--force", "origin", f"HEAD:{own}")
    other.refused("push", "origin", f":{own}")
    work.git("push", "origin", f":{own}")


def the_secret_branch_shows_nowhere(alice, bob, ci, anonymous):
    work = alice.clone("app")
    work.reset("origin/secret")
    work.git("tag", "public")
    change = work.upload("Fix the hole", target="secret")
    alice.review(change, 2)
    work.git("tag", "-a", "-m", "Embargoed", "embargoed")
    vote(ci, change, "Verified", 1, expect=404)
    rules.grant(alice.server, "app", "read", ci, "refs/heads/secret")
    vote(ci, change, "Verified", 1)
    alice.post(f"/changes/{change}/submit")
    work.git("push", "origin", "public", "embargoed")
    assert "refs/tags/embargoed" in work.git("ls-remote")

    for user in (bob, anonymous):
        user.get(f"/changes/{change}", expect=404)
        assert user.get("/projects/?b=secret").json == {}
        copy = user.clone("app")
        assert copy.git("ls-remote", "--heads", "--tags").split()[1::2] == [
            "refs/heads/master",
            "refs/tags/public",
        ]
        copy.refused("fetch", "origin", work.head)

    copy = bob.clone("app")
    for kind, hidden in (("heads", "secret"), ("tags", "embargoed")):
        said, of_missing = (
            copy.refused("push", "origin", f"HEAD:refs/{kind}/{name}").replace(name, "")
            for name in (hidden, "missing")
        )
        assert said == of_missing
