"""Turns a query's text into a condition, given a table of operators."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeAlias

from chalicelib.accounts.caller import Caller
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.operators.conditions import (
    ALWAYS,
    NEVER,
    Condition,
    Negation,
    all_of,
    any_of,
)
from chalicelib.changes.requirements.results import ExpressionResult, ExpressionStatus
from chalicelib.errors import BadRequest, Unprocessable
from chalicelib.query.parser import parse
from chalicelib.query.tree import And, Node, Not, QueryError, Term, terms_of
from chalicelib.site import Site

Operator: TypeAlias = Callable[["QueryScope", str], Condition]
OperatorTable: TypeAlias = dict[str, Operator]
"""By name, such as `owner`; by name and value, such as `is:wip`; or by "" for bare terms."""


@dataclass(frozen=True)
class QueryScope:
    site: Site
    caller: Caller
    """Who `self` is, and whose rights limit what the query can name."""
    operators: Mapping[str, Operator]


def table(operators: Mapping[str, Operator | Condition]) -> OperatorTable:
    """A key may hold several names with spaces between. A condition stands for itself."""

    def as_operator(entry: Operator | Condition) -> Operator:
        return entry if callable(entry) else lambda scope, value: entry

    return {
        name: as_operator(entry) for names, entry in operators.items() for name in names.split(" ")
    }


def compile_query(scope: QueryScope, text: str) -> Condition:
    return _combine(parse(text), cache(partial(_compile_term, scope)))


def explain(scope: QueryScope, text: str, candidate: Candidate) -> ExpressionResult:
    """Whether the change matches, and which of the terms hold."""
    tree = parse(text)
    conditions = {term: _compile_term(scope, term) for term in terms_of(tree)}
    values = {term: condition.test(candidate) for term, condition in conditions.items()}
    passes = _combine(tree, lambda term: ALWAYS if values[term] else NEVER).test(candidate)
    return ExpressionResult(
        expression=text,
        status=ExpressionStatus.PASS if passes else ExpressionStatus.FAIL,
        passing=tuple(str(term) for term, value in values.items() if value),
        failing=tuple(str(term) for term, value in values.items() if not value),
    )


def operator_for(term: Term, operators: Mapping[str, Operator]) -> Operator | None:
    name = term.operator or ""
    return operators.get(f"{name}:{term.value.lower()}") or operators.get(name)


def _combine(node: Node, leaf: Callable[[Term], Condition]) -> Condition:
    if isinstance(node, Term):
        return leaf(node)
    if isinstance(node, Not):
        return Negation(_combine(node.operand, leaf))
    join = all_of if isinstance(node, And) else any_of
    return join(*(_combine(operand, leaf) for operand in node.operands))


def _compile_term(scope: QueryScope, term: Term) -> Condition:
    operator = operator_for(term, scope.operators)
    if operator is None:
        problem = f"Unsupported operator {term}" if term.operator else f"'{term}' has no operator"
        raise QueryError(problem, term.position)
    try:
        return operator(scope, term.value)
    except (BadRequest, Unprocessable) as error:
        raise QueryError(f"{term}: {error}", term.position) from error
