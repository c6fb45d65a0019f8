"""Adds and removes access rules."""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.errors import BadRequest, Forbidden
from chalicelib.groups.resolve import resolve_group
from chalicelib.projects.access import Access
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.model import ALL_PROJECTS
from chalicelib.projects.permissions import Permission, canonical_name, is_capability, is_permission
from chalicelib.projects.rules.model import CAPABILITIES, Action, Grant, Rule
from chalicelib.projects.rules.patterns import ALL_REFS, checked_pattern, ref_pattern

MAX_CHANGES = 500


class RuleChange(NamedTuple):
    pattern: str
    permission: str | None = None
    """None stands for the whole section."""
    rules: Sequence[Rule] = ()
    """Their groups are as the caller named them. To remove none is to remove the permission."""
    exclusive: bool | None = None


def owns_section(access: Access, pattern: str) -> bool:
    """An owner of some refs may edit the sections that reach no further, below All-Projects."""
    if access.is_owner or pattern == CAPABILITIES or access.project.name == ALL_PROJECTS:
        return access.is_owner
    refs = ref_pattern(pattern)
    return not refs.is_regex and refs.text != ALL_REFS and access.owns_all(refs)


def require_section_owner(access: Access, changes: Sequence[RuleChange]) -> None:
    if not changes:
        access.require_owner()
    for pattern in {change.pattern for change in changes}:
        if not owns_section(access, pattern):
            raise Forbidden(f"not permitted: {Permission.OWNER} on {pattern}")


def remove_rules(access: Access, draft: ConfigDraft, changes: Sequence[RuleChange]) -> None:
    _check_count(changes)
    for pattern, permission, rules, exclusive in changes:
        if permission is None:
            draft.remove_section(pattern)
            continue
        old = draft.grant(pattern, canonical_name(permission))
        groups = {_find_group(access, rule.group)[0] for rule in rules}
        kept = tuple(rule for rule in old.rules if rule.group not in groups)
        # The flag outlasts the last rule unless it is named too, or a revocation could open a ref.
        remains = rules and (kept or not exclusive)
        draft.set_grant(pattern, old._replace(rules=kept) if remains else Grant(old.permission))


def add_rules(access: Access, draft: ConfigDraft, changes: Sequence[RuleChange]) -> None:
    _check_count(changes)
    for change in changes:
        if change.permission is None:
            continue
        permission = canonical_name(change.permission)
        _check_placement(access, change, permission)
        added = {}
        for rule in change.rules:
            uuid, name = _find_group(access, rule.group)
            draft.list_group(uuid, name)
            added[uuid] = rule._replace(group=uuid)
        old = draft.grant(change.pattern, permission)
        rules = [rule for rule in old.rules if not _replaces(added.get(rule.group, rule), rule)]
        rules += [rule for rule in added.values() if rule not in old.rules]
        exclusive = old.exclusive if change.exclusive is None else change.exclusive
        draft.set_grant(change.pattern, Grant(old.permission, tuple(rules), exclusive))


def _replaces(new: Rule, old: Rule) -> bool:
    """Of two rules for one group, one would be idle, unless a BLOCK only trims an ALLOW."""
    blocks = [rule for rule in (new, old) if rule.action is Action.BLOCK]
    only_trims = len(blocks) == 1 and (blocks[0].force or blocks[0].min or blocks[0].max)
    return new != old and not only_trims


def _check_count(changes: Sequence[RuleChange]) -> None:
    if sum(max(1, len(change.rules)) for change in changes) > MAX_CHANGES:
        raise BadRequest(f"one request can add or remove at most {MAX_CHANGES} rules")


def _check_placement(access: Access, change: RuleChange, permission: str) -> None:
    is_root = access.project.name == ALL_PROJECTS
    if change.pattern == CAPABILITIES:
        if not is_root:
            raise BadRequest(
                f"Cannot edit global capabilities for projects other than {ALL_PROJECTS}"
            )
        if not is_capability(permission):
            raise BadRequest(f"Unknown global capability: {permission}")
        return
    checked_pattern(change.pattern)
    if not is_permission(permission):
        raise BadRequest(f"Unknown permission: {permission}")
    if is_root and permission == Permission.OWNER and change.pattern == ALL_REFS:
        raise BadRequest(f"Cannot assign {permission} on {ALL_REFS} in {ALL_PROJECTS}")
    if any(rule.action in (Action.BATCH, Action.INTERACTIVE) for rule in change.rules):
        raise BadRequest(f"a rule for {permission} must be ALLOW, DENY or BLOCK")


def _find_group(access: Access, text: str) -> tuple[str, str]:
    """Its UUID and name. One that the project already lists need not be visible, or exist."""
    if name := config_of(access.project).group_names.get(text):
        return text, name
    group = resolve_group(access.site, access.caller, text)
    return group.uuid, group.name
