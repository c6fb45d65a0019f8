"""Finds the commit that a user names, if they may read it. Hidden and missing answer alike."""

import re

from chalicelib.changes.reach.change_refs import list_change_refs
from chalicelib.changes.reach.reachability import can_read_object
from chalicelib.errors import NotFound, Unprocessable
from chalicelib.git.commits import Commit
from chalicelib.git.refs import CHANGES, HEADS, TAGS, read_refs
from chalicelib.git.repository import OBJECT_ID, Repository
from chalicelib.projects.access import Access
from chalicelib.projects.branches import HEAD
from chalicelib.projects.readable_refs import can_read_ref

_EXPRESSION = re.compile(r"([^~^]+)((?:[~^][0-9]{0,4}){0,10})")
_ABBREVIATED = re.compile(r"[0-9a-fA-F]{7,40}")


def readable_commit(access: Access, commit_id: str) -> Commit:
    """By its full id."""
    repo, wanted = access.repository, commit_id.lower()
    if not (repo.is_commit(wanted) and can_read_object(access, wanted)):
        raise NotFound(commit_id)
    return repo.commit(wanted)


def resolve_commit(access: Access, revision: str) -> Commit:
    """By `HEAD`, a ref's name, an id or the start of one, followed by any `~n` and `^n`."""
    repo = access.repository
    if found := _EXPRESSION.fullmatch(revision.strip()):
        name, steps = found.groups()
        target = None if OBJECT_ID.fullmatch(name) else _ref_target(access, name)
        start = target or _readable_id(access, repo, name)
        if start and repo.existing([start]) and (commit_id := _parse(repo, start + steps)):
            return repo.commit(commit_id)
    raise Unprocessable(f'base revision "{revision}" not found')


def _ref_target(access: Access, name: str) -> str | None:
    if name.startswith(CHANGES):
        return next((r.target for r in list_change_refs(access, name) if r.name == name), None)
    names = [access.project.head] if name == HEAD else [name, TAGS + name, HEADS + name]
    refs = read_refs(access.site, access.project.name, names)
    return next((refs[n].target for n in names if n in refs and can_read_ref(access, n)), None)


def _readable_id(access: Access, repo: Repository, text: str) -> str | None:
    commit_id = _parse(repo, text) if _ABBREVIATED.fullmatch(text) else None
    if commit_id and can_read_object(access, str(repo.objects[text].id)):
        return commit_id
    return None


def _parse(repo: Repository, expression: str) -> str | None:
    try:
        return str(repo.objects.revparse_single(f"{expression}^{{commit}}").id)
    except (KeyError, ValueError):
        return None
