"""A project's refs and changes against its packs."""

import hashlib
import shutil
from collections import defaultdict
from pathlib import Path

from chalicelib.changes.model import Status
from chalicelib.git import pack_cache
from chalicelib.git.pack_index import ID_BYTES
from chalicelib.git.packs import MEBIBYTE, PACK_FILES, list_packs
from chalicelib.git.process import GitFailed
from chalicelib.git.reach import revisions
from chalicelib.git.refs import META_CONFIG, Ref, list_refs
from chalicelib.git.repository import Repository, private_repository
from chalicelib.projects.model import Project, load_project
from chalicelib.projects.relations import child_key
from chalicelib.site import Site
from chalicelib.storage.table import Item
from chalicelib.upkeep.check.problems import Problem, Problems
from chalicelib.upkeep.contents import changes_of, refs_of


def check_project(site: Site, item: Item) -> Problems:
    project = Project.from_item(item)
    refs = {ref.name: ref for ref in list_refs(site, project.name)}
    config = refs.get(META_CONFIG)
    if project.config_commit != (config.target if config else None):
        yield Problem(f"its configuration is not the one at {META_CONFIG}")
    if project.parent and load_project(site, project.parent) is None:
        yield Problem(f"its parent {project.parent} does not exist")
    elif project.parent and site.db.get_item(child_key(project.parent, project.name)) is None:
        yield Problem(f"it is not among the children of {project.parent}")
    try:
        # Git can crash on a damaged pack, and would only list the consequences.
        if damaged := list(_check_packs(site, project.name)):
            yield from damaged
        else:
            with private_repository(site, project.name) as repo:
                yield from _check_objects(repo, refs)
    finally:
        # The snapshot's own cache, so that the disk holds one repository at a time.
        shutil.rmtree(site.settings.cache_dir, ignore_errors=True)


def _check_packs(site: Site, project: str) -> Problems:
    """Git checked each pack when it arrived, so it is enough that it has not changed."""
    with pack_cache.workspace_folder(site) as folder:
        for pack in list_packs(site, project):
            for suffix in PACK_FILES:
                try:
                    pack_cache.link_file(site, pack, suffix, folder)
                except pack_cache.DamagedPack as error:
                    yield Problem(str(error))
                    continue
                if not _matches_its_hash(folder / (pack.name + suffix)):
                    yield Problem(f"{pack.blob_key(suffix)} does not match its checksum")


def _matches_its_hash(path: Path) -> bool:
    """A pack and its index each end with the hash of all that comes before."""
    digest = hashlib.sha1(usedforsecurity=False)
    left = path.stat().st_size - ID_BYTES
    with path.open("rb") as file:
        while block := file.read(min(left, MEBIBYTE)):
            digest.update(block)
            left -= len(block)
        return digest.digest() == file.read()


def _check_objects(repo: Repository, refs: dict[str, Ref]) -> Problems:
    tips = {name: ref.target for name, ref in refs.items()}
    by_branch: dict[str, list[tuple[int, Status, str]]] = defaultdict(list)
    for change in changes_of(repo.site, repo.project):
        tips |= refs_of(repo.site, change)
        by_branch[change.branch].append((change.number, change.status, change.commit))
    present = repo.existing(tips.values())
    for name, target in tips.items():
        if target not in present:
            yield Problem(f"{name} points at {target}, which is in none of its packs")
    try:
        repo.git("rev-list", "--objects", "--quiet", "--stdin", stdin=revisions(present, []))
    except GitFailed as error:
        yield Problem(f"its history is incomplete: {' '.join(str(error).split())}")
        return
    for ref in refs.values():
        if ref.target in present and ref.peeled != repo.peel(ref.target):
            yield Problem(f"{ref.name} is listed as a tag of {ref.peeled}, which it is not")
        if ref.target in present and ref.name in by_branch:
            yield from _check_branch(repo, ref, by_branch[ref.name])


def _check_branch(repo: Repository, ref: Ref, changes: list[tuple[int, Status, str]]) -> Problems:
    """Only warnings, as a forced push leads to either."""
    history = set(repo.git("rev-list", ref.target).decode().split())
    for number, status, commit in changes:
        if status is Status.MERGED and commit not in history:
            yield Problem(f"change {number} is merged, but not in {ref.name}", is_error=False)
        elif status is Status.NEW and commit in history:
            yield Problem(f"change {number} is open, but already in {ref.name}", is_error=False)
