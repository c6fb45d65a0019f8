"""Group queries."""

from collections.abc import Iterable

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.model import folded, words_of
from chalicelib.accounts.paging import Results, query_page
from chalicelib.accounts.resolve import match_accounts
from chalicelib.groups.listing import groups_owned_by, groups_starting, internal_groups
from chalicelib.groups.members import visible_member_ids
from chalicelib.groups.model import Group, load_groups
from chalicelib.groups.parents import parents_of
from chalicelib.groups.resolve import UnresolvedGroup, resolve_group
from chalicelib.groups.rights import sees_group
from chalicelib.query.parser import parse
from chalicelib.query.predicate import Operators, Predicate, build_predicate
from chalicelib.query.tree import And, Node, QueryError, Term
from chalicelib.site import Site


def query_groups(
    site: Site, caller: Caller, text: str, *, start: int = 0, limit: int = 0
) -> Results[Group]:
    """Internal groups that the caller can see, by name."""
    node, search = parse(text), _Search(site, caller)
    matches = build_predicate(node, search.operators())
    proposed = search.proposed(node)
    groups = internal_groups(site) if proposed is None else sorted(proposed, key=lambda g: g.name)
    found = (group for group in groups if matches(group) and sees_group(caller, group))
    return query_page(found, caller, node, start=start, limit=limit)


class _Search:
    def __init__(self, site: Site, caller: Caller) -> None:
        self._site = site
        self._caller = caller

    def operators(self) -> Operators[Group]:
        return {
            None: self._anywhere,
            "description": _described,
            "inname": _in_name,
            "is": _state,
            "limit": lambda _: lambda _: True,
            "member": self._member,
            "name": lambda text: lambda group: folded(group.name) == folded(text),
            "owner": self._owner,
            "subgroup": self._subgroup,
            "uuid": lambda text: lambda group: group.uuid == text,
        }

    def proposed(self, node: Node) -> Iterable[Group] | None:
        """Groups among which are all matches. None when only the list of all groups will do."""
        match node:
            case Term("uuid", text):
                return load_groups(self._site, [text]).values()
            case Term("name", text):
                return groups_starting(self._site, text)
            case Term("owner", text):
                return groups_owned_by(self._site, self._uuid(text))
            case Term("member", text):
                return parents_of(self._site, self._account_ids(text))
            case Term("subgroup", text):
                return parents_of(self._site, [self._uuid(text)])
            case And(operands):
                return next((one for one in map(self.proposed, operands) if one is not None), None)
        return None

    def _anywhere(self, text: str) -> Predicate[Group]:
        tests = [_in_name(text), _described(text)]
        owner = self._find(text)
        return lambda group: owner in (group.uuid, group.owner) or any(one(group) for one in tests)

    def _member(self, text: str) -> Predicate[Group]:
        ids = self._account_ids(text)
        return lambda group: not ids.isdisjoint(visible_member_ids(self._caller, group))

    def _owner(self, text: str) -> Predicate[Group]:
        uuid = self._uuid(text)
        return lambda group: group.owner == uuid

    def _subgroup(self, text: str) -> Predicate[Group]:
        uuid = self._uuid(text)
        return lambda group: uuid in group.subgroups

    def _account_ids(self, text: str) -> frozenset[int]:
        accounts = match_accounts(self._site, self._caller, [text])[text]
        if not accounts:
            raise QueryError(f"Account '{text}' not found")
        return frozenset(account.id for account in accounts)

    def _uuid(self, text: str) -> str:
        uuid = self._find(text)
        if uuid is None:
            raise QueryError(f"Group {text} not found")
        return uuid

    def _find(self, text: str) -> str | None:
        """By any id; else the one visible group whose name is or starts so, in any letter case."""
        try:
            return resolve_group(self._site, self._caller, text).uuid
        except UnresolvedGroup:
            starting = [
                one for one in groups_starting(self._site, text) if sees_group(self._caller, one)
            ]
            alike = [one for one in starting if folded(one.name) == folded(text)] or starting
            return alike[0].uuid if len(alike) == 1 else None


def _in_name(text: str) -> Predicate[Group]:
    start = folded(text)
    if not start:
        raise QueryError("inname operator requires a value")
    return lambda group: any(
        part.startswith(start) for part in (folded(group.name), *words_of(group.name))
    )


def _described(text: str) -> Predicate[Group]:
    part = folded(text)
    if not part:
        raise QueryError("description operator requires a value")
    return lambda group: part in folded(group.description or "")


def _state(text: str) -> Predicate[Group]:
    if text.lower() not in ("visibletoall", "visible"):
        raise QueryError(f"Unsupported value is:{text}")
    return lambda group: group.visible_to_all or text.lower() == "visible"
