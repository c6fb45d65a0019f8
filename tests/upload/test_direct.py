"""Pushes straight to branches and tags."""

import pytest

from chalicelib.errors import Unavailable
from tests.support import rules
from tests.support.git import new_change_id
from tests.support.races import before_commit
from tests.support.stacks import commit_many


def remote_refs(work, pattern="refs/*"):
    return work.git("ls-remote", "--refs", "origin", pattern).split()[1::2]


def test_each_kind_of_update_needs_its_permission(server, alice, project):
    work = alice.clone(project)
    first = work.head

    def needs(permission, *push, ref="refs/heads/*", **rule):
        assert f"{permission} on refs/" in work.refused("push", "origin", *push)
        rules.grant(server, project, permission, alice, ref, **rule)

    needs("create", "HEAD:refs/heads/new")
    work.git("push", "origin", "HEAD:refs/heads/new")
    work.commit()
    assert "HEAD:refs/for/master" in work.refused("push", "origin", "master")
    needs("push", "HEAD:refs/heads/newer")
    work.git("push", "origin", "master", "HEAD:refs/heads/newer")
    needs("delete", ":new")
    work.git("push", "origin", ":new")
    needs("push", f"+{first}:refs/heads/newer", force=True)
    work.git("push", "origin", f"+{first}:refs/heads/newer")

    work.git("tag", "light")
    work.git("tag", "-a", "-m", "Annotated", "v1")
    needs("create", "light", ref="refs/tags/*")
    needs("createTag", "v1", ref="refs/tags/*")
    work.commit()
    work.git("tag", "-a", "-m", "Ahead", "v2")
    assert "which new commits need" in work.refused("push", "origin", "v2")
    work.git("push", "origin", "v2", "v1", "light", "master")
    work.git("tag", "-a", "-f", "-m", "Moved", "v1")
    assert "force push on refs/tags/v1" in work.refused("push", "origin", "+v1")

    work.environment["GIT_COMMITTER_EMAIL"] = "other@example.com"
    work.git("tag", "-a", "-m", "Forged", "v3")
    assert "forgeCommitter on refs/tags/v3" in work.refused("push", "origin", "v3")
    work.commit()
    assert "invalid committer" in work.refused("push", "origin", "master")
    assert "skip validation" in work.refused("push", "-oskip-validation", "origin", "master")


@pytest.mark.large
def test_a_commit_that_only_a_tag_holds_can_be_tagged_by_another(server, alice, bob, project):
    for permission in ("create", "createTag", "push"):
        rules.grant(server, project, permission, ref="refs/tags/*")
    work = alice.clone(project)
    work.commit()
    work.git("push", "origin", "HEAD:refs/tags/rc1")
    theirs = bob.clone(project)
    theirs.git("fetch", "--tags")
    theirs.git("tag", "-a", "-m", "Release", "v1", "rc1")
    work.commit()
    theirs.git("fetch", work.path, "HEAD")
    assert "invalid author" in theirs.refused("push", "origin", "FETCH_HEAD:refs/tags/rc2")
    theirs.git("push", "origin", "v1")


def test_names_that_cannot_be_pushed_to(server, admin, project):
    for permission in ("create", "push", "delete"):
        rules.grant(server, project, permission, rules.ADMINISTRATORS, "refs/*")
    work = admin.clone(project)
    work.git("push", "origin", "HEAD:refs/heads/a/b")
    for name, problem in {
        "refs/changes/01/1/1": "cannot push to",
        "refs/changes": "cannot push to",
        "refs/publish/master": "refs/for/<branch>",
        "refs/heads/HEAD": "not valid ref",
        f"refs/heads/{'x' * 600}": "not valid ref",
        "refs/heads/a": "conflicts with refs/heads/a/b",
        "refs/heads/a/b/c": "conflicts with refs/heads/a/b",
    }.items():
        assert problem in work.refused("push", "origin", f"HEAD:{name}")
    assert "must point at a commit" in work.refused("push", "origin", "HEAD^{tree}:refs/heads/tree")
    assert "cannot be deleted" in work.refused("push", "origin", ":refs/meta/config")
    assert "conflicts" in work.refused("push", "origin", "HEAD:refs/heads/x", "HEAD:refs/heads/x/y")
    work.git("push", "origin", "HEAD:refs/heads/a", ":refs/heads/a/b")
    assert remote_refs(work, "refs/heads/*") == [f"refs/heads/{n}" for n in ("a", "master", "x")]


def test_an_atomic_push_moves_all_or_nothing(admin, project):
    work = admin.clone(project)
    work.commit()
    refs = ("HEAD:refs/heads/good", "HEAD:refs/changes/bad")
    assert "atomic push failed" in work.refused("push", "--atomic", "origin", *refs)
    assert remote_refs(work, "refs/heads/good") == []
    work.refused("push", "origin", *refs)
    work.git("push", "--atomic", "origin", "master", "HEAD:refs/heads/other")
    assert len(remote_refs(work, "refs/heads/*")) == 3


