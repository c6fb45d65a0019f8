import re

import pytest

from tests.support import rules
from tests.support.events import Postbox, let_time_pass, tcp_server


@pytest.fixture
def postbox(server):
    box = Postbox()
    with tcp_server(box.handler) as port:
        server.restart(mail_from="Review <review@example.com>", smtp_url=f"smtp://127.0.0.1:{port}")
        yield box


def told(postbox):
    return " ".join(sorted(mail["To"].partition("@")[0] for mail in postbox.take()))


def test_a_review_is_one_thread(server, admin, alice, bob, project, postbox):
    work = alice.clone(project)
    work.commit("Café =?utf-8?q?=0D=0ABcc:_x?=\n\nWhy it matters.", {"a.txt": "one\n"})
    [number] = work.push_for_review("master%r=bob")
    bob.review(number, 1, comments={"a.txt": [{"line": 1, "message": "Typo: naïve"}]})
    work.amend()
    work.push_for_review()
    admin.review(number, 2, notify="NONE")
    admin.post(f"/changes/{number}/submit")

    mails = postbox.take()
    assert [(mail["X-Gerrit-MessageType"], mail["To"]) for mail in mails] == [
        ("newchange", bob.email),
        ("comment", alice.email),
        ("newpatchset", bob.email),
        ("merged", alice.email),
        ("merged", bob.email),
    ]
    request, comment = mails[:2]
    assert request["From"] == '"Alice (Review)" <review@example.com>'
    assert request["Subject"].startswith("Change in team/app[master]: Café = ?utf-8")
    assert request["Bcc"] is None
    for text in ("Why it matters.", f"{server.url}/c/team/app/+/{number}"):
        assert text in request.get_content()
    for text in ("Code-Review+1", "a.txt, line 1:", "Typo: naïve"):
        assert text in comment.get_content()
    assert len({(mail["Subject"], mail["In-Reply-To"], mail["References"]) for mail in mails}) == 1
    assert len({mail["Message-ID"] for mail in mails}) == len(mails)


def test_notify_preferences_watches_and_visibility(server, admin, alice, bob, project, postbox):
    carol, dave = server.add_user("carol"), server.add_user("dave")
    everything = {"notify_new_changes": True, "notify_all_comments": True}
    carol.post("/accounts/self/watched.projects", [{"project": rules.ALL_PROJECTS, **everything}])
    narrow = {"project": project, "filter": "topic:hot", **everything}
    dave.post("/accounts/self/watched.projects", [narrow])
    number = alice.clone(project).upload(target="master%wip,r=bob")
    path = f"/changes/{number}"
    dave.review(number, 1)
    assert told(postbox) == ""
    alice.delete(f"{path}/reviewers/dave")
    assert told(postbox) == "dave"
    alice.post(f"{path}/ready")
    assert told(postbox) == "bob carol"

    def hear(**review):
        admin.review(number, message="Hello", **review)
        return told(postbox)

    assert hear(notify="OWNER") == "alice"
    assert hear(notify="OWNER_REVIEWERS") == "alice bob"
    assert hear(notify="NONE", notify_details={"BCC": {"accounts": ["dave"]}}) == "dave"
    alice.put(f"{path}/topic", {"topic": "hot"})
    assert hear() == "alice bob carol dave"
    carol.post("/accounts/self/watched.projects", [{"project": project, "filter": "topic:hot"}])
    dave.put("/accounts/self/preferences", {"email_strategy": "ATTENTION_SET_ONLY"})
    assert hear() == "alice bob dave"
    alice.post(f"{path}/private")
    bob.put("/accounts/self/preferences", {"email_strategy": "DISABLED"})
    assert hear(notify_details={"TO": {"accounts": ["dave"]}}) == "alice"
    alice.put("/accounts/self/preferences", {"email_strategy": "CC_ON_OWN_COMMENTS"})
    bob.put("/accounts/self/preferences", {"email_strategy": "ATTENTION_SET_ONLY"})
    alice.review(number, message="Mine")
    assert told(postbox) == "alice bob"
    alice.review(number, message="Mine", remove_from_attention_set=[{"user": "bob", "reason": "r"}])
    assert told(postbox) == "alice"
    alice.post(f"{path}/reviewers", {"reviewer": "carol"})
    assert told(postbox) == "alice carol"
    carol.delete(f"{path}/reviewers/self")
    assert told(postbox) == ""
    rules.grant(server, project, "labelAs-Code-Review", rules.ADMINISTRATORS, min=-2, max=2)
    alice.put("/accounts/self/preferences", {"email_strategy": "ENABLED"})
    assert hear(labels={"Code-Review": 1}, on_behalf_of="alice") == "alice"
    admin.review(number, 2, notify="NONE")
    admin.post(f"{path}/submit")
    assert told(postbox) == "alice bob dave"


def test_confirmation_outlasts_an_outage(server, admin, alice, postbox):
    postbox.refusals = {"mail": "451 later"}
    alice.put("/accounts/self/emails/gone@example.org")
    alice.put("/accounts/self/emails/new@example.org")
    assert "451" in admin.get("/stijl/queues/mail/waiting").json[0]["error"]
    postbox.refusals = {"rcpt to:<gone@": "550 no such user"}
    let_time_pass(server, 60)

    [mail] = postbox.take()
    token = re.search(r"/settings/VE/(\S+)", mail.get_content())[1]
    alice.put("/config/server/email.confirm", {"token": token}, expect=204)
    assert "new@example.org" in alice.get("/accounts/self/emails").text
    [failure] = admin.get("/stijl/queues/mail/failures").json
    assert failure["title"] == "mail to gone@example.org"
    assert failure["error"] == "the SMTP server answered 550"
    alice.get("/stijl/queues/mail/failures", expect=403)
