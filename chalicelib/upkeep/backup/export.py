"""Writes an archive: a snapshot of the table, then the bucket.

Blobs never change, and each is stored before an item names it, so the bucket needs no snapshot.
Only a blob that is deleted meanwhile can be missed, and the export notices that.
"""

import gzip
import secrets
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from chalicelib import VERSION
from chalicelib.changes.files.file_lists import blobs_of
from chalicelib.changes.reading import load_patch_sets
from chalicelib.clock import SECOND, format_timestamp
from chalicelib.errors import Conflict
from chalicelib.git.packs import PACK_FILES, blob_prefix, list_packs
from chalicelib.git.refs import list_refs
from chalicelib.projects.model import PROJECTS, Project
from chalicelib.site import Runtime, Site
from chalicelib.storage.bucket import NoSuchBlob
from chalicelib.storage.database import chunks
from chalicelib.storage.schema import FORMAT
from chalicelib.storage.table import Range
from chalicelib.upkeep.backup import container, layout
from chalicelib.upkeep.contents import changes_of, refs_of
from chalicelib.upkeep.snapshot import MAX_SCANS, Snapshot, take_snapshot

_BLOBS_AT_ONCE = 8
_GIT_CONFIG = "[core]\n\trepositoryformatversion = 0\n\tbare = true\n"


@dataclass
class Exported:
    exact: bool
    items: int = 0
    blobs: int = 0
    missing: int = 0
    """Blobs that an item names and that the bucket did not have."""


def export_site(runtime: Runtime, target: IO[bytes], *, force: bool) -> Exported:
    """With `force`, it goes on although the site is being written to, or lacks blobs."""
    with take_snapshot(runtime) as snapshot, Site(snapshot.runtime) as copy, Site(runtime) as live:
        if not (snapshot.exact or force):
            raise Conflict(
                f"the site was written to during each of {MAX_SCANS} scans of its table; export "
                "at a quieter time or from a restored backup of the table, or pass --force"
            )
        with container.writing(target, snapshot.taken // SECOND) as archive:
            export = _Export(live, copy, archive, Exported(exact=snapshot.exact))
            archive.add_text(layout.MANIFEST, _manifest(snapshot))
            export.add_items()
            export.add_repositories()
            export.add_blobs((blob.key for blob in live.bucket.list("")), live.bucket.download)
            # A table that was restored to a past moment names packs that have since been replaced.
            export.add_blobs(sorted(export.missing), runtime.bucket.download_deleted)
    if export.missing and not force:
        raise Conflict(
            f"{min(export.missing)} was deleted meanwhile, or is lost; export again, and if this "
            "stays, run `stijl check` or pass --force"
        )
    export.totals.missing = len(export.missing)
    return export.totals


class _Export:
    def __init__(self, live: Site, copy: Site, archive: container.Writer, totals: Exported) -> None:
        self.totals = totals
        self.missing: set[str] = set()
        """Blobs that are needed, and not in the archive yet."""
        self._live = live
        self._copy = copy
        self._archive = archive
        self._pack_paths: dict[str, str] = {}

    def add_items(self) -> None:
        with tempfile.TemporaryFile() as spool:
            with gzip.GzipFile(fileobj=spool, mode="wb", compresslevel=6, mtime=0) as lines:
                for item in self._copy.db.scan():
                    line = layout.ItemLine.of(item).model_dump_json(exclude_defaults=True)
                    lines.write(line.encode() + b"\n")
                    self.totals.items += 1
            self._archive.add(layout.ITEMS, spool)

    def add_repositories(self) -> None:
        """All that git needs of them but their packs."""
        for project in map(Project.from_item, self._copy.db.query_items(Range(PROJECTS))):
            root = layout.repository_path(project.name)
            for folder in (root, f"{root}/objects", f"{root}/refs"):
                self._archive.add_folder(folder)
            self._archive.add_text(f"{root}/HEAD", f"ref: {project.head}\n")
            self._archive.add_text(f"{root}/config", _GIT_CONFIG)
            with tempfile.TemporaryFile() as refs:
                for ref in list_refs(self._copy, project.name):
                    refs.write(f"{ref.target} {ref.name}\n".encode())
                for change in changes_of(self._copy, project.name):
                    for name, commit in refs_of(self._copy, change).items():
                        refs.write(f"{commit} {name}\n".encode())
                    self.missing.update(*map(blobs_of, load_patch_sets(self._copy, change)))
                self._archive.add(f"{root}/packed-refs", refs)
            for pack in list_packs(self._copy, project.name):
                for name in (pack.name + suffix for suffix in PACK_FILES):
                    key = blob_prefix(project.name) + name
                    self._pack_paths[key] = layout.pack_path(project.name, name)
        self.missing.update(self._pack_paths)

    def add_blobs(self, keys: Iterable[str], download: Callable[[str, Path], None]) -> None:
        def fetch(key: str, folder: str) -> Path | None:
            with suppress(NoSuchBlob):
                download(key, file := Path(folder, secrets.token_hex(8)))
                return file
            return None

        for batch in chunks(keys, _BLOBS_AT_ONCE):
            with tempfile.TemporaryDirectory() as folder:
                files = self._live.db.each(partial(fetch, folder=folder), batch)
                for key, file in zip(batch, files, strict=True):
                    if file:
                        self._add_blob(key, file)

    def _add_blob(self, key: str, file: Path) -> None:
        with file.open("rb") as content:
            self._archive.add(self._pack_paths.get(key, layout.BLOBS + key), content)
        self.missing.discard(key)
        self.totals.blobs += 1


def _manifest(snapshot: Snapshot) -> str:
    manifest = layout.Manifest(
        archive_version=layout.ARCHIVE_VERSION,
        format=FORMAT,
        id=secrets.token_hex(16),
        release=VERSION,
        taken=format_timestamp(snapshot.taken),
        exact=snapshot.exact,
    )
    return manifest.model_dump_json(indent=2) + "\n"
