"""Checks a pushed pack and takes it into the workspace.

Git first unpacks it in a repository that holds nothing but the delta bases that the sender may
read. What is hidden is therefore really missing there, and no answer can tell the two apart.
"""

import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple, Protocol

import pygit2

from chalicelib.errors import BadRequest
from chalicelib.git import pack_cache
from chalicelib.git.links import Links, links_of, refuse_tree_bombs
from chalicelib.git.pack_index import PackIndex
from chalicelib.git.pack_scan import inflation_budget, scan_pack
from chalicelib.git.packs import Pack, new_pack_name
from chalicelib.git.process import GitFailed, run_git
from chalicelib.git.repository import Repository, lay_out

# Old versions of git wrote these into histories that are otherwise sound.
_FSCK = "--strict=zeroPaddedFilemode=ignore,badTimezone=ignore,missingTaggerEntry=ignore"
_EMPTY_PACK_BYTES = 32


class Sender(Protocol):
    def expect_near(self, commits: Iterable[str]) -> None:
        """Says in which commits' trees the next questions are likely to find their answer."""

    def lacks(self, object_ids: Iterable[str]) -> set[str]:
        """Those that the sender may not build on, or that are missing."""


class Received(NamedTuple):
    pack: Pack
    tips: list[str]


def check_pack(repo: Repository, source: IO[bytes], sender: Sender) -> Received | None:
    """Checks the pack that is the rest of `source`. None when it holds no objects."""
    start = source.tell()
    size = source.seek(0, os.SEEK_END) - start
    if size == 0:
        return None
    if size > _EMPTY_PACK_BYTES:
        pack_cache.require_fit(repo.site, repo.packs.values(), size)
    source.seek(start)
    summary = scan_pack(repo.site, source, size)
    if not summary.objects:
        return None
    if summary.delta_bases:
        sender.expect_near(summary.parents)
    bases = summary.delta_bases - sender.lacks(summary.delta_bases)
    created = repo.site.now()
    name = new_pack_name(created)
    source.seek(start)
    with pack_cache.reporting_full_disk(), _refusing_bad_packs():
        links = _unpack_apart(repo, source, bases, inflation_budget(size), repo.pack_file(name))
        require_objects(sender, links.outward - bases)
        repo.git("index-pack", _FSCK, str(repo.pack_file(name)))
    pack = repo.register(name, created)
    refuse_tree_bombs(repo, links.trees)
    return Received(pack, links.tips)


def require_objects(sender: Sender, object_ids: Iterable[str]) -> None:
    if lacking := sender.lacks(object_ids):
        raise BadRequest(f"missing object {min(lacking)}")


def _unpack_apart(
    repo: Repository, source: IO[bytes], bases: set[str], budget: int, target: Path
) -> Links:
    """Leaves the pack, no longer thin, at `target`."""
    if sum(repo.objects.odb.read_header(base)[1] for base in bases) > budget:
        raise BadRequest("inflation bomb: the pack's deltas build on too much data")
    with tempfile.TemporaryDirectory(dir=repo.path) as folder:
        apart = Path(folder)
        unpacked = lay_out(apart) / target.name
        objects = pygit2.Odb(str(apart / "objects"))
        for base in bases:
            repo.site.deadline.check()
            objects.write(*repo.objects.odb.read(base))
        with _rest_as_input(source) as stdin:
            arguments = ("index-pack", "--stdin", "--fix-thin", str(unpacked))
            run_git(repo.site, apart, arguments, stdin=stdin)
        with PackIndex(unpacked.with_suffix(".idx")) as index:
            links = links_of(repo.site, objects, (one for one in index if one not in bases))
        unpacked.rename(target)
    return links


@contextmanager
def _rest_as_input(source: IO[bytes]) -> Iterator[bytes | IO[bytes]]:
    """Git reads a file itself, as the disk may have no room for a copy."""
    if isinstance(source, io.BytesIO):
        yield source.read()
        return
    # Python reads ahead, and expects to find the descriptor where it left it.
    ahead = os.lseek(source.fileno(), 0, os.SEEK_CUR)
    os.lseek(source.fileno(), source.tell(), os.SEEK_SET)
    try:
        yield source
    finally:
        os.lseek(source.fileno(), ahead, os.SEEK_SET)


@contextmanager
def _refusing_bad_packs() -> Iterator[None]:
    try:
        yield
    except GitFailed as error:
        said = " ".join(re.sub(r"(?m)^(fatal|error): |^warning: .*", "", str(error)).split())
        if "unresolved delta" in said:
            raise BadRequest(f"missing object: {said}") from error
        cause = "invalid object" if "fsck error" in said else "corrupt pack"
        raise BadRequest(f"{cause}: {said}") from error
