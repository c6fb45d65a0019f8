"""Account queries. The entries that a query's terms lead to propose; the live account decides."""

from collections.abc import Callable, Iterator
from itertools import chain

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.index import INACTIVE
from chalicelib.accounts.model import (
    ACCOUNTS,
    Account,
    email_entry,
    load_accounts,
    username_entry,
)
from chalicelib.accounts.paging import Results, batches, query_page
from chalicelib.accounts.resolve import match_accounts
from chalicelib.accounts.rights import visible_emails
from chalicelib.accounts.suggest import accounts_under, completes, entry_prefixes
from chalicelib.query.parser import parse
from chalicelib.query.predicate import Operators, Predicate, build_predicate
from chalicelib.query.tree import And, Node, Or, QueryError, Term, terms_of
from chalicelib.site import Site
from chalicelib.storage.table import Range

_FIRST_BATCH = 64
_MAX_SOURCES = 150


def query_accounts(
    site: Site,
    caller: Caller,
    query: Node | str,
    *,
    can_see: Callable[[str], Predicate[Account]],
    start: int = 0,
    limit: int = 0,
) -> Results[Account]:
    """`can_see` builds the operator `cansee:`, as changes lie in a layer above."""
    node = parse(query) if isinstance(query, str) else query
    terms = list(terms_of(node))
    bare = match_accounts(site, caller, (term.value for term in terms if term.operator is None))
    named = {text: {account.id for account in found} for text, found in bare.items()}
    matches = build_predicate(node, _operators(caller, named, can_see))
    any_state = any(term.operator == "is" and "active" in term.value.lower() for term in terms)
    found = (
        account
        for account in _candidates(site, node, set().union(*named.values()))
        if (any_state or account.active) and matches(account)
    )
    page = query_page(found, caller, node, start=start, limit=limit)
    return Results(sorted(page.found, key=lambda account: account.sort_key), page.more)


def _operators(
    caller: Caller, named: dict[str, set[int]], can_see: Callable[[str], Predicate[Account]]
) -> Operators[Account]:
    def bare(text: str) -> Predicate[Account]:
        if text in ("self", "me"):
            return lambda account: account.id == caller.id
        return lambda account: account.id in named[text] or completes(caller, account, text)

    def email(text: str) -> Predicate[Account]:
        return lambda account: any(
            address.lower().startswith(text.lower()) for address in visible_emails(caller, account)
        )

    return {
        None: bare,
        "cansee": can_see,
        "email": email,
        "is": _state,
        "limit": lambda _: lambda _: True,
        "name": lambda text: lambda account: completes(caller, account, text),
        "username": lambda text: lambda account: (account.username or "").lower() == text.lower(),
    }


def _state(text: str) -> Predicate[Account]:
    match text.lower():
        case "active":
            return lambda account: account.active
        case "inactive":
            return lambda account: not account.active
        case "visible":
            return lambda _: True
    raise QueryError(f"Unsupported value is:{text}")


def _candidates(site: Site, node: Node, named: set[int]) -> Iterator[Account]:
    prefixes = _prefixes(node)
    if prefixes is None or len(prefixes) > _MAX_SOURCES:
        return chain.from_iterable(batches(site, Account, Range(ACCOUNTS), _FIRST_BATCH))
    proposed = (account for account in accounts_under(site, prefixes) if account.id not in named)
    return chain(load_accounts(site, sorted(named)).values(), proposed)


def _prefixes(node: Node) -> list[str] | None:
    """Of entries that lead to every match. None when only the list of all accounts does."""
    match node:
        case Term(None | "name", text):
            return entry_prefixes(text)
        case Term("email", text):
            return [email_entry(text)]
        case Term("username", text) if text:
            return [username_entry(text)]
        case Term("is", text) if text.lower() == "inactive":
            return [INACTIVE]
        case And(operands):
            choices = [each for each in map(_prefixes, operands) if each is not None]
            return max(choices, key=lambda each: min(map(len, each), default=0), default=None)
        case Or(operands):
            parts = [each for each in map(_prefixes, operands) if each is not None]
            return list(chain(*parts)) if len(parts) == len(operands) else None
    return None
