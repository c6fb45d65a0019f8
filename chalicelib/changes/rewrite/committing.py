"""Makes a commit in the caller's name, and checks it as an upload would be checked."""

import hashlib
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from chalicelib.accounts.identity import person_for
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.change_id import change_ids_in, with_change_id, with_footer
from chalicelib.changes.upload.rejection import Rejected
from chalicelib.changes.upload.validation import (
    MAX_COMMIT_MESSAGE_BYTES,
    CommitRules,
    check_reviewable,
)
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.commits import Commit, Person, footers_of
from chalicelib.git.packs import MEBIBYTE
from chalicelib.git.repository import Repository
from chalicelib.git.tree_edits import check_new_objects
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.projects.policy import policy_of
from chalicelib.text import check_line, utf8_length

_MAX_NAME_LENGTH = 500


class Outcome(NamedTuple):
    """The change that an action made or updated."""

    access: ChangeAccess
    has_conflicts: bool = False


class Identity(NamedTuple):
    name: str
    email: str


class NewCommit(NamedTuple):
    tree: str
    parents: Sequence[str]
    message: str
    author: Person
    committer: Person

    @classmethod
    def amending(cls, commit: Commit, committer: Person) -> "NewCommit":
        return cls(commit.tree, commit.parents, commit.message, commit.author, committer)


def committer_for(access: Access, like: Commit | None = None, email: str | None = None) -> Person:
    """The caller: at `email`, else at the address that committed `like` if that is theirs."""
    account = access.caller.signed_in()
    if email and not account.has_email(email):
        raise BadRequest(f"{email} is not among the registered emails of account {account.id}")
    if not email and like and account.has_email(like.committer.email):
        email = like.committer.email
    person = person_for(access.site, account)
    return person.model_copy(update={"email": email}) if email else person


def person_named(access: Access, branch: str, identity: Identity, forge: Permission) -> Person:
    """Anyone but the caller takes the `forge` permission."""
    name, email = (text.strip() for text in identity)
    if not (name and email):
        raise BadRequest("an author or committer needs a name and an email")
    for text in (name, email):
        check_line("a name or email", text, _MAX_NAME_LENGTH)
        # Git trims these from both ends, and would be left with nothing.
        if "<" in text or ">" in text or not text.strip(" .,:;\"\\'"):
            raise BadRequest(f"git cannot record {text!r} as a name or email")
    if not (access.caller.signed_in().has_email(email) or email == committer_for(access).email):
        access.require(forge, branch)
    return Person.at(name, email, access.site.now())


def author_for(access: Access, branch: str, identity: Identity | None) -> Person:
    if identity is None:
        return committer_for(access)
    return person_named(access, branch, identity, Permission.FORGE_AUTHOR)


def clean_message(text: str) -> str:
    """A user's commit message, as it will be stored."""
    message = text.replace("\r\n", "\n").strip()
    if not message:
        raise BadRequest("commit message must be non-empty")
    if "\0" in message:
        raise BadRequest("a commit message cannot contain a NUL character")
    if utf8_length(message) >= MAX_COMMIT_MESSAGE_BYTES:
        raise BadRequest(f"a commit message can take at most {MAX_COMMIT_MESSAGE_BYTES} bytes")
    return message + "\n"


def signed_off(access: Access, message: str, *, wanted: bool = False) -> str:
    """With the caller's sign-off, if it has none and one is `wanted` or the project requires it."""
    required = policy_of(access.site, access.project).use_signed_off_by
    signed = any(key.lower() == "signed-off-by" for key, _ in footers_of(message))
    if signed or not (required or wanted):
        return message
    signer = committer_for(access)
    return with_footer(message, "Signed-off-by", f"{signer.name} <{signer.email}>")


def change_id_for(message: str) -> str:
    """The one in the message, or a new one."""
    return next(reversed(change_ids_in(message)), None) or f"I{secrets.token_hex(20)}"


def carrying(change_id: str, message: str) -> str:
    """`message` with the Change-Id, which it may have already."""
    if any(found != change_id for found in change_ids_in(message)):
        raise Conflict(f"wrong Change-Id footer: the change has {change_id}")
    return with_change_id(message, change_id)


def make_commit(access: Access, branch: str, change_id: str, new: NewCommit) -> Commit:
    """A commit that is fit to become a patch set of the change with that id."""
    new = new._replace(message=carrying(change_id, new.message))
    commit = write_commit(access.repository, new)
    with refused_as_conflict():
        CommitRules(access, branch).check(commit)
        check_reviewable(access, branch, commit)
    return commit


def write_commit(repo: Repository, new: NewCommit) -> Commit:
    """Always a new one, or undoing something within a second would repeat a patch set's commit."""
    committer, parents = new.committer, list(dict.fromkeys(new.parents))
    while _commit_id(repo, new._replace(parents=parents, committer=committer)) in repo.objects:
        committer = committer.model_copy(update={"time": committer.time + 1})
    return repo.create_commit(
        new.tree, parents, new.message, author=new.author, committer=committer
    )


def _commit_id(repo: Repository, new: NewCommit) -> str:
    people = new.author.signature(), new.committer.signature()
    text = repo.objects.create_commit_string(*people, new.message, new.tree, [*new.parents])
    raw = str(text).encode()
    return hashlib.sha1(b"commit %d\0%b" % (len(raw), raw)).hexdigest()


def check_content(access: Access) -> None:
    """Holds the files and trees written so far to the rules for pushed objects."""
    limit = access.site.settings.max_object_size_mb * MEBIBYTE
    limit = min(limit, policy_of(access.site, access.project).max_object_size or limit)
    check_new_objects(access.repository, limit)


@contextmanager
def refused_as_conflict() -> Iterator[None]:
    try:
        yield
    except Rejected as refusal:
        raise Conflict("\n".join([str(refusal), *refusal.advice])) from refusal
