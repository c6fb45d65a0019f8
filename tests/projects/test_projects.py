"""Creating, reading, listing and arranging projects."""

import pytest

from chalicelib.git.refs import read_ref, stage_ref
from tests.support import rules
from tests.support.client import encode


def test_a_project_starts_with_all_that_was_asked_for(server, admin, alice, bob):
    rules.add_group(server, "Leads", alice)
    admin.put("/projects/base", {"permissions_only": True, "submit_type": "CHERRY_PICK"})
    name = "команда/my app+"
    path = f"/projects/{encode(name)}"
    wanted = {
        "parent": "base",
        "description": 'Two\nlines "quoted" # kept',
        "branches": ["main", "refs/heads/stable"],
        "create_empty_commit": True,
        "owners": ["Leads"],
        "use_signed_off_by": "TRUE",
        "use_content_merge": "FALSE",
        "max_object_size_limit": "10m",
    }
    created = admin.put(f"{path}.git", wanted, expect=201).json
    assert created == bob.get(path).json
    assert (created["id"], created["parent"]) == (encode(name), "base")
    assert created["description"] == wanted["description"]
    assert created["labels"]["Code-Review"]["values"][" 0"] == "No score"
    assert bob.get(f"{path}/HEAD").json == "refs/heads/main"
    assert admin.get("/projects/base/HEAD").json == "refs/meta/config"
    assert alice.get(f"{path}/access").json["is_owner"] is True

    config = bob.get(f"{path}/config").json
    assert config["use_content_merge"] == {
        "value": False,
        "configured_value": "FALSE",
        "inherited_value": True,
    }
    assert config["default_submit_type"] == {
        "value": "CHERRY_PICK",
        "configured_value": "INHERIT",
        "inherited_value": "CHERRY_PICK",
    }
    assert config["max_object_size_limit"] == {"value": "10485760", "configured_value": "10m"}
    cleared = {"max_object_size_limit": "0", "commit_message": "Lift the limit"}
    assert alice.put(f"{path}/config", cleared).json["max_object_size_limit"] == {}
    assert list(alice.get("/projects/?has-acl-for=Leads").json) == [name]
    for word, count in (("APP", 1), ("my app", 1), ("pp", 0)):
        assert len(bob.get("/projects/", params={"query": f'inname:"{word}"'}).json) == count

    work = alice.clone(name)
    assert work.git("rev-parse", "origin/stable") == work.head
    work.git("fetch", "origin", "refs/meta/config")
    stored = work.git("config", "--blob=FETCH_HEAD:project.config", "project.description")
    assert stored == wanted["description"]
    assert work.git("log", "-1", "--format=%s", "FETCH_HEAD") == "Lift the limit"


def test_a_refused_project_leaves_nothing_behind(server, admin, alice, project):
    for name in ("changes/x", "a", "../x", "x/../y", "x//y", "x.git/y", "x\ny", "x?", "é" * 200):
        assert "invalid project name" in admin.put(f"/projects/{encode(name)}", expect=400).text
    for body, status in [
        ({"name": "other"}, 400),
        ({"parent": "missing"}, 422),
        ({"owners": ["missing"]}, 422),
        ({"branches": ["a..b"]}, 400),
        ({"branches": ["HEAD"]}, 400),
        ({"branches": ["refs/meta/config"]}, 400),
        ({"branches": ["x", "x/y"]}, 400),
        ({"max_object_size_limit": "big"}, 400),
        ({"require_signed_push": "TRUE"}, 400),
        ({"enable_reviewer_by_email": "TRUE"}, 400),
        ({"description": "x" * 300_000}, 400),
    ]:
        admin.put("/projects/new", body, expect=status)
    admin.put(f"/projects/{encode(project)}", expect=409)
    alice.put("/projects/new", expect=403)
    assert list(admin.get("/projects/").json) == ["All-Projects", project]
    rules.grant_capability(server, "createProject", alice)
    alice.put("/projects/new", expect=201)


def test_lists_and_queries(server, admin, anonymous):
    server.add_project("lib/base", permissions_only=True)
    server.add_project("lib/Core", parent="lib/base", description="The core, at last")
    server.add_project("tool", branches=["main"])
    for name in ("lib/secret", "lib/gone"):
        server.add_project(name)
    rules.restrict(server, "lib/secret")
    rules.set_options(server, "lib/gone", state="HIDDEN")
    rules.set_options(server, "tool", state="READ_ONLY")

    def listed(query, user=anonymous):
        return list(user.get(f"/projects/?{query}").json)

    assert listed("all=0&d=0") == ["All-Projects", "lib/Core", "lib/base", "tool"]
    assert listed("p=lib/", admin) == ["lib/Core", "lib/base", "lib/secret"]
    assert listed("state=HIDDEN", admin) == ["lib/gone"]
    assert listed("state=HIDDEN") == []
    assert len(listed("all", admin)) == 6
    assert listed("m=CORE") == listed("r=.*/C.*") == listed("b=master") == ["lib/Core"]
    assert listed("type=PERMISSIONS") == ["All-Projects", "lib/base"]
    assert listed("type=CODE&state=ACTIVE") == ["lib/Core"]
    assert anonymous.get("/projects/?n=1&S=1&d&t").json == {
        "lib/Core": {
            "id": "lib%2FCore",
            "parent": "lib/base",
            "description": "The core, at last",
            "state": "ACTIVE",
            "_more_projects": True,
        }
    }
    for bad in ("p=a&m=b", "r=(", "n=-1", "all&state=ACTIVE", "query=state:hidden", "query=x:y"):
        anonymous.get(f"/projects/?{bad}", expect=400)

    def found(query):
        return [info["name"] for info in anonymous.get("/projects/", params={"query": query}).json]

    assert found("prefix:lib") == found("inname:lib") == ["lib/Core", "lib/base"]
    for query in ("name:lib/Core", "parent:lib/base", "substring:ORE", "description:LAST", "core"):
        assert found(query) == ["lib/Core"]
    assert found("state:read-only OR name:lib/secret OR name:lib/gone") == ["tool"]
    assert found("-inname:lib limit:1") == ["All-Projects"]


