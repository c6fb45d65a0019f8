"""Compaction, garbage and the worker that runs them."""

import pytest

from chalicelib.errors import Unavailable
from chalicelib.git import packs
from chalicelib.git.repository import open_repository
from chalicelib.storage.database import Database
from chalicelib.storage.jobs import Job
from chalicelib.storage.schema import JOBS_PARTITION
from chalicelib.storage.table import Range
from chalicelib.upkeep import compaction, retirement
from tests.support.client import encode
from tests.support.events import let_time_pass
from tests.support.races import Killed
from tests.support.transfer import blobs_under, noise, objects_in, packs_of, run_gc


def stored_names(server, project):
    blobs = blobs_under(server, packs.blob_prefix(project))
    return {key.rpartition("/")[2].partition(".")[0] for key in blobs}


def listed_names(server, project):
    return {pack.name for pack in packs_of(server, project)}


def let_hours_pass(server, hours):
    server.sweep()  # Schedules the hourly collection of garbage.
    let_time_pass(server, hours * 3600)


def compaction_jobs(server):
    with server.site() as site:
        return site.db.query(Job, Range.prefixed(JOBS_PARTITION, "compact/"))


def everything(server, project):
    """From the bucket, not from the cache."""
    server.restart(cache_dir=server.working_copy(server.admin).path)
    mirror = server.admin.clone(project, "--mirror")
    mirror.git("fsck", "--connectivity-only")
    return objects_in(mirror)


@pytest.mark.parametrize("small", [True, False])
def test_the_pack_list_stays_short(server, alice, project, monkeypatch, small):
    monkeypatch.setattr(packs, "MAX_RECENT_PACKS", 2)
    if not small:
        monkeypatch.setattr(compaction, "SMALL_REPOSITORY_BYTES", 0)
    work = alice.clone(project)
    for _ in range(5):
        work.upload()
        assert len(packs_of(server, project)) <= 4
    assert any(pack.tips for pack in packs_of(server, project)) == small
    assert everything(server, project) >= objects_in(work)


def test_gc_parts_history_from_changes_and_garbage_goes_later(server, admin, alice, project):
    work = admin.clone(project)
    work.commit("On master", {"a.bin": noise(20)})
    work.git("push", "origin", "HEAD:master")
    work.upload("For review", {"b.bin": noise(100)})
    path = f"/projects/{encode(project)}"
    before = admin.get(f"{path}/statistics.git").json
    old = listed_names(server, project)
    assert before["number_of_pack_files"] == len(old) >= 3
    alice.get(f"{path}/statistics.git", expect=403)
    alice.post(f"{path}/gc", expect=403)

    with server.site() as running:
        repo = open_repository(running, project)
        server.advance_clock(5 * 3600)
        assert "completed successfully" in admin.post(f"{path}/gc", expect=200).text
        assert repo.commit(work.head).subject == "For review"
    sizes = {pack.kind: pack.size // 10_240 for pack in packs_of(server, project)}
    assert sizes == {"trunk": 2, "changes": 10}
    after = admin.get(f"{path}/statistics.git").json
    assert after["number_of_pack_files"] == 2
    assert after["number_of_packed_objects"] == len(everything(server, project))
    assert after["size_of_packed_objects"] == sum(pack.size for pack in packs_of(server, project))

    # The grace period runs from when a pack was replaced, not from when it was made.
    let_hours_pass(server, 5)
    assert stored_names(server, project) == old | listed_names(server, project)
    let_hours_pass(server, 2)
    assert stored_names(server, project) == listed_names(server, project)
    assert everything(server, project) >= objects_in(work)

    admin.post(f"{path}/gc", {"async": True, "aggressive": True}, expect=202)
    assert stored_names(server, project) > listed_names(server, project)


def test_the_pack_of_a_failed_push_goes_after_the_grace_period(server, alice, project, monkeypatch):
    def fail(*arguments):
        raise Unavailable("the database is away")

    work = alice.clone(project)
    work.commit()
    with monkeypatch.context() as patch:
        patch.setattr(Database, "transact", fail)
        work.refused("push", "origin", "HEAD:refs/for/master")
    let_hours_pass(server, 2)
    assert len(stored_names(server, project) - listed_names(server, project)) == 1
    let_hours_pass(server, 5)
    assert stored_names(server, project) == listed_names(server, project)


def test_a_push_and_a_clone_during_compaction_lose_nothing(server, admin, project, monkeypatch):
    work = admin.clone(project)
    work.upload()
    replace = compaction.replace_packs

    def interrupted(*arguments):
        work.commit("Meanwhile")
        work.git("push", "origin", "HEAD:master")
        assert admin.clone(project).head == work.head
        replace(*arguments)

    monkeypatch.setattr(compaction, "replace_packs", interrupted)
    run_gc(server, project)
    let_hours_pass(server, 7)
    assert sorted(pack.kind for pack in packs_of(server, project)) == ["changes", "recent", "trunk"]
    assert everything(server, project) >= objects_in(work)


@pytest.mark.parametrize(
    "step", [(compaction, "replace_packs"), (retirement, "finish_retiring")], ids=lambda s: s[1]
)
def test_a_killed_compaction_loses_nothing_and_is_run_again(
    server, admin, project, monkeypatch, step
):
    def die(*arguments):
        raise Killed

    work = admin.clone(project)
    work.upload()
    with monkeypatch.context() as patch:
        patch.setattr(*step, die)
        with pytest.raises(Killed):
            admin.post(f"/projects/{encode(project)}/gc", {"async": True})
    assert everything(server, project) >= objects_in(work)

    let_hours_pass(server, 0.1)
    assert [job.attempts for job in compaction_jobs(server)] == [1]
    let_hours_pass(server, 0.2)
    assert compaction_jobs(server) == []
    let_hours_pass(server, 7)
    assert stored_names(server, project) == listed_names(server, project)
    assert len(packs_of(server, project)) == 2
    assert everything(server, project) >= objects_in(work)


def test_a_lost_job_is_rung_again_and_a_failing_one_given_up(server, admin, project, monkeypatch):
    runs = []

    def fail(*arguments):
        runs.append(arguments)
        raise Unavailable("the bucket is away")

    monkeypatch.setattr(compaction, "finish_retiring", fail)
    server.worker_paused = True
    admin.post(f"/projects/{encode(project)}/gc", {"async": True})
    server.worker_paused = False
    assert runs == []
    for _ in range(8):
        let_time_pass(server, 3600)
    assert len(runs) == 6
    assert compaction_jobs(server) == []
