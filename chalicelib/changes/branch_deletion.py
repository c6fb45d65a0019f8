"""Deletes branches, unless changes are still open on them."""

from collections.abc import Sequence
from functools import partial

from chalicelib.changes.lookup.by_index import branches_with_open_changes
from chalicelib.errors import Conflict, MethodNotAllowed
from chalicelib.git.refs import META_CONFIG, full_branch_name
from chalicelib.projects.access import Access
from chalicelib.projects.branches import HEAD, Branch
from chalicelib.projects.permissions import Permission
from chalicelib.projects.ref_actions import delete_ref, delete_refs, require_can_delete


def delete_branch(access: Access, branch: Branch) -> None:
    if branch.name in (HEAD, META_CONFIG):
        raise MethodNotAllowed(f"not allowed to delete {branch.name}")
    # Before the changes are looked at, as some may be private.
    require_can_delete(access, branch.name)
    if branch.name in branches_with_open_changes(access.site, access.project.name):
        raise Conflict(f"branch {branch.name} has open changes")
    delete_ref(access, branch.existing)


def delete_branches(access: Access, texts: Sequence[str]) -> None:
    for text in texts:
        if text in (HEAD, META_CONFIG):
            raise MethodNotAllowed(f"not allowed to delete {text}")
    busy = branches_with_open_changes(access.site, access.project.name)
    delete_refs(
        access,
        list(map(full_branch_name, texts)),
        is_visible=partial(access.can, Permission.READ),
        objection=lambda name: "it has open changes" if name in busy else None,
    )
