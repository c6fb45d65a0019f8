"""A project's objects, opened for one request.

The workspace is a private bare repository holding links to the project's packs. Whatever is
received or created in it is in quarantine: other requests see it only after `save`, and only if
that transaction commits.
"""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pygit2
from pygit2.enums import ConfigLevel, ObjectType, RepositoryOpenFlag

from chalicelib.clock import Instant
from chalicelib.errors import BadRequest
from chalicelib.git import pack_cache
from chalicelib.git.commits import Commit, Person
from chalicelib.git.pack_index import PackIndex
from chalicelib.git.packs import (
    MEBIBYTE,
    PACK_FILES,
    CompactionDue,
    Pack,
    checksum_of,
    has_too_many,
    list_packs,
    needs_full_compaction,
    new_pack_name,
)
from chalicelib.git.process import run_git
from chalicelib.git.refs import project_entity
from chalicelib.site import Site
from chalicelib.storage.transaction import Transaction

EMPTY_TREE = "4b825dc642cb6eb9a060e54bf8d69288fbee4904"
OBJECT_ID = re.compile(r"[0-9a-f]{40}")

for _level in (ConfigLevel.SYSTEM, ConfigLevel.XDG, ConfigLevel.GLOBAL):
    pygit2.settings.search_path[_level] = ""
# For the whole process. libgit2's own limits are 8 GB of mapped packs and 256 MB of objects.
pygit2.settings.mwindow_size = 8 * MEBIBYTE
pygit2.settings.mwindow_mapped_limit = 64 * MEBIBYTE
pygit2.settings.cache_max_size(48 * MEBIBYTE)

_CONFIG = """\
[core]
bare = true
fsync = none
packedGitLimit = 256m
packedGitWindowSize = 32m
[pack]
threads = 2
windowMemory = 64m
deltaCacheSize = 64m
writeReverseIndex = false
"""


class MissingObject(LookupError):
    pass


