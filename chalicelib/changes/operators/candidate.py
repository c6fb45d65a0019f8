"""A change under test, with the parts beyond its head read at most once."""

from collections.abc import Iterable
from enum import IntFlag, auto

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.comments import load_comments
from chalicelib.changes.files.file_lists import default_files_of
from chalicelib.changes.model import PatchSet
from chalicelib.changes.reading import load_log, load_patch_set, load_patch_sets
from chalicelib.git.commits import Commit
from chalicelib.git.diff.file_changes import FileChange


class Needs(IntFlag):
    """What a test reads, from cheap to dear."""

    HEAD = 0
    PATCH_SET = auto()
    FILES = auto()
    COMMITS = auto()
    COMMENTS = auto()
    RULES = auto()
    GIT = auto()


def paths_of(files: Iterable[FileChange]) -> list[str]:
    """A renamed file has two."""
    return [path for file in files for path in (file.path, file.old_path) if path]


class Candidate:
    # Not cached_property: before Python 3.12 its lock lets only one instance read at a time.
    _files: list[FileChange] | None = None
    _commits: list[str] | None = None
    _comments: list[str] | None = None

    def __init__(self, access: ChangeAccess, patch_set: PatchSet | None = None) -> None:
        self.access = access
        self.site = access.project_access.site
        self.change = access.change
        self._patch_set = patch_set

    def patch_set(self) -> PatchSet:
        if self._patch_set is None:
            self._patch_set = load_patch_set(self.site, self.change)
        return self._patch_set

    def commit(self) -> Commit:
        return self.patch_set().commit

    def files(self) -> list[FileChange]:
        """Those that a reviewer is shown, so none for a clean merge."""
        if self._files is None:
            self._files = default_files_of(self.site, self.patch_set())
        return self._files

    def paths(self) -> list[str]:
        return paths_of(self.files())

    def commits(self) -> list[str]:
        """Those of all patch sets."""
        if self.change.patch_set == 1:
            return [self.change.commit]
        if self._commits is None:
            self._commits = [each.commit.id for each in load_patch_sets(self.site, self.change)]
        return self._commits

    def comments(self) -> list[str]:
        """The text of every change message and published comment."""
        if self._comments is None:
            site, change = self.site, self.change
            log, comments = site.db.together(
                lambda: load_log(site, change),
                lambda: load_comments(site, change.number) if change.comment_count else [],
            )
            messages = [entry.message for entry in log if entry.message]
            self._comments = messages + [comment.message for comment in comments]
        return self._comments

    def preload(self, needs: Needs) -> None:
        """Only reads, so many candidates can do this side by side."""
        readers = {
            Needs.PATCH_SET: self.patch_set,
            Needs.FILES: self.files,
            Needs.COMMITS: self.commits,
            Needs.COMMENTS: self.comments,
        }
        for part, read in readers.items():
            if part & needs:
                read()
