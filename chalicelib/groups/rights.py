"""Who may see and manage a group."""

from chalicelib.accounts.caller import Caller
from chalicelib.errors import Forbidden, MethodNotAllowed
from chalicelib.groups.model import SYSTEM_GROUPS, AnyGroup, Group, load_group
from chalicelib.site import Site


def owns(caller: Caller, group: Group) -> bool:
    return caller.is_admin or (caller.account is not None and caller.is_member(group.owner))


def sees_members(caller: Caller, group: Group) -> bool:
    """Without this, a member sees only themselves."""
    return (group.visible_to_all and caller.account is not None) or owns(caller, group)


def sees_group(caller: Caller, group: AnyGroup) -> bool:
    if not isinstance(group, Group):
        return True
    return sees_members(caller, group) or caller.is_member(group.uuid)


def shows_member(caller: Caller, group: AnyGroup, account_id: int) -> bool:
    """Whether the caller may learn that the account is in the group."""
    return caller.id == account_id or not isinstance(group, Group) or sees_members(caller, group)


def shows_owner(site: Site, caller: Caller, group: AnyGroup, subject: Caller) -> bool:
    """Whether `subject` owns the group, if the caller may learn who is in its owner group."""
    if not (isinstance(group, Group) and owns(subject, group)):
        return False
    if caller.id == subject.id or group.owner in SYSTEM_GROUPS:
        return True
    owner = load_group(site, group.owner)
    return owner is not None and sees_members(caller, owner)


def internal(group: AnyGroup) -> Group:
    if not isinstance(group, Group):
        raise MethodNotAllowed(f"{group.name} is not an internal group")
    return group


def owned(caller: Caller, group: AnyGroup) -> Group:
    """The group, if it is an internal one that the caller may manage."""
    group = internal(group)
    if not owns(caller, group):
        raise Forbidden(f"Not group owner: {group.name}")
    return group
