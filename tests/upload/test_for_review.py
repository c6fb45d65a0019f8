"""Pushes to refs/for/: which commits become changes, and what is refused."""

import re

import pytest

from chalicelib.errors import Unavailable
from tests.support import rules
from tests.support.client import encode
from tests.support.git import new_change_id
from tests.support.races import before_commit
from tests.support.stacks import commit_many

PUSH = ("push", "origin", "HEAD:refs/for/master")


def change_refs(work):
    return work.git("ls-remote", "origin", "refs/changes/*").split()[1::2]


def test_change_ids_are_found_as_gerrit_finds_them(server, alice, project):
    work, one = alice.clone(project), new_change_id()
    for message, problem in {
        f"Change-Id: {one}": "missing subject; Change-Id must be in message footer",
        f"Do\n\nChange-Id: {one}\n\nMore": "Change-Id must be in message footer",
        f"Do\n\nChange-Id: {one}\nChange-Id: {new_change_id()}": "multiple Change-Id lines",
        "Do\n\nChange-Id: I123": "invalid Change-Id line format",
        f"Do\n\nChange-Id: I{'0' * 40}": "invalid Change-Id line format",
        f"Do\n\n{'long ' * 30_000}\n\nChange-Id: {one}": "at most 131072 bytes",
    }.items():
        work.reset()
        work.commit(message, change_id=False)
        assert problem in work.refused(*PUSH)
    work.reset()
    work.commit(change_id=one)
    work.commit(change_id=one)
    assert "same Change-Id in multiple changes" in work.refused(*PUSH)
    assert change_refs(work) == []

    work.reset()
    work.commit(f"Linked\n\nLink: {server.url}/id/{one}", change_id=False)
    [change] = work.push_for_review()
    work.reset()
    work.commit("Named", change_id=one)
    assert work.push_for_review() == [change]
    assert alice.get(f"/changes/{one}").json["subject"] == "Named"


def test_the_hint_for_a_missing_change_id_works(server, alice, project):
    work = alice.clone(project)
    work.commit(change_id=False)
    told = work.refused(*PUSH)
    assert "missing Change-Id in message footer" in told
    install = re.search(r"remote: +(f=.*)", told)[1]
    work.git("-c", f"alias.hint=!{install}", "hint")
    work.amend()
    latin = ("-c", "i18n.commitEncoding=latin1", "commit", "--allow-empty", "--file=-")
    work.environment["LC_ALL"] = "C.UTF-8"
    work.git(*latin, stdin="Caf\udce9")
    assert alice.get(f"/changes/{work.push_for_review()[1]}").json["subject"] == "Café"

    rules.set_options(server, project, require_change_id=False)
    (work.path / ".git/hooks/commit-msg").unlink()
    commit = work.commit(change_id=False)
    [change] = work.push_for_review()
    assert alice.get(f"/changes/{change}").json["change_id"] == f"I{commit}"
    assert "(no new changes)" in work.refused(*PUSH)
    alice.post(f"/changes/{change}/rebase", {"base": str(change - 2)})
    assert alice.get(f"/changes/{change}/revisions/2").json["kind"] == "NO_CHANGE"


def test_one_change_id_on_two_branches(admin, alice, project):
    admin.clone(project).git("push", "origin", "HEAD:refs/heads/stable")
    work = alice.clone(project)
    base = work.head
    first = work.upload()
    assert "(no new changes)" in work.refused("push", "origin", "HEAD:refs/for/stable")
    assert "base not found" in work.refused(
        "push", "origin", f"HEAD:refs/for/stable%base={'1' * 40}"
    )
    [second] = work.push_for_review(f"stable%base={base}")
    earlier = work.head
    work.amend()
    assert work.push_for_review("stable") == [second]
    infos = [alice.get(f"/changes/{n}?o=ALL_REVISIONS").json for n in (first, second)]
    assert infos[0]["change_id"] == infos[1]["change_id"]
    assert [(i["branch"], len(i["revisions"])) for i in infos] == [("master", 1), ("stable", 2)]
    work.reset(earlier)
    assert "earlier patch set" in work.refused("push", "origin", "HEAD:refs/for/stable")


def test_what_cannot_be_pushed_for_review(server, admin, alice, project):
    work = alice.clone(project)
    work.commit()
    assert "cannot combine" in work.refused(*PUSH, "HEAD:refs/heads/other")
    assert "duplicate request" in work.refused(*PUSH, "HEAD:refs/for/master%wip")
    assert "cannot be deleted" in work.refused("push", "origin", ":refs/for/master")
    work.git("checkout", "--quiet", "--orphan", "unrelated")
    work.commit()
    assert "no common ancestry" in work.refused(*PUSH)

    other = admin.clone(project)
    other.commit("On the side")
    other.git("push", "origin", "HEAD:refs/heads/side")
    other.commit()
    rules.set_options(server, project, reject_implicit_merges=True)
    told = other.refused(*PUSH)
    assert "implicit merges detected" in told
    assert "On the side" in told
    rules.set_options(
        server, project, reject_implicit_merges=False, create_new_change_for_all_not_in_target=True
    )
    assert len(other.push_for_review()) == 2
    rules.set_options(server, project, max_object_size_limit="1k")
    other.commit(files={"big": "x" * 1_025})
    assert "this project's limit is 1024 bytes" in other.refused(*PUSH)
    rules.set_options(server, project, state="READ_ONLY")
    assert "project state does not permit write" in other.refused(*PUSH)


