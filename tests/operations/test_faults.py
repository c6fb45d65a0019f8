"""Whichever storage call fails, an operation happens once or not at all.

With LONG_RUN=1, every operation gets the treatment that the four main ones always get.
"""

import json
import os
import re
import shutil
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import pytest

from chalicelib import site as site_module
from chalicelib.local import pump
from chalicelib.local.gateway import Gateway
from chalicelib.storage import database
from tests.operations.faulty_stores import WRITES, BadWeather, Fault, Faults, Plan
from tests.operations.requests_by_hand import commit_adding, failure_of, push
from tests.support.operator import problems_of, stijl
from tests.support.server import Server
from tests.support.stores import aws_client, embedded_store, moto_store

LONG_RUN = bool(os.environ.get("LONG_RUN"))
REVISION = "revisions/current"


class Start(NamedTuple):
    root: str
    """The first commit of master, on which the changes are built."""
    tip: str


def prepare(server):
    """Change 1 is merged. Change 2 is approved, and has a draft and an edit."""
    admin = server.admin
    admin.put("/accounts/admin/emails/admin@example.com", {"no_confirmation": True})
    server.add_user("alice")
    admin.put("/groups/Team")
    server.add_project("app")
    root = admin.get("/projects/app/branches/master").json["revision"]
    for name in ("one", "two"):
        assert push(admin, "app", *commit_adding(name, root)) is None
    admin.approve_and_submit(1)
    admin.review(2, 2)
    admin.put(f"/changes/2/{REVISION}/drafts", {"path": "two", "line": 1, "message": "Draft"})
    admin.put("/changes/2/edit/two", data=b"edited\n")
    return Start(root, commit_adding("one", root)[0])


def rest(method, path, body=None):
    return lambda admin, start: failure_of(admin.request(method, path, body or {}, expect=...))


def push_stack(admin, start):
    """A new patch set of change 2, and a new change on top."""
    below, entries = commit_adding("amended", start.root, change="two")
    above, more = commit_adding("three", below)
    return push(admin, "app", above, entries + more, "refs/for/master%r=alice")


def push_to_branch(admin, start):
    commit, entries = commit_adding("direct", start.tip, change="two")
    return push(admin, "app", commit, entries, "refs/heads/master", start.tip)


REVIEW = {
    "message": "Looks fine",
    "labels": {"Code-Review": 1},
    "comments": {"two": [{"line": 1, "message": "Here"}]},
    "drafts": "PUBLISH",
    "reviewers": [{"reviewer": "alice"}],
}
MAIN = {
    "push": push_stack,
    "review": rest("POST", f"/changes/2/{REVISION}/review", REVIEW),
    "submit": rest("POST", "/changes/2/submit"),
    "group edit": rest("POST", "/groups/Team/members.add", {"members": ["alice"]}),
}
OTHERS = {
    "push to a branch": push_to_branch,
    "rebase": rest("POST", "/changes/2/rebase"),
    "revert": rest("POST", "/changes/1/revert"),
    "revert a submission": rest("POST", "/changes/1/revert_submission"),
    "publish an edit": rest("POST", "/changes/2/edit:publish"),
    "abandon": rest("POST", "/changes/2/abandon"),
    "delete a change": rest("DELETE", "/changes/2"),
    "create a change": rest(
        "POST", "/changes/", {"project": "app", "branch": "master", "subject": "New"}
    ),
    "create a project": rest("PUT", "/projects/new", {"create_empty_commit": True}),
    "create a branch": rest("PUT", "/projects/app/branches/stable"),
    "create a group": rest("PUT", "/groups/New", {"members": ["alice"]}),
    "rename a group": rest("PUT", "/groups/Team/name", {"name": "Crew"}),
    "create an account": rest("PUT", "/accounts/bob", {"name": "Bob", "groups": ["Team"]}),
}
OPERATIONS = MAIN | OTHERS

# Caches, counters and what only proposes. `stijl check` covers the postings.
_MAY_VARY = ("COUNTERS", "JOBS", "MERGEABLE", "PACKS", "POSTINGS", "PROJECTS-NAMING", "QUOTA")
_TELLING = ("status", "patch_set", "log_length", "comment_count", "members", "name")


def state_of(server):
    """How many items there are of each kind, so a log entry or an event too many shows."""
    state = Counter()
    with server.site() as site:
        for item in site.db.scan():
            kind = item.key.partition.partition("#")[0]
            if not (kind.startswith(_MAY_VARY) or item.key.sort.startswith("mergeable")):
                body = json.loads(item.body)
                shown = isinstance(body, dict) and [body.get(name) for name in _TELLING]
                # A second attempt draws another number.
                state[kind, re.sub(r"1\d{6}", "account", str(shown))] += 1
    return state


