"""Leads from a project to its children, and from a group to the projects whose rules name it."""

from chalicelib.groups.model import is_internal
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.model import PROJECTS, Project
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range
from chalicelib.storage.transaction import Transaction


class _Link(Record):
    source: str
    project: str

    @property
    def key(self) -> Key:
        return Key(self.source, self.project)


def children_of(site: Site, name: str) -> list[Project]:
    """By name, whoever may see them."""
    return _linked(site, _children(name))


def child_key(parent: str, child: str) -> Key:
    return Key(_children(parent), child)


def projects_naming_group(site: Site, uuid: str) -> list[Project]:
    """The projects whose own rules name an internal group, whoever may see them."""
    return [each for each in _linked(site, _naming(uuid)) if uuid in config_of(each).groups]


def stage_relations(site: Site, tx: Transaction, old: Project | None, new: Project) -> None:
    old_parent = old.parent if old else None
    if old_parent and old_parent != new.parent:
        tx.discard(child_key(old_parent, new.name))
    if new.parent and old_parent != new.parent:
        tx.overwrite(_Link(source=_children(new.parent), project=new.name))
    # A file may name more groups than a transaction holds items. These links only propose, so
    # they are written beforehand and never removed.
    added = config_of(new).groups - (config_of(old).groups if old else set())
    internal = filter(is_internal, added)
    site.db.write_derived(_Link(source=_naming(uuid), project=new.name) for uuid in internal)


def _linked(site: Site, source: str) -> list[Project]:
    links = site.db.query(_Link, Range(source))
    return list(site.cache.get_many(Project, (Key(PROJECTS, x.project) for x in links)).values())


def _children(name: str) -> str:
    return f"CHILDREN#{name}"


def _naming(uuid: str) -> str:
    return f"PROJECTS-NAMING#{uuid}"
