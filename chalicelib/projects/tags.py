"""Finds, describes, creates and deletes tags."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pygit2
from pygit2.enums import ObjectType

from chalicelib.accounts.identity import person_for
from chalicelib.clock import SECOND, Instant
from chalicelib.errors import BadRequest, MethodNotAllowed, NotFound
from chalicelib.git.commits import Person
from chalicelib.git.refs import TAGS, Ref, read_ref
from chalicelib.git.repository import Repository, open_repository
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.projects.readable_refs import can_read_ref, readable_refs
from chalicelib.projects.ref_actions import create_ref, delete_refs
from chalicelib.projects.ref_names import is_usable_ref_name
from chalicelib.text import decode_text

MAX_MESSAGE_BYTES = 64 * 1024

_SIGNATURE = re.compile(r"-----BEGIN (\w+) SIGNATURE-----")


class TagDetail(NamedTuple):
    """A lightweight tag has only `created`, which is then its commit's time."""

    created: Instant | None = None
    object: str | None = None
    message: str | None = None
    tagger: Person | None = None


def full_tag_name(text: str) -> str:
    return TAGS + text.lstrip("/").removeprefix(TAGS)


def find_tag(access: Access, text: str) -> Ref:
    name = full_tag_name(text)
    ref = read_ref(access.site, access.project.name, name)
    if ref is None or not can_read_ref(access, name):
        raise NotFound(text)
    return ref


def list_tags(access: Access) -> list[Ref]:
    return [ref for ref in readable_refs(access) if ref.name.startswith(TAGS)]


def tag_detail(repo: Repository, ref: Ref) -> TagDetail:
    found = repo.find(ref.target)
    if isinstance(found, pygit2.Commit):
        return TagDetail(Person.of(found.committer).time * SECOND)
    if not isinstance(found, pygit2.Tag):
        return TagDetail()
    tagger = Person.of(found.tagger) if found.tagger else None
    message = _SIGNATURE.split(decode_text(found.raw_message or b""))[0].strip()
    return TagDetail(tagger.time * SECOND if tagger else None, str(found.target), message, tagger)


def create_tag(
    access: Access,
    text: str,
    commit_id: str,
    *,
    message: str | None = None,
    date: Instant | None = None,
) -> Ref:
    """On a commit that the caller may read. A message makes it an annotated tag."""
    site, name = access.site, full_tag_name(text)
    if not is_usable_ref_name(name) or name.startswith(f"{TAGS}refs/"):
        raise BadRequest(f'invalid tag name "{text}"')
    if date is not None and not 0 <= date <= site.now():
        raise BadRequest("date cannot be in the future, or before 1970")
    access.require(_permission_for(name, message), name)
    target = commit_id
    if message:
        tagger = person_for(site, access.caller.signed_in())
        if date is not None:
            tagger = Person.at(tagger.name, tagger.email, date)
        repo = open_repository(site, access.project.name)
        target = _write_tag(repo, name.removeprefix(TAGS), commit_id, tagger, message)
    return create_ref(access, name, target, reason="created via REST")


def delete_tags(access: Access, texts: Sequence[str]) -> None:
    visible = {ref.name for ref in list_tags(access)}
    delete_refs(access, list(map(full_tag_name, texts)), is_visible=visible.__contains__)


def _permission_for(name: str, message: str | None) -> Permission:
    if not message:
        return Permission.CREATE
    if not (signed := _SIGNATURE.search(message)):
        return Permission.CREATE_TAG
    if signed[1] != "SSH":
        raise MethodNotAllowed(
            f'Cannot create signed tag "{name}": {signed[1]} signature not supported'
        )
    return Permission.CREATE_SIGNED_TAG


def _write_tag(repo: Repository, name: str, commit_id: str, tagger: Person, message: str) -> str:
    if len(message.encode()) > MAX_MESSAGE_BYTES:
        raise BadRequest(f"a tag's message can take at most {MAX_MESSAGE_BYTES} bytes")
    who = tagger.signature()
    lines = [
        f"object {commit_id}",
        "type commit",
        f"tag {name}",
        f"tagger {who.name} <{who.email}> {tagger.time} +0000",
        "",
        message.removesuffix("\n") + "\n",
    ]
    return str(repo.objects.odb.write(ObjectType.TAG, "\n".join(lines).encode()))
