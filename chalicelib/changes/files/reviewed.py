"""Each user's private ticks on the files they have reviewed.

A tick carries over to later patch sets in which the file is the same.
"""

import hashlib

from pydantic import Field

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.files.file_lists import files_of
from chalicelib.changes.files.magic import COMMIT_MSG, MERGE_LIST
from chalicelib.changes.model import PatchSet, partition_of
from chalicelib.errors import BadRequest
from chalicelib.git.paths import path_bytes
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range

_MAX_PATH_LENGTH = 16_384


class _Ticks(Record):
    change: int
    account: int
    path: str
    versions: dict[int, str] = Field(default_factory=dict)
    """By patch set, the version of the file that was ticked. Empty where a tick was taken away."""

    @property
    def key(self) -> Key:
        digest = hashlib.sha256(self.path.encode()).hexdigest()[:32]
        return Key(partition_of(self.change), _prefix(self.account) + digest)

    def is_ticked(self, patch_set: int, version: str) -> bool:
        latest = max((number for number in self.versions if number <= patch_set), default=0)
        return self.versions.get(latest) == version


def reviewed_paths(access: ChangeAccess, patch_set: PatchSet) -> list[str]:
    within = Range.prefixed(partition_of(patch_set.change), _prefix(access.caller.signed_in().id))
    ticks = access.site.db.query(_Ticks, within)
    versions = _versions(access.site, patch_set) if ticks else {}
    return sorted(
        each.path
        for each in ticks
        if each.is_ticked(patch_set.number, versions.get(each.path, patch_set.commit.id))
    )


def set_reviewed(access: ChangeAccess, patch_set: PatchSet, path: str, *, on: bool) -> bool:
    """Whether that changed anything."""
    site, account = access.site, access.caller.signed_in().id
    if len(path) > _MAX_PATH_LENGTH or not (path in (COMMIT_MSG, MERGE_LIST) or path_bytes(path)):
        raise BadRequest("invalid file path")
    blank = _Ticks(change=patch_set.change, account=account, path=path)
    ticks = site.db.get(_Ticks, blank.key) or blank
    version = _versions(site, patch_set).get(path, patch_set.commit.id)
    if ticks.is_ticked(patch_set.number, version) == on:
        return False
    ticks.versions[patch_set.number] = version if on else ""
    with site.transaction(account) as tx:
        # A tick must not outlive a change that is being deleted.
        tx.require_unchanged(access.change)
        tx.save(ticks)
    return True


def _versions(site: Site, patch_set: PatchSet) -> dict[str, str]:
    """For any other path, the version is the commit."""
    return {file.path: f"{file.new_mode:o} {file.new_id}" for file in files_of(site, patch_set)}


def _prefix(account: int) -> str:
    return f"~reviewed#{account}#"
