"""`stijl push`, `stijl import`, and a server without the payload limit."""

import pytest
import requests

from chalicelib.cli import pack_upload, serve
from chalicelib.cli.main import main
from chalicelib.cli.remote import Refused
from chalicelib.git import packs
from chalicelib.git.process import DiskFull
from chalicelib.local.gateway import Gateway
from chalicelib.upkeep import uploads
from tests.support import rules
from tests.support.client import encode
from tests.support.events import let_time_pass
from tests.support.listener import Listener
from tests.support.stores import BUCKET_NAME, TABLE_NAME, MotoStore
from tests.support.transfer import (
    BLOB,
    COMMIT,
    TREE,
    blobs_under,
    commit_of,
    entry,
    noise,
    object_id,
    pack_of,
    packs_of,
    raw_fetch,
    raw_push,
    stijl_in,
    tree_of,
)

OVER_THE_LIMIT = 4_800


def send_ahead(user, project, pack):
    path = f"/projects/{encode(project)}/uploads/{pack[-20:].hex()}"
    for part in user.put(path, {"size": len(pack)}).json["parts"]:
        requests.put(part["url"], pack[part["offset"] :][: part["size"]]).raise_for_status()
    assert user.put(path, {"size": len(pack)}).json["state"] == "CHECKING"
    return path


def one_file(parent, content, name="file"):
    tree = tree_of(("100644", name, object_id(BLOB, content)))
    commit = commit_of(object_id(TREE, tree), parent)
    entries = [entry(COMMIT, commit), entry(TREE, tree), entry(BLOB, content)]
    return object_id(COMMIT, commit), entries


def test_stijl_push_resumes_and_keeps_every_rule(server, alice, bob, project, monkeypatch):
    work = alice.clone(project)
    work.commit("Large", {"large.bin": noise(OVER_THE_LIMIT)})
    assert "413" in work.refused("push", "origin", "HEAD:refs/for/master")
    work.git("remote", "set-url", "origin", f"{server.url}/{project}.git")
    login = {"STIJL_USER": alice.username, "STIJL_PASSWORD": alice.password}

    bucket, sign = server.store.bucket, server.store.bucket.upload_url
    with monkeypatch.context() as patch:
        patch.setattr(bucket, "upload_url", lambda key, *a: sign(key, *a) + "0" * key.endswith("1"))
        assert stijl_in(work, "push", "origin", "HEAD:master", **login).returncode == 1

    refused = stijl_in(work, "push", "origin", "HEAD:master", **login)
    assert "Resuming the upload after 4.0 MiB" in refused.stderr
    assert "Uploading: 100%" in refused.stderr
    assert "not permitted: push on refs/heads/master" in refused.stderr
    assert refused.returncode == 1
    assert blobs_under(server, "scratch/uploads/") == set()
    assert packs.total_size(packs_of(server, project)) < 10_000

    arguments = ("-o", "topic=large", "origin", "--", "HEAD:refs/for/master")
    pushed = stijl_in(work, "push", *arguments, **login)
    assert pushed.returncode == 0, pushed.stderr
    assert "Uploading" not in pushed.stderr
    assert alice.get("/changes/1").json["topic"] == "large"
    server.restart(cache_dir=server.folder / "cold")
    other = bob.clone(project)
    other.git("fetch", "origin", "refs/changes/01/1/1")
    assert other.git("rev-parse", "FETCH_HEAD") == work.head


def test_an_upload_waits_out_throttling_but_not_a_refusal(monkeypatch):
    monkeypatch.setattr(pack_upload, "_RETRY_PAUSES", (0, 0, 0))
    statuses = iter([429, 503, 403])

    def call():
        raise Refused(next(statuses), "no")

    with pytest.raises(Refused, match="403"):
        pack_upload._patiently(call)


def test_a_clone_that_is_behind_does_not_send_history_again(server, admin, alice, project):
    ahead = admin.clone(project)
    ahead.commit("Large", {"large.bin": noise(200)})
    ahead.git("push", "origin", "HEAD:master")
    behind = alice.clone(project)
    commits = "".join(
        f"commit refs/heads/master\ncommitter A <a@example.com> {2e9 + n:.0f} +0000\ndata 0\n"
        + f"from {ahead.head}\n" * (n == 0)
        for n in range(20)
    )
    ahead.git("fast-import", "--quiet", stdin=commits)
    ahead.git("push", "origin", "master")

    behind.upload()
    assert packs_of(server, project)[-1].objects == 3


def test_an_upload_is_checked_by_the_worker_and_seen_by_nobody_else(server, alice, bob, project):
    base = alice.clone(project).head
    tip, entries = one_file(base, b"mine\n")
    server.worker_paused = True
    path = send_ahead(alice, project, pack_of(*entries))
    assert alice.get(path).json == {"state": "CHECKING"}
    assert raw_push(alice, project, tip, pack_of())[0] == f"unpack missing object {tip}"
    server.worker_paused = False
    server.sweep()
    server.pump()
    assert alice.get(path).json == {"state": "READY"}

    def advertised(user):
        return user.get(f"/{project}/info/refs", params={"service": "git-receive-pack"}).text

    assert f"{tip} .have" in advertised(alice)
    for other in (bob, server.admin):
        assert tip not in advertised(other)
        other.get(path, expect=404)
        assert raw_push(other, project, tip, pack_of())[0] == f"unpack missing object {tip}"
        assert b"not valid" in raw_fetch(other, project, 2, [tip])

    before = blobs_under(server, "packs/")
    for hours, kept in [(20, True), (6, True), (5, True), (2, False)]:
        let_time_pass(server, hours * 3600)
        server.sweep()
        assert (blobs_under(server, "packs/") == before) == kept
    assert tip not in advertised(alice)


