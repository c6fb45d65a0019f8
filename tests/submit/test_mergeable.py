"""Whether a change would land, on its branch and on others."""

from tests.support import rules


def test_mergeable_is_remembered_until_the_branch_moves(server, admin, alice, project):
    work, changes = alice.clone(project), []
    for files in ({"a": "1"}, {"b": "1"}, {"b": "2"}):
        work.reset()
        changes.append(work.upload(files=files))
    admin.approve_and_submit(changes[0])

    def listed():
        [info] = alice.get("/changes/", params={"q": f"change:{changes[2]}"}).json
        return info.get("mergeable"), info["updated"]

    unknown, updated = listed()
    assert unknown is None
    assert alice.get(f"/changes/{changes[2]}").json["mergeable"] is True
    assert listed() == (True, updated)
    admin.approve_and_submit(changes[1])
    assert listed() == (None, updated)
    assert alice.get(f"/changes/{changes[2]}").json["mergeable"] is False
    assert listed() == (False, updated)


def test_a_destination_that_became_an_annotated_tag_takes_nothing(server, admin, alice, project):
    server.stream_paused = True
    rules.grant(server, project, "push", ref="refs/tags/*", force=True)
    rules.grant(server, project, "submit", ref="refs/tags/*")
    rules.grant(server, project, "label-Code-Review", ref="refs/tags/*", min=-2, max=2)
    admin.put("/projects/team%2Fapp/tags/v1", {"revision": "master"})
    work = alice.clone(project)
    change = work.upload(target="refs/tags/v1%l=Code-Review+2")
    work.git("tag", "-f", "-a", "-m", "Annotated", "v1", "HEAD~")
    work.git("push", "origin", "+v1")
    info = admin.get(f"/changes/{change}?o=CHECK&o=PARENTS&o=CURRENT_REVISION").json
    assert info["mergeable"] is False
    assert "not point at a commit" in admin.post(f"/changes/{change}/submit", expect=409).text


def test_mergeable_into_more_stable_branches(admin, project):
    work = admin.clone(project)
    work.git("push", "origin", "HEAD:refs/heads/old")
    work.commit(files={"a": "1"})
    work.git("push", "origin", "master", "HEAD:refs/heads/stable")
    change = work.upload(files={"a": "2"})
    work.git("fetch", "origin", "refs/meta/config")
    work.reset("FETCH_HEAD")
    order = "".join(f"branch = {name}\n" for name in ("master", "stable", "old", "gone"))
    work.commit(files={"project.config": f"[branchOrder]\n{order}"})
    work.git("push", "origin", "HEAD:refs/meta/config")
    answer = admin.get(f"/changes/{change}/revisions/1/mergeable?other-branches").json
    assert (answer["mergeable"], answer["mergeable_into"]) == (True, ["stable"])
