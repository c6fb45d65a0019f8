"""Lists and searches the projects that a caller sees."""

import re
from collections.abc import Callable, Iterator
from itertools import chain

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.paging import batches
from chalicelib.projects.access import Access
from chalicelib.projects.hierarchy import parent_name
from chalicelib.projects.model import PROJECTS, Project, ProjectState, load_project
from chalicelib.projects.relations import children_of
from chalicelib.query.predicate import Operators, Predicate, build_predicate
from chalicelib.query.tree import And, Node, QueryError, Term
from chalicelib.site import Site
from chalicelib.storage.table import Range

_FIRST_BATCH = 32
_WORD_BREAKS = "/-_.@ "


def visible_projects(site: Site, caller: Caller, prefix: str = "") -> Iterator[Access]:
    """By name, with the hidden ones that the caller owns. Reads only as far as it is consumed."""
    all_ = (Access(site, project, caller) for project in _named(site, prefix))
    return (access for access in all_ if access.sees_project)


def search_projects(site: Site, caller: Caller, query: Node | None) -> Iterator[Access]:
    """By name, without hidden projects."""
    matches = build_predicate(query or And(()), _OPERATORS)
    all_ = (Access(site, project, caller) for project in _candidates(site, query))
    return (
        access
        for access in all_
        if access.project.state is not ProjectState.HIDDEN
        and access.sees_project
        and matches(access)
    )


def _candidates(site: Site, query: Node | None) -> Iterator[Project]:
    parts = query.operands if isinstance(query, And) else [query]
    required = {term.operator: term.value for term in parts if isinstance(term, Term)}
    if "name" in required:
        return filter(None, [load_project(site, required["name"])])
    if "parent" in required:
        return iter(children_of(site, required["parent"]))
    return _named(site, required.get("prefix", ""))


def _named(site: Site, prefix: str) -> Iterator[Project]:
    return chain.from_iterable(
        batches(site, Project, Range.prefixed(PROJECTS, prefix), _FIRST_BATCH)
    )


def _on_project(test: Callable[[Project, str], bool]) -> Callable[[str], Predicate[Access]]:
    return lambda value: lambda access: test(access.project, value)


def _in_name(project: Project, part: str) -> bool:
    """Whether `part` is in the name, at the start of a word."""
    name, part = project.name.lower(), part.lower()
    return name.startswith(part) or any(mark + part in name for mark in _WORD_BREAKS)


def _in_description(project: Project, text: str) -> bool:
    wanted, present = (
        set(re.findall(r"\w+", t.lower())) for t in (text, project.description or "")
    )
    return bool(wanted) and wanted <= present


def _state(value: str) -> Predicate[Access]:
    state = value.upper().replace("-", "_")
    if state not in (ProjectState.ACTIVE, ProjectState.READ_ONLY):
        raise QueryError("state operator must be either 'active' or 'read-only'")
    return lambda access: access.project.state == state


_OPERATORS: Operators[Access] = {
    "name": _on_project(lambda project, name: project.name == name),
    "prefix": _on_project(lambda project, prefix: project.name.startswith(prefix)),
    "substring": _on_project(lambda project, part: part.lower() in project.name.lower()),
    "inname": _on_project(_in_name),
    "description": _on_project(_in_description),
    "parent": lambda name: lambda access: parent_name(access) == name,
    "state": _state,
    "limit": lambda _: lambda _: True,
    None: _on_project(lambda p, text: _in_name(p, text) or _in_description(p, text)),
}
