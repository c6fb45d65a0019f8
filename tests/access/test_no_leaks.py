"""Walks the whole endpoint table: what is hidden must answer as what does not exist.

Each request names something hidden in one place: a placeholder, a query parameter or a field of the
body. It is then sent again with a name that nothing has. New endpoints are walked without any entry
here; a placeholder that this file does not know is tried with every kind of hidden thing.
"""

import re
from typing import NamedTuple

import pytest
from pydantic import BaseModel

from chalicelib.api.table import endpoint_table
from chalicelib.rest.inputs import parameters_of
from tests.support import rules
from tests.support.client import encode
from tests.support.git import new_change_id

pytestmark = pytest.mark.large

SECRET = "xyzzy"
"""Is in all hidden content, and in no request."""


class Name(NamedTuple):
    hidden: str
    missing: str


@pytest.fixture
def visible(server, admin, alice):
    """What fills the placeholders that are not being probed."""
    server.add_project("open")
    change = admin.clone("open").upload()
    rules.add_group(server, "Regulars", alice)
    return {
        "project": "open",
        "change": change,
        "group": "Regulars",
        "revision": "current",
        "branch": "master",
    }


@pytest.fixture
def hidden(server, admin, bob, visible):
    """Names by kind. The first of each is tried everywhere, so it cannot be a small number."""
    group = admin.put("/groups/cabal", {"description": SECRET, "members": ["bob"]}).json
    server.add_project("vault", parent="open", description=SECRET)
    rules.restrict(server, "vault", "cabal")
    work, change_id = bob.clone("vault"), new_change_id()
    commit = work.commit(SECRET, {f"{SECRET}.txt": SECRET}, change_id=change_id)
    [change] = work.push_for_review()
    admin.review(change, 1, message=SECRET)
    return {
        "project": [Name("vault", "vacuo")],
        "change": [Name(change_id, new_change_id()), Name(str(change), "9")],
        "group": [Name("cabal", "cabin"), Name(group["id"], "f" * 40)],
        "commit": [Name(commit, "e" * 40)],
    }


def text_fields(endpoint, argument):
    """The names that an endpoint's `params` or `body` takes text under, and whether as a list."""
    parameter = endpoint.parameters.get(argument)
    model = parameter and parameter.annotation
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        return []
    return [
        (each.names[0], each.repeats)
        for each in parameters_of(model)
        if re.fullmatch(r"(<class '|\w+\[)?str\b.*", str(model.model_fields[each.field].annotation))
    ]


def path_of(endpoint, values):
    return re.sub(r"\{(\w+)\}", lambda found: encode(values.get(found[1], "1")), endpoint.path)


def probes(endpoint, visible, hidden):
    """Pairs of a Name and a function from a name to the path and options of a request."""
    own = visible | {"account": "self"}
    one_of_each = [names[0] for names in hidden.values()]
    for placeholder in re.findall(r"\{(\w+)\}", endpoint.path):
        if placeholder not in ("account", "revision"):
            kinds = [names for kind, names in hidden.items() if kind in placeholder]
            for name in kinds[0] if kinds else one_of_each:
                yield name, lambda text, at=placeholder: (path_of(endpoint, own | {at: text}), {})
    for name in one_of_each:
        for field, _ in text_fields(endpoint, "params"):
            yield name, lambda text, at=field: (path_of(endpoint, own), {"params": {at: text}})
        # Someone else's account, or the walk would change its own password.
        path = path_of(endpoint, visible | {"account": "admin"})
        for field, is_list in text_fields(endpoint, "body"):
            yield (
                name,
                lambda text, at=field, many=is_list, path=path: (
                    path,
                    {"json": {at: [text] if many else text}},
                ),
            )


def differences(user, endpoints, visible, hidden):
    def outcome(endpoint, request, name, text):
        path, options = request(text)
        answer = user.request(endpoint.method, path, expect=..., **options)
        assert answer.status < 500, (endpoint.method, path, options)
        body = answer.content.decode(errors="replace")
        if SECRET in body:
            return answer.status, SECRET
        # What a write answers holds times and ids, and what it wrote shows in the next answer.
        wrote = endpoint.method != "GET" and answer.status < 300
        return answer.status, "" if wrote else re.sub("|".join(name), "", body)

    for endpoint in endpoints:
        for name, request in probes(endpoint, visible, hidden):
            before = outcome(endpoint, request, name, name.missing)
            found = outcome(endpoint, request, name, name.hidden)
            # The first request may have changed what the second one met.
            if found != before and found != outcome(endpoint, request, name, name.missing):
                yield endpoint.method, request(name.hidden), found, before


def reads_first():
    """Renaming comes last, as every later request about the visible group would answer 404."""
    endpoints = endpoint_table().endpoints
    return sorted(endpoints, key=lambda each: (each.method != "GET", each.title == "Rename Group"))


def test_hidden_and_missing_answer_alike(server, admin, alice, anonymous, visible, hidden):
    server.stream_paused = True
    names = [SECRET, *(name.hidden for names in hidden.values() for name in names)]
    names = [name for name in names if not name.isdigit()]
    reads = [endpoint for endpoint in reads_first() if endpoint.method == "GET"]
    for user in (anonymous, alice):
        for endpoint in reads:
            content = user.get(path_of(endpoint, visible | {"account": "bob"}), expect=...).content
            assert not [name for name in names if name.encode() in content], endpoint.path
    for user in (anonymous, alice):
        assert list(differences(user, reads_first(), visible, hidden)) == []
    assert alice.get(f"/changes/{visible['change']}").json["project"] == "open"


def test_the_walk_notices_what_a_caller_can_see(admin, visible, hidden):
    paths = ("/projects/{project}", "/changes/{change}", "/groups/{group}", "/access/")
    for path in paths:
        [endpoint] = [e for e in reads_first() if (e.method, e.path) == ("GET", path)]
        assert list(differences(admin, [endpoint], visible, hidden))


def test_a_hidden_parent_keeps_its_name_and_rules_to_itself(server, alice, bob):
    server.add_project("vault", description=SECRET)
    server.add_project("app", parent="vault")
    rules.restrict(server, "vault")
    rules.grant(server, "app", "read")
    for path in ("", "/parent", "/access", "/config"):
        assert "vault" not in bob.get(f"/projects/app{path}").text
    assert "vault" not in bob.get("/projects/?t").text
    assert bob.get("/projects/?query=parent:vault").json == []

    rules.make_owner(server, "app", alice)
    assert alice.get("/projects/app/access").json["inherits_from"] == {
        "id": "vault",
        "name": "vault",
    }
    alice.get("/projects/app/labels/?inherited", expect=403)
    group = rules.add_group(server, "cabal", bob)
    for name in (group, "cabal", "cabin"):
        body = {"add": {"refs/*": {"permissions": {"read": {"rules": {name: {}}}}}}}
        assert (
            alice.post("/projects/app/access", body, expect=422).text
            == f"Group Not Found: {name}\n"
        )
