"""`stijl export` and `stijl restore`."""

import gzip
import hashlib
import io
import json
import random
import subprocess
import tarfile
from itertools import count

import pytest

from chalicelib.errors import Unavailable
from chalicelib.local import pump
from chalicelib.local.gateway import Gateway
from chalicelib.projects.first_start import initialise_site
from chalicelib.settings import Settings
from chalicelib.site import Runtime, Site
from chalicelib.storage.bucket import MeteredBucket
from chalicelib.storage.dynamodb import DynamoTable
from chalicelib.storage.table import Item, Key, Page, Put
from chalicelib.upkeep.backup.container import BadArchive
from chalicelib.upkeep.backup.restore import verify
from tests.operations.sample_site import PROJECT
from tests.support.client import Client
from tests.support.git import WorkingCopy, git_environment
from tests.support.operator import NO_PROBLEMS, refusal, stijl
from tests.support.search import found
from tests.support.server import Server
from tests.support.stores import BUCKET_NAME, aws_client, embedded_store, moto_store


@pytest.fixture
def aws(tmp_path):
    with moto_store(tmp_path) as store:
        yield store


def contents(store):
    """Without failed logins, and the tokens that a restore writes anew."""
    left_out = ("QUOTA", "EPOCHS")
    with Site(Runtime(Settings(), store.table, store.bucket)) as site:
        items = {i.key: i for i in site.db.scan() if not i.key.partition.startswith(left_out)}
    if record := items.get(Key("SITE", "site")):
        record.version = ""
    return items, {blob.key: store.bucket.get(blob.key) for blob in store.bucket.list("")}


def test_a_site_moves_to_aws_and_back(sample, aws, tmp_path):
    unknown = Item(Key("FROM-A-PLUGIN", "ü\t1"), '{"a": "\u2028"}', "v", expires=2**40)
    sample.store.table.write_many([Put(unknown, None)])
    sample.store.bucket.put("elsewhere/a b", b"\0\1")
    there, back = tmp_path / "there.tar", tmp_path / "back.tar"
    assert "password hashes and the site's secret" in stijl("export", there, on=sample.store)
    assert there.stat().st_mode & 0o777 == 0o600
    assert "exists already" in refusal("export", there, on=sample.store)

    stijl("restore", there, on=aws)
    assert contents(aws) == contents(sample.store)
    assert stijl("check", on=aws) == NO_PROBLEMS
    with Server(aws, tmp_path) as server:
        alice = Client(server, "alice", "alice-secret")
        assert found(alice, "is:open") == [3, 2]
        assert alice.clone(PROJECT).upload("Go on") == 4
        server.admin.approve_and_submit(4)

    stijl("export", back, on=aws)
    stijl("restore", back, "--data", tmp_path / "laptop")
    with embedded_store(tmp_path / "laptop") as laptop:
        assert contents(laptop) == contents(aws)
        assert stijl("check", on=laptop) == NO_PROBLEMS


def test_plain_tools_open_the_archive(archive, sample, tmp_path):
    subprocess.run(["tar", "xf", archive], cwd=tmp_path, check=True)
    for line in (tmp_path / "SHA256SUMS").read_text().splitlines():
        digest, path = line.split("  ")
        assert hashlib.sha256((tmp_path / path).read_bytes()).hexdigest() == digest
    repository = WorkingCopy(tmp_path / "repositories/team/app.git", git_environment())
    repository.git("fsck", "--strict")
    served = sample.admin.clone(PROJECT, "--mirror").git("show-ref", "--head", "--dereference")
    assert "refs/changes/03/3/1" in served
    assert "refs/users/00/1000000/edit-2/2" in served
    assert repository.git("show-ref", "--head", "--dereference") == served
    repository.git("clone", ".", tmp_path / "clone")
    assert (tmp_path / "clone/hello.txt").read_text() == "hello\n"


def test_restore_needs_an_empty_target(archive, store, tmp_path):
    store.bucket.put("stray", b"")
    assert "bucket is not empty" in refusal("restore", archive, on=store)
    store.bucket.delete("stray")
    store.table.increment(Key("COUNTERS", "changes"), 1, None)
    assert "table is not empty" in refusal("restore", archive, on=store)
    with Server(store, tmp_path):
        before = contents(store)
        assert "holds a site already" in refusal("restore", archive, on=store)
        assert contents(store) == before


