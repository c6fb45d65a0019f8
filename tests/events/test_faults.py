import random
from dataclasses import replace

import pytest

from chalicelib.errors import Unavailable
from chalicelib.events import recording
from chalicelib.lambdas import consumers
from chalicelib.local import pump
from chalicelib.search import change_refs
from chalicelib.storage.outbox import pending_under
from tests.support import rules
from tests.support.events import let_time_pass, logged, remote_path
from tests.support.races import Killed


class MortalTable:
    """Dies before or after any call, by chance."""

    def __init__(self, table, chance):
        self.remote = table.remote
        self.deaths = 0
        self._table = table
        self._chance = chance

    def __getattr__(self, name):
        def call(*arguments):
            self._gamble()
            result = getattr(self._table, name)(*arguments)
            self._gamble()
            return result

        return call

    def _gamble(self):
        if self._chance.random() < 0.01:
            self.deaths += 1
            raise Killed


def break_consumer(monkeypatch, consumer, error, when):
    def broken(site, item, tx):
        consumer(site, item, tx)
        if when(item):
            raise error

    listed = {
        name: broken if each is consumer else each for name, each in consumers.CONSUMERS.items()
    }
    monkeypatch.setattr(consumers, "CONSUMERS", listed)
    if consumer is recording.apply:
        monkeypatch.setattr(recording, "apply", broken)


def pending(server):
    with server.site() as site:
        return pending_under(site.db)


def topics(user):
    return [event["change"]["topic"] for event in logged(user, "topic-changed")]


@pytest.mark.large
def test_a_thousand_operations_on_a_stream_that_misbehaves(server, admin, receiver):
    chance = random.Random(7)
    numbers = [admin.clone(server.add_project(name)).upload() for name in "xyz"]
    hook = {"url": f"{receiver.url}/ci", "events": ["topic-changed"]}
    admin.put(remote_path(rules.ALL_PROJECTS, "ci"), hook)
    server.stream_paused = True
    table = MortalTable(server.store.table, chance)
    mortal = replace(server.runtime, table=table)
    cursor, followed, records = admin.get("/stijl/events").json["cursor"], [], []
    done = {number: [] for number in numbers}

    def survive(handler, *arguments):
        try:
            handler(mortal, *arguments)
        except Killed:
            server.advance_clock(10)

    def follow():
        page = admin.get("/stijl/events", params={"cursor": cursor, "limit": 5_000}).json
        followed.extend(entry["event"] for entry in page["events"])
        return page["cursor"]

    for step in range(1_000):
        number = chance.choice(numbers)
        admin.put(f"/changes/{number}/topic", {"topic": f"t{step}"})
        done[number].append(f"t{step}")
        for record in server.store.take_records():
            records += [record] * chance.choice([0, 1, 1, 2])
        if chance.random() < 0.2:
            chance.shuffle(records)
            batch, records = records[:40], records[40:]
            survive(pump.deliver, batch)
            survive(pump.work, batch)
        if chance.random() < 0.03:
            survive(pump.sweep)
        if chance.random() < 0.02:
            cursor = follow()
    for _ in range(3):
        let_time_pass(server, 20 * 60)
    assert pending(server) == admin.get("/stijl/set-aside/").json == []
    assert table.deaths > 100

    def by_change(events):
        return {
            number: [e["change"]["topic"] for e in events if e["change"]["number"] == number]
            for number in numbers
        }

    follow()
    assert followed == logged(admin, "topic-changed")
    assert by_change(followed) == done
    first_arrivals = {event["eventId"]: event for event in receiver.events("/ci")}
    assert by_change(first_arrivals.values()) == done


def test_a_bad_item_is_set_aside(monkeypatch, server, admin, alice, project):
    number = admin.clone(project).upload()
    with monkeypatch.context() as patch:
        break_consumer(
            patch, recording.apply, KeyError("bug"), lambda i: "poison" in i.facts[0].body
        )
        server.stream_paused = True
        for topic in ("before", "poison", "after"):
            admin.put(f"/changes/{number}/topic", {"topic": topic})
            if topic == "poison":
                admin.put(f"/changes/{number}/topic", {"topic": "poison too"})
                admin.delete(f"/changes/{number}/topic")
        assert topics(admin) == ["before"]
        server.stream_paused = False
        server.pump()
        assert (pending(server), topics(admin)) == ([], ["before", "after"])
        first, second, third = admin.get("/stijl/set-aside/").json
        assert first["errors"] == {"events": "KeyError('bug')"}
        assert (first["entity"], first["facts"]) == ("project/team/app", ["change-updated"])
        admin.post(f"/stijl/set-aside/{first['id']}/retry", expect=202)
        assert [item["retries"] for item in admin.get("/stijl/set-aside/").json] == [1, 1, 1]
    alice.get("/stijl/set-aside/", expect=403)
    admin.delete(f"/stijl/set-aside/{third['id']}", expect=204)
    admin.post(f"/stijl/set-aside/{second['id']}/retry", expect=202)
    assert topics(admin) == ["before", "after", "poison too"]
    for _ in range(2):
        let_time_pass(server, 100)
    assert topics(admin) == ["before", "after", "poison too", "poison"]
    assert admin.get("/stijl/set-aside/").json == []


def test_a_late_item_does_not_bring_back_old_state(monkeypatch, server, admin, alice, bob, project):
    with monkeypatch.context() as patch:
        break_consumer(patch, change_refs.apply, KeyError(), lambda item: True)
        number = alice.clone(project).upload()
    assert len(logged(admin, "patchset-created")) == 1
    alice.post(f"/changes/{number}/private")
    [item] = admin.get("/stijl/set-aside/").json
    admin.post(f"/stijl/set-aside/{item['id']}/retry")
    assert admin.get("/stijl/set-aside/").json == []
    assert len(logged(admin, "patchset-created")) == 1
    listings = [user.clone(project).git("ls-remote", "origin") for user in (alice, bob)]
    assert ["refs/changes/" in listing for listing in listings] == [True, False]


def test_an_outage_keeps_the_order_and_spares_other_projects(monkeypatch, server, admin):
    server.pump()
    server.stream_paused = True
    for name in ("down", "up"):
        admin.put(f"/projects/{name}")
    admin.put("/projects/down/description", {"description": "later"})
    stuck = pending(server)[0].id
    break_consumer(monkeypatch, change_refs.apply, Unavailable("busy"), lambda i: i.id == stuck)
    assert len(pump.deliver(server.runtime, server.store.take_records())) == 1
    server.advance_clock(61)
    for _ in range(10):
        server.sweep()
    assert [item.entity for item in pending(server)] == ["project/down"] * 2
    assert admin.get("/stijl/set-aside/").json == []
    server.sweep()
    assert pending(server) == []
    assert "after 10 sweeps" in admin.get("/stijl/set-aside/").text


def test_the_sweep_shares_its_time_among_entities(monkeypatch, server, admin):
    server.pump()
    server.stream_paused = True
    for name in ("busy", "quiet"):
        admin.put(f"/projects/{name}")
    for count in range(3):
        admin.put("/projects/busy/description", {"description": str(count)})
    applied = []
    break_consumer(monkeypatch, change_refs.apply, None, lambda item: applied.append(item.entity))
    monkeypatch.setattr(consumers, "_ITEMS_PER_READ", 1)
    with monkeypatch.context() as patch:
        patch.setattr(consumers, "monotonic", lambda: 20 * len(applied))
        server.sweep()
    assert applied == ["project/busy", "project/quiet", "project/busy"]
    server.sweep()
    assert pending(server) == []
