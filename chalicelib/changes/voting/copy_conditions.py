"""Which votes carry over to a new patch set: the operators of a label's `copyCondition`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from chalicelib.accounts.caller import Caller
from chalicelib.changes.access import access_to
from chalicelib.changes.model import Change, Kind, Vote
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.operators.compile import operator_for
from chalicelib.changes.operators.search import search_scope
from chalicelib.changes.requirements.evaluation import THE_SITE
from chalicelib.changes.voting.kinds import counts_as
from chalicelib.errors import Forbidden
from chalicelib.git.commits import Commit
from chalicelib.git.diff.file_changes import FileChange, FileStatus, changed_files
from chalicelib.git.repository import open_repository
from chalicelib.groups.membership import is_member
from chalicelib.groups.resolve import UnresolvedGroup, resolve_group
from chalicelib.projects.labels import Label
from chalicelib.query.parser import parse
from chalicelib.query.predicate import Operators, Predicate, build_predicate
from chalicelib.query.tree import QueryError, Term
from chalicelib.site import Site


@dataclass
class Succession:
    """One patch set of a change giving way to the next."""

    site: Site
    change: Change
    prior: Commit
    commit: Commit
    kind: Kind
    uploader: int

    @cached_property
    def same_files(self) -> bool:
        """Whether both touch the same files in the same way, leaving aside what a rebase did."""
        repo = open_repository(self.site, self.change.project)

        def touched(commit: Commit) -> set[tuple[str, FileStatus]]:
            base = repo.commit(commit.parents[0]).tree if commit.parents else None
            return set(_without_moves(changed_files(repo, base, commit.tree)))

        differing = {path for path, _ in touched(self.prior) ^ touched(self.commit)}
        between = changed_files(repo, self.prior.tree, self.commit.tree) if differing else []
        return not any(differing & {file.path, file.old_path} for file in between)


def _without_moves(files: Iterable[FileChange]) -> Iterator[tuple[str, FileStatus]]:
    """Whether git sees a rename or a copy turns on the content, which must not count here."""
    for file in files:
        yield file.path, FileStatus.ADDED if file.old_path else file.status
        if file.status is FileStatus.RENAMED:
            yield file.source, FileStatus.DELETED


class CarriedVotes(NamedTuple):
    votes: list[Vote]
    message: str
    """Which votes were copied and which outdated, and under what condition."""


class _Candidate(NamedTuple):
    vote: Vote
    label: Label
    step: Succession


def carry_votes(step: Succession, labels: Sequence[Label]) -> CarriedVotes:
    by_name = {label.name: label for label in labels}
    votes = step.change.votes
    copied = [v for v in votes if v.label in by_name and is_copied(v, by_name[v.label], step)]
    outdated = [vote for vote in votes if vote not in copied]
    sections = [
        "\n".join([title, *_describe(step.site, section, by_name)])
        for title, section in (("Copied Votes:", copied), ("Outdated Votes:", outdated))
        if section
    ]
    return CarriedVotes(copied, "\n\n".join(sections))


def is_copied(vote: Vote, label: Label, step: Succession) -> bool:
    condition = _condition_of(step.site, label)
    return condition is not None and condition(_Candidate(vote, label, step))


def compile_copy_condition(site: Site, caller: Caller, text: str) -> Predicate[_Candidate]:
    """It can name only the groups that `caller` sees."""
    operators: Operators[_Candidate] = {
        "changekind": _change_kind,
        "is": _is,
        "approverin": partial(_in_group, site, caller, lambda c: c.vote.account),
        "uploaderin": partial(_in_group, site, caller, lambda c: c.step.uploader),
        "has": partial(_one_of, "has", {"unchanged-files": lambda c: c.step.same_files}),
        "changeis": partial(_change_is, site),
    }
    return build_predicate(parse(text), operators)


def _condition_of(site: Site, label: Label) -> Predicate[_Candidate] | None:
    """None without a condition, or with one that cannot be read: either way, nothing is copied."""
    if not label.copy_condition:
        return None
    try:
        return compile_copy_condition(site, THE_SITE, label.copy_condition)
    except QueryError:
        return None


def _describe(site: Site, votes: Sequence[Vote], labels: dict[str, Label]) -> Iterable[str]:
    for name in sorted({vote.label for vote in votes}):
        values = sorted({vote.value for vote in votes if vote.label == name})
        line = "* " + ", ".join(f"{name}{value:+d}" for value in values)
        if name not in labels:
            line += " (label type is missing)"
        elif condition := labels[name].copy_condition:
            readable = "" if _condition_of(site, labels[name]) else "non-parseable "
            line += f' ({readable}copy condition: "{condition}")'
        yield line


def _change_kind(value: str) -> Predicate[_Candidate]:
    wanted = Kind.__members__.get(value.upper().replace("-", "_"))
    if wanted is None:
        raise QueryError(f"{value} is not a valid value for operator 'changekind'")
    return lambda c: counts_as(c.step.kind, wanted, is_merge=len(c.step.commit.parents) > 1)


def _is(value: str) -> Predicate[_Candidate]:
    if re.fullmatch(r"[+-]?[0-9]{1,5}", value):
        return lambda c: c.vote.value == int(value)
    return _one_of("is", _VOTE_CLASSES, value.upper())


def _in_group(
    site: Site, caller: Caller, who: Callable[[_Candidate], int], name: str
) -> Predicate[_Candidate]:
    try:
        uuid = resolve_group(site, caller, name).uuid
    except UnresolvedGroup as error:
        raise QueryError(str(error)) from None
    return lambda c: is_member(site, who(c), uuid)


def _change_is(site: Site, value: str) -> Predicate[_Candidate]:
    """Any `is:` of searches that does not depend on who asks."""
    scope = search_scope(site, THE_SITE)
    with suppress(Forbidden):
        if operator := operator_for(Term("is", value), scope.operators):
            condition = operator(scope, value)
            return lambda c: condition.test(Candidate(access_to(site, THE_SITE, c.step.change)))
    raise QueryError(f"{value} is not a valid value for operator 'changeis'")


def _one_of(
    operator: str, choices: dict[str, Predicate[_Candidate]], value: str
) -> Predicate[_Candidate]:
    if value not in choices:
        raise QueryError(f"{value} is not a valid value for operator '{operator}'")
    return choices[value]


_VOTE_CLASSES: dict[str, Predicate[_Candidate]] = {
    "ANY": lambda c: True,
    "MIN": lambda c: c.label.within_range(c.vote.value) == c.label.lowest,
    "MAX": lambda c: c.label.within_range(c.vote.value) == c.label.highest,
    "POSITIVE": lambda c: c.vote.value > 0,
    "NEGATIVE": lambda c: c.vote.value < 0,
}
