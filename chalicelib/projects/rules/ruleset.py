"""The rules of a project and its ancestors, and what they say about one permission on one ref."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from chalicelib.git.refs import MAX_REF_NAME_BYTES
from chalicelib.projects.permissions import Permission
from chalicelib.projects.rules.model import CAPABILITIES, Action, Grant, Rule, Sections
from chalicelib.projects.rules.patterns import ALL_REFS, Person, RefPattern, ref_pattern

Membership: TypeAlias = Callable[[str], bool]
"""Whether the user in question is in the group with this UUID."""

_REMEMBERED_REFS = 2048


class Placed(NamedTuple):
    grant: Grant
    pattern: RefPattern
    depth: int
    """0 for the project itself, 1 for its parent, and so on."""


@dataclass(frozen=True)
class Applicable:
    """The rules for one permission on one ref."""

    allows: tuple[Rule, ...]
    """What is left once DENY rules and exclusive sections have had their say."""
    blocking: tuple[tuple[Grant, ...], ...]
    """For each project that has a BLOCK rule, its grants, the most specific first."""

    def permits(self, member: Membership, *, force: bool = False) -> bool:
        return _allowed(self.allows, member, force) and not self.blocks(member, force=force)

    def blocks(self, member: Membership, *, force: bool = False) -> bool:
        return any(_blocked(grants, member, force) for grants in self.blocking)

    def votes(self, member: Membership) -> range:
        granted = _matching(self.allows, Action.ALLOW, member)
        lowest = min([0, *(rule.min for rule in granted)])
        highest = max([0, *(rule.max for rule in granted)])
        for grants in self.blocking:
            for low, high in _unblocked_votes(grants, member):
                lowest, highest = max(lowest, low), min(highest, high)
        return range(lowest, highest + 1)


class Ruleset:
    """Shared between requests and users, so it holds nothing about group membership."""

    def __init__(self, lineage: Sequence[Sections]) -> None:
        """`lineage` starts with the project and ends with All-Projects."""
        self._placed: dict[str, list[Placed]] = {}
        for depth, sections in enumerate(lineage):
            for pattern, grants in sections.items():
                for name, grant in grants.items() if pattern != CAPABILITIES else ():
                    # Owning All-Projects would be administering the site, so it cannot be granted.
                    if (name, pattern, depth) == (Permission.OWNER, ALL_REFS, len(lineage) - 1):
                        continue
                    placed = Placed(grant, ref_pattern(pattern), depth)
                    self._placed.setdefault(name, []).append(placed)
        self._personal = {
            name for name, all_ in self._placed.items() if any(p.pattern.is_personal for p in all_)
        }
        self._applicable = lru_cache(_REMEMBERED_REFS)(self._collect)
        self.owners = frozenset(
            rule.group
            for grant, pattern, _ in self.placed(Permission.OWNER)
            if pattern.text == ALL_REFS
            for rule in grant.rules
            if rule.action is Action.ALLOW
        )

    def placed(self, permission: str) -> Sequence[Placed]:
        return self._placed.get(permission.lower(), ())

    def on(self, permission: str, ref: str, person: Person | None) -> Applicable:
        name = permission.lower()
        collect = self._applicable if len(ref) <= MAX_REF_NAME_BYTES else self._collect
        return collect(name, ref, person if name in self._personal else None)

    def _collect(self, permission: str, ref: str, person: Person | None) -> Applicable:
        ranked = [
            (min(ranks), placed)
            for placed in self.placed(permission)
            if (ranks := [p.rank(ref) for p in placed.pattern.for_person(person) if p.matches(ref)])
        ]
        # The sort is stable, so of two equal patterns the nearer project's comes first.
        found = [placed for _, placed in sorted(ranked, key=lambda pair: pair[0])]
        blockers = {p.depth for p in found if any(r.action is Action.BLOCK for r in p.grant.rules)}
        return Applicable(
            tuple(_allows(found)),
            tuple(tuple(p.grant for p in found if p.depth == depth) for depth in blockers),
        )


def _allows(found: Sequence[Placed]) -> Iterator[Rule]:
    """Only the first rule for a pattern and a group counts. That is all there is to DENY."""
    seen = set()
    for grant, pattern, _ in found:
        for rule in grant.rules:
            if rule.action is not Action.BLOCK and (pattern.text, rule.group) not in seen:
                seen.add((pattern.text, rule.group))
                if rule.action is Action.ALLOW:
                    yield rule
        if grant.exclusive:
            return


def _unblocked_votes(grants: Sequence[Grant], member: Membership) -> Iterator[tuple[int, int]]:
    """The bounds that one project's BLOCK rules set. A blocked range leaves what lies inside it."""
    for grant in grants:
        allows = _matching(grant.rules, Action.ALLOW, member)
        if allows and grant.exclusive:
            return
        for block in _matching(grant.rules, Action.BLOCK, member):
            yield (
                min([block.min + 1, *(rule.min for rule in allows)]),
                max([block.max - 1, *(rule.max for rule in allows)]),
            )


def _blocked(grants: Sequence[Grant], member: Membership, force: bool) -> bool:
    """By one project's rules. An ALLOW in the same section lifts a BLOCK."""
    for grant in grants:
        if _allowed(grant.rules, member, force):
            if grant.exclusive:
                return False
        elif any(force or not rule.force for rule in _matching(grant.rules, Action.BLOCK, member)):
            return True
    return False


def _allowed(rules: Sequence[Rule], member: Membership, force: bool) -> bool:
    for rule in rules:
        if rule.action is Action.ALLOW and (rule.force or not force) and member(rule.group):
            return True
    return False


def _matching(rules: Sequence[Rule], action: Action, member: Membership) -> list[Rule]:
    return [rule for rule in rules if rule.action is action and member(rule.group)]
