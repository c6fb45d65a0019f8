"""What branches and tags share: being created and deleted without a push."""

from collections.abc import Callable, Sequence
from functools import partial

from chalicelib.errors import AlreadyExists, BadRequest, Conflict
from chalicelib.git.refs import META_CONFIG, TAGS, ZERO, Ref, read_refs
from chalicelib.git.repository import open_repository
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.projects.ref_names import names_around, read_names_guard, require_no_clash
from chalicelib.projects.ref_updates import move_ref
from chalicelib.storage.database import chunks

MAX_DELETIONS = 1_000
_REFS_PER_TRANSACTION = 90
_DELETED = "deleted via REST"


def create_ref(access: Access, name: str, target: str, *, reason: str) -> Ref:
    """The caller has checked the name and the permission."""
    project = access.project.name
    guard = read_names_guard(access)
    existing = names_around(access, name)
    if name in existing:
        kind = "tag" if name.startswith(TAGS) else "branch"
        raise AlreadyExists(f'{kind} "{name}" already exists')
    require_no_clash(access, name, existing)
    peeled = open_repository(access.site, project).peel(target)
    with access.site.transaction(access.caller.id) as tx:
        tx.save(guard)
        move_ref(tx, access, name, None, target, reason=reason)
    return Ref(project=project, name=name, target=target, peeled=peeled)


def can_delete(access: Access, name: str) -> bool:
    """Unlike in a push, an administrator needs no rule."""
    as_admin = access.caller.is_admin and access.is_writable and not access.blocks_deletion(name)
    return name != META_CONFIG and (as_admin or access.can(Permission.DELETE, name))


def require_can_delete(access: Access, name: str) -> None:
    if not can_delete(access, name):
        access.require(Permission.DELETE, name)


def delete_ref(access: Access, ref: Ref) -> None:
    require_can_delete(access, ref.name)
    with access.site.transaction(access.caller.id) as tx:
        move_ref(tx, access, ref.name, ref, ZERO, reason=_DELETED)


def delete_refs(
    access: Access,
    names: Sequence[str],
    *,
    is_visible: Callable[[str], bool],
    objection: Callable[[str], str | None] = lambda _: None,
) -> None:
    """Deletes those that it can, and then raises a Conflict that names the others."""
    access.caller.signed_in()
    access.require_writable()
    if len(names) > MAX_DELETIONS:
        raise BadRequest(f"at most {MAX_DELETIONS} refs can be deleted at once")
    site = access.site

    def delete_some(some: Sequence[str]) -> list[str]:
        refs = read_refs(site, access.project.name, some)
        complaints = []
        with site.transaction(access.caller.id) as tx:
            for name in some:
                if name in refs and is_visible(name) and can_delete(access, name):
                    why = objection(name)
                else:
                    why = "it doesn't exist or you do not have permission to delete it"
                if why:
                    complaints.append(f"Cannot delete {name}: {why}")
                else:
                    move_ref(tx, access, name, refs[name], ZERO, reason=_DELETED)
        return complaints

    parts = chunks(list(dict.fromkeys(names)), _REFS_PER_TRANSACTION)
    if failed := [line for some in parts for line in site.retrying(partial(delete_some, some))]:
        raise Conflict("\n".join(failed))
