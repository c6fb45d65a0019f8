"""Fetches that do not fit in one answer, with stock git."""

import re

import pytest
import requests

from chalicelib.clock import HOUR
from tests.support import rules
from tests.support.events import let_time_pass
from tests.support.transfer import blobs_under, noise, objects_in, packs_of, run_gc

pytestmark = pytest.mark.usefixtures("small_payloads")


@pytest.fixture
def work(server, admin, project):
    """Three large commits on master, a tag on each of the first two, and a side branch."""
    work = admin.clone(project)
    for number in range(3):
        work.commit(f"Large {number}", {"large.bin": noise(150), f"{number}.txt": "text\n"})
        if number < 2:
            work.git("tag", "--annotate", "--message=Release", f"v{number}")
    work.git("checkout", "--quiet", "-b", "side", "HEAD~")
    work.commit("Aside", {"side.bin": noise(150)})
    work.git("checkout", "--quiet", "master")
    work.git("push", "origin", "master", "side", "--tags")
    return work


def clone_and_urls(server, user, project, *options):
    copy = server.working_copy(user)
    copy.environment |= {"GIT_TRACE_PACKET": str(copy.path.with_suffix(".trace"))}
    copy.git("clone", "--quiet", "--template=", *options, server.git_url(user, project), ".")
    copy.git("fsck", "--connectivity-only")
    trace = copy.path.with_suffix(".trace").read_text()
    return copy, set(re.findall(r"< [0-9a-f]{40} (http\S+?)\?", trace))


def pack_names(urls):
    return {name for url in urls for name in re.findall(r"(pack-\w+)\.pack", url)}


def test_a_clone_is_the_shared_packs_and_a_top_up(server, alice, project, work):
    run_gc(server, project)
    work.commit("Recent")
    work.git("push", "origin", "master")
    change = work.upload()
    shared = {pack.kind: pack.name for pack in packs_of(server, project) if pack.tips}

    copy, urls = clone_and_urls(server, alice, project, "--config=transfer.fsckObjects=true")
    assert pack_names(urls) == {shared["trunk"], shared["branches"]}
    assert len(urls) == 3
    assert copy.head == work.git("rev-parse", "HEAD~")
    assert work.head not in objects_in(copy)

    server.restart(cache_dir=server.folder / "cold")
    with server.metered() as meters:
        assert clone_and_urls(server, alice, project)[1] == urls
    assert not (server.folder / "cold").exists()
    assert sum(meter.bucket_calls for meter in meters) == 0

    single, urls = clone_and_urls(server, alice, project, "--single-branch")
    assert pack_names(urls) == {shared["trunk"]}
    assert single.git("tag").split() == ["v0", "v1"]

    mirror, _ = clone_and_urls(server, alice, project, "--mirror")
    assert mirror.git("rev-parse", f"refs/changes/{change:02d}/{change}/1") == work.head


def test_shallow_deepened_partial_and_stale_clones(server, alice, project, work):
    stale = alice.clone(project)
    shallow, urls = clone_and_urls(server, alice, project, "--depth=1")
    assert len(urls) == 1
    for option, commits in [("--deepen=1", 2), ("--shallow-exclude=v0", 2), ("--unshallow", 4)]:
        shallow.git("fetch", option)
        assert shallow.git("rev-list", "--count", "HEAD") == str(commits)
    shallow.git("fsck", "--connectivity-only")

    run_gc(server, project)
    partial, _ = clone_and_urls(server, alice, project, "--filter=blob:none")
    old = work.git("rev-parse", "v0:large.bin")
    assert old not in objects_in(partial)
    partial.git("checkout", "--quiet", "v0")
    assert partial.git("hash-object", "large.bin") == old
    limited, urls = clone_and_urls(server, alice, project, "--filter=tree:0")
    assert urls
    limited.git("checkout", "--quiet", "side")

    # The new file is a delta against one that the client has, so git would make the pack thin.
    grown = (work.path / "large.bin").read_bytes() + b"more"
    work.commit("Grow", {"large.bin": grown, "other.bin": noise(150)})
    work.git("push", "origin", "master")
    stale.git("pull", "--ff-only")
    assert (stale.path / "large.bin").read_bytes() == grown


def test_a_pack_is_shared_only_with_those_who_may_read_all_of_it(server, alice, project, work):
    rules.restrict(server, project, ref="refs/heads/side")
    run_gc(server, project)
    [trunk] = [pack.name for pack in packs_of(server, project) if pack.kind == "trunk"]
    assert len(pack_names(clone_and_urls(server, server.admin, project)[1])) == 2

    copy, urls = clone_and_urls(server, alice, project)
    assert pack_names(urls) == {trunk}
    assert work.git("rev-parse", "side:side.bin") not in objects_in(copy)

    # Once master is rewound, the trunk pack holds a commit that nobody may read.
    rules.grant(server, project, "push", rules.ADMINISTRATORS, force=True)
    work.git("push", "--force", "origin", "HEAD~:master")
    copy, urls = clone_and_urls(server, alice, project)
    assert pack_names(urls) == set()
    assert work.head not in objects_in(copy)


def test_a_client_without_pack_urls_is_told_what_to_do(server, alice, project, work):
    url = server.git_url(alice, project)
    told = server.working_copy(alice).refused("-c", "protocol.version=0", "clone", url)
    assert "protocol.version=2" in told
    assert "stijl serve --aws" in told

    other = server.working_copy(alice)
    other.environment |= {"GIT_USER_AGENT": "JGit/7.1"}
    assert "protocol.version=2" in other.refused("clone", url, "unasked")
    other.git("-c", "fetch.uriProtocols=http", "clone", url, "asked")


def test_a_prepared_answer_never_outlives_its_blob(server, alice, project, work):
    _, first = clone_and_urls(server, alice, project)
    server.sweep()
    server.advance_clock(5.5 * 3600)
    _, second = clone_and_urls(server, alice, project)
    assert first != second
    let_time_pass(server, 3600)
    assert blobs_under(server, "scratch/") == set()


@pytest.mark.large
def test_the_embedded_bucket_checks_signature_size_and_time(server):
    bucket = server.store.bucket
    upload = server.url + bucket.upload_url("scratch/file", 5, HOUR)
    download = server.url + bucket.download_url("scratch/file", HOUR)
    assert requests.get(download).status_code == 404
    assert requests.put(upload, b"too long").status_code == 403
    assert requests.put(download, b"").status_code == 403
    assert requests.put(upload, b"hello").status_code == 200
    assert requests.get(download).content == b"hello"
    assert requests.get(download, headers={"Range": "bytes=3-"}).content == b"lo"
    assert requests.get(download, headers={"Range": "bytes=5-"}).status_code == 416
    for forged in (
        upload,
        download.partition("?")[0],
        download.replace("/file", "/other"),
        download.replace("expires=", "expires=9"),
        download + "é",
        server.url + bucket.download_url("scratch/file", -HOUR),
    ):
        assert requests.get(forged).status_code == 403
