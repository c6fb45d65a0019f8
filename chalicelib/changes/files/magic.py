"""The commit message and the merge list, which are reviewed as if they were files."""

from collections.abc import Sequence
from itertools import islice

from pygit2.enums import SortMode

from chalicelib.git.commits import Commit, Person
from chalicelib.git.diff.auto_merge import parent_of
from chalicelib.git.diff.edits import edits_between
from chalicelib.git.diff.file_changes import FileChange, FileStatus
from chalicelib.git.repository import Repository
from chalicelib.git.trees import File

COMMIT_MSG = "/COMMIT_MSG"
MERGE_LIST = "/MERGE_LIST"
MAX_MERGE_LIST = 5_000

_SHORT_ID = 8


def parent_subjects(repo: Repository, commit: Commit) -> list[str]:
    return [repo.commit(parent).subject for parent in commit.parents]


def message_header(commit: Commit, parent_subjects: Sequence[str]) -> str:
    """The lines of `/COMMIT_MSG` that come before the message."""
    lines = []
    label = "Merge Of:" if len(commit.parents) > 1 else "Parent:"
    for parent, subject in zip(commit.parents, parent_subjects, strict=True):
        lines.append(f"{label:12}{parent[:_SHORT_ID]} ({subject})")
        label = ""
    lines += _person_lines("Author", commit.author) + _person_lines("Commit", commit.committer)
    return "\n".join(lines) + "\n\n"


def message_file(commit: Commit, parent_subjects: Sequence[str]) -> File:
    text = message_header(commit, parent_subjects) + commit.message
    return File(COMMIT_MSG, (text.removesuffix("\n") + "\n").encode())


def merged_commits(repo: Repository, merge: Commit, parent: int = 1) -> list[Commit]:
    """What a merge brings to that parent, newest first. One more than the limit says it is cut."""
    if len(merge.parents) < 2 and parent == 1:
        return []
    known = parent_of(merge, parent)
    walker = repo.objects.walk(repo.raw_commit(merge.id).id, SortMode.TOPOLOGICAL | SortMode.TIME)
    walker.hide(known)
    return [Commit.of(commit) for commit in islice(walker, 1, MAX_MERGE_LIST + 2)]


def merge_list_file(repo: Repository, merge: Commit, parent: int = 1) -> File | None:
    if len(merge.parents) < 2:
        return None
    commits = merged_commits(repo, merge, parent)
    lines = [f"* {commit.id[:_SHORT_ID]} {commit.subject}\n" for commit in commits]
    if len(lines) > MAX_MERGE_LIST:
        lines[-1] = f"Only the newest {MAX_MERGE_LIST} commits are listed.\n"
    return File(MERGE_LIST, "".join(["Merge List:\n\n", *lines]).encode())


def magic_change(old: File | None, new: File) -> FileChange:
    before = old.data if old else b""
    edits = edits_between(before, new.data)
    return FileChange(
        path=new.path,
        status=FileStatus.MODIFIED if old else FileStatus.ADDED,
        inserted=sum(edit.new_end - edit.new_start for edit in edits),
        deleted=sum(edit.old_end - edit.old_start for edit in edits),
        old_size=len(before),
        size=len(new.data),
    )


def _person_lines(role: str, person: Person) -> list[str]:
    return [
        f"{role}:     {person.name} <{person.email}>",
        f"{role}Date: {person.local_time:%Y-%m-%d %H:%M:%S %z}",
    ]