def test_an_interrupted_restore_is_no_site_and_can_be_finished(
    archive, sample, store, tmp_path, monkeypatch
):
    runtime = Runtime(Settings(cache_dir=tmp_path / "cache"), store.table, store.bucket)
    # This process stands for the Lambda functions, which run all along.
    sample.gateway = Gateway(runtime, emulate=True)
    sample.stream_paused = True
    sample.admin.get("/changes/", expect=401)
    pump.sweep(runtime)

    def fail(*arguments):
        raise Unavailable("the network is gone")

    with monkeypatch.context() as patch:
        patch.setattr(MeteredBucket, "upload", fail)
        assert "network is gone" in refusal("restore", archive, on=store)
    partial = contents(store)
    records = store.take_records()
    pump.deliver(runtime, records)
    pump.work(runtime, records)
    pump.sweep(runtime)
    assert contents(store) == partial
    assert "being restored" in sample.anonymous.get("/changes/", expect=503).text
    for command in (["check"], ["export", tmp_path / "x"], ["serve", "--port", 0]):
        assert "run `stijl restore` again" in refusal(*command, on=store)
    stijl("export", tmp_path / "other.tar", on=sample.store)
    assert "part of another archive" in refusal("restore", tmp_path / "other.tar", on=store)

    stijl("restore", archive, on=store)
    assert contents(store) == contents(sample.store)
    assert found(sample.admin, "is:open") == [3, 2]


def files_of(archive):
    with tarfile.open(archive) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}


def packed(files, *, resum=True):
    if resum:
        del files["SHA256SUMS"]
        plain = {path: data for path, data in files.items() if isinstance(data, bytes)}
        sums = (f"{hashlib.sha256(data).hexdigest()}  {path}\n" for path, data in plain.items())
        files["SHA256SUMS"] = "".join(sums).encode()
    with tarfile.open(fileobj=(result := io.BytesIO()), mode="w") as tar:
        for path, data in files.items():
            member = tarfile.TarInfo(path)
            if isinstance(data, str):
                member.type, member.linkname, data = tarfile.SYMTYPE, data, b""
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return result.getvalue()


