"""Changes that bring another branch's commits along."""

import pytest

from tests.support import rules
from tests.support.git import new_change_id

pytestmark = pytest.mark.large

APPROVED = "%l=Code-Review+2"


@pytest.fixture
def work(admin, project):
    """At the tip of master. Both master and stable have a commit of their own."""
    copy = admin.clone(project)
    for branch in ("stable", "master"):
        copy.reset("origin/master")
        copy.commit(files={branch: "1"})
        copy.git("push", "origin", f"HEAD:refs/heads/{branch}")
    return copy


def upload_merge(work, first, second, options=""):
    work.reset(first)
    work.git("merge", "--no-ff", "-m", f"Merge\n\nChange-Id: {new_change_id()}", second)
    return work.push_for_review(f"master{APPROVED}{options}")[-1]


def files_on(work, branch):
    work.git("fetch", "--quiet")
    return work.git("ls-tree", "--name-only", f"origin/{branch}").split()


def test_a_fix_and_its_merge_land_in_one_topic(server, admin, work):
    server.restart(submit_whole_topic=True)
    work.reset("origin/stable")
    fix = work.upload(files={"fix": "1"}, target=f"stable{APPROVED}")
    merge = upload_merge(work, "origin/master", work.head, ",topic=t")
    assert "cannot be merged" in admin.post(f"/changes/{merge}/submit", expect=409).text
    admin.put(f"/changes/{fix}/topic", {"topic": "t"})
    admin.post(f"/changes/{merge}/submit")
    assert files_on(work, "stable") == ["fix", "stable"]
    assert files_on(work, "master") == ["fix", "master", "stable"]


def test_an_abandoned_change_does_not_hold_up_the_merge_of_its_twin(admin, work):
    work.reset("origin/stable")
    base = work.head
    fix = work.upload(files={"fix": "1"}, target=f"stable{APPROVED}")
    [twin] = work.push_for_review(f"master%base={base}")
    admin.post(f"/changes/{twin}/abandon")
    merge = upload_merge(work, "origin/master", work.head)
    assert f"{twin} is abandoned" in admin.post(f"/changes/{merge}/submit", expect=409).text
    admin.post(f"/changes/{fix}/submit")
    admin.post(f"/changes/{merge}/submit")
    assert files_on(work, "master") == ["fix", "master", "stable"]


def test_a_rebase_does_not_lose_the_first_parent_of_a_merge(server, admin, project, work):
    rules.set_options(server, project, submit_type="REBASE_ALWAYS")
    merge = upload_merge(work, "origin/stable", "origin/master")
    admin.post(f"/changes/{merge}/submit")
    assert files_on(work, "master") == ["master", "stable"]


@pytest.mark.parametrize("strategy", ["REBASE_ALWAYS", "CHERRY_PICK"])
def test_a_merge_on_top_of_a_change_brings_it_once(server, admin, project, work, strategy):
    rules.set_options(server, project, submit_type=strategy)
    server.restart(submit_whole_topic=strategy == "CHERRY_PICK")
    lower = work.upload("Lower", {"lower": "1"}, f"master{APPROVED},topic=t")
    merge = upload_merge(work, "HEAD", "origin/stable", ",topic=t")
    admin.post(f"/changes/{lower}/submit")
    if strategy == "REBASE_ALWAYS":
        admin.post(f"/changes/{merge}/submit")
    assert files_on(work, "master") == ["lower", "master", "stable"]
    assert work.git("log", "--format=%s", "origin/master").count("Lower") == 1


def test_a_moved_change_is_no_way_around_the_check_for_implicit_merges(
    server, admin, project, work
):
    rules.set_options(server, project, reject_implicit_merges=True)
    change = work.upload(files={"fix": "1"})
    admin.post(f"/changes/{change}/move", {"destination_branch": "stable"})
    admin.review(change, 2)
    assert "implicit merges" in admin.post(f"/changes/{change}/submit", expect=409).text
    admin.post(f"/changes/{change}/rebase", {"base": ""})
    admin.approve_and_submit(change)
    assert files_on(work, "stable") == ["fix", "stable"]
