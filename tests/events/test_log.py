import json
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from chalicelib.events import reading
from tests.support import rules
from tests.support.events import logged

DAY = 86_400


def read(user, cursor, **params):
    return user.get("/stijl/events", params={"cursor": cursor, **params}).json


def now_cursor(user):
    return user.get("/stijl/events").json["cursor"]


def types_in(page):
    return [entry["event"]["type"] for entry in page["events"]]


def utc(second):
    return time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(second))


def test_by_time(server, admin, anonymous):
    for name in ("one", "two", "three"):
        server.advance_clock(2 * DAY)
        admin.put(f"/projects/{name}")
    one, two, three = (event["eventCreatedOn"] for event in logged(admin, "project-created")[-3:])

    def names(**params):
        return [event["projectName"] for event in logged(admin, "project-created", **params)]

    assert names(t1=utc(two)) == names(t1=utc(two)[:10]) == ["two", "three"]
    assert names(t1=utc(two + 1)) == ["three"]
    assert names(t1=utc(one), t2=utc(two)) == names(t1=utc(two), t2=utc(one)) == ["one", "two"]
    assert names(t1=f"{utc(one)};t2={utc(two - 1)}") == ["one"]
    assert names(t1=utc(three + 1)) == names(t1="0001-01-01", t2="1970-01-02") == []
    assert "yyyy-MM-dd" in admin.get("/plugins/events-log/events/?t1=today", expect=400).text
    anonymous.get("/plugins/events-log/", expect=200)
    anonymous.get("/plugins/events-log/events/", expect=403)

    # A poller that has seen `three` must get an event from a process whose clock is behind.
    server.advance_clock(-60)
    admin.put("/projects/four")
    assert names(t1=utc(three)) == ["three", "four"]


def test_a_cursor_neither_skips_nor_repeats_nor_lags(server, admin, alice, project):
    start = cursor = now_cursor(admin)
    server.stream_paused = True
    work = admin.clone(project)
    work.commit("One")
    work.commit("Two")
    work.push_for_review()
    seen, more = [], True
    while more:
        page = read(admin, cursor, limit=2)
        seen, cursor, more = seen + page["events"], page["cursor"], page["more"]
    assert [entry["event"] for entry in seen] == logged(admin)[-5:]
    server.pump()
    assert read(admin, start)["events"] == seen
    assert read(admin, seen[2]["cursor"])["events"] == seen[3:]
    assert read(admin, cursor) == {"events": [], "cursor": cursor, "more": False}
    only = read(admin, start, type="patchset-created")
    assert (types_in(only), only["cursor"]) == (["patchset-created"] * 2, cursor)
    assert [change["_number"] for change in admin.get("/changes/?q=file:^.*txt").json] == [2, 1]
    for wrong in ("", "x", "1-99999", "99999999999-1"):
        admin.get("/stijl/events", params={"cursor": wrong}, expect=400)
    assert "streamEvents" in alice.get("/stijl/events", expect=403).text


def test_expired_events_are_reported(server, admin):
    server.restart(event_retention_days=2)
    start = now_cursor(admin)
    admin.put("/projects/old")
    server.advance_clock(3 * DAY)
    page = read(admin, start, type="project-created")
    assert types_in(page) == ["dropped-output"]
    admin.put("/projects/new")
    assert types_in(read(admin, page["cursor"], type="project-created")) == ["project-created"]
    both = read(admin, start, type="project-created")
    assert types_in(both) == ["dropped-output", "project-created"]
    assert "old" not in [event["projectName"] for event in logged(admin, "project-created")]


def test_long_polling(monkeypatch, server, admin):
    cursor, waits = now_cursor(admin), threading.Event()
    wait_past = reading._wait_past
    monkeypatch.setattr(reading, "_wait_past", lambda *given: waits.set() or wait_past(*given))
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(read, admin, cursor, wait=25)
        waits.wait()
        admin.put("/projects/news")
        assert "project-created" in types_in(waiting.result())

    cursor = now_cursor(admin)
    params, headers = {"cursor": cursor, "wait": 1_000}, {"X-Gerrit-Deadline": "2200ms"}
    page = admin.get("/stijl/events", params=params, headers=headers).json
    assert page == {"events": [], "cursor": cursor, "more": False}
    monkeypatch.setattr(reading, "_waiting_room", threading.Semaphore(0))
    monkeypatch.setattr(reading.time, "sleep", pytest.fail)
    assert read(admin, cursor, wait=25)["events"] == []


def test_a_reader_gets_what_they_may_see_now(server, admin, alice, bob, project):
    def mentions(user, text):
        return text in json.dumps(logged(user))

    server.add_project("vault")
    rules.restrict(server, "vault")
    rules.restrict(server, project, ref="refs/heads/embargo")
    admin.clone(project).git("push", "origin", "HEAD:refs/heads/embargo", "HEAD:refs/heads/open")
    for hidden in ("vault", "embargo", "refs/meta/config"):
        assert (mentions(admin, hidden), mentions(bob, hidden)) == (True, False)
    [move] = logged(bob, "batch-ref-updated")[-1]["refUpdates"]
    assert move["refName"] == "refs/heads/open"

    work = alice.clone(project)
    number = work.upload("Oops")
    assert mentions(bob, "Oops")
    alice.post(f"/changes/{number}/private")
    assert (mentions(alice, "Oops"), mentions(bob, "Oops")) == (True, False)
    assert not mentions(bob, work.head)
    admin.delete(f"/changes/{number}")
    assert (mentions(alice, "Oops"), mentions(bob, "Oops")) == (True, False)
    rules.restrict(server, project)
    assert not mentions(alice, project)


def test_buildbot_sees_a_pushed_change(server, alice, project, tmp_path):
    work = alice.clone(project)
    number = work.upload("Build me", {"main.c": "int main;\n"})
    master = Path(__file__).with_name("buildbot_master.py")
    done = subprocess.run(
        [sys.executable, master, server.url, alice.username, alice.password, tmp_path],
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout), done.stderr
    [change] = json.loads(done.stdout)
    assert (change["comments"], change["revision"]) == ("Build me", work.head)
    assert (change["branch"], change["project"]) == (f"refs/changes/01/{number}/1", project)
    assert change["author"] == "Alice <alice@example.com>"
    assert "main.c" in change["files"]


def test_words_that_an_administrator_deleted_are_not_served(admin, alice, bob, project):
    number = alice.clone(project).upload(files={"a.txt": "one\n"})
    url, cursor = f"/changes/{number}", now_cursor(admin)
    bob.review(number, 1, comments={"a.txt": [{"message": "hunter2"}]})
    bob.review(number, message="Harmless")
    alice.post(f"{url}/abandon", {"message": "hunter2"})
    assert json.dumps(logged(bob)).count("hunter2") == 2
    [comment] = bob.get(f"{url}/comments").json["a.txt"]
    message = bob.get(f"{url}/messages").json[-1]
    admin.delete(f"{url}/revisions/1/comments/{comment['id']}")
    admin.delete(f"{url}/messages/{message['id']}")

    def check():
        assert "hunter2" not in json.dumps([logged(bob), read(admin, cursor)])
        vote, harmless, abandoned = logged(bob, "comment-added", "change-abandoned")
        assert (vote["redacted"], vote["comment"], vote["approvals"][0]["value"]) == (True, "", "1")
        assert "Harmless" in harmless["comment"]
        assert abandoned["redacted"]

    check()
    admin.delete(url)
    check()