@pytest.fixture(autouse=True)
def _no_pauses_between_attempts(monkeypatch):
    monkeypatch.setattr(database, "attempts", lambda **_: range(30))
    monkeypatch.setattr(site_module, "attempts", lambda **_: range(30))


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    with embedded_store(folder / "data") as store, Server(store, folder) as server:
        start = prepare(server)
        server.sweep()
    return folder / "data", start


@contextmanager
def cold_copy(data, folder):
    shutil.copytree(data, folder / "data")
    with embedded_store(folder / "data") as store, Server(store, folder) as server:
        server.stream_paused = True
        server.restart()
        yield server
    shutil.rmtree(folder)


def run(server, operation, start, plan=None):
    """The request and then the stream handler. Also returns how many calls the request made."""
    faults = Faults(server.store, plan)
    runtime = replace(server.runtime, table=faults.table, bucket=faults.bucket)
    healthy, server.gateway = server.gateway, Gateway(runtime, emulate=True)
    failure = operation(server.admin, start)
    by_request = len(faults.calls)
    pump.deliver(runtime, server.store.take_records())
    server.gateway = healthy
    return failure, faults, by_request


def plans_for(calls, by_request, thorough):
    for number, (name, arguments) in enumerate(calls):
        in_request = number < by_request
        if name == "transact" and any(w.expect and w.expect.version for w in arguments[0]):
            yield Plan(number, Fault.CONFLICT, lasting=False)
        if name in WRITES and thorough:
            for fault in (Fault.REFUSED, Fault.ANSWER_LOST):
                yield Plan(number, fault, lasting=True)
            yield Plan(number, Fault.ANSWER_LOST, lasting=False)
        elif name == "transact" and in_request:
            yield Plan(number, Fault.ANSWER_LOST, lasting=False)
        elif thorough and in_request:
            yield Plan(number, Fault.REFUSED, lasting=True)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_storage_call_fails_in_turn(prepared, tmp_path, name):
    (data, start), operation = prepared, OPERATIONS[name]
    with cold_copy(data, tmp_path / "run") as server:
        before = state_of(server)
        failure, clean, by_request = run(server, operation, start)
        after = state_of(server)
    assert failure is None
    assert after != before

    outcomes = set()
    for plan in plans_for(clean.calls, by_request, name in MAIN or LONG_RUN):
        with cold_copy(data, tmp_path / "run") as server:
            failure, faults, _ = run(server, operation, start, plan)
            context = (plan, clean.calls[plan.call][0], failure)
            assert len(faults.calls) > plan.call, context
            assert failure is None or "try again" in failure, context
            assert failure is None or failure.startswith(("503", "000")), context
            if faults.wrote:
                assert problems_of(server.runtime) == [], context
                server.sweep()
            state = state_of(server)
            assert state == after or (failure and state == before), (context, state - after)
            if failure and state == after:
                assert "saved" in failure, context
            if faults.wrote and state == before:
                assert run(server, operation, start)[0] is None, context
                assert state_of(server) == after, context
            if faults.wrote:
                assert problems_of(server.runtime) == [], context
            outcomes.add((failure is None, state == after))
    assert (True, True) in outcomes
    assert name not in MAIN or outcomes == {(True, True), (False, True), (False, False)}


@pytest.mark.parametrize("seed", range(10 if LONG_RUN else 1))
def test_throttling_conflicts_and_short_answers_change_nothing(
    prepared, tmp_path, monkeypatch, seed
):
    def work(server, start):
        for name in ("review", "group edit", "push"):
            assert MAIN[name](server.admin, start) is None
        server.admin.approve_and_submit(2)
        assert problems_of(server.runtime) == []

    data, start = prepared
    with cold_copy(data, tmp_path / "calm") as server:
        stijl("export", tmp_path / "site.tar", on=server.store)
        server.stream_paused = False
        work(server, start)
        expected = state_of(server)

    with moto_store(tmp_path) as store:
        client = aws_client("dynamodb")
        weather = BadWeather(client._make_api_call, seed)
        stijl("restore", tmp_path / "site.tar", on=store)
        store.table.remote = False  # One call at a time, so that the seed decides.
        monkeypatch.setattr(client, "_make_api_call", weather)
        with Server(store, tmp_path) as server:
            work(server, start)
            assert state_of(server) == expected
    assert len(+weather.happened) == 6
