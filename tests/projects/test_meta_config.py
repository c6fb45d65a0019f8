"""Managing a project through `refs/meta/config`."""

from chalicelib.accounts.model import account_named, username_entry
from chalicelib.projects.access import access_project, caller_for
from chalicelib.projects.config.editing import edit_config
from chalicelib.projects.config.reading import config_file
from chalicelib.projects.relations import projects_naming_group
from tests.support import rules

PUSH = ("push", "origin", "HEAD:refs/meta/config")


def check_out_config(user, project):
    work = user.clone(project)
    work.git("fetch", "origin", "refs/meta/config")
    work.git("checkout", "--quiet", "FETCH_HEAD")
    return work


def test_files_from_elsewhere_take_effect_and_survive_rest_edits(server, admin, alice, bob):
    server.add_project("app")
    team = rules.add_group(server, "Team", alice)
    config = (
        "\ufeff# Ask the team before you edit this.\n"
        "[PROJECT]\n  Description = Brought along ; a comment\n"
        '[access "refs/heads/*"]\n'
        "  ExclusiveGroupPermissions = READ\n"
        "  Read = group Old name\n"
        "  viewDrafts = group Directory people\n"
        '[access "refs/tags/*"]\n  pushTag = group Old name\n'
        "[submit]\n  action = rebase if necessary\n  mergeContent = INHERIT\n"
        '[plugin "unknown"]\n  flavour = "mint"\n'
        '[label "Code-Review"]\n'
    )
    groups = f"\ufeff# UUID\tGroup Name\n\n{team}  \tOld name\nldap:cn=x\tDirectory people\n"
    work = check_out_config(admin, "app")
    files = {"project.config": config, "groups": groups, "rules.pl": "kept.\n"}
    work.commit("Bring", {name: text.replace("\n", "\r\n") for name, text in files.items()})
    work.git(*PUSH)

    bob.get("/projects/app", expect=404)
    info = alice.get("/projects/app").json
    assert (info["description"], info["labels"]) == ("Brought along", {})
    assert alice.get("/projects/app/config").json["submit_type"] == "REBASE_IF_NECESSARY"
    access = admin.get("/projects/app/access").json
    assert access["revision"] == work.head
    assert access["groups"] == {team: {"name": "Team"}, "ldap:cn=x": {"name": "Directory people"}}
    assert list(access["local"]["refs/tags/*"]["permissions"]) == ["createTag"]
    with server.site() as site:
        assert [each.name for each in projects_naming_group(site, team)] == ["app"]

    rules.grant(server, "app", "read", rules.add_group(server, "Old name", bob))
    rules.revoke(server, "app", "read", team)
    rules.revoke(server, "app", "createTag", team, "refs/tags/*")
    bob.get("/projects/app")
    alice.get("/projects/app", expect=404)
    with server.site() as site:
        assert projects_naming_group(site, team) == []
    work.git("pull", "--ff-only", "origin", "refs/meta/config")
    text = (work.path / "project.config").read_text()
    assert text.startswith("# Ask the team")
    assert '[plugin "unknown"]\n  flavour = "mint"\n' in text
    assert "pushTag" not in text
    assert work.git("ls-files").split() == ["groups", "project.config", "rules.pl"]


def test_utf16_and_bare_carriage_returns_are_read(server, admin):
    work = check_out_config(admin, server.add_project("app"))
    for encoding, newline in (("utf-16", "\r\n"), ("utf-8", "\r")):
        text = newline.join(["# Note", "[project]", f"description = Café in {encoding}"])
        work.commit("Save it", {"project.config": text.encode(encoding)})
        work.git(*PUSH)
        assert admin.get("/projects/app/description").json == f"Café in {encoding}"


