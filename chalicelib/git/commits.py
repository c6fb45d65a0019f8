"""Commits as plain values, which can be stored and shown without opening a pack."""

import re
from datetime import datetime, timedelta, timezone
from typing import Self

import pygit2

from chalicelib.clock import SECOND, Instant
from chalicelib.storage.records import Value
from chalicelib.text import decode_text

_FOOTER = re.compile(r"([A-Za-z0-9-]+):[ \t]*(.*)")
# Git takes any number as a time or a zone. These are the widest that a calendar date can show.
_LATEST_TIME = 253_402_000_000
_WIDEST_OFFSET = 24 * 60 - 1


class Person(Value):
    name: str
    email: str
    time: int
    """UNIX seconds."""
    offset: int = 0
    """Minutes east of UTC."""

    @classmethod
    def at(cls, name: str, email: str, now: Instant) -> Self:
        return cls(name=name, email=email, time=now // SECOND)

    @classmethod
    def of(cls, signature: pygit2.Signature, encoding: str | None = None) -> Self:
        return cls(
            name=decode_text(signature.raw_name, encoding),
            email=decode_text(signature.raw_email, encoding),
            time=min(max(signature.time, 0), _LATEST_TIME),
            offset=signature.offset if abs(signature.offset) <= _WIDEST_OFFSET else 0,
        )

    @property
    def local_time(self) -> datetime:
        return datetime.fromtimestamp(self.time, timezone(timedelta(minutes=self.offset)))

    def signature(self) -> pygit2.Signature:
        name, email = (re.sub(r"[<>\n\0]", "", text).strip() for text in (self.name, self.email))
        return pygit2.Signature(name or "Unknown", email or "unknown", self.time, self.offset)


class Commit(Value):
    id: str
    tree: str
    parents: tuple[str, ...]
    author: Person
    committer: Person
    message: str

    @classmethod
    def of(cls, commit: pygit2.Commit) -> Self:
        encoding = commit.message_encoding
        return cls(
            id=str(commit.id),
            tree=str(commit.tree_id),
            parents=tuple(map(str, commit.parent_ids)),
            author=Person.of(commit.author, encoding),
            committer=Person.of(commit.committer, encoding),
            message=decode_text(commit.raw_message, encoding),
        )

    @property
    def subject(self) -> str:
        return subject_of(self.message)

    @property
    def body(self) -> str:
        """The message after its subject."""
        return self.message.replace("\r\n", "\n").strip().partition("\n\n")[2].lstrip("\n")

    @property
    def footers(self) -> list[tuple[str, str]]:
        return footers_of(self.message)


def subject_of(message: str) -> str:
    return " ".join(line.strip() for line in _paragraphs(message)[0].split("\n"))


def footers_of(message: str) -> list[tuple[str, str]]:
    """The `Key: value` lines of the last paragraph, unless that is the subject."""
    paragraphs = _paragraphs(message)
    lines = paragraphs[-1].split("\n") if len(paragraphs) > 1 else []
    return [(found[1], found[2].strip()) for line in lines if (found := _FOOTER.fullmatch(line))]


def _paragraphs(message: str) -> list[str]:
    return re.split(r"\n{2,}", message.replace("\r\n", "\n").strip())
