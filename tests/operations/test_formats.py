"""Sites of older formats open, and those of newer ones are refused."""

from dataclasses import replace

from chalicelib.site import SITE_KEY
from chalicelib.storage.cache import epoch_key
from chalicelib.storage.outbox import pending_under
from chalicelib.storage.records import Scope
from chalicelib.storage.schema import FORMAT
from tests.operations.sample_site import FIXTURES, MANY_FILES, PROJECT
from tests.support.client import Client
from tests.support.operator import NO_PROBLEMS, refusal, stijl
from tests.support.search import found
from tests.support.server import Server


def test_a_site_of_format_1_opens_and_goes_on(store, tmp_path):
    """Every later release must pass this, with the fixture as it is."""
    stijl("restore", FIXTURES / "format-1.tar", on=store)
    assert stijl("check", on=store) == NO_PROBLEMS
    with Server(store, tmp_path) as server:
        with server.site() as site:
            assert pending_under(site.db, "group/")
            assert pending_under(site.db, "project/")
        admin = server.admin
        alice, bob = (Client(server, name, f"{name}-secret") for name in ("alice", "bob"))
        assert alice.get("/accounts/self/preferences").json["changes_per_page"] == 50
        assert admin.get("/projects/team%2Fapp/description").json == "The app"
        assert [each["username"] for each in admin.get("/groups/Reviewers/members").json] == [
            "alice",
            "bob",
        ]

        change = bob.get("/changes/2/detail").json
        assert (change["topic"], change["hashtags"]) == ("greeting", ["big"])
        assert change["labels"]["Code-Review"]["disliked"]["username"] == "bob"
        assert change["messages"][-1]["message"].endswith("One question")
        assert set(MANY_FILES) < set(bob.get("/changes/2/revisions/1/files").json)
        [comment] = bob.get("/changes/2/comments").json["hello.txt"]
        assert (comment["message"], comment["unresolved"]) == ("Why the umlaut?", True)
        assert alice.get("/changes/2/drafts").json["hello.txt"][0]["message"] == "For fun"
        assert admin.get("/changes/2/edit").json["base_patch_set_number"] == 2

        for _ in ("from the outbox", "from the indexes"):
            assert found(bob, "is:merged") == [1]
            assert found(bob, "is:starred reviewer:self comment:umlaut") == [2]
            assert found(bob, "path:goodbye.txt") == [3]
            audit = admin.get("/groups/Reviewers/log.audit").json
            assert [event["member"]["username"] for event in audit] == ["bob", "alice"]
            server.sweep()

        bob.review(3, 2)
        admin.post("/changes/3/submit")
        admin.post("/changes/2/edit:publish")
        work = alice.clone(PROJECT)
        assert work.git("ls-files").split() == ["goodbye.txt", "hello.txt"]
        assert work.git("describe").startswith("v1-1-")
        assert work.upload() == 4
        assert server.add_user("carol").id == 1000003
    assert stijl("check", on=store) == NO_PROBLEMS


def test_a_site_from_a_newer_format_is_refused(server, admin, anonymous, archive, tmp_path):
    admin.get("/accounts/self")
    with server.site() as site:
        items = site.db.get_items([SITE_KEY, epoch_key(Scope.SITE)]).values()
        site.db.write_items(replace(item, format=FORMAT + 1) for item in items)
    message = f"format {FORMAT + 1}, and this release of Stijl reads up to format {FORMAT}"
    for command in (
        ["serve", "--port", 0],
        ["check"],
        ["export", tmp_path / "site.tar"],
        ["restore", archive],
        ["reindex"],
        ["reset-password"],
    ):
        assert message in refusal(*command, on=server.store)
    server.stream_paused = True
    assert message in admin.put("/projects/new", expect=503).text
    assert message in anonymous.get("/changes/", expect=503).text
    assert message in admin.get("/new/info/refs?service=git-upload-pack", expect=503).text