def test_a_bad_push_is_refused_with_its_line(server, admin):
    server.add_project("app")
    server.add_project("child", parent="app")
    work = check_out_config(admin, "app")
    before = work.head
    for text, problem in [
        ("[project\n", "line 1: expected [section]"),
        ('[access "refs/*"]\n\nread = group Nobody\n', 'line 3: group "Nobody" not in groups'),
        ('[access "refs/*"]\nread = block Everyone\n', "line 2: invalid rule"),
        ('#\n[access "heads/*"]\n', "line 2: invalid ref pattern"),
        ('[access "^refs/("]\n', "line 1: invalid regular expression"),
        ("".join(f'[access "^refs/{n}"]\n' for n in range(101)), "line 101: a project can have at"),
        ("[access]\ninheritFrom = missing\n", "line 2: parent project missing not found"),
        ("[access]\ninheritFrom = child\n", "line 2: cycle exists"),
        ("[submit]\naction = squash\n", "line 2: action must be one of"),
        ('[label "V"]\nvalue = 0 None\nvalue = x\n', "line 3: invalid value"),
        ('[submit-requirement "R"]\nsubmittableIf = (a\n', "line 2: invalid submittableIf"),
        ('[submit-requirement "R"]\nsubmittableIf = is:fine\n', "line 2: invalid submittableIf"),
        ('[label "V"]\ncopyCondition = is:fine\n', "line 2: invalid copyCondition"),
        ('[submit-requirement "R"]\nsubmitableIf = a\n', "line 2: submitableIf is unknown"),
    ]:
        work.reset(before)
        work.commit("Break it", {"project.config": text})
        assert f"project.config {problem}" in work.refused(*PUSH)
    work.commit("For review")
    assert "project.config line 2" in work.refused(
        "push", "origin", "HEAD:refs/for/refs/meta/config"
    )
    for name in ("groups", "webhooks.config"):
        work.reset(before)
        work.commit("Break it", {name: "\nno tab\n"})
        assert f"{name} line 2" in work.refused(*PUSH)
    rules.grant(server, "All-Projects", "delete", ref="refs/*")
    assert "cannot be deleted" in work.refused("push", "origin", ":refs/meta/config")
    assert admin.get("/projects/app/access").json["revision"] == before


def test_owners_change_rules_and_only_administrators_the_parent(server, admin, alice, bob):
    server.add_project("base")
    server.add_project("app", parent="base")
    rules.make_owner(server, "app", alice)
    for permission in ("read", "push", "submit"):
        rules.grant(server, "app", permission, bob, "refs/meta/config")
    outsider = check_out_config(bob, "app")
    outsider.git("config", "--file=project.config", "project.description", "Reviewed")
    change = outsider.upload("Describe", {}, "refs/meta/config")
    outsider.refused(*PUSH)
    alice.review(change, 2)
    bob.post(f"/changes/{change}/submit", expect=403)
    alice.post(f"/changes/{change}/submit")
    assert bob.get("/projects/app/description").json == "Reviewed"

    work = check_out_config(alice, "app")
    work.git("config", "--file=project.config", "--unset", "access.inheritFrom")
    work.commit("Escape", {})
    assert "only an administrator" in work.refused(*PUSH)
    [change] = work.push_for_review("refs/meta/config")
    alice.review(change, 2)
    assert "only an administrator" in alice.post(f"/changes/{change}/submit", expect=...).text
    assert bob.get("/projects/app/parent").json == "base"
    admin.post(f"/changes/{change}/submit")
    assert bob.get("/projects/app/parent").json == "All-Projects"


def test_the_site_cannot_lose_its_administrators(server, admin, alice):
    rules.grant_capability(server, "administrateServer", alice)
    admin.delete("/accounts/alice/active")
    ours = {"permissions": {"administrateServer": {"rules": {"Administrators": {}}}}}
    for section in ({}, ours):
        body = {"remove": {"GLOBAL_CAPABILITIES": section}}
        refusal = admin.post("/projects/All-Projects/access", body, expect=400)
        assert "administrateServer" in refusal.text
    work = check_out_config(admin, "All-Projects")
    lines = (work.path / "groups").read_text().splitlines(keepends=True)
    foreign = ["0" * 40 + line[40:] if "Administrators" in line else line for line in lines]
    work.commit("From another site", {"groups": "".join(foreign)})
    assert "no account would hold administrateServer" in work.refused(*PUSH)


def test_other_files_are_edited_and_read_without_a_pack(server, alice, project):
    def add_remote(draft):
        draft.file("webhooks.config").section("remote", "ci").set("url", "https://ci.example.com")

    rules.make_owner(server, project, alice)
    with server.site() as site:
        owner = caller_for(site, account_named(site, username_entry("alice")))
        edited = edit_config(access_project(site, owner, project), "Add a remote", add_remote)
        again = edit_config(edited, "Nothing new", add_remote)
    assert again.project.config_commit == edited.project.config_commit
    server.restart(cache_dir=server.folder / "empty-cache")
    with server.site() as site:
        file = config_file(access_project(site, owner, project).project, "webhooks.config")
        assert file.section("remote", "ci").get("url") == "https://ci.example.com"
    assert not (server.folder / "empty-cache").exists()
