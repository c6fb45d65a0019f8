from tests.support.pages import Visitor
from tests.support.transfer import stijl_in


def test_the_demo_fills_a_dashboard_and_leaves_no_password_behind(server, admin, alice):
    def demo(user):
        credentials = {"STIJL_USER": user.username, "STIJL_PASSWORD": user.password}
        return stijl_in(server.working_copy(user), "demo", server.url, **credentials)

    assert "needs an administrator" in demo(alice).stderr
    done = demo(admin)
    assert done.returncode == 0, done.stderr
    changes = admin.get("/changes/", params={"q": "project:palette"}).json
    assert sorted(change["status"] for change in changes) == ["MERGED", "NEW", "NEW", "NEW"]
    page = Visitor(server, admin).open(done.stdout.split()[-1].removeprefix(server.url))
    assert "1 unresolved thread" in page.text
    assert "1 resolved thread" in page.text
    assert admin.get("/accounts/demo-bob/tokens").json == []
    assert "name another with --project" in demo(admin).stderr
