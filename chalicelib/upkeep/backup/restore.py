"""Fills an empty store from an archive.

The site's own record is written last. Until then nothing serves or derives from what has arrived,
and a marker keeps a first start away and lets the same archive be restored again.
"""

import gzip
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pydantic import ValidationError

from chalicelib.errors import BadRequest, Conflict, TooLarge
from chalicelib.site import RESTORE_KEY, SITE_KEY, Runtime, Site, SiteRecord
from chalicelib.storage import limits
from chalicelib.storage.cache import epoch_key
from chalicelib.storage.database import chunks
from chalicelib.storage.records import Record, Scope, require_known_format
from chalicelib.storage.table import Item, Key, Put
from chalicelib.text import utf8_length
from chalicelib.upkeep.backup import container, layout
from chalicelib.upkeep.backup.container import BadArchive

_BLOBS_AT_ONCE = 8
_ITEMS_AT_ONCE = 200
_MAX_MANIFEST_BYTES = 64 * 1024
_MAX_BLOB_KEY_BYTES = 1024
# JSON takes at most six bytes for one.
_MAX_LINE_BYTES = 6 * limits.MAX_ITEM_BYTES
_WRITTEN_LAST = {SITE_KEY, *map(epoch_key, Scope)}

Files = Iterator[tuple[str, IO[bytes]]]


class _Restoring(Record):
    archive: str

    @property
    def key(self) -> Key:
        return RESTORE_KEY


@dataclass(frozen=True)
class Archive:
    """One that was read to its end and found whole."""

    file: IO[bytes]
    manifest: layout.Manifest
    site: SiteRecord
    items: int
    blobs: int


def verify(file: IO[bytes]) -> Archive:
    with container.reading(file) as files:
        manifest = _read_manifest(files)
        site, items = None, 0
        for item in _read_items(files):
            items += 1
            if item.key == SITE_KEY:
                site = item
        blobs = sum(1 for _ in _read_blobs(files))
    try:
        record = SiteRecord.model_validate_json(site.body if site else "")
    except ValidationError:
        raise BadArchive("it holds no site") from None
    return Archive(file, manifest, record, items, blobs)


def restore_site(runtime: Runtime, archive: Archive) -> None:
    with Site(runtime) as site:
        marker = site.retrying(lambda: _claim(site, archive.manifest.id))
        with container.reading(archive.file) as files:
            _read_manifest(files)
            items = (item for item in _read_items(files) if item.key not in _WRITTEN_LAST)
            for batch in chunks(items, _ITEMS_AT_ONCE):
                site.db.write_items(batch)
            _store_blobs(site, _read_blobs(files))
        with site.transaction(None) as tx:
            tx.delete(marker)
            tx.save(archive.site.model_copy())
            # A running process must drop whatever it has cached of the parts.
            tx.scopes.update(Scope)


def _claim(site: Site, archive: str) -> _Restoring:
    if site.db.get(SiteRecord, SITE_KEY):
        raise Conflict("the target holds a site already; restore needs an empty one")
    if marker := site.db.get(_Restoring, RESTORE_KEY):
        if marker.archive != archive:
            raise Conflict(
                "the target holds part of another archive; restore that one, or empty the target"
            )
        return marker
    # Anyone who tries to sign in to an empty site leaves a counter that expires.
    if any(item.expires is None for item in site.db.scan()):
        raise Conflict("the target's table is not empty; restore needs an empty one")
    if next(site.bucket.list(""), None):
        raise Conflict("the target's bucket is not empty; restore needs an empty one")
    marker = _Restoring(archive=archive)
    with site.transaction(None) as tx:
        tx.require_absent(SITE_KEY)
        tx.save(marker)
    return marker


def _store_blobs(site: Site, blobs: Files) -> None:
    with tempfile.TemporaryDirectory() as folder:

        def unpacked() -> Iterator[tuple[str, Path]]:
            for number, (key, content) in enumerate(blobs):
                # Each batch is uploaded before the next one overwrites its files.
                path = Path(folder, str(number % _BLOBS_AT_ONCE))
                with path.open("wb") as file:
                    shutil.copyfileobj(content, file)
                yield key, path

        for batch in chunks(unpacked(), _BLOBS_AT_ONCE):
            site.db.each(lambda blob: site.bucket.upload(*blob), batch)


def _read_manifest(files: Files) -> layout.Manifest:
    text = _next_file(files, layout.MANIFEST).read(_MAX_MANIFEST_BYTES)
    try:
        versions = layout.Versions.model_validate_json(text)
        if versions.archive_version > layout.ARCHIVE_VERSION:
            raise BadArchive(
                f"it has version {versions.archive_version}, and this release of Stijl reads up "
                f"to version {layout.ARCHIVE_VERSION}; upgrade Stijl"
            )
        require_known_format(versions.format)
        return layout.Manifest.model_validate_json(text)
    except ValidationError:
        raise BadArchive(f"{layout.MANIFEST} is damaged") from None


def _read_items(files: Files) -> Iterator[Item]:
    lines = gzip.GzipFile(fileobj=_next_file(files, layout.ITEMS), mode="rb")
    try:
        for number, line in enumerate(iter(lambda: lines.readline(_MAX_LINE_BYTES), b""), start=1):
            yield _parse_item(line, number)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise BadArchive(f"{layout.ITEMS} is damaged") from error


def _parse_item(line: bytes, number: int) -> Item:
    try:
        item = layout.ItemLine.model_validate_json(line).to_item()
        limits.check_write(Put(item, None))
    except (ValidationError, BadRequest, TooLarge):
        item = None
    if item is None or item.key == RESTORE_KEY:
        raise BadArchive(f"line {number} of {layout.ITEMS} is not an item of a site")
    require_known_format(item.format)
    return item


def _read_blobs(files: Files) -> Files:
    for path, content in files:
        key = layout.blob_key_at(path)
        if key and utf8_length(key) <= _MAX_BLOB_KEY_BYTES:
            yield key, content
        elif key or not path.startswith(layout.REPOSITORIES):
            raise BadArchive(f"{path[:500]} does not belong in it")


def _next_file(files: Files, expected: str) -> IO[bytes]:
    path, content = next(files, (None, None))
    if content is None or path != expected:
        raise BadArchive(f"{expected} is not in its place; was it made by `stijl export`?")
    return content
