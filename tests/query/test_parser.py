import random

import pytest

from chalicelib.query.parser import parse
from chalicelib.query.tree import And, Not, Or, QueryError, Term


def test_and_binds_tighter_than_or():
    a, b, c = Term("is", "open"), Term(None, "two words"), Term("message", "x y")
    assert parse('is:open -"two words" OR message:{x y}') == Or((And((a, Not(b))), c))
    assert parse('is: open message: "x y"') == And((a, c))


@pytest.mark.parametrize(
    ("query", "problem"),
    [
        ("(is:open", r"'\(' is never closed \(at column 1\)"),
        ("owner:", r"expected a value after 'owner:' \(at column 7\)"),
        ("topic: is:open", "expected a value after 'topic:'"),
        ("topic: OR a", "expected a value after 'topic:'"),
        ("a OR", "expected a term"),
        ("(" * 40 + "a", "nested more than 32 deep"),
    ],
)
def test_a_bad_query_says_what_and_where(query, problem):
    with pytest.raises(QueryError, match=problem):
        parse(query)


def random_tree(rng, depth):
    """A tree, and one way to write it."""
    kind = rng.choice([Term, Not, And, Or]) if depth else Term
    if kind is Term:
        value = "".join(rng.choices('aé -:(){}"\\^', k=rng.randint(0, 5)))
        quoted = value.replace("\\", "\\\\").replace('"', '\\"')
        braced = "{" not in value and "}" not in value and rng.random() < 0.5
        return Term("m", value), f"m:{{{value}}}" if braced else f'm:"{quoted}"'
    nodes, texts = zip(*(random_tree(rng, depth - 1) for _ in range(2)), strict=True)
    if kind is Not:
        return Not(nodes[0]), rng.choice(["-", "NOT ", "not "]) + texts[0]
    joint = rng.choice([" ", " AND ", " and "] if kind is And else [" OR ", " or "])
    return kind(nodes), f"({joint.join(texts)})"


def test_random_trees_are_read_back():
    rng = random.Random(1)
    for _ in range(500):
        tree, text = random_tree(rng, 4)
        assert parse(text) == tree, text
