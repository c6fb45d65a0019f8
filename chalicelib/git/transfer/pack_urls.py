"""Answers a fetch with signed URLs of packs, in protocol v2's `packfile-uris` section."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import IO

from chalicelib.clock import HOUR, SECOND, Instant
from chalicelib.git import pack_cache
from chalicelib.git.packs import MEBIBYTE, Pack, checksum_of, grace_period
from chalicelib.git.refs import Ref
from chalicelib.git.repository import Repository
from chalicelib.git.transfer import pktline
from chalicelib.git.transfer.fetch_request import FetchRequest
from chalicelib.site import Site
from chalicelib.storage.records import Record, Value
from chalicelib.storage.table import Key

FETCH_BLOBS = "scratch/fetches/"
URL_LIFETIME = HOUR

_EMPTY_HEADER = b"PACK\0\0\0\2\0\0\0\0"
_EMPTY_PACK = _EMPTY_HEADER + hashlib.sha1(_EMPTY_HEADER).digest()
_PACKFILE = b"packfile\n"
_MAX_STORED_PRELUDE = 100_000


class _Download(Value):
    blob: str
    checksum: str
    size: int


class PreparedFetch(Record):
    """The answer to one request, whoever sends it: that they may is checked each time."""

    digest: str
    prelude: str
    """The sections that come before the pack, as git wrote them."""
    downloads: list[_Download]
    usable_until: Instant
    """After that, a URL might outlive its blob."""

    @property
    def key(self) -> Key:
        return _key(self.digest)

    def expiry(self) -> int:
        return self.usable_until // SECOND

    def encode(self, site: Site, request: FetchRequest) -> bytes:
        # Git takes them one by one, and a URL need only be valid when its download starts.
        downloads = sorted(self.downloads, key=lambda download: download.size)
        lines = (
            f"{one.checksum} {site.absolute(site.bucket.download_url(one.blob, URL_LIFETIME))}"
            for one in downloads
        )
        size = sum(download.size for download in downloads) / MEBIBYTE
        note = "" if "no-progress" in request.arguments else f"Sending {size:.1f} MB by URL\n"
        return b"".join(
            [
                self.prelude.encode(),
                pktline.lines(["packfile-uris", *lines]),
                pktline.DELIMITER,
                pktline.packet(_PACKFILE),
                pktline.band(pktline.PROGRESS_BAND, note.encode()),
                pktline.band(pktline.DATA_BAND, _EMPTY_PACK),
                pktline.FLUSH,
            ]
        )


def digest_of(project: str, request: FetchRequest, refs: Sequence[Ref], *, asked: bool) -> str:
    """Covers all that decides the answer to a request that starts afresh."""
    ignored = ("have", "done", "thin-pack", "no-progress", "packfile-uris")
    arguments = sorted(set(request.without(*ignored).arguments))
    named = [(ref.name, ref.target) for ref in refs if ref.peeled or request.values("deepen-not")]
    return hashlib.sha256(repr((project, asked, arguments, named)).encode()).hexdigest()


def recall(site: Site, digest: str) -> PreparedFetch | None:
    prepared = site.db.get(PreparedFetch, _key(digest))
    return prepared if prepared and site.now() < prepared.usable_until else None


def prepare(
    repo: Repository, answer: IO[bytes], shared: Sequence[Pack], digest: str | None
) -> PreparedFetch:
    """Moves the pack in git's `answer` to the bucket. With a `digest`, the result is kept."""
    site = repo.site
    downloads = [
        _Download(blob=pack.blob_key(".pack"), checksum=pack.checksum, size=pack.size)
        for pack in shared
    ]
    reader = pktline.Reader(answer)
    while reader.packet() != _PACKFILE:
        pass
    prelude_size = answer.tell() - len(pktline.packet(_PACKFILE))
    file = repo.path / "answer.pack"
    with pack_cache.reporting_full_disk(), file.open("wb") as pack:
        while payload := reader.packet():
            if payload[0] == pktline.DATA_BAND:
                pack.write(payload[1:])
    if (size := file.stat().st_size) > len(_EMPTY_PACK):
        blob = f"{FETCH_BLOBS}{secrets.token_hex(20)}.pack"
        site.bucket.upload(blob, file)
        downloads.append(_Download(blob=blob, checksum=checksum_of(file), size=size))
    answer.seek(0)
    prepared = PreparedFetch(
        digest=digest or "",
        prelude=answer.read(prelude_size).decode(),
        downloads=downloads,
        usable_until=repo.opened + grace_period(site) - URL_LIFETIME,
    )
    if digest and prelude_size <= _MAX_STORED_PRELUDE:
        site.db.write_derived([prepared])
    return prepared


def _key(digest: str) -> Key:
    return Key(f"FETCH#{digest}", "prepared")
