"""Gives a change a new patch set: with another message, from a merge, or from a patch."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify
from chalicelib.changes.reading import load_patch_set
from chalicelib.changes.revisions.patch_sets import add_patch_set, require_can_add_patch_set
from chalicelib.changes.rewrite import bases
from chalicelib.changes.rewrite.committing import (
    Identity,
    NewCommit,
    Outcome,
    author_for,
    carrying,
    check_content,
    clean_message,
    committer_for,
    make_commit,
)
from chalicelib.changes.rewrite.contents import MergeSource, Patch, merge_into, patch_onto
from chalicelib.changes.rewrite.merging import NewTree, note_conflicts
from chalicelib.changes.update import ChangeUpdate, updating
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.commits import Commit


def set_commit_message(
    access: ChangeAccess, text: str, notify: Notify, committer_email: str | None = None
) -> None:
    current = _current_commit(access)
    message = carrying(access.change.change_id, clean_message(text))
    if message == current.message:
        raise Conflict("new and existing commit message are the same")
    committer = committer_for(access.project_access, current, committer_email)
    new = NewCommit.amending(current, committer)._replace(message=message)
    with rewording(access, new) as update:
        update.notify = notify


def create_merge_patch_set(
    access: ChangeAccess,
    source: MergeSource,
    *,
    message: str | None = None,
    inherit_parent: bool = False,
    base_change: str | None = None,
    author: Identity | None = None,
) -> Outcome:
    project, branch = access.project_access, access.change.branch
    current = _current_commit(access)
    base = tip = bases.tip_of(project, branch)
    if inherit_parent:
        if not current.parents:
            raise BadRequest("the current patch set has no parent to inherit")
        base = current.parents[0]
    elif base_change:
        base = bases.base_change(project, branch, base_change)
    merged_commit, merged = merge_into(project, base, source)
    bases.require_not_above(access, tip, base, merged_commit)
    new = NewCommit(
        merged.tree,
        [base, merged_commit],
        clean_message(message) if message else current.message,
        author_for(project, branch, author) if author else current.author,
        committer_for(project, current),
    )
    return _upload(access, new, merged)


def apply_patch_to(
    access: ChangeAccess,
    patch: Patch,
    *,
    message: str | None = None,
    base: str | None = None,
    amend: bool = False,
    author: Identity | None = None,
) -> Outcome:
    """The patch takes the place of the change's content, or with `amend`, adds to it."""
    project, branch = access.project_access, access.change.branch
    current = _current_commit(access)
    parents = current.parents
    if base and amend:
        raise BadRequest("amend only works with existing revisions. omit base.")
    if base:
        tip = bases.find_tip(project, branch)
        parents = (bases.checked_base(project, branch, tip, bases.commit_with_id(project, base)),)
        bases.require_not_above(access, tip, *parents)
    if len(parents) != 1 and not amend:
        raise BadRequest("a change with no parent, or with several, needs `base` or `amend`")
    patched = patch_onto(project, current.id if amend else parents[0], patch)
    new = NewCommit(
        patched.tree,
        parents,
        clean_message(message) if message else current.message,
        current.author if amend and not author else author_for(project, branch, author),
        committer_for(project, current),
    )
    return _upload(access, new, patched)


@contextmanager
def amending(
    access: ChangeAccess,
    new: NewCommit,
    note: str | None = None,
    description: str | None = None,
    content: NewTree | None = None,
) -> Iterator[ChangeUpdate]:
    """The update that makes `new` the next patch set. The caller has checked the permission."""
    project, change = access.project_access, access.change
    commit = make_commit(project, change.branch, change.change_id, new)
    check_content(project)
    with updating(access.site, change, access.caller) as update:
        add_patch_set(
            update,
            project,
            commit,
            message=note and f"Patch Set {change.patch_set + 1}: {note}",
            description=description,
            merge=content.record if content else None,
        )
        yield update


def rewording(access: ChangeAccess, new: NewCommit) -> AbstractContextManager[ChangeUpdate]:
    """As `amending`, with only another message. What is known about conflicts stays true."""
    content = NewTree(new.tree, record=load_patch_set(access.site, access.change).merge)
    return amending(access, new, "Commit message was updated.", "Edit commit message", content)


def _upload(access: ChangeAccess, new: NewCommit, content: NewTree) -> Outcome:
    with amending(access, new, content=content) as update:
        note_conflicts(update, content.conflicts)
    return Outcome(access, bool(content.conflicts))


def _current_commit(access: ChangeAccess) -> Commit:
    require_can_add_patch_set(access)
    return access.repository.commit(access.change.commit)