def test_permissions_of_an_upload(server, alice, bob, project):
    work = alice.clone(project)
    change = work.upload()
    theirs = bob.clone(project)
    theirs.git("fetch", "origin", "refs/changes/01/1/1")
    theirs.reset("FETCH_HEAD")
    theirs.amend()
    assert theirs.push_for_review() == [change]
    rules.block(server, project, "addPatchSet", ref="refs/for/*")
    theirs.amend()
    assert f"cannot add patch set to {change}" in theirs.refused(*PUSH)
    work.amend()
    assert work.push_for_review() == [change]

    work.reset()
    work.commit()
    work.git("commit", "--amend", "--no-edit", f"--author=Bob <{bob.email}>")
    [forged] = work.push_for_review()
    assert alice.get(f"/changes/{forged}/detail").json["reviewers"]["CC"][0]["name"] == "Bob"
    rules.block(server, project, "forgeAuthor")
    work.amend()
    told = work.refused(*PUSH)
    assert "invalid author" in told
    assert alice.email in told
    work.reset()
    work.environment["GIT_COMMITTER_EMAIL"] = "other@example.com"
    work.commit()
    assert "invalid committer" in work.refused(*PUSH)
    work.environment["GIT_COMMITTER_EMAIL"] = alice.email.upper()

    rules.set_options(server, project, use_signed_off_by=True)
    work.amend()
    assert "not Signed-off-by" in work.refused(*PUSH)
    work.git("commit", "--amend", "--no-edit", "--signoff")
    side = work.head
    work.push_for_review()
    work.reset()
    work.git("merge", "--no-ff", "--signoff", "-m", f"Merge\n\nChange-Id: {new_change_id()}", side)
    rules.block(server, project, "pushMerge", ref="refs/for/*")
    assert "not allowed to upload merges" in work.refused(*PUSH)
    rules.block(server, project, "push", ref="refs/for/*")
    assert "not permitted: push on refs/for/refs/heads/master" in work.refused(*PUSH)


def test_a_private_change_is_not_revealed_by_its_change_id(alice, bob, project):
    work, change_id = alice.clone(project), new_change_id()
    work.commit("Secret", change_id=change_id)
    work.push_for_review("master%private")
    theirs = bob.clone(project)
    theirs.commit(change_id=change_id)
    told = theirs.refused(*PUSH)
    assert "this Change-Id cannot be used" in told
    assert "/+/" not in told


def test_a_configuration_is_validated_when_it_is_uploaded(admin, project):
    work = admin.clone(project)
    work.git("fetch", "origin", "refs/meta/config")
    work.reset("FETCH_HEAD")
    work.commit("Configure", {"project.config": "[submit]\n\taction = shuffle\n"})
    told = work.refused("push", "origin", "HEAD:refs/for/refs/meta/config")
    assert "invalid project configuration" in told
    work.amend({"project.config": "[project]\n\tdescription = Reviewed\n"})
    [change] = work.push_for_review("refs/meta/config")
    admin.approve_and_submit(change)
    assert admin.get(f"/projects/{encode(project)}").json["description"] == "Reviewed"


@pytest.mark.large
def test_a_stack_of_200_survives_a_refusal_an_interruption_and_a_race(alice, project):
    work = alice.clone(project)
    commit_many(work, 200)
    top = work.head
    work.commit(change_id=False)
    assert "missing Change-Id" in work.refused(*PUSH)
    assert change_refs(work) == []
    work.reset(top)

    def fail():
        raise Unavailable("the database is unreachable")

    with before_commit(fail, after=3):
        first = [int(n) for n in re.findall(r"/\+/(\d+) ", work.refused(*PUSH))]
    assert 0 < len(first) == len(change_refs(work)) < 200
    changes = first + work.push_for_review()
    related = alice.get(f"/changes/{changes[100]}/revisions/1/related").json["changes"]
    assert [each["_change_number"] for each in related] == changes[::-1]
    assert len(changes) == 200

    work.git("rebase", "--force-rebase", "--quiet", "origin/master")
    with before_commit(lambda: alice.review(changes[150], 1), after=2):
        assert work.push_for_review() == changes
    assert len(change_refs(work)) == 400
    assert (
        "recommended"
        in alice.get(f"/changes/{changes[150]}?o=LABELS").json["labels"]["Code-Review"]
    )

    commit_many(work, 301, prefix="more")
    assert "exceeds the limit 500" in work.refused(*PUSH)


@pytest.mark.large
def test_a_refusal_high_in_a_stack_writes_nothing(alice, project):
    work = alice.clone(project)
    commit_many(work, 32)
    changes = work.push_for_review()
    alice.post(f"/changes/{changes[-1]}/hashtags", {"add": [f"tag{n}" for n in range(50)]})
    work.git("rebase", "--force-rebase", "--quiet", "origin/master")
    assert "at most 50 hashtags" in work.refused("push", "origin", "HEAD:refs/for/master%t=more")
    assert len(change_refs(work)) == 32
