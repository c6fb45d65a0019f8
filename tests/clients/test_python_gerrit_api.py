"""Unmodified python-gerrit-api manages people, and takes a stack from first push to submit."""

import base64

from gerrit import GerritClient


def changes_for(server, user):
    return GerritClient(server.url, user.username, user.password).changes


def test_accounts_and_groups(server, admin):
    client = GerritClient(base_url=server.url, username=admin.username, password=admin.password)
    jane = client.accounts.create("jane", {"name": "Jane Roe", "email": "jane@example.com"})
    assert jane.set_status("away") == "away"
    assert jane.set_http_password({"generate": True})
    assert client.accounts.search("jan", suggested=True)[0]["username"] == "jane"
    team, other = (client.groups.create(name, {"name": name}) for name in ("team", "other"))
    team.members.add("jane")
    assert team.subgroup.add("other").id == other.id
    assert team.subgroup.get("other").id == other.id
    team.subgroup.remove("other")
    assert team.set_name({"name": "crew"}) == "crew"
    assert "crew" in client.groups.list()
    assert [group["name"] for group in client.groups.search("inname:crew")] == ["crew"]
    assert "crew" in [group.name for group in jane.groups]
    team.members.remove("jane")
    assert team.get_audit_log()[0]["type"] == "REMOVE_USER"


def test_comments_edit_rebase_and_submit(server, admin, alice, project):
    work = alice.clone(project)
    work.commit("Lay the base", {"docs/read me": "teh base\n"})
    work.commit("Build on it", {"roof": "tiles\n"})
    lower, upper = work.push_for_review()
    author, reviewer = changes_for(server, alice), changes_for(server, admin)
    found = reviewer.search(f"project:{project} status:open")
    assert [each["_number"] for each in found] == [upper, lower]

    remark = {"line": 1, "message": "A typo", "unresolved": True}
    review = {"labels": {"Code-Review": -1}, "comments": {"docs/read me": [remark]}}
    reviewer.get(lower).get_revision().set_review(review)
    change = author.get(lower)
    (comment,) = change.list_comments()["docs/read me"]
    reply = {"line": 1, "message": "Done", "in_reply_to": comment["id"], "unresolved": False}
    change.get_revision().set_review({"comments": {"docs/read me": [reply]}})
    change.create_empty_edit()
    edit = change.get_edit()
    edit.put_change_file_content("docs/read me", "the base\n")
    assert base64.b64decode(edit.get_change_file_content("docs/read me")) == b"the base\n"
    edit.publish({"notify": "NONE"})
    assert change.get_detail()["unresolved_comment_count"] == 0

    meanwhile = admin.clone(project)
    meanwhile.commit("Meanwhile")
    meanwhile.git("push", "origin", "master")
    for number in (lower, upper):
        author.get(number).rebase({})
        reviewer.get(number).get_revision().set_review({"labels": {"Code-Review": 2}})
    assert len(reviewer.get(upper).list_submitted_together_changes()["changes"]) == 2
    assert reviewer.get(upper).submit()["status"] == "MERGED"

    meanwhile.git("pull", "--quiet")
    subjects = meanwhile.git("log", "-3", "--format=%s").splitlines()
    assert subjects == ["Build on it", "Lay the base", "Meanwhile"]
    assert (meanwhile.path / "docs/read me").read_text() == "the base\n"
    assert reviewer.get(upper).revert()["subject"] == 'Revert "Build on it"'
