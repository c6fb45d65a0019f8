"""Creates a change without a push. Cherry-picks and reverts share its steps."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from chalicelib.accounts.model import account_named, email_entry, load_accounts
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify
from chalicelib.changes.discussion.reviewers import add_reviewers, can_read
from chalicelib.changes.model import Change, ReviewerState
from chalicelib.changes.reading import changes_on_branch
from chalicelib.changes.revisions.patch_sets import (
    creating_change,
    require_can_create_change,
    upload_preferences,
)
from chalicelib.changes.rewrite import bases
from chalicelib.changes.rewrite.committing import (
    Identity,
    NewCommit,
    Outcome,
    author_for,
    change_id_for,
    check_content,
    clean_message,
    committer_for,
    make_commit,
    signed_off,
)
from chalicelib.changes.rewrite.contents import MergeSource, Patch, merge_into, patch_onto
from chalicelib.changes.rewrite.merging import NewTree, note_conflicts
from chalicelib.changes.state import attributes
from chalicelib.changes.update import MAX_REVIEWERS, ChangeUpdate
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.commits import Person
from chalicelib.git.refs import META_CONFIG
from chalicelib.git.repository import EMPTY_TREE
from chalicelib.projects.access import Access
from chalicelib.projects.config.editing import Edit, propose_edit

_COMMENT_LINE = re.compile(r"^#.*\n?", re.MULTILINE)


class NothingToPropose(BadRequest):
    """The configuration is as the edit would leave it."""


@dataclass(frozen=True)
class NewChange:
    branch: str
    message: str
    topic: str | None = None
    private: bool | None = None
    """None, here and in the next, leaves it to the project and the caller's preferences."""
    work_in_progress: bool | None = None
    custom_values: Mapping[str, str] = field(default_factory=dict)
    base_change: str | None = None
    base_commit: str | None = None
    new_branch: bool = False
    merge: MergeSource | None = None
    patch: Patch | None = None
    author: Identity | None = None
    notify: Notify = field(default_factory=Notify)


def create_change(access: Access, new: NewChange) -> Outcome:
    """An empty one, unless it asks for a merge or a patch."""
    branch = bases.destination_named(new.branch)
    message = clean_message(_COMMENT_LINE.sub("", new.message))
    if new.base_change and new.base_commit:
        raise BadRequest("only provide one of base_change or base_commit")
    if new.merge and new.patch:
        raise BadRequest("Only one of `merge` and `patch` arguments can be set.")
    require_can_create_change(access, branch)
    author = author_for(access, branch, new.author)
    parents, content = _content(access, _parent(access, branch, new), new)
    message = signed_off(access, message, wanted=upload_preferences(access).signed_off_by)
    require_unused(access, branch, change_id_for(message))
    planned = NewCommit(content.tree, parents, message, author, committer_for(access))
    with creating(access, branch, planned, content) as update:
        update.notify = new.notify
        attributes.set_topic(update, new.topic)
        attributes.set_custom_values(update, new.custom_values)
        if new.private is not None:
            attributes.set_private(update, new.private)
        if new.work_in_progress is not None:
            attributes.set_work_in_progress(update, new.work_in_progress)
        note_conflicts(update, content.conflicts)
    return Outcome(ChangeAccess(update.change, access), bool(content.conflicts))


def propose_config(access: Access, message: str, edit: Edit) -> Outcome:
    """A change on `refs/meta/config` that makes the edit. Only an owner can submit it."""
    require_can_create_change(access, META_CONFIG)
    proposed = propose_edit(access, signed_off(access, clean_message(message)), edit)
    if proposed is None or proposed.config_commit is None:
        raise NothingToPropose("no change")
    commit = access.repository.commit(proposed.config_commit)
    require_unused(access, META_CONFIG, change_id_for(commit.message))
    planned = NewCommit.amending(commit, committer_for(access))
    with creating(access, META_CONFIG, planned, NewTree(commit.tree)) as update:
        change = update.change
    return Outcome(ChangeAccess(change, access))


@contextmanager
def creating(
    access: Access, branch: str, planned: NewCommit, content: NewTree, note: str | None = None
) -> Iterator[ChangeUpdate]:
    """The update that makes a change. The caller has checked the permission and any Change-Id."""
    commit = make_commit(access, branch, change_id_for(planned.message), planned)
    check_content(access)
    message = note and f"Patch Set 1: {note}"
    with (
        access.site.transaction(access.caller.id) as tx,
        creating_change(
            tx, access, branch, commit, message=message, merge=content.record
        ) as update,
    ):
        yield update
        _copy_author(update, access, commit.author)


def bring_people(update: ChangeUpdate, access: Access, source: Change) -> None:
    """The source's owner and reviewers as reviewers, and its CCs, if they can read the branch."""
    change = update.change
    reviewers = [source.owner, *source.reviewers]
    ids = [each for each in dict.fromkeys([*reviewers, *source.ccs]) if each != change.owner]
    for account in load_accounts(access.site, ids[:MAX_REVIEWERS]).values():
        if account.active and can_read(access, change.branch, account):
            state = ReviewerState.REVIEWER if account.id in reviewers else ReviewerState.CC
            add_reviewers(update, [account], state)


def require_unused(access: Access, branch: str, change_id: str) -> None:
    if changes_on_branch(access.site, access.project.name, branch, [change_id]):
        raise Conflict(f"A change with Change-Id {change_id} already exists for {branch}.")


def _copy_author(update: ChangeUpdate, access: Access, author: Person) -> None:
    """As a push does. A CC can see the change, so nobody becomes one of a private change."""
    change = update.change
    if change.private or access.caller.signed_in().has_email(author.email):
        return
    account = account_named(access.site, email_entry(author.email))
    if account and account.active and can_read(access, change.branch, account):
        add_reviewers(update, [account], ReviewerState.CC, demote=False)


def _parent(access: Access, branch: str, new: NewChange) -> str | None:
    tip = bases.find_tip(access, branch)
    if tip and new.new_branch:
        raise Conflict(f"Branch {branch} already exists.")
    if new.base_change:
        return bases.base_change(access, branch, new.base_change)
    if tip is None:
        if new.base_commit or not new.new_branch:
            raise BadRequest(f"Destination branch does not exist {branch}")
    elif new.base_commit:
        base = bases.commit_with_id(access, new.base_commit).id
        if not access.repository.is_ancestor(base, tip):
            raise BadRequest(f"Commit {base} doesn't exist on ref {branch}")
        return base
    return tip


def _content(access: Access, parent: str | None, new: NewChange) -> tuple[list[str], NewTree]:
    if parent is None:
        if new.merge or new.patch:
            raise BadRequest("Cannot merge or apply a patch: destination branch does not exist")
        return [], NewTree(EMPTY_TREE)
    if new.merge:
        source, merged = merge_into(access, parent, new.merge)
        return [parent, source], merged
    if new.patch:
        return [parent], patch_onto(access, parent, new.patch)
    return [parent], NewTree(access.repository.commit(parent).tree)
