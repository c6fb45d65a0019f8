"""For tests of git's transfers: large files, packs made by hand, and raw requests."""

import hashlib
import io
import random
import struct
import subprocess
import zlib

from chalicelib.git.packs import list_packs
from chalicelib.git.transfer import pktline
from tests.support.client import encode
from tests.support.operator import COMMAND, ROOT

COMMIT, TREE, BLOB, TAG, REF_DELTA = 1, 2, 3, 4, 7
_NAMES = {COMMIT: b"commit", TREE: b"tree", BLOB: b"blob", TAG: b"tag"}
ZERO = "0" * 40
MISSING = "1234567890" * 4


def noise(kilobytes):
    """Bytes that do not compress."""
    return random.randbytes(kilobytes * 1024)


def object_id(kind, data):
    return hashlib.sha1(b"%s %d\0%s" % (_NAMES[kind], len(data), data)).hexdigest()


def tree_of(*entries):
    """Entries are (mode, name, id)."""
    return b"".join(f"{mode} {name}\0".encode() + bytes.fromhex(to) for mode, name, to in entries)


def commit_of(tree, *parents, subject="Probe", change_id=None, user="alice"):
    person = f"{user.title()} <{user}@example.com> 1700000000 +0000"
    lines = [f"tree {tree}", *(f"parent {parent}" for parent in parents)]
    lines += [f"author {person}", f"committer {person}", "", subject, ""]
    return "\n".join([*lines, f"Change-Id: {change_id or 'I' + tree}", ""]).encode()


def varint(number):
    digits = [number >> shift & 0x7F for shift in range(0, number.bit_length() or 1, 7)]
    return bytes([digit | 0x80 for digit in digits[:-1]] + digits[-1:])


def entry(kind, data, *, base="", size=None):
    """One object of a pack. `size` is what its header claims."""
    size = len(data) if size is None else size
    header = bytes([kind << 4 | size & 15 | 0x80 * (size > 15)]) + varint(size >> 4) * (size > 15)
    return header + bytes.fromhex(base) + zlib.compress(data, 1)


def pack_of(*entries):
    body = struct.pack(">4sII", b"PACK", 2, len(entries)) + b"".join(entries)
    return body + hashlib.sha1(body).digest()


def post_pack(user, project, new, pack, ref, old=ZERO, **options):
    command = pktline.packet(f"{old} {new} {ref}\0report-status".encode()) + pktline.FLUSH
    return user.post(f"/{project}/git-receive-pack", data=command + pack, **options)


def raw_push(user, project, new, pack, ref="refs/for/master"):
    """The lines of the server's report."""
    answer = post_pack(user, project, new, pack, ref)
    return pktline.Reader(io.BytesIO(answer.content)).section()


def raw_fetch(user, project, version, wants, *, before=(), haves=(), done=True):
    """The answer without its framing. `before` are the lines that belong with the wants."""
    first = [f"want {want}" for want in wants]
    last = [*(f"have {have}" for have in haves), *["done"] * done]
    if version == 2:
        body = pktline.line("command=fetch") + pktline.DELIMITER
        body += pktline.lines([*first, *before, *last, "no-progress"]) + pktline.FLUSH
    else:
        first[0] += " multi_ack_detailed side-band-64k no-progress include-tag filter"
        body = pktline.lines([*first, *before]) + pktline.FLUSH + pktline.lines(last)
        body += b"" if done else pktline.FLUSH
    headers = {"Git-Protocol": f"version={version}"}
    answer = user.post(f"/{project}/git-upload-pack", data=body, headers=headers).content
    # Where git cuts a pack into packets is a matter of timing.
    file = io.BytesIO(answer)
    reader, payloads = pktline.Reader(file), []
    while file.tell() < len(answer):
        payloads.append((reader.packet() or b"").removeprefix(b"\1"))
    return b"".join(payloads)


def stijl_in(copy, *arguments, **variables):
    """Runs the command in a working copy."""
    environment = copy.environment | variables
    environment["PYTHONPATH"] = str(ROOT)
    environment["XDG_CACHE_HOME"] = str(copy.path.parent / "user-cache")
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=copy.path,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )


def packs_of(server, project):
    with server.site() as site:
        return list_packs(site, project)


def blobs_under(server, prefix):
    return {blob.key for blob in server.store.bucket.list(prefix)}


def run_gc(server, project):
    server.admin.post(f"/projects/{encode(project)}/gc")


def objects_in(copy):
    return set(copy.git("cat-file", "--batch-all-objects", "--batch-check=%(objectname)").split())
