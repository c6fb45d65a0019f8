"""Creates, changes and deletes groups."""

from collections.abc import Callable, Iterable, Sequence

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.errors import AlreadyExists, BadRequest, Conflict, Forbidden, Unprocessable
from chalicelib.groups.listing import groups_owned_by
from chalicelib.groups.members import resolve_new_members
from chalicelib.groups.model import (
    AnyGroup,
    ExternalGroup,
    Group,
    SystemGroup,
    load_group,
    stage_deletion,
    stage_group,
    stage_update,
    update_group,
)
from chalicelib.groups.parents import parents_of
from chalicelib.groups.resolve import (
    INTERNAL_UUID,
    find_groups,
    resolve_group,
    resolve_internal_group,
)
from chalicelib.groups.rights import internal, owned, sees_group
from chalicelib.site import Site
from chalicelib.storage.transaction import Transaction
from chalicelib.text import trimmed_line

MAX_DESCRIPTION_LENGTH = 4_000
_MAX_LISTED = 10
_UNSEEN = "a group that you cannot see"


def create_group(
    site: Site,
    name: str,
    *,
    actor: Caller,
    description: str | None = None,
    visible_to_all: bool = False,
    owner: str | None = None,
    members: Sequence[str] = (),
    uuid: str | None = None,
) -> Group:
    """Without an owner and members, the group owns itself and holds its creator."""
    actor.require(Capability.CREATE_GROUP)
    name = _free_name(site, name)
    if uuid and not actor.is_admin:
        # Rules and groups can hold a UUID that no group has, and the new one would get its rights.
        raise Forbidden("not permitted: only an administrator may choose a group's UUID")
    if uuid and not INTERNAL_UUID.fullmatch(uuid):
        raise BadRequest(f"invalid group UUID '{uuid}'")
    if uuid and load_group(site, uuid):
        raise Conflict(f"group with UUID '{uuid}' already exists")
    owner_group = resolve_internal_group(site, actor, owner) if owner else None
    accounts = resolve_new_members(site, actor, members or ([] if owner else ["self"]))
    with site.transaction(actor.id) as tx:
        if owner_group:
            _keep_alive(tx, owner_group)
        return stage_group(
            site,
            tx,
            name,
            description=_description(description),
            owner=owner_group.uuid if owner_group else None,
            members=(account.id for account in accounts),
            visible_to_all=visible_to_all,
            uuid=uuid,
        )


def rename_group(site: Site, group: AnyGroup, name: str, *, actor: Caller) -> Group:
    group = owned(actor, group)
    if name.strip() == group.name:
        return group
    return update_group(site, group, actor.id, name=_free_name(site, name))


def set_description(site: Site, group: AnyGroup, text: str | None, *, actor: Caller) -> Group:
    return update_group(site, owned(actor, group), actor.id, description=_description(text))


def set_visibility(site: Site, group: AnyGroup, visible_to_all: bool, *, actor: Caller) -> Group:
    return update_group(site, owned(actor, group), actor.id, visible_to_all=visible_to_all)


def set_owner(site: Site, group: AnyGroup, owner: str, *, actor: Caller) -> AnyGroup:
    """Returns the new owner. With Registered Users as its owner, anyone can join a group."""
    group = owned(actor, group)
    if not owner.strip():
        raise BadRequest("owner is required")
    new_owner = resolve_group(site, actor, owner)
    if isinstance(new_owner, ExternalGroup):
        raise Unprocessable(f"{new_owner.name} is an external group, which has no members here")
    if new_owner.uuid == group.owner:
        return new_owner
    with site.transaction(actor.id) as tx:
        if isinstance(new_owner, Group):
            _keep_alive(tx, new_owner)
        updated = stage_update(tx, group, group.model_copy(update={"owner": new_owner.uuid}))
    return updated if new_owner.uuid == group.uuid else new_owner


def delete_group(
    site: Site, group: AnyGroup, *, actor: Caller, projects_naming: Callable[[str], Iterable[str]]
) -> None:
    """`projects_naming` gives the projects whose access rules name a UUID."""
    group = internal(group)
    actor.require(Capability.DELETE_GROUP)
    if group.uuid == site.record.administrators:
        raise Conflict("cannot delete the site's administrators")
    for relation, others in (
        ("is the owner of other groups", groups_owned_by(site, group.uuid)),
        ("is a subgroup of other groups", parents_of(site, [group.uuid])),
    ):
        if others := [other for other in others if other.uuid != group.uuid]:
            names = (other.name if sees_group(actor, other) else _UNSEEN for other in others)
            raise Conflict(f"cannot delete a group that {relation}: {_listed(names)}")
    if projects := _listed(projects_naming(group.uuid)):
        raise Conflict(f"cannot delete a group that is named in the access rules of: {projects}")
    with site.transaction(actor.id) as tx:
        stage_deletion(tx, group)


def _keep_alive(tx: Transaction, owner: Group) -> None:
    """Rewrites the owner, so that this and a racing deletion of it cannot both commit."""
    tx.save(owner.model_copy())


def _free_name(site: Site, text: str) -> str:
    name = trimmed_line("a name", text)
    if name is None:
        raise BadRequest("name is required")
    # Another group's UUID or number would go on naming that group.
    if isinstance(find_groups(site, [name]).get(name), Group | SystemGroup):
        raise AlreadyExists(f"group '{name}' already exists")
    return name


def _description(text: str | None) -> str | None:
    text = (text or "").strip()
    if len(text) > MAX_DESCRIPTION_LENGTH:
        raise BadRequest(f"description is longer than {MAX_DESCRIPTION_LENGTH} characters")
    return text or None


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(set(names))
    return ", ".join(ordered[:_MAX_LISTED]) + (", ..." if ordered[_MAX_LISTED:] else "")
