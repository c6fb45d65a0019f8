"""Parses Gerrit's query language. It knows the grammar, and no operator."""

import re
from functools import lru_cache

from chalicelib.query.tree import And, Node, Not, Or, QueryError, Term

MAX_LENGTH = 32_000
MAX_TERMS = 1_024
MAX_DEPTH = 32

_SPACE = re.compile(r"\s*")
_KEYWORD = re.compile(r"(AND|OR|NOT|and|or|not)(?=[\s(\"{]|$)")
_OPERATOR = re.compile(r"([a-z_]+):\s*")
_NOT_A_VALUE = re.compile(f"-|{_KEYWORD.pattern}|{_OPERATOR.pattern}")
_WORD = re.compile(r'[^\s()"{}]+')
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"', re.DOTALL)
_BRACED = re.compile(r"\{([^{}]*)\}")
_ESCAPE = re.compile(r'\\(["\\])')


@lru_cache(maxsize=512)
def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise QueryError(f"query is longer than {MAX_LENGTH} characters")
    return _Parser(text).query()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0
        self._terms = 0

    def query(self) -> Node:
        node = self._any_of(0)
        if self._peek():
            raise QueryError(f"unexpected '{self._peek()}'", self._at)
        return node

    def _any_of(self, depth: int) -> Node:
        operands = [self._all_of(depth)]
        while self._keyword() == "OR":
            self._take(_KEYWORD)
            operands.append(self._all_of(depth))
        return Or(tuple(operands)) if len(operands) > 1 else operands[0]

    def _all_of(self, depth: int) -> Node:
        operands = [self._operand(depth)]
        while self._peek() not in ("", ")") and self._keyword() != "OR":
            if self._keyword() == "AND":
                self._take(_KEYWORD)
            operands.append(self._operand(depth))
        return And(tuple(operands)) if len(operands) > 1 else operands[0]

    def _operand(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise QueryError(f"query is nested more than {MAX_DEPTH} deep", self._at)
        keyword, start = self._keyword(), self._at
        if keyword == "NOT" or self._peek() == "-":
            self._at += len(keyword or "-")
            return Not(self._operand(depth + 1))
        if keyword:
            raise QueryError(f"expected a term before {keyword}", start)
        if self._peek() != "(":
            return self._term()
        self._at += 1
        node = self._any_of(depth + 1)
        if self._peek() != ")":
            raise QueryError("'(' is never closed", start)
        self._at += 1
        return node

    def _term(self) -> Term:
        start = self._at
        self._terms += 1
        if self._terms > MAX_TERMS:
            raise QueryError(f"query has more than {MAX_TERMS} terms", start)
        operator = self._take(_OPERATOR)
        if quoted := self._take(_QUOTED):
            value = _ESCAPE.sub(r"\1", quoted[1])
        elif braced := self._take(_BRACED):
            value = braced[1]
        elif not (operator and self._starts_another_term(operator)) and (word := self._take(_WORD)):
            value = word[0]
        elif (opening := self._text[self._at : self._at + 1]) in ('"', "{"):
            raise QueryError(f"'{opening}' is never closed", self._at)
        else:
            wanted = f"a value after '{operator[1]}:'" if operator else "a term"
            raise QueryError(f"expected {wanted}", self._at)
        return Term(operator[1] if operator else None, value, start)

    def _starts_another_term(self, operator: re.Match[str]) -> bool:
        """Tells `owner: is:open`, which lacks a value, from `owner: alice`."""
        return operator[0][-1].isspace() and bool(_NOT_A_VALUE.match(self._text, self._at))

    def _peek(self) -> str:
        self._take(_SPACE)
        return self._text[self._at : self._at + 1]

    def _keyword(self) -> str | None:
        self._take(_SPACE)
        found = _KEYWORD.match(self._text, self._at)
        return found[1].upper() if found else None

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found