def test_an_expired_upload_counts_for_nothing_before_upkeep_comes_by(server, alice, project):
    tip, entries = one_file(alice.clone(project).head, b"mine\n")
    send_ahead(alice, project, pack_of(*entries))
    server.advance_clock(26 * 3600)
    assert raw_push(alice, project, tip, pack_of())[0] == f"unpack missing object {tip}"


def test_a_full_disk_is_reported_and_the_upload_can_be_sent_again_at_once(
    server, alice, project, monkeypatch
):
    def fill_the_disk(*arguments):
        raise DiskFull

    pack = pack_of(*one_file(alice.clone(project).head, b"mine\n")[1])
    server.worker_paused = True
    path = send_ahead(alice, project, pack)
    task = uploads.CheckUpload(project=project, account=alice.id, checksum=path[-40:])
    with server.site() as site, monkeypatch.context() as patch:
        patch.setattr(uploads, "check_pack", fill_the_disk)
        # As a worker that has not yet removed its job.
        uploads.check_upload(site, task)
    assert "disk is full" in alice.get(path).json["error"]
    server.worker_paused = False
    assert alice.get(send_ahead(alice, project, pack)).json == {"state": "READY"}


def test_bad_uploads_are_refused(server, admin, alice, anonymous, project):
    work = admin.clone(project)
    base, secret = work.head, work.commit()
    work.git("push", "origin", "HEAD:refs/heads/secret")
    rules.restrict(server, project, ref="refs/heads/secret")
    for cause, pack in [
        (f"missing object {secret}", pack_of(*one_file(secret, b"text")[1])),
        ("contains '.git'", pack_of(*one_file(base, b"text", ".git")[1])),
        ("truncated pack", pack_of(*one_file(base, b"text")[1])[:-25]),
    ]:
        upload = alice.get(send_ahead(alice, project, pack)).json
        assert upload["state"] == "REFUSED"
        assert cause in upload["error"]

    path = f"/projects/{encode(project)}/uploads/{'a' * 40}"
    [part] = alice.put(path, {"size": 10}).json["parts"]
    assert requests.put(part["url"], bytes(11)).status_code == 403
    alice.put(path, {"size": 2**50}, expect=413)
    alice.put(path, {"size": 0}, expect=400)
    alice.put(path[:-1], {"size": 10}, expect=400)
    anonymous.put(path, {"size": 10}, expect=403)
    rules.block(server, project, "push", ref="refs/*")
    alice.put(path, {"size": 10}, expect=403)


def test_stijl_import_brings_branches_and_tags(server, admin, alice):
    source = server.working_copy(alice)
    source.git("init", "--quiet", "--template=", "--initial-branch=trunk")
    source.commit("Large", {"large.bin": noise(OVER_THE_LIMIT)}, change_id=False)
    source.git("tag", "light")
    source.git("checkout", "--quiet", "--detach")
    source.commit("On no branch", change_id=False)
    source.git("tag", "--annotate", "--message=Release", "v1")
    source.git("checkout", "--quiet", "-b", "feature/é", "trunk")
    source.commit("Feature", change_id=False)
    source.git("checkout", "--quiet", "trunk")
    site = {"STIJL_URL": server.url, "STIJL_USER": "admin", "STIJL_PASSWORD": admin.password}

    for name, origin in [("by/path", "."), ("by url", server.git_url(admin, "by/path"))]:
        done = stijl_in(source, "import", name, origin, **site)
        assert done.stdout == f"Imported {name}: branches 2, tags 2\n", done.stderr
        listing = source.git("ls-remote", "--symref", server.git_url(alice, name))
        assert listing == source.git("ls-remote", "--symref", ".")
    assert {pack.kind for pack in packs_of(server, "by/path")} == {"trunk", "branches", "changes"}

    failed = stijl_in(source, "import", "other", "no-such-folder", **site)
    assert "cannot read the source" in failed.stderr
    admin.get("/projects/other", expect=404)


def test_a_server_without_the_limit_shares_the_site(server, admin, project, monkeypatch):
    """On moto it is `stijl serve --aws` itself."""
    applications = []
    if isinstance(server.store, MotoStore):
        monkeypatch.setenv("STIJL_TABLE", TABLE_NAME)
        monkeypatch.setenv("STIJL_BUCKET", BUCKET_NAME)
        monkeypatch.setenv("STIJL_CACHE_DIR", str(server.folder / "other-cache"))
        monkeypatch.setattr(serve.waitress, "serve", lambda app, **_: applications.append(app))
        monkeypatch.setattr(serve.logs, "configure", lambda level: None)
        main(["serve", "--aws", "--port=0"], standalone_mode=False)
    else:
        applications.append(Gateway(server.runtime, emulate=False))
    listener = Listener.serving(*applications)
    direct = f"http://admin:{admin.password}@{listener.authority}/a/{project}"

    work = admin.clone(project)
    work.commit("Larger than any event", {"large.bin": noise(6_200)})
    work.git("push", direct, "HEAD:master")
    assert admin.clone(project).head == work.head

    change = work.upload()
    old_client = server.working_copy(admin)
    old_client.git("-c", "protocol.version=0", "clone", "--mirror", direct, ".")
    assert old_client.git("rev-parse", f"refs/changes/{change:02d}/{change}/1") == work.head
    listener.release()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["push"], "neither an HTTP remote"),
        (["import", "name", "."], "set STIJL_URL"),
    ],
)
def test_a_command_without_a_site_says_so(server, alice, arguments, told):
    work = server.working_copy(alice)
    work.git("init", "--quiet", "--template=")
    assert told in stijl_in(work, *arguments).stderr