@pytest.mark.large
def test_a_page_of_projects_does_not_read_them_all(server, anonymous):
    names = [server.add_project(f"p/{n:03}", create_empty_commit=False) for n in range(70)]
    server.restart()
    with server.metered() as meters:
        assert list(anonymous.get("/projects/?p=p/&n=5").json) == names[:5]
    assert meters[0].items < 45
    assert list(anonymous.get("/projects/?p=p/").json) == names


def test_description_parent_children_and_head(server, admin, alice, bob):
    server.add_project("top", branches=["master", "next"])
    server.add_project("middle", parent="top")
    server.add_project("leaf", parent="middle")
    rules.make_owner(server, "top", alice)

    bob.put("/projects/top/description", "No", expect=403)
    assert alice.put("/projects/leaf/description", "Yes").json == "Yes"
    assert bob.get("/projects/leaf/description").json == "Yes"
    alice.delete("/projects/leaf/description", expect=204)
    assert bob.get("/projects/leaf/description").json == ""

    def children(path):
        return [info["name"] for info in bob.get(f"/projects/{path}").json]

    assert children("top/children/") == ["middle"]
    assert children("top/children/?recursive") == ["leaf", "middle"]
    bob.get("/projects/top/children/leaf", expect=404)
    assert bob.get("/projects/top/children/leaf?recursive").json["parent"] == "middle"

    alice.put("/projects/leaf/parent", "top", expect=403)
    admin.put("/projects/top/parent", "leaf", expect=409)
    admin.put("/projects/top/parent", "missing", expect=422)
    admin.put("/projects/All-Projects/parent", "top", expect=409)
    assert admin.put("/projects/leaf/parent", {"parent": "top"}).json == "top"
    assert children("top/children/") == ["leaf", "middle"]
    assert children("middle/children/") == []

    bob.put("/projects/top/HEAD", "next", expect=403)
    alice.put("/projects/top/HEAD", "missing", expect=422)
    assert alice.put("/projects/top/HEAD", {"ref": "next"}).json == "refs/heads/next"
    assert bob.clone("top").git("symbolic-ref", "HEAD") == "refs/heads/next"


def test_read_only_and_hidden_states_hold_until_they_are_lifted(server, admin, alice, bob, project):
    path = f"/projects/{encode(project)}"
    rules.make_owner(server, project, alice)
    work = admin.clone(project)
    change = work.upload()

    alice.put(f"{path}/config", {"state": "READ_ONLY"})
    work.commit()
    for target in ("master", "refs/for/master"):
        assert "does not permit write" in work.refused("push", "origin", f"HEAD:{target}")
    admin.post(f"/changes/{change}/submit", expect=409)
    bob.get(f"/changes/{change}")

    alice.put(f"{path}/config", {"state": "HIDDEN"})
    bob.get(path, expect=404)
    admin.get(f"/changes/{change}", expect=404)
    assert work.run("ls-remote", "origin").stdout == ""
    assert alice.get(f"{path}/config").json["state"] == "HIDDEN"
    admin.put("/projects/All-Projects/config", {"state": "HIDDEN"}, expect=400)

    alice.put(f"{path}/config", {"state": "ACTIVE"})
    assert admin.approve_and_submit(change)["status"] == "MERGED"


def test_comment_links_are_inherited(server, project):
    link = {"match": r"bug (\d+)", "link": "https://bugs.example.com/$1"}
    rules.set_options(server, "All-Projects", comment_links={"bugs": link})
    config = rules.set_options(server, project, commentlinks={"bugs": {"enabled": False}})
    assert config["commentlinks"] == {"bugs": link | {"enabled": False}}
    config = rules.set_options(server, project, commentlinks={"bugs": {}})
    assert config["commentlinks"] == {"bugs": link | {"enabled": True}}
    config = rules.set_options(server, "All-Projects", commentlinks={"bugs": None})
    assert config["commentlinks"] == {}


def test_the_consistency_check_closes_what_a_branch_already_holds(server, admin, alice):
    work = alice.clone(server.add_project("app"))
    held = work.upload()
    with server.site() as site, site.transaction(None) as tx:
        master = read_ref(site, "app", "refs/heads/master")
        stage_ref(tx, "app", master.name, master, work.head)
    work.upload()

    def check(user=admin, expect=None, **options):
        body = {"auto_closeable_changes_check": {"branch": "master"} | options}
        return user.post("/projects/app/check", body, expect=expect)

    def found(**options):
        infos = check(**options).json["auto_closeable_changes_check_result"]
        return [(info["_number"], info["status"]) for info in infos["auto_closeable_changes"]]

    check(alice, 403)
    check(branch="missing", expect=422)
    assert found(skip_commits=1) == []
    assert found() == [(held, "NEW")]
    assert found(fix=True) == [(held, "MERGED")]
    assert found() == []
