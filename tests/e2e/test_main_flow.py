"""Push a change, review it, submit it, clone the result."""

import pytest


def test_a_change_goes_from_push_to_a_fresh_clone(server, admin, anonymous, alice, project):
    work = alice.clone(project)
    hook = work.path / ".git/hooks/commit-msg"
    hook.parent.mkdir()
    hook.write_bytes(anonymous.get("/tools/hooks/commit-msg").content)
    hook.chmod(0o755)
    first = work.commit("Say hello", {"hello.txt": "hello\n"}, change_id=False)
    pushed = work.run("push", "origin", "HEAD:refs/for/master").stderr
    assert f"remote:   {server.url}/c/team/app/+/1 Say hello [NEW]" in pushed

    second = work.amend({"hello.txt": "hello, world\n"})
    assert work.push_for_review() == [1]
    assert work.git("ls-remote", "origin", "refs/changes/*").split() == [
        *(first, "refs/changes/01/1/1"),
        *(second, "refs/changes/01/1/2"),
    ]

    assert "Code-Review" in admin.post("/changes/1/submit", expect=409).text
    alice.post("/changes/1/revisions/2/review", {"labels": {"Code-Review": 2}}, expect=403)
    admin.review(1, 2, message="Fine")
    alice.post("/changes/1/submit", expect=403)
    assert admin.post("/changes/1/submit").json["status"] == "MERGED"

    result = anonymous.clone(project)
    assert result.head == second
    result.git("fsck", "--strict")
    result.git("fetch", "origin", "refs/changes/01/1/1")
    assert result.git("rev-parse", "FETCH_HEAD") == first


def test_siblings_are_merged_unless_they_conflict(admin, alice, project):
    work = alice.clone(project)
    changes = []
    for files in ({"a": "1\n"}, {"b": "2\n"}, {"a": "3\n"}):
        work.reset()
        changes.append(work.upload("Add a file", files))
    admin.approve_and_submit(changes[0])
    admin.approve_and_submit(changes[1])
    admin.review(changes[2], 2)
    assert admin.get(f"/changes/{changes[2]}").json["mergeable"] is False
    assert "conflict" in admin.post(f"/changes/{changes[2]}/submit", expect=409).text
    result = alice.clone(project)
    assert result.git("ls-files").split() == ["a", "b"]
    assert result.git("log", "-1", "--format=%s") == 'Merge "Add a file"'


def test_pushes_are_refused_as_gerrit_refuses_them(admin, alice, project):
    work = alice.clone(project)
    push = ("push", "origin", "HEAD:refs/for/master")
    assert "(no new changes)" in work.refused(*push)
    work.commit(change_id=False)
    assert "missing Change-Id in message footer" in work.refused(*push)
    work.reset()
    change = work.upload()
    assert "(no new changes)" in work.refused(*push)
    assert "not permitted" in work.refused("push", "origin", "HEAD:master")
    assert "branch nope not found" in work.refused("push", "origin", "HEAD:refs/for/nope")
    admin.approve_and_submit(change)
    work.amend()
    assert f"/+/{change} closed" in work.refused(*push)


@pytest.mark.parametrize(
    ("version", "path"),
    [(0, "/team/app"), (2, "/team/app.git"), (2, "/a/team/app"), (0, "/a/team/app.git")],
)
def test_every_url_form_and_protocol_clones_and_pushes(server, admin, project, version, path):
    work = server.working_copy(admin)
    url = f"http://admin:{admin.password}@{server.authority}/api{path}"
    work.git("clone", "-c", f"protocol.version={version}", url, ".")
    commit = work.commit()
    work.git("tag", "-a", "-m", "One", "v1")
    work.git("push", "origin", "master", "v1")
    again = admin.clone(project, "-c", f"protocol.version={version}")
    assert again.git("rev-parse", "v1^{commit}") == again.head == commit


def test_an_empty_project_takes_an_existing_history(server, admin):
    admin.put("/projects/imported", expect=201)
    work = admin.clone("imported")
    assert work.git("symbolic-ref", "HEAD") == "refs/heads/master"
    commits = [work.commit(change_id=False) for _ in range(3)]
    work.git("push", "origin", "master")
    assert admin.clone("imported").git("rev-list", "--reverse", "HEAD").split() == commits
