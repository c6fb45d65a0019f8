"""`label:` in all its forms."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from chalicelib.accounts.model import account_named, email_entry
from chalicelib.changes.discussion.attention_rules import is_service_user
from chalicelib.changes.model import Vote
from chalicelib.changes.operators.candidate import Candidate, Needs
from chalicelib.changes.operators.compile import QueryScope
from chalicelib.changes.operators.conditions import Check, Condition, Field, clue
from chalicelib.changes.operators.people import accounts_named, group_uuid
from chalicelib.errors import BadRequest
from chalicelib.groups.membership import is_member
from chalicelib.query.values import RELATIONS, comparison

Voters = Callable[[Candidate, int], bool]

_COMPARED = re.compile(r"([^<>=]+)(=|[<>]=?)(.*)", re.DOTALL)
_SIGNED = re.compile(r"(.+)([+-][0-9]{1,9})")
_NAME = re.compile(r"[^\s<>=]+")
_NUMBER = re.compile(r"[+-]?[0-9]{1,9}")
_ARGUMENT = re.compile(r"([a-zA-Z]+)(=|[<>]=?)(.*)", re.DOTALL)
_SYMBOLS = ("MAX", "MIN", "ANY")


@dataclass(frozen=True)
class Score:
    """Such as `Code-Review>=1` or `Verified=MAX`."""

    label: str
    relation: str
    value: str

    @property
    def exact(self) -> int | None:
        return int(self.value) if self.relation == "=" and _NUMBER.fullmatch(self.value) else None

    def validate(self) -> None:
        if not _NAME.fullmatch(self.label):
            raise BadRequest("expected a label's name, then a vote")
        if not (_NUMBER.fullmatch(self.value) or (self.relation == "=" and self.value in _SYMBOLS)):
            raise BadRequest("expected a vote, or =MAX, =MIN or =ANY")

    def accepts(self, candidate: Candidate, value: int) -> bool:
        """0 stands for no vote."""
        if self.value not in _SYMBOLS:
            return RELATIONS[self.relation](value, int(self.value))
        label = next((x for x in candidate.access.labels if x.name.lower() == self.label), None)
        if label is None or not (value := value and label.within_range(value)):
            return False
        return {"MAX": value == label.highest, "MIN": value == label.lowest}.get(self.value, True)

    def votes(self, candidate: Candidate) -> list[Vote]:
        return [vote for vote in candidate.change.votes if vote.label.lower() == self.label]


@dataclass
class Arguments:
    voters: Voters | None = None
    needs: Needs = Needs.HEAD
    count: Callable[[int], bool] | None = None
    all_reviewers: bool = False


def vote_value(label: str, value: int) -> str:
    """What a vote is indexed by."""
    return f"{label.lower()}={value}"


def label_named_in(value: str) -> str:
    return split_label(value)[0].label


def split_label(value: str) -> tuple[Score, list[str]]:
    text, *arguments = value.split("&" if "&" in value else ",")
    if found := _COMPARED.fullmatch(text):
        # An unescaped + in a URL arrives as a space.
        return Score(found[1].lower(), found[2], found[3].strip().upper()), arguments
    if found := _SIGNED.fullmatch(text):
        return Score(found[1].lower(), "=", found[2]), arguments
    return Score(text.lower(), "=", "1"), arguments


def read_arguments(scope: QueryScope, texts: list[str]) -> Arguments:
    arguments = Arguments()
    for text in texts:
        found = _ARGUMENT.fullmatch(text)
        key, relation, value = (found[1].lower(), found[2], found[3]) if found else ("", "=", text)
        if key == "count":
            if relation == "=" and value == "0":
                raise BadRequest("count=0 is not allowed; negate the term instead")
            arguments.count = comparison(relation + value)
        elif (key, relation, value) == ("users", "=", "human_reviewers"):
            arguments.all_reviewers = True
        elif key in ("", "user", "group") and relation == "=":
            arguments.voters, arguments.needs = _voters(scope, key, value)
        else:
            raise BadRequest(f"invalid argument '{text}'")
    if len(texts) > 1 + bool(arguments.voters and arguments.count):
        raise BadRequest("only one of user, group and users can be given, and count not with users")
    return arguments


def label(scope: QueryScope, value: str) -> Condition:
    score, texts = split_label(value)
    score.validate()
    arguments = read_arguments(scope, texts)
    if arguments.all_reviewers:
        return Check(lambda candidate: _from_all_reviewers(score, candidate))
    voters, count = arguments.voters, arguments.count

    def test(candidate: Candidate) -> bool:
        votes = [v for v in score.votes(candidate) if not voters or voters(candidate, v.account)]
        accepted = sum(score.accepts(candidate, vote.value) for vote in votes)
        if count:
            return accepted > 0 and count(accepted)
        return accepted > 0 if votes else score.accepts(candidate, 0)

    clues = (clue(Field.VOTE, [vote_value(score.label, score.exact)]),) if score.exact else ()
    return Check(test, clues, arguments.needs)


def _voters(scope: QueryScope, key: str, name: str) -> tuple[Voters, Needs]:
    if key != "group":
        if name in _PARTS:
            return _PARTS[name]
        accounts = accounts_named(scope, name)
        if accounts or key == "user":
            return (lambda candidate, account: account in accounts), Needs.HEAD
    uuid = group_uuid(scope, name)
    return (lambda candidate, account: is_member(scope.site, account, uuid)), Needs.HEAD


def _from_all_reviewers(score: Score, candidate: Candidate) -> bool:
    site, change = candidate.site, candidate.change
    votes = {vote.account: vote.value for vote in score.votes(candidate)}
    humans = [
        account
        for account in change.reviewers
        if account != change.owner and not is_service_user(site, account)
    ]
    return bool(humans) and all(score.accepts(candidate, votes.get(each, 0)) for each in humans)


def _has_address(candidate: Candidate, account: int, address: str) -> bool:
    holder = account_named(candidate.site, email_entry(address))
    return holder is not None and holder.id == account


def _non_uploader(candidate: Candidate, account: int) -> bool:
    return account != candidate.change.uploader


def _non_author(candidate: Candidate, account: int) -> bool:
    return not _has_address(candidate, account, candidate.commit().author.email)


def _non_committer(candidate: Candidate, account: int) -> bool:
    return not _has_address(candidate, account, candidate.commit().committer.email)


def _non_contributor(candidate: Candidate, account: int) -> bool:
    return all(test(candidate, account) for test in (_non_uploader, _non_author, _non_committer))


_PARTS: dict[str, tuple[Voters, Needs]] = {
    "owner": (lambda candidate, account: account == candidate.change.owner, Needs.HEAD),
    "non_uploader": (_non_uploader, Needs.HEAD),
    "non_author": (_non_author, Needs.PATCH_SET),
    "non_committer": (_non_committer, Needs.PATCH_SET),
    "non_contributor": (_non_contributor, Needs.PATCH_SET),
}
