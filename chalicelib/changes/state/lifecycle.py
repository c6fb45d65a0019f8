"""Abandons, restores and publishes a change, and sets its flags, at a user's request."""

from collections.abc import Iterator
from contextlib import contextmanager

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Abandoned, Notify, PatchSetCreated, Restored
from chalicelib.changes.messages import checked_message, generated_tag, titled
from chalicelib.changes.model import PatchSet, Status
from chalicelib.changes.revisions.patch_sets import require_unlocked
from chalicelib.changes.state.attributes import set_private, set_work_in_progress
from chalicelib.changes.state.revert_note import note_revert_when_ready
from chalicelib.changes.update import ChangeUpdate, updating
from chalicelib.errors import Conflict, Forbidden
from chalicelib.projects.permissions import Permission, for_review
from chalicelib.text import check_line

MAX_DESCRIPTION_LENGTH = 1_000


@contextmanager
def editing(access: ChangeAccess, permission: Permission) -> Iterator[ChangeUpdate]:
    """An update for which the caller needs `permission`."""
    access.require(permission)
    with updating(access.site, access.change, access.caller) as update:
        yield update


def abandon(access: ChangeAccess, message: str | None, notify: Notify) -> None:
    with editing(access, Permission.ABANDON) as update:
        access.require_open()
        require_unlocked(access)
        update.notify = notify
        update.change.status = Status.ABANDONED
        update.say(titled("Abandoned", message), tag=generated_tag("abandon"))
        update.happened(Abandoned(reason=checked_message(message) or None))


def may_restore(access: ChangeAccess) -> bool:
    """Restoring is like uploading again, so it takes the right to upload as well."""
    uploads = access.project_access.can(Permission.PUSH, for_review(access.change.branch))
    return uploads and access.can(Permission.ABANDON)


def restore(access: ChangeAccess, message: str | None, notify: Notify) -> None:
    change = access.change
    access.project_access.require_writable()
    if not may_restore(access):
        raise Forbidden("restore not permitted")
    if change.status is not Status.ABANDONED:
        raise Conflict(f"change is {change.status.lower()}")
    require_unlocked(access)
    with updating(access.site, change, access.caller) as update:
        update.notify = notify
        change.status = Status.NEW
        update.say(titled("Restored", message), tag=generated_tag("restore"))
        update.happened(Restored(reason=checked_message(message) or None))


def mark_work_in_progress(
    access: ChangeAccess, value: bool, message: str | None, notify: Notify
) -> None:
    with editing(access, Permission.TOGGLE_WIP_STATE) as update:
        access.require_open()
        if access.change.work_in_progress == value:
            raise Conflict(f"change is {'already' if value else 'not'} work in progress")
        update.notify = notify
        set_work_in_progress(update, value, message)
        note_revert_when_ready(update)


def may_mark_private(access: ChangeAccess) -> bool:
    return access.is_owner or access.caller.is_admin


def mark_private(access: ChangeAccess, value: bool, message: str | None) -> bool:
    """False when the change was private already."""
    was = access.change.private
    if not may_mark_private(access):
        raise Forbidden(f"not allowed to {'mark' if value else 'unmark'} private")
    if not (was or value):
        raise Conflict("change is not private")
    with updating(access.site, access.change, access.caller) as update:
        set_private(update, value, message)
        note_revert_when_ready(update)
    return was != value


def may_describe(access: ChangeAccess) -> bool:
    owns_branch = access.project_access.can(Permission.OWNER, access.change.branch)
    return access.change.is_open and (access.is_owner or owns_branch)


def describe_patch_set(access: ChangeAccess, patch_set: PatchSet, description: str | None) -> None:
    """An empty description removes it."""
    if not may_describe(access):
        raise Forbidden("edit description not permitted")
    old, new = patch_set.description, (description or "").strip() or None
    check_line("a description", new or "", MAX_DESCRIPTION_LENGTH)
    if new == old:
        return
    if new is None:
        message = f'Description "{old}" removed from patch set {patch_set.number}'
    else:
        verb = "changed" if old else "set"
        message = f'Description of patch set {patch_set.number} {verb} to "{new}"'
    with updating(access.site, access.change, access.caller) as update:
        patch_set.description = new
        update.tx.save(patch_set)
        update.entry.patch_set = patch_set.number
        update.say(message, tag=generated_tag("setPsDescription"))


def publish_draft_change(access: ChangeAccess) -> None:
    change = access.change
    if not access.is_owner:
        raise Forbidden("only its owner may publish a draft change")
    access.project_access.require_writable()
    access.require_open()
    if not change.draft:
        raise Conflict("change is not a draft")
    with updating(access.site, change, access.caller) as update:
        change.draft = False
        update.say("Published the draft.", tag=generated_tag("publishDraft"))
        # To everyone but its reviewers, CI included, this is when the patch set appears.
        update.happened(PatchSetCreated())
