"""Operators on who has a part in a change."""

from collections.abc import Callable, Collection
from itertools import islice

from chalicelib.accounts.resolve import match_accounts
from chalicelib.accounts.suggest import accounts_under, completes, entry_prefixes
from chalicelib.changes.model import Change
from chalicelib.changes.operators.compile import Operator, OperatorTable, QueryScope, table
from chalicelib.changes.operators.conditions import Condition, Field, any_of, clue, on_head
from chalicelib.errors import BadRequest
from chalicelib.groups.membership import closure_of, is_member
from chalicelib.groups.model import SYSTEM_GROUP_NAMES
from chalicelib.groups.resolve import resolve_group

People = Callable[[Change], Collection[int]]

_MAX_LIKE = 200

ROLES: dict[Field, People] = {
    Field.OWNER: lambda change: [change.owner],
    Field.UPLOADER: lambda change: [change.uploader],
    # Work in progress waits for nobody's review.
    Field.REVIEWER: lambda change: [] if change.work_in_progress else change.reviewers,
    Field.CC: lambda change: change.ccs,
    Field.ATTENTION: lambda change: change.attention,
    Field.COMMENTER: lambda change: {
        *change.commenters,
        *change.reviewed_by,
        *(vote.account for vote in change.votes),
    },
}


def accounts_named(scope: QueryScope, text: str) -> set[int]:
    """Empty for an unknown name, so that a query does not tell which accounts exist."""
    return {account.id for account in match_accounts(scope.site, scope.caller, [text])[text]}


def accounts_like(scope: QueryScope, text: str) -> set[int]:
    """Those with that name or, if there are none, those with a name that starts so."""
    if (named := accounts_named(scope, text)) or text.isdigit():
        return named
    proposed = list(islice(accounts_under(scope.site, entry_prefixes(text)), _MAX_LIKE + 1))
    if len(proposed) > _MAX_LIKE:
        raise BadRequest(f"over {_MAX_LIKE} accounts have such a name; write more of it")
    return {account.id for account in proposed if completes(scope.caller, account, text)}


def group_uuid(scope: QueryScope, text: str) -> str:
    return resolve_group(scope.site, scope.caller, text).uuid


def in_role(field: Field, accounts: set[int], people: People | None = None) -> Condition:
    """`people`, if given, picks some of those who have the role."""
    pick = people or ROLES[field]
    return on_head(lambda change: not accounts.isdisjoint(pick(change)), clue(field, accounts))


def _caller(field: Field) -> Operator:
    return lambda scope, value: in_role(field, {scope.caller.signed_in().id})


def _in_group(people: People, field: Field | None = None) -> Operator:
    def build(scope: QueryScope, value: str) -> Condition:
        site, uuid = scope.site, group_uuid(scope, value)
        closure = closure_of(site, uuid)
        if field and closure.groups.isdisjoint(SYSTEM_GROUP_NAMES):
            return in_role(field, set(closure.members))
        return on_head(lambda change: any(is_member(site, each, uuid) for each in people(change)))

    return build


def role_operators(find: Callable[[QueryScope, str], set[int]]) -> OperatorTable:
    """Those whose value names an account, which `find` looks up."""

    def named(field: Field, people: People | None = None) -> Operator:
        return lambda scope, value: in_role(field, find(scope, value), people)

    def owner_or_commenter(scope: QueryScope, value: str) -> Condition:
        accounts = find(scope, value)
        return any_of(in_role(Field.OWNER, accounts), in_role(Field.COMMENTER, accounts))

    return table(
        {
            "owner o": named(Field.OWNER),
            "uploader": named(Field.UPLOADER),
            "reviewer r": named(Field.REVIEWER),
            "cc": named(Field.CC),
            "attention": named(Field.ATTENTION),
            "commentby": named(Field.COMMENTER),
            "reviewedby": named(Field.COMMENTER, lambda change: change.reviewed_by),
            "from": owner_or_commenter,
        }
    )


OPERATORS = table(
    {
        **role_operators(accounts_named),
        "is:owner": _caller(Field.OWNER),
        "is:uploader": _caller(Field.UPLOADER),
        "is:reviewer": _caller(Field.REVIEWER),
        "is:cc": _caller(Field.CC),
        "ownerin": _in_group(ROLES[Field.OWNER], Field.OWNER),
        "uploaderin": _in_group(ROLES[Field.UPLOADER], Field.UPLOADER),
        "reviewerin": _in_group(lambda change: change.reviewers),
    }
)
