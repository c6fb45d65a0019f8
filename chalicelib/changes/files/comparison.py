"""Compares a patch set or a commit with a base. Nothing here checks permission."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from chalicelib.changes.files.file_lists import MergeFiles, files_of, merge_files_of
from chalicelib.changes.files.magic import (
    COMMIT_MSG,
    MERGE_LIST,
    magic_change,
    merge_list_file,
    message_file,
    parent_subjects,
)
from chalicelib.changes.files.rebase_edits import Rebase, is_rebased
from chalicelib.changes.model import PatchSet
from chalicelib.errors import BadRequest, NotFound, TooLarge
from chalicelib.git.commits import Commit
from chalicelib.git.diff.auto_merge import base_tree
from chalicelib.git.diff.edits import Edit, LineMap
from chalicelib.git.diff.file_changes import FileChange, FileStatus, changed_files
from chalicelib.git.diff.file_diffs import FileDiff, diff_files, text_of
from chalicelib.git.diff.text_diff import DiffOptions, Whitespace, is_comparable, line_edits
from chalicelib.git.repository import Repository, open_repository
from chalicelib.git.trees import File, read_file
from chalicelib.site import Site

Version = PatchSet | Commit
"""A patch set brings stored file lists, which spare opening a pack."""


@dataclass(frozen=True)
class Followed:
    """What became of a file of the base."""

    path: str
    lines: LineMap | None
    """None when the file is binary, or too large to compare."""


class Comparison:
    def __init__(
        self,
        site: Site,
        project: str,
        version: Version,
        *,
        base: Version | None = None,
        parent: int | None = None,
    ) -> None:
        """Against `base`, or that `parent` (from 1), or else the only parent or the auto-merge."""
        if base and parent:
            raise BadRequest("cannot combine base and parent")
        self._site, self._project = site, project
        self._version, self._base, self._parent = version, base, parent or None
        self.commit = commit_of(version)

    @cached_property
    def repo(self) -> Repository:
        return open_repository(self._site, self._project)

    @cached_property
    def base_tree(self) -> str:
        if self._base:
            return self.repo.commit(commit_of(self._base).id).tree
        return base_tree(self.repo, self.commit, self._parent)

    @cached_property
    def files(self) -> list[FileChange]:
        """`/COMMIT_MSG` and any `/MERGE_LIST`, then the rest by path."""
        files = self.changes
        if self._rebase:
            files = self._rebase.own_changes(files)
        return [*self._magic_changes(), *files]

    @cached_property
    def changes(self) -> list[FileChange]:
        """Every file that differs between the two trees, whether or not a rebase did it."""
        if self._stored and self._merge and self._parent is None:
            return self._merge.files
        if self._stored:
            return files_of(self._site, self._stored)
        return changed_files(self.repo, self.base_tree, self.repo.commit(self.commit.id).tree)

    def new_file(self, path: str) -> File | None:
        return self._file_in(self._version, path)

    def old_file(self, path: str) -> File | None:
        """By its path in the base."""
        if self._base:
            return self._file_in(self._base, path)
        if path in (COMMIT_MSG, MERGE_LIST) and self._parent is None:
            return None
        return read_file(self.repo, self.base_tree, path)

    def diff(self, path: str, options: DiffOptions) -> FileDiff:
        """By the file's new path. One that did not change has a diff too."""
        change = None if path in (COMMIT_MSG, MERGE_LIST) else self._by_path.get(path)
        source = change.source if change else path
        old, new = self.old_file(source), self.new_file(path)
        if not (old or new):
            raise NotFound(path)
        brought = self._rebase_edits(source, path, options.whitespace) if change else set()
        status = change.status if change else None
        return diff_files(old, new, options, status=status, due_to_rebase=brought)

    def follow(self, old_path: str) -> Followed | None:
        """Through a rename, if there was one. None when the file is gone."""
        path = self._renames.get(old_path, old_path)
        try:
            old, new = self.old_file(old_path), self.new_file(path)
        except TooLarge:
            return Followed(path, None)
        if new is None:
            return None
        if not all(is_comparable(side.data) and not side.is_binary for side in (old, new) if side):
            return Followed(path, None)
        return Followed(path, LineMap(line_edits(text_of(old), text_of(new))))

    @cached_property
    def _stored(self) -> PatchSet | None:
        """The patch set, if its stored lists answer this comparison."""
        usable = self._base is None and self._parent in (None, 1)
        return self._version if usable and isinstance(self._version, PatchSet) else None

    @cached_property
    def _merge(self) -> MergeFiles | None:
        return merge_files_of(self._site, self._stored) if self._stored else None

    @cached_property
    def _by_path(self) -> dict[str, FileChange]:
        return {file.path: file for file in self.changes}

    @cached_property
    def _renames(self) -> dict[str, str]:
        return {f.source: f.path for f in self.changes if f.status is FileStatus.RENAMED}

    @cached_property
    def _rebase(self) -> Rebase | None:
        old, new = self._base, self._version
        if not (isinstance(old, PatchSet) and isinstance(new, PatchSet)):
            return None
        if not is_rebased(old.commit, new.commit):
            return None
        site = self._site
        return Rebase(self.repo, old.commit, new.commit, files_of(site, old), files_of(site, new))

    def _rebase_edits(self, old_path: str, path: str, whitespace: Whitespace) -> set[Edit]:
        try:
            return self._rebase.edits(old_path, path, whitespace) if self._rebase else set()
        except TooLarge:
            return set()

    def _magic_changes(self) -> Iterator[FileChange]:
        for path in (COMMIT_MSG, MERGE_LIST):
            if path == MERGE_LIST and self._merge:
                yield self._merge.merge_list
            elif new := self.new_file(path):
                yield magic_change(self._file_in(self._base, path) if self._base else None, new)

    def _file_in(self, version: Version, path: str) -> File | None:
        commit = commit_of(version)
        if path == COMMIT_MSG and isinstance(version, PatchSet):
            return message_file(commit, version.parent_subjects)
        if path == COMMIT_MSG:
            return message_file(commit, parent_subjects(self.repo, commit))
        if path == MERGE_LIST:
            is_merge = len(commit.parents) > 1
            return merge_list_file(self.repo, commit, self._parent or 1) if is_merge else None
        return read_file(self.repo, commit.id, path)


def commit_of(version: Version) -> Commit:
    return version.commit if isinstance(version, PatchSet) else version
