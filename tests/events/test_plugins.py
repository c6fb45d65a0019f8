from tests.support import rules
from tests.support.events import logged


def test_listing_and_switching(server, admin, alice):
    assert list(admin.get("/plugins/").json) == ["events-log", "webhooks"]
    for query, names in {
        "a&n=1&S=2": ["mail"],
        "p=web": ["webhooks"],
        "all&r=.*sis": ["events-aws-kinesis"],
        "m=LOG": ["events-log"],
    }.items():
        assert list(admin.get(f"/plugins/?{query}").json) == names
    admin.get("/plugins/?p=a&m=b", expect=400)
    admin.get("/plugins/replication/gerrit~status", expect=404)
    assert "STIJL_MAIL_FROM" in admin.post("/plugins/mail/gerrit~enable", expect=409).text
    alice.get("/plugins/", expect=403)
    rules.grant_capability(server, "viewPlugins")
    alice.delete("/plugins/events-log", expect=403)

    assert admin.delete("/plugins/events-log").json["disabled"] is True
    assert alice.get("/plugins/events-log/gerrit~status").json["disabled"] is True
    admin.get("/plugins/events-log/events/", expect=404)
    admin.put("/projects/meanwhile")
    assert "disabled" not in admin.post("/plugins/events-log/gerrit~enable").json
    assert logged(admin, "project-created")[-1]["projectName"] == "meanwhile"
