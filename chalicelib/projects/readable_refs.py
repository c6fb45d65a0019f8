"""Which of a project's refs a caller may read."""

import hashlib

from chalicelib.git.reach import Reach
from chalicelib.git.refs import TAGS, Ref, list_refs
from chalicelib.git.repository import open_repository
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.storage.records import Scope


def readable_refs(access: Access, *, tags: bool = True) -> list[Ref]:
    """By name, without change refs.

    As in Gerrit, no rule on a tag's name shows or hides it. Whoever reads every branch sees
    every tag; others see those that lead into a ref they can read.
    """
    refs = list_refs(access.site, access.project.name)
    if tags and access.reads_all_refs:
        return refs
    if tags and access.reads_all_branches:
        return [ref for ref in refs if access.can(Permission.READ, ref.name)]
    others = [ref for ref in refs if not ref.name.startswith(TAGS)]
    readable = [ref for ref in others if access.can(Permission.READ, ref.name)]
    if not tags:
        return readable
    tagged = {ref.name: ref.final_target for ref in refs if ref.name.startswith(TAGS)}
    hidden = _unreached(access, set(tagged.values()), {ref.target for ref in readable})
    names = {ref.name for ref in readable} | {name for name in tagged if tagged[name] not in hidden}
    return [ref for ref in refs if ref.name in names]


def can_read_ref(access: Access, name: str) -> bool:
    """As `access.can(READ, name)`, but it also finds a tag that only history makes readable."""
    if access.can(Permission.READ, name):
        return True
    return name.startswith(TAGS) and any(ref.name == name for ref in readable_refs(access))


def _unreached(access: Access, tagged: set[str], tips: set[str]) -> set[str]:
    if tagged <= tips:
        return set()
    site, project = access.site, access.project.name
    # History never changes, so the answer holds for as long as the question is the same.
    question = hashlib.sha256(repr((project, sorted(tagged), sorted(tips))).encode()).digest()
    return site.cache.remember(
        (Scope.SITE,), question, lambda: Reach(open_repository(site, project), tips).lacks(tagged)
    )