def test_a_push_closes_the_changes_it_contains(admin, alice, project):
    work, change_id = alice.clone(project), new_change_id()
    exact = work.upload()
    work.commit("Reworded later", change_id=change_id)
    [amended] = work.push_for_review("master%wip,private")
    left = work.upload()
    for change in (exact, amended):
        admin.review(change, 2)
    pusher = admin.clone(project)
    pusher.git("fetch", "origin", f"refs/changes/01/{exact}/1")
    pusher.reset("FETCH_HEAD")
    pusher.git("push", "origin", "HEAD:refs/heads/elsewhere")
    assert alice.get(f"/changes/{exact}").json["status"] == "NEW"
    landed = pusher.commit("Reworded", change_id=change_id)
    pusher.git("push", "origin", "master")
    infos = [
        alice.get(f"/changes/{n}/detail?o=CURRENT_REVISION&o=SUBMIT_REQUIREMENTS").json
        for n in (exact, amended, left)
    ]
    assert [info["status"] for info in infos] == ["MERGED", "MERGED", "NEW"]
    assert infos[1]["revisions"][landed]["_number"] == 2
    assert ["approved" in info["labels"]["Code-Review"] for info in infos[:2]] == [True, False]
    assert [info["submit_requirements"][0]["status"] for info in infos[:2]] == [
        "SATISFIED",
        "FORCED",
    ]
    assert infos[1]["messages"][-1]["message"] == "Change has been successfully pushed."


def test_a_pushed_old_patch_set_becomes_the_last(server, admin, project):
    server.stream_paused = True
    work = admin.clone(project)
    change, first = work.upload(), work.head
    work.amend()
    work.push_for_review()
    admin.post(f"/changes/{change}/abandon")
    work.git("push", "origin", f"{first}:master")
    assert admin.get(f"/changes/{change}").json["status"] == "MERGED"
    assert admin.get(f"/changes/{change}/revisions/{first[:12]}").json["_number"] == 3


@pytest.mark.large
def test_commits_too_large_for_a_record_or_a_transaction_close_changes(server, admin, project):
    server.stream_paused = True
    work, ids = admin.clone(project), [new_change_id() for _ in range(19)]
    for change_id in ids:
        work.commit(files={}, change_id=change_id)
    changes = work.push_for_review()
    work.reset()
    for change_id, lines in zip(ids, [100_000, *[40_000] * 18], strict=True):
        work.commit("Long\n\n" + "text\n" * lines, files={}, change_id=change_id)
    work.git("push", "origin", "master")
    assert admin.get(f"/changes/{changes[-1]}").json["status"] == "MERGED"
    cut, whole = (admin.get(f"/changes/{n}/revisions/2/commit").json for n in changes[:2])
    assert cut["message"].endswith(f"fetch the commit for all of it.)\n\nChange-Id: {ids[0]}\n")
    assert whole["message"].count("text") == 40_000


@pytest.mark.large
def test_an_import_reads_little_and_closes_more_than_a_transaction_holds(server, admin, project):
    work = admin.clone(project)
    commit_many(work, 60)
    changes = work.push_for_review()
    commit_many(work, 1_000, prefix="imported")
    tags = "".join(f"create refs/tags/v{n} HEAD~{n}\n" for n in range(200))
    work.git("update-ref", "--stdin", stdin=tags)
    assert "at most 90 refs" in work.refused("push", "--atomic", "--tags", "origin", "master")
    with server.metered() as meters:
        work.git("push", "--tags", "origin", "master")
    assert sum(meter.calls for meter in meters) < 60
    assert len(remote_refs(work, "refs/tags/*")) == 200
    assert {admin.get(f"/changes/{change}").json["status"] for change in changes} == {"MERGED"}
    included = admin.get(f"/changes/{changes[0]}/in").json
    assert (included["branches"], len(included["tags"])) == (["master"], 200)


@pytest.mark.large
def test_the_worker_closes_what_an_interrupted_push_left_open(server, admin, project):
    def crash():
        raise Unavailable("the server stopped")

    work = admin.clone(project)
    commit_many(work, 50)
    changes = work.push_for_review()
    late = new_change_id()
    work.commit(change_id=late)
    server.stream_paused = True
    with before_commit(crash, after=1):
        assert "still open" in work.run("push", "origin", "master").stderr
    assert admin.get(f"/changes/{changes[-1]}").json["status"] == "NEW"
    work.commit("Uploaded after the push, so not closed by it", change_id=late)
    afterwards = work.push_for_review()
    server.advance_clock(120)
    server.sweep()
    server.pump()
    assert [each["_number"] for each in admin.get("/changes/?q=is:open").json] == afterwards
    assert len(admin.get(f"/changes/{changes[-1]}/submitted_together").json) == 50


def test_bytes_that_are_not_utf8_and_tags_of_blobs_are_refused_with_a_reason(admin, project):
    work = admin.clone(project)
    work.commit()
    assert "must be UTF-8" in work.refused("push", "origin", "HEAD:refs/heads/caf\udce9")
    assert "must be UTF-8" in work.refused(
        "push", "-o", "t=\udce9", "origin", "HEAD:refs/for/master"
    )
    assert work.git("ls-remote", "origin", "refs/heads/caf\udce9") == ""
    assert "couldn't find" in work.refused("fetch", "origin", "refs/heads/caf\udce9")
    work.git("push", "origin", "origin/master:refs/tags/v1")
    blob = work.git("hash-object", "-w", "--stdin", stdin="text")
    assert "must lead to a commit" in work.refused("push", "origin", f"+{blob}:refs/tags/v1")
