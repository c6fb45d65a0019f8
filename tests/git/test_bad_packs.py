"""A bad pack is refused by name, and leaves nothing behind."""

import random

from chalicelib.git import pack_scan
from chalicelib.git.packs import MEBIBYTE
from tests.support.transfer import (
    BLOB,
    COMMIT,
    MISSING,
    REF_DELTA,
    TREE,
    blobs_under,
    commit_of,
    entry,
    noise,
    object_id,
    pack_of,
    raw_push,
    tree_of,
    varint,
)

TEXT = b"some text\n"
TEXT_ID = object_id(BLOB, TEXT)


def with_trees(*trees, extra=()):
    """A commit of the first tree, and its pack."""
    commit = commit_of(object_id(TREE, trees[0]))
    entries = [entry(COMMIT, commit), entry(BLOB, TEXT), *(entry(TREE, tree) for tree in trees)]
    return object_id(COMMIT, commit), pack_of(*entries, *extra)


def nested(levels, width):
    trees = [tree_of(("100644", "file", TEXT_ID))]
    for _ in range(levels):
        below = object_id(TREE, trees[0])
        trees.insert(0, tree_of(*(("40000", f"d{number}", below) for number in range(width))))
    return trees


def test_each_kind_is_named_and_nothing_is_kept(server, admin, project, monkeypatch):
    server.restart(max_object_size_mb=2)
    monkeypatch.setattr(pack_scan, "_FREE_INFLATED_BYTES", 4 * MEBIBYTE)
    tree = tree_of(("100644", "file", TEXT_ID))
    tip, sound = with_trees(tree)

    def claiming(size, number=0):
        delta = varint(len(TEXT)) + varint(size) + bytes([1, number])
        return entry(REF_DELTA, delta, base=TEXT_ID)

    def plus(*extra):
        return with_trees(tree, extra=extra)

    cases = [
        ("truncated pack", (tip, sound[:-30])),
        ("truncated pack", (tip, sound[:-1])),
        ("truncated pack", (tip, b"PACK")),
        ("corrupt pack", (tip, b"JUNK" + sound[4:])),
        ("corrupt pack", (tip, sound[:20] + b"\xff\xff" + sound[22:])),
        ("corrupt pack", (tip, sound[:-20] + bytes(20))),
        ("corrupt pack", (tip, sound + b"more")),
        ("appears twice", plus(entry(BLOB, TEXT))),
        ("too many objects", (tip, sound[:8] + b"\xff" * 4 + sound[12:])),
        (f"missing object {MISSING}", with_trees(tree_of(("100644", "file", MISSING)))),
        (f"missing object {MISSING}", (MISSING, sound)),
        ("missing object", plus(entry(REF_DELTA, b"\1\1\1a", base=MISSING))),
        ("contains '.git'", with_trees(tree_of(("100644", ".git", TEXT_ID)))),
        ("contains '.git'", with_trees(tree_of(("100644", "GIT~1", TEXT_ID)))),
        ("contains '..'", with_trees(tree_of(("100644", "..", TEXT_ID)))),
        (
            "invalid object",
            plus(entry(COMMIT, commit_of(object_id(TREE, tree)).replace(b"<", b""))),
        ),
        ("object too large", plus(entry(BLOB, bytes(2 * MEBIBYTE + 1)))),
        ("object too large", plus(claiming(2**40))),
        ("inflation bomb", plus(entry(BLOB, bytes(8 * MEBIBYTE), size=10))),
        ("inflation bomb", plus(*(claiming(2 * MEBIBYTE, number) for number in range(9)))),
        ("inflation bomb: a tree holds", with_trees(*nested(10, 10))),
        ("inflation bomb: folders are nested", with_trees(*nested(600, 1))),
    ]
    before = blobs_under(server, "")
    for cause, (new, pack) in cases:
        unpack, status = raw_push(admin, project, new, pack, "refs/heads/new")
        assert cause in unpack
        assert status.startswith("ng refs/heads/new")
        assert str(server.folder) not in unpack
    assert blobs_under(server, "") == before
    assert raw_push(admin, project, tip, sound, "refs/heads/new")[1] == "ok refs/heads/new"


def test_a_damaged_pack_is_never_a_server_error(admin, project):
    tip, sound = with_trees(*nested(2, 2), extra=[entry(REF_DELTA, b"\12\1\1a", base=TEXT_ID)])
    chance = random.Random(8)
    for _ in range(40):
        damaged = bytearray(sound)
        damaged[chance.randrange(len(sound))] ^= 1 << chance.randrange(8)
        assert raw_push(admin, project, tip, bytes(damaged), "refs/heads/new")[0] != "unpack ok"


def test_malformed_requests_are_named(admin, project):
    for body in (b"zzzz", b"00ffshort", b"0008\xff\xfe\xfd\xfc", b"0009want\n0000", b"\x1f\x8bno"):
        admin.post(f"/{project}/git-receive-pack", data=body, expect=400)
        for version in ("version=0", "version=2"):
            headers = {"Git-Protocol": version}
            answer = admin.post(f"/{project}/git-upload-pack", data=body, headers=headers)
            assert answer.content[4:8] == b"ERR "


def test_git_shows_the_cause(server, admin, project):
    server.restart(max_object_size_mb=1)
    work = admin.clone(project)
    work.commit("Too large", {"large.bin": noise(1) * 1025})
    assert "object too large" in work.refused("push", "origin", "HEAD:master")
