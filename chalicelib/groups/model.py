"""Groups. One record holds a group with its members, so that any edit of it is atomic."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from chalicelib.accounts.model import folded
from chalicelib.clock import Instant
from chalicelib.errors import TooLarge
from chalicelib.site import Site
from chalicelib.storage.outbox import Fact
from chalicelib.storage.records import CachedRecord, Scope
from chalicelib.storage.table import Key
from chalicelib.storage.transaction import Transaction

GROUPS = "GROUPS"
GROUP_NAMES = "GROUP-NAMES"
GROUP_ALIASES = "GROUP-ALIASES"
GROUP_NUMBERS = Key("COUNTERS", "groups")

# What fits a 400 KB record together, at 8 bytes a member and 43 a subgroup.
MAX_MEMBERS = 40_000
MAX_SUBGROUPS = 1_000

ANONYMOUS_USERS = "global:Anonymous-Users"
REGISTERED_USERS = "global:Registered-Users"
PROJECT_OWNERS = "global:Project-Owners"
CHANGE_OWNER = "global:Change-Owner"


@dataclass(frozen=True)
class SystemGroup:
    """Its members follow from who is asking, and about what."""

    uuid: str
    number: int
    name: str
    description: str


@dataclass(frozen=True)
class ExternalGroup:
    """A group of another system, such as `ldap:cn=staff`. Only its UUID is known here."""

    uuid: str

    @property
    def name(self) -> str:
        return self.uuid.replace(":", "/", 1)


SYSTEM_GROUPS = {
    group.uuid: group
    for group in (
        SystemGroup(ANONYMOUS_USERS, 2, "Anonymous Users", "Everyone, signed in or not"),
        SystemGroup(REGISTERED_USERS, 3, "Registered Users", "Everyone who is signed in"),
        SystemGroup(PROJECT_OWNERS, 5, "Project Owners", "The owners of the project in question"),
        SystemGroup(CHANGE_OWNER, 6, "Change Owner", "The owner of the change in question"),
    )
}
SYSTEM_GROUP_NAMES = {uuid: group.name for uuid, group in SYSTEM_GROUPS.items()}


class Group(CachedRecord):
    scope = Scope.GROUPS

    uuid: str
    number: int
    name: str
    owner: str
    """UUID of the group whose members manage this one."""
    created: Instant
    updated: Instant = 0
    """Grows with every write, whatever the clocks say, which keeps the audit log in order."""
    description: str | None = None
    visible_to_all: bool = False
    members: frozenset[int] = frozenset()
    subgroups: frozenset[str] = frozenset()

    @property
    def key(self) -> Key:
        return Key(GROUPS, self.uuid)


AnyGroup: TypeAlias = Group | SystemGroup | ExternalGroup


class GroupName(CachedRecord):
    """Leads from a name to a group, and makes the name unique."""

    scope = Scope.GROUPS

    name: str
    uuid: str

    @property
    def key(self) -> Key:
        return Key(GROUP_NAMES, self.name)


class GroupAlias(CachedRecord):
    """Leads to a group from its number, from its name in any letter case, or from its owner."""

    scope = Scope.GROUPS

    alias: str
    uuid: str

    @property
    def key(self) -> Key:
        return Key(GROUP_ALIASES, self.alias)


class MembershipChanged(Fact):
    kind = "group-membership-changed"

    uuid: str
    number: int
    added_members: tuple[int, ...] = ()
    removed_members: tuple[int, ...] = ()
    added_subgroups: tuple[str, ...] = ()
    removed_subgroups: tuple[str, ...] = ()


def group_entity(uuid: str) -> str:
    return f"group/{uuid}"


def number_alias(number: int) -> str:
    return f"number:{number}"


def name_alias(name: str) -> str:
    return f"name:{folded(name)[:200]}"


def owner_alias(owner: str) -> str:
    return f"owner:{owner}\t"


def is_internal(uuid: str) -> bool:
    """System and external groups have a scheme, such as `global:` or `ldap:`, and no record."""
    return ":" not in uuid


def load_group(site: Site, uuid: str) -> Group | None:
    return site.cache.get(Group, Key(GROUPS, uuid))


def load_groups(site: Site, uuids: Iterable[str]) -> dict[str, Group]:
    found = site.cache.get_many(Group, (Key(GROUPS, uuid) for uuid in uuids if is_internal(uuid)))
    return {group.uuid: group for group in found.values()}


def group_named(site: Site, name: str) -> Group | None:
    entry = site.cache.get(GroupName, Key(GROUP_NAMES, name))
    return load_group(site, entry.uuid) if entry else None


def stage_group(
    site: Site,
    tx: Transaction,
    name: str,
    *,
    description: str | None = None,
    owner: str | None = None,
    members: Iterable[int] = (),
    visible_to_all: bool = False,
    uuid: str | None = None,
) -> Group:
    uuid = uuid or secrets.token_hex(20)
    group = Group(
        uuid=uuid,
        number=_next_number(site),
        name=name,
        owner=owner or uuid,
        created=tx.now,
        description=description,
        visible_to_all=visible_to_all,
        members=frozenset(members),
    )
    return stage_update(tx, None, group)


def stage_update(tx: Transaction, old: Group | None, new: Group) -> Group:
    """Writes the group with the entries that lead to it, and announces who came and went."""
    if len(new.members) > MAX_MEMBERS or len(new.subgroups) > MAX_SUBGROUPS:
        raise TooLarge(
            f"a group holds at most {MAX_MEMBERS} direct members and {MAX_SUBGROUPS} subgroups"
        )
    new = new.model_copy(update={"updated": max(tx.now, new.updated + 1)})
    tx.save(new)
    before, after = entries_of(old) if old else {}, entries_of(new)
    for key in before.keys() - after.keys():
        tx.discard(key)
    for key in after.keys() - before.keys():
        tx.save(after[key])
    members, subgroups = (old.members, old.subgroups) if old else (frozenset(), frozenset())
    if (members, subgroups) != (new.members, new.subgroups):
        fact = MembershipChanged(
            uuid=new.uuid,
            number=new.number,
            added_members=tuple(sorted(new.members - members)),
            removed_members=tuple(sorted(members - new.members)),
            added_subgroups=tuple(sorted(new.subgroups - subgroups)),
            removed_subgroups=tuple(sorted(subgroups - new.subgroups)),
        )
        tx.announce(group_entity(new.uuid), fact, not_before=new.updated)
    return new


def update_group(site: Site, group: Group, actor: int | None, **fields: object) -> Group:
    """Checks no permission. Writes nothing when nothing changes, which keeps caches warm."""
    if all(getattr(group, name) == value for name, value in fields.items()):
        return group
    with site.transaction(actor) as tx:
        return stage_update(tx, group, group.model_copy(update=fields))


def stage_deletion(tx: Transaction, group: Group) -> None:
    tx.delete(group)
    for key in entries_of(group):
        tx.discard(key)


def entries_of(group: Group) -> dict[Key, CachedRecord]:
    """They change only together with the group, whose version and epoch therefore cover them."""
    aliases = (
        number_alias(group.number),
        f"{name_alias(group.name)}\t{group.uuid}",
        owner_alias(group.owner) + group.uuid,
    )
    entries: list[CachedRecord] = [GroupAlias(alias=alias, uuid=group.uuid) for alias in aliases]
    entries.append(GroupName(name=group.name, uuid=group.uuid))
    return {entry.key: entry for entry in entries}


def _next_number(site: Site) -> int:
    reserved = {group.number for group in SYSTEM_GROUPS.values()}
    while (number := site.db.increment(GROUP_NUMBERS)) in reserved:
        pass
    return number