class Repository:
    def __init__(self, site: Site, project: str, path: Path) -> None:
        self.site = site
        self.project = project
        self.path = path
        self.opened = site.now()
        self.packs: dict[str, Pack] = {}
        """By name, those in the workspace."""
        self._pack_folder = lay_out(path)
        self._unsaved: list[Pack] = []
        self._stored: set[str] = set()
        self._built: Pack | None = None
        """The last pack that was made of loose objects."""
        self.sync()
        self.objects = pygit2.Repository(str(path), RepositoryOpenFlag.NO_SEARCH)

    def sync(self) -> None:
        """Brings in the packs that were stored since the workspace was opened."""
        listed = list_packs(self.site, self.project)
        pack_cache.require_fit(self.site, listed)
        self.site.db.each(self._link, [pack for pack in listed if pack.name not in self.packs])

    def find(self, object_id: str) -> pygit2.Object | None:
        """Any object of the project, whoever may see it: check that before showing it."""
        return self.objects.get(object_id) if self.existing([object_id]) else None

    def existing(self, object_ids: Iterable[str]) -> set[str]:
        """Those that the project has, whoever may see them."""
        wanted = set(filter(OBJECT_ID.fullmatch, object_ids))
        if not all(map(self.objects.__contains__, wanted)):
            self.sync()
            return set(filter(self.objects.__contains__, wanted))
        return wanted

    def commits_among(self, object_ids: Iterable[str]) -> set[str]:
        header = self.objects.odb.read_header
        return {one for one in self.existing(object_ids) if header(one)[0] == ObjectType.COMMIT}

    def pack_file(self, name: str, suffix: str = ".pack") -> Path:
        return self._pack_folder / (name + suffix)

    def is_commit(self, object_id: str) -> bool:
        return bool(self.commits_among([object_id]))

    def raw_commit(self, commit_id: str) -> pygit2.Commit:
        found = self.find(commit_id)
        if not isinstance(found, pygit2.Commit):
            raise MissingObject(commit_id)
        return found

    def commit(self, commit_id: str) -> Commit:
        return Commit.of(self.raw_commit(commit_id))

    def peel(self, object_id: str) -> str | None:
        """What an annotated tag finally points at; None for any other object."""
        found = self.find(object_id)
        peeled = None
        while isinstance(found, pygit2.Tag):
            peeled = str(found.target)
            found = self.find(peeled)
        return peeled

    def is_ancestor(self, ancestor: str, descendant: str) -> bool:
        """Also true when the two are the same commit."""
        older, newer = self.raw_commit(ancestor), self.raw_commit(descendant)
        return older.id == newer.id or self.objects.descendant_of(newer.id, older.id)

    def create_commit(
        self, tree: str, parents: Sequence[str], message: str, *, author: Person, committer: Person
    ) -> Commit:
        if "\0" in message:
            raise BadRequest("a commit message cannot contain a NUL character")
        if tree == EMPTY_TREE:
            self.objects.odb.write(ObjectType.TREE, b"")
        parent_ids = [self.raw_commit(parent).id for parent in parents]
        created = self.objects.create_commit(
            None, author.signature(), committer.signature(), message, tree, parent_ids
        )
        return self.commit(str(created))

    def git(self, *arguments: str, stdin: bytes = b"") -> bytes:
        return run_git(self.site, self.path, arguments, stdin=stdin)

    @contextmanager
    def scratch(self, *, sees_objects: bool) -> Iterator[pygit2.Repository]:
        """A repository to try things in. What is written there is never stored."""
        with tempfile.TemporaryDirectory(dir=self.path) as folder:
            lay_out(Path(folder))
            if sees_objects:
                Path(folder, "objects", "info").mkdir()
                Path(folder, "objects", "info", "alternates").write_text(f"{self.path}/objects\n")
            scratch = pygit2.Repository(folder, RepositoryOpenFlag.NO_SEARCH)
            try:
                yield scratch
            finally:
                scratch.free()

    @contextmanager
    def packed(self, object_ids: Iterable[pygit2.Oid]) -> Iterator[Path]:
        """A temporary pack file of these objects, with its index beside it."""
        builder = pygit2.PackBuilder(self.objects)
        for object_id in object_ids:
            builder.add(object_id)
        with tempfile.TemporaryDirectory(dir=self.path) as folder:
            builder.write(folder)
            yield next(Path(folder).glob("*.pack"))

    def register(self, name: str, created: Instant) -> Pack:
        """Describes a pack that was just written into the workspace."""
        file, index_file = self.pack_file(name), self.pack_file(name, ".idx")
        with PackIndex(index_file) as index:
            self.packs[name] = Pack(
                project=self.project,
                name=name,
                size=file.stat().st_size,
                created=created,
                checksum=checksum_of(file),
                index_size=index_file.stat().st_size,
                objects=len(index),
            )
        return self.packs[name]

    def take_built(self, file: Path) -> Pack:
        """Moves a pack and its index in, under a name that sorts after all that are here."""
        created = max([self.site.now(), *(pack.created + 1 for pack in self.packs.values())])
        name = new_pack_name(created)
        for suffix in PACK_FILES:
            file.with_suffix(suffix).rename(self.pack_file(name, suffix))
        return self.register(name, created)

    def save_later(self, pack: Pack) -> None:
        """Puts one of the workspace's packs in quarantine, for `save` to store and list."""
        self._unsaved.append(pack)

    def adopt(self, pack: Pack) -> None:
        """Takes a pack that is in the bucket, but not listed, into quarantine."""
        pack_cache.require_fit(self.site, self.packs.values(), pack.size)
        self._link(pack)
        self._stored.add(pack.name)
        self.save_later(pack)

    def store(self, pack: Pack) -> None:
        """Puts one of the workspace's packs in the bucket, without listing it."""
        if pack.name not in self._stored:
            pack_cache.store_pack(self.site, pack, self._pack_folder)
            self._stored.add(pack.name)

    def save(self, tx: Transaction) -> None:
        """Stores what is in quarantine, and lets `tx` make it visible."""
        self._pack_loose_objects()
        for pack in self._unsaved:
            self.store(pack)
            tx.overwrite(pack)
        tx.after_commit(self._unsaved.clear)
        packs, due = self.packs.values(), CompactionDue(project=self.project)
        if (has_too_many(packs) or needs_full_compaction(packs)) and due not in tx.facts:
            tx.announce(project_entity(self.project), due)

    def loose_objects(self) -> dict[pygit2.Oid, Path]:
        """Those created here since the last `save`."""
        files = self.path.glob("objects/??/*")
        return {pygit2.Oid(hex=file.parent.name + file.name): file for file in files}

    def _link(self, pack: Pack) -> None:
        pack_cache.link_pack(self.site, pack, self._pack_folder)
        self.packs[pack.name] = pack

    def _pack_loose_objects(self) -> None:
        loose = self.loose_objects()
        if not loose:
            return
        object_ids = list(loose)
        if self._built and self._built in self._unsaved:
            # From an attempt that met a conflict. Retries must not cost a pack and an item each.
            self._unsaved.remove(self._built)
            with PackIndex(self.pack_file(self._built.name, ".idx")) as index:
                object_ids += (pygit2.Oid(hex=object_id) for object_id in index)
        with self.packed(object_ids) as file:
            self._built = self.take_built(file)
        self.save_later(self._built)
        for folder in {file.parent for file in loose.values()}:
            shutil.rmtree(folder)


def lay_out(path: Path) -> Path:
    """Makes an empty folder a bare repository, and returns where its packs go."""
    packs = path / "objects" / "pack"
    packs.mkdir(parents=True)
    (path / "refs").mkdir()
    (path / "HEAD").write_text("ref: refs/heads/unborn\n")
    (path / "config").write_text(_CONFIG)
    return packs


def open_repository(site: Site, project: str) -> Repository:
    """The same workspace for the whole request; it is removed when the site is closed."""
    return site.hold((Repository, project), lambda: private_repository(site, project))


@contextmanager
def private_repository(site: Site, project: str) -> Iterator[Repository]:
    with pack_cache.workspace_folder(site) as path:
        repository = Repository(site, project, path)
        try:
            yield repository
        finally:
            repository.objects.free()
