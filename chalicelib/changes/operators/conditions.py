"""A compiled query: tests on a change, each with what an index can know of its matches."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import reduce
from operator import or_
from typing import NamedTuple, TypeAlias

from chalicelib.changes.model import Change, Status
from chalicelib.changes.operators.candidate import Candidate, Needs
from chalicelib.clock import Instant
from chalicelib.query.values import words_of

_WORDS_LOOKED_UP = 4


class Field(StrEnum):
    """What changes can be looked up by. The values are stored."""

    NUMBER = "number"
    PROJECT = "project"
    OWNER = "owner"
    TOPIC = "topic"

    REVIEWER = "reviewer"
    CC = "cc"
    ATTENTION = "attention"
    HASHTAG = "hashtag"

    BRANCH = "branch"
    UPLOADER = "uploader"
    COMMENTER = "commenter"
    VOTE = "vote"
    TAG_WORD = "tag-word"
    RELATION = "relation"
    CHANGE_ID = "change-id"
    COMMIT = "commit"
    PATH = "path"
    MESSAGE = "message"
    FOOTER = "footer"
    PERSON = "person"
    COMMENT = "comment"


class Clue(NamedTuple):
    """Every change that passes the test has one of these values in this field."""

    field: Field
    values: frozenset[str]


@dataclass(frozen=True, slots=True)
class Check:
    test: Callable[[Candidate], bool]
    clues: tuple[Clue, ...] = ()
    needs: Needs = Needs.HEAD
    # Each of these, if set, is all there is to the test.
    statuses: frozenset[Status] | None = None
    since: Instant | None = None
    place: Callable[[str, str], bool] | None = None
    """On project and branch."""


@dataclass(frozen=True, slots=True)
class Negation:
    operand: "Condition"

    def test(self, candidate: Candidate) -> bool:
        return not self.operand.test(candidate)


@dataclass(frozen=True, slots=True)
class AllOf:
    operands: tuple["Condition", ...]

    def test(self, candidate: Candidate) -> bool:
        return all(operand.test(candidate) for operand in self.operands)


@dataclass(frozen=True, slots=True)
class AnyOf:
    operands: tuple["Condition", ...]

    def test(self, candidate: Candidate) -> bool:
        return any(operand.test(candidate) for operand in self.operands)


Condition: TypeAlias = Check | Negation | AllOf | AnyOf

ALWAYS = AllOf(())
NEVER = AnyOf(())


def all_of(*operands: Condition) -> Condition:
    return AllOf(tuple(sorted(operands, key=needs_of)))


def any_of(*operands: Condition) -> Condition:
    return AnyOf(tuple(sorted(operands, key=needs_of)))


def clue(field: Field, values: Iterable[object]) -> Clue:
    return Clue(field, frozenset(map(str, values)))


def word_clues(field: Field, text: str) -> tuple[Clue, ...]:
    """The longest words of `text`, which tend to be the rarest."""
    words = sorted(dict.fromkeys(words_of(text)), key=len, reverse=True)
    return tuple(clue(field, [word]) for word in words[:_WORDS_LOOKED_UP]) or (clue(field, []),)


def on_head(test: Callable[[Change], object], *clues: Clue) -> Check:
    return Check(lambda candidate: bool(test(candidate.change)), clues)


def in_place(test: Callable[[str, str], bool], *clues: Clue) -> Check:
    return Check(lambda c: test(c.change.project, c.change.branch), clues, place=test)


def with_status(*statuses: Status) -> Check:
    return Check(lambda c: c.change.status in statuses, statuses=frozenset(statuses))


def updated_since(when: Instant) -> Check:
    return Check(lambda candidate: candidate.change.updated >= when, since=when)


def numbered(numbers: Iterable[int]) -> Check:
    known = set(numbers)
    return on_head(lambda change: change.number in known, clue(Field.NUMBER, known))


def checks_of(condition: Condition) -> list[Check]:
    if isinstance(condition, Check):
        return [condition]
    if isinstance(condition, Negation):
        return checks_of(condition.operand)
    return [check for operand in condition.operands for check in checks_of(operand)]


def needs_of(condition: Condition) -> Needs:
    return reduce(or_, {check.needs for check in checks_of(condition)} or [Needs.HEAD])


def decide(condition: Condition, answer: Callable[[Check], bool | None]) -> bool | None:
    """The condition's value, given that of its checks. None stands for not known."""
    if isinstance(condition, Check):
        return answer(condition)
    if isinstance(condition, Negation):
        value = decide(condition.operand, answer)
        return None if value is None else not value
    decisive = isinstance(condition, AnyOf)
    known = True
    for operand in condition.operands:
        value = decide(operand, answer)
        if value is decisive:
            return decisive
        known = known and value is not None
    return not decisive if known else None
