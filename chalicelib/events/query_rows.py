"""A change as a row of `gerrit query`."""

from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from functools import partial
from typing import NamedTuple

from chalicelib.accounts.model import load_accounts
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.comments import Comment, load_comments
from chalicelib.changes.files.file_lists import default_files_of
from chalicelib.changes.files.magic import magic_change, message_file
from chalicelib.changes.model import LogEntry, PatchSet, Vote
from chalicelib.changes.reading import load_log, load_patch_set, load_patch_sets
from chalicelib.changes.requirements.evaluation import submit_record
from chalicelib.changes.revisions.stacks import Relative, stack_around
from chalicelib.changes.revisions.tracking import tracking_ids
from chalicelib.changes.voting.votes import votes_in_log
from chalicelib.clock import SECOND
from chalicelib.events.attributes import (
    Attribute,
    account_attribute,
    attribute,
    change_attribute,
    patch_set_attribute,
)
from chalicelib.git.diff.file_changes import FileChange
from chalicelib.site import Site
from chalicelib.storage.database import chunks


class Part(StrEnum):
    """What a row can include, named as the command's flags are."""

    CURRENT_PATCH_SET = "current-patch-set"
    PATCH_SETS = "patch-sets"
    ALL_APPROVALS = "all-approvals"
    FILES = "files"
    COMMENTS = "comments"
    COMMIT_MESSAGE = "commit-message"
    DEPENDENCIES = "dependencies"
    SUBMIT_RECORDS = "submit-records"
    ALL_REVIEWERS = "all-reviewers"


_ROWS_PER_READ = 25
_EVERY_PATCH_SET = {Part.PATCH_SETS, Part.ALL_APPROVALS}
_SOME_PATCH_SET = {*_EVERY_PATCH_SET, Part.CURRENT_PATCH_SET}


class _Details(NamedTuple):
    patch_sets: list[PatchSet]
    """All, or just the current one, which comes last either way."""
    files: dict[int, list[FileChange]]
    log: list[LogEntry]
    comments: list[Comment]


def query_rows(
    site: Site, changes: Sequence[ChangeAccess], parts: Collection[Part]
) -> Iterator[Attribute]:
    """Lazily, a few changes to a round trip."""
    parts = set(parts)
    for some in chunks(changes, _ROWS_PER_READ):
        load_accounts(site, {person for each in some for person in each.change.participants})
        for access, details in zip(some, site.db.each(partial(_read, parts), some), strict=True):
            yield _row(access, parts, details)


def _read(parts: set[Part], access: ChangeAccess) -> _Details:
    site, change = access.site, access.change
    every, some = parts & _EVERY_PATCH_SET, parts & _SOME_PATCH_SET
    patch_sets = load_patch_sets(site, change) if every else [load_patch_set(site, change)]
    listed = patch_sets if some and Part.FILES in parts else []
    has_comments = some and Part.COMMENTS in parts and change.comment_count
    return _Details(
        patch_sets,
        {patch_set.number: _files(site, patch_set) for patch_set in listed},
        load_log(site, change) if parts & {Part.COMMENTS, Part.ALL_APPROVALS} else [],
        load_comments(site, change.number) if has_comments else [],
    )


def _files(site: Site, patch_set: PatchSet) -> list[FileChange]:
    message = magic_change(None, message_file(patch_set.commit, patch_set.parent_subjects))
    return [message, *default_files_of(site, patch_set)]


def _row(access: ChangeAccess, parts: set[Part], details: _Details) -> Attribute:
    site, change, current = access.site, access.change, details.patch_sets[-1]

    def shown(patch_set: PatchSet, votes: list[Vote]) -> Attribute:
        comments = [each for each in details.comments if each.patch_set == patch_set.number]
        files = details.files.get(patch_set.number, [])
        return patch_set_attribute(site, patch_set, votes=votes, comments=comments, files=files)

    def votes_on(patch_set: PatchSet) -> list[Vote]:
        if Part.ALL_APPROVALS not in parts:
            return []
        return change.votes if patch_set is current else votes_in_log(details.log, patch_set.number)

    message = current.commit.message if Part.COMMIT_MESSAGE in parts else None
    row = change_attribute(site, change, site.base_url, message)
    if Part.COMMENTS in parts:
        row["comments"] = [_message(site, entry) for entry in details.log if entry.message]
    row["trackingIds"] = [each._asdict() for each in tracking_ids(site, current.commit)]
    if Part.CURRENT_PATCH_SET in parts:
        row["currentPatchSet"] = shown(current, change.votes)
    if parts & _EVERY_PATCH_SET:
        row["patchSets"] = [shown(each, votes_on(each)) for each in details.patch_sets]
    if Part.DEPENDENCIES in parts:
        row |= _dependencies(access, current)
    if Part.SUBMIT_RECORDS in parts:
        row["submitRecords"] = [_submit_record(access)]
    if Part.ALL_REVIEWERS in parts:
        row["allReviewers"] = [
            account_attribute(site, each) for each in change.reviewers + change.ccs
        ]
    return attribute(**row)


def _message(site: Site, entry: LogEntry) -> Attribute:
    reviewer = account_attribute(site, entry.author)
    return attribute(timestamp=entry.when // SECOND, reviewer=reviewer, message=entry.message)


def _dependencies(access: ChangeAccess, patch_set: PatchSet) -> Attribute:
    stack, commit = stack_around(access, patch_set), patch_set.commit
    parents = (each for each in stack.below if each.patch_set.commit.id in commit.parents)
    children = (each for each in stack.above if commit.id in each.patch_set.commit.parents)
    return {"dependsOn": [*map(_dependency, parents)], "neededBy": [*map(_dependency, children)]}


def _dependency(relative: Relative) -> Attribute:
    change, patch_set = relative.access.change, relative.patch_set
    return attribute(
        id=change.change_id,
        number=change.number,
        revision=patch_set.commit.id,
        ref=patch_set.ref,
        isCurrentPatchSet=patch_set.number == change.patch_set,
    )


def _submit_record(access: ChangeAccess) -> Attribute:
    record = submit_record(access)
    labels = [
        attribute(label=label.name, status=status.value, by=account_attribute(access.site, by))
        for label, status, by in record.labels
    ]
    return attribute(status=record.status.value, labels=None if record.error else labels)
