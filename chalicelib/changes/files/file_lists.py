"""A patch set's file lists, computed once at upload. A long one is kept in the bucket."""

import gzip
from typing import NamedTuple

from chalicelib.changes.files.magic import magic_change, merge_list_file
from chalicelib.changes.model import PatchSet
from chalicelib.git.commits import Commit
from chalicelib.git.diff.auto_merge import base_tree
from chalicelib.git.diff.file_changes import FileChange, changed_files
from chalicelib.git.repository import Repository
from chalicelib.site import Site
from chalicelib.storage.records import Value

_MAX_INLINE_BYTES = 8 * 1024


class MergeFiles(Value):
    files: list[FileChange]
    """Against the auto-merge."""
    merge_list: FileChange


class _FileList(Value):
    files: list[FileChange]


class FileLists(NamedTuple):
    files: list[FileChange]
    """Against the first parent."""
    merge: MergeFiles | None


def files_changed_by(repo: Repository, commit: Commit) -> FileLists:
    merge = None
    if merge_list := merge_list_file(repo, commit):
        merge = MergeFiles(
            files=changed_files(repo, base_tree(repo, commit), commit.tree),
            merge_list=magic_change(None, merge_list),
        )
    return FileLists(changed_files(repo, base_tree(repo, commit, 1), commit.tree), merge)


def attach_files(site: Site, patch_set: PatchSet, lists: FileLists) -> None:
    files, merge = lists
    shown = merge.files if merge else files
    patch_set.insertions = sum(file.inserted for file in shown)
    patch_set.deletions = sum(file.deleted for file in shown)
    encoded = _FileList(files=files).to_json()
    if len(encoded.encode()) <= _MAX_INLINE_BYTES:
        patch_set.files = files
    else:
        patch_set.files_blob = _blob_key(patch_set, "json")
        site.bucket.put(patch_set.files_blob, _compress(encoded))
    if merge:
        site.bucket.put(_blob_key(patch_set, "merge.json"), _compress(merge.to_json()))


def files_of(site: Site, patch_set: PatchSet) -> list[FileChange]:
    """Against the first parent: what the patch set does to its branch."""
    if patch_set.files_blob is None:
        return patch_set.files
    encoded = gzip.decompress(site.bucket.get(patch_set.files_blob))
    return _FileList.model_validate_json(encoded).files


def default_files_of(site: Site, patch_set: PatchSet) -> list[FileChange]:
    """What a reviewer is shown: as `files_of`, but a merge is compared with the auto-merge."""
    merge = merge_files_of(site, patch_set)
    return merge.files if merge else files_of(site, patch_set)


def merge_files_of(site: Site, patch_set: PatchSet) -> MergeFiles | None:
    if len(patch_set.commit.parents) < 2:
        return None
    encoded = gzip.decompress(site.bucket.get(_blob_key(patch_set, "merge.json")))
    return MergeFiles.model_validate_json(encoded)


def blobs_of(patch_set: PatchSet) -> list[str]:
    """The keys of the lists that are kept in the bucket."""
    merge = _blob_key(patch_set, "merge.json") if len(patch_set.commit.parents) > 1 else None
    return [key for key in (patch_set.files_blob, merge) if key]


def _compress(text: str) -> bytes:
    return gzip.compress(text.encode(), compresslevel=6)


def _blob_key(patch_set: PatchSet, kind: str) -> str:
    return f"files/{patch_set.change}/{patch_set.commit.id}.{kind}.gz"
