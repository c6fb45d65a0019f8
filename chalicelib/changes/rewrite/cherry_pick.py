"""Cherry-picks a patch set or a commit: to a new change, or to the one that has its Change-Id."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify
from chalicelib.changes.model import Change, PatchSet
from chalicelib.changes.reading import changes_on_branch
from chalicelib.changes.revisions.patch_sets import (
    require_can_add_patch_set,
    require_can_create_change,
)
from chalicelib.changes.rewrite import bases
from chalicelib.changes.rewrite.amend import amending
from chalicelib.changes.rewrite.committing import (
    NewCommit,
    Outcome,
    change_id_for,
    clean_message,
    committer_for,
)
from chalicelib.changes.rewrite.contents import project_merging
from chalicelib.changes.rewrite.create import bring_people, creating
from chalicelib.changes.rewrite.merging import NewTree, merge, note_conflicts
from chalicelib.changes.state import attributes
from chalicelib.changes.update import ChangeUpdate
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.commits import Commit
from chalicelib.git.refs import short_branch_name
from chalicelib.git.repository import EMPTY_TREE
from chalicelib.projects.access import Access


@dataclass(frozen=True)
class CherryPick:
    destination: str
    message: str | None = None
    base: str | None = None
    parent: int = 1
    topic: str | None = None
    keep_reviewers: bool = False
    allow_conflicts: bool = False
    allow_empty: bool = False
    committer_email: str | None = None
    notify: Notify = field(default_factory=Notify)


def cherry_pick_revision(access: ChangeAccess, patch_set: PatchSet, pick: CherryPick) -> Outcome:
    source, project = access.change, access.project_access
    origin = f"branch {short_branch_name(source.branch)}"
    picking = _picking(project, patch_set.commit, pick, origin, unready=source.work_in_progress)
    with picking as (update, content):
        change = update.change
        change.cherry_pick_of = (source.number, patch_set.number)
        if update.creates_change:
            _follow_source(update, project, source, pick)
    return Outcome(ChangeAccess(change, project), bool(content.conflicts))


def cherry_pick_commit(access: Access, commit: Commit, pick: CherryPick) -> Outcome:
    """`commit` is one that the caller may read."""
    with _picking(access, commit, pick, f"commit {commit.id}") as (update, content):
        change = update.change
        change.cherry_pick_of = None
    return Outcome(ChangeAccess(change, access), bool(content.conflicts))


def _follow_source(update: ChangeUpdate, access: Access, source: Change, pick: CherryPick) -> None:
    if source.topic and pick.topic is None:
        topic = f"{source.topic}-{short_branch_name(update.change.branch)}".replace('"', "")
        attributes.set_topic(update, topic[: attributes.MAX_TOPIC_LENGTH])
    if pick.keep_reviewers:
        bring_people(update, access, source)


@contextmanager
def _picking(
    access: Access, source: Commit, pick: CherryPick, origin: str, *, unready: bool = False
) -> Iterator[tuple[ChangeUpdate, NewTree]]:
    branch = bases.destination_named(pick.destination)
    require_can_create_change(access, branch)
    tip = bases.find_tip(access, branch)
    if tip is None:
        raise BadRequest(f"Branch {branch} does not exist.")
    base = tip
    if pick.base:
        base = bases.checked_base(access, branch, tip, bases.commit_with_id(access, pick.base))
    message = clean_message(pick.message) if pick.message else source.message
    existing = _change_to_update(access, branch, change_id_for(message))
    if existing:
        bases.require_not_above(existing, tip, base)
    content = _replay(access, source, base, pick)
    committer = committer_for(access, source, pick.committer_email)
    new = NewCommit(content.tree, [base], message, source.author, committer)
    note = f"Cherry Picked from {origin}."
    with (
        amending(existing, new, note, content=content)
        if existing
        else creating(access, branch, new, content, note)
    ) as update:
        update.notify = pick.notify
        if pick.topic is not None:
            attributes.set_topic(update, pick.topic, quiet=True)
        if unready or (existing and not content.conflicts):
            attributes.set_work_in_progress(update, unready, quiet=True)
        note_conflicts(update, content.conflicts)
        yield update, content


def _change_to_update(access: Access, branch: str, change_id: str) -> ChangeAccess | None:
    change = changes_on_branch(access.site, access.project.name, branch, [change_id]).get(change_id)
    if change is None:
        return None
    existing = ChangeAccess(change, access)
    if not existing.visible:
        raise Conflict(f"Change-Id {change_id} cannot be used on {branch}; choose another")
    if not change.is_open:
        raise BadRequest(
            f"Cherry-pick with Change-Id {change_id} could not update the existing change "
            f"{change.number}, because the change was closed ({change.status})"
        )
    require_can_add_patch_set(existing)
    return existing


def _replay(access: Access, source: Commit, base: str, pick: CherryPick) -> NewTree:
    repo, parents = access.repository, source.parents or (EMPTY_TREE,)
    if not 1 <= pick.parent <= len(parents):
        raise BadRequest(
            f"Cherry Pick: Parent {pick.parent} does not exist. "
            f"Please specify a parent in range [1, {len(parents)}]."
        )
    content = merge(
        repo,
        base,
        source.id,
        project_merging(access, pick.allow_conflicts),
        base=parents[pick.parent - 1],
        labels=("HEAD", "CHANGE"),
        failure="Cherry pick failed.",
    )
    if content.tree == repo.commit(base).tree and not (pick.allow_empty or content.conflicts):
        raise Conflict("Cherry pick failed: identical tree")
    return content