def test_a_bad_archive_is_refused_before_anything_is_written(archive, tmp_path):
    files, whole = files_of(archive), archive.read_bytes()
    pack = next(path for path in files if path.endswith(".pack"))
    manifest, items = "stijl-archive.json", "items.jsonl.gz"

    def with_manifest(**fields):
        return packed(files | {manifest: json.dumps(json.loads(files[manifest]) | fields).encode()})

    def with_item(**fields):
        line = json.dumps({"key": ["a", "b"], "body": "{}", "version": "v", "format": 1} | fields)
        return packed(files | {items: files[items] + gzip.compress(line.encode())})

    cases = [
        (b"", "not a plain tar file"),
        (gzip.compress(whole), "not a plain tar file"),
        (whole[: len(whole) // 2], "cut short"),
        (packed({k: v for k, v in files.items() if k != "SHA256SUMS"}, resum=False), "cut short"),
        (packed(files | {pack: files[pack][::-1]}, resum=False), f"checksums at '{pack}'"),
        (packed({k: v for k, v in files.items() if k != pack}, resum=False), "checksums"),
        (packed(files | {"blobs/late": b""}, resum=False), "added after"),
        (packed(files | {"blobs/../../escaped": b""}), "not a plain relative"),
        (packed(files | {str(tmp_path / "escaped"): b""}), "not a plain relative"),
        (packed(files | {"blobs/link": "../.."}), "not a plain file"),
        (packed(files | {"notes.txt": b""}), "does not belong"),
        (packed(dict(reversed(files.items()))), "not in its place"),
        (packed(files | {manifest: b"[]"}), "stijl-archive.json is damaged"),
        (packed(files | {items: files[items][:-20]}), "items.jsonl.gz is damaged"),
        (packed(files | {items: gzip.compress(b"")}), "holds no site"),
        (with_manifest(archive_version=2), "upgrade Stijl"),
        (with_manifest(format=2), "upgrade Stijl"),
        (with_item(format=2), "upgrade Stijl"),
        (with_item(key=["", "b"]), "not an item"),
        (with_item(body="x" * 500_000), "not an item"),
    ]
    for data, reason in cases:
        (tmp_path / "bad.tar").write_bytes(data)
        assert reason in refusal("restore", tmp_path / "bad.tar", "--data", tmp_path / "a/target")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.tar"]
    assert "No such file" in refusal("restore", tmp_path / "none.tar", "--data", tmp_path / "a")


def test_random_damage_is_refused_unless_it_hits_only_padding(archive):
    whole, files, chance = archive.read_bytes(), files_of(archive), random.Random(1)
    refused = 0
    for number in range(80):
        damaged, place = bytearray(whole), chance.randrange(len(whole))
        if number % 2:
            del damaged[place:]
        else:
            damaged[place] ^= 1 << chance.randrange(8)
        try:
            verify(io.BytesIO(damaged))
        except BadArchive:
            refused += 1
        else:
            (kept := archive.with_name("damaged.tar")).write_bytes(damaged)
            assert files_of(kept) == files
    assert refused > 30


def test_an_export_of_a_busy_table_is_of_one_moment_or_is_refused(aws, tmp_path, monkeypatch):
    with Site(Runtime(Settings(cache_dir=tmp_path / "cache"), aws.table, aws.bucket)) as site:
        initialise_site(site, "secret", anonymous_read=False)
    scan, versions, writes = DynamoTable.scan, count(), 2
    first, last = Key("A", "half"), Key("Z", "half")

    def scan_during_a_write(table, cursor):
        nonlocal writes
        page = scan(table, cursor)
        if not writes:
            return page
        writes -= 1
        version = f"v{next(versions)}"
        table.transact([Put(Item(key, "{}", version), None) for key in (first, last)], version)
        return Page([*(i for i in page.entries if i.key != last), table.get(last)], page.cursor)

    def halves(path):
        lines = map(json.loads, gzip.decompress(files_of(path)["items.jsonl.gz"]).splitlines())
        return [line["version"] for line in lines if line["key"][1] == "half"]

    monkeypatch.setattr(DynamoTable, "scan", scan_during_a_write)
    stijl("export", tmp_path / "calm.tar", on=aws)
    assert halves(tmp_path / "calm.tar") == ["v1", "v1"]

    writes = 100
    assert "was written to" in refusal("export", tmp_path / "busy.tar", on=aws)
    assert list(tmp_path.glob("busy*")) == []
    assert "parts of some writes" in stijl("export", tmp_path / "busy.tar", "--force", on=aws)
    assert len(set(halves(tmp_path / "busy.tar"))) == 2
    assert "Run `stijl check`" in stijl("restore", tmp_path / "busy.tar", "--data", tmp_path / "d")


@pytest.mark.parametrize("prefix", ["packs/", "files/"])
def test_an_export_notices_a_blob_that_is_gone(sample, tmp_path, prefix):
    key = next(sample.store.bucket.list(prefix)).key
    sample.store.bucket.delete(key)
    assert key in refusal("export", tmp_path / "site.tar", on=sample.store)
    assert "lacks 1 of" in stijl("export", tmp_path / "site.tar", "--force", on=sample.store)


def test_an_export_takes_deleted_packs_from_a_versioned_bucket(archive, aws, tmp_path):
    versioned = {"Status": "Enabled"}
    aws_client("s3").put_bucket_versioning(Bucket=BUCKET_NAME, VersioningConfiguration=versioned)
    stijl("restore", archive, on=aws)
    for blob in list(aws.bucket.list("")):
        aws.bucket.delete(blob.key)
    stijl("export", tmp_path / "past.tar", on=aws)
    stijl("restore", tmp_path / "past.tar", "--data", tmp_path / "past")
    assert stijl("check", "--data", tmp_path / "past") == NO_PROBLEMS
