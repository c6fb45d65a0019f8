"""Search never lags, and its index converges and can be repaired."""

import pytest
from click.testing import CliRunner

from chalicelib.changes.lookup.lag_markers import lag_markers
from chalicelib.cli.main import main
from chalicelib.local import pump
from chalicelib.search import reindex
from chalicelib.search.postings import posting_key
from chalicelib.storage.table import Item, Key, Page
from tests.bench.units import BilledTable
from tests.support.search import expected_index, found, seed_change, stored_index


class LaggingTable:
    """While `lagging`, its secondary indexes show nothing."""

    def __init__(self, table):
        self._table = table
        self.lagging = True

    def __getattr__(self, name):
        return getattr(self._table, name)

    def query_index(self, *arguments):
        return Page([], None) if self.lagging else self._table.query_index(*arguments)


def assert_converged(server, *numbers):
    with server.site() as site:
        assert stored_index(site) == expected_index(site, numbers)


def test_a_write_shows_with_the_stream_paused_and_the_indexes_lagging(
    server, store, alice, bob, project, monkeypatch
):
    table = LaggingTable(store.table)
    monkeypatch.setattr(store, "table", table)
    server.restart()
    server.stream_paused = True
    copy = alice.clone(project)
    number = copy.upload("First words", {"old.txt": "a\n"}, "master%r=bob")
    for _ in ("pending", "retired"):
        for query in ("is:open", "owner:alice", "reviewer:bob", "file:old.txt", "words"):
            assert found(bob, query) == [number], query
        server.pump()
    server.advance_clock(120)
    server.sweep()
    assert found(bob, f"project:{project}") == [number]

    copy.amend({"old.txt": None, "new.txt": "b\n"})
    copy.push_for_review()
    alice.delete(f"/changes/{number}/reviewers/bob")
    alice.review(number, 1)
    assert found(bob, "file:old.txt OR reviewer:bob") == []
    assert found(bob, "file:new.txt label:Code-Review+1") == [number]

    # Backwards, twice over, and with the first record lost.
    records = store.take_records()[:0:-1]
    assert pump.deliver(server.runtime, records + records) == []
    assert_converged(server, number)
    table.lagging = False
    for _ in range(2):
        server.sweep()
        server.advance_clock(60)
    with server.site() as site:
        assert lag_markers(site) == []
    assert found(bob, "is:open") == [number]


def test_redacted_words_and_deleted_changes_leave_the_index(server, admin, alice, project):
    number = alice.clone(project).upload()
    alice.review(number, message="The password is swordfish")
    assert found(alice, "comment:swordfish") == [number]
    message = alice.get(f"/changes/{number}/messages").json[-1]["id"]
    admin.post(f"/changes/{number}/messages/{message}/delete", {"reason": "leak"})
    assert found(alice, "comment:leak -comment:swordfish") == [number]
    assert_converged(server, number)
    admin.delete(f"/changes/{number}")
    assert_converged(server)


@pytest.mark.large
def test_a_vote_writes_as_much_on_a_large_change_as_on_a_small_one(server, alice, project):
    owner = alice.id
    with server.site() as site:
        many = [f"f{n}" for n in range(990)]
        # As long, with fewer words: the vote's event holds the commit message.
        few_words = " ".join(["f" * len(name) for name in many])
        seed_change(site, 1, project, owner, paths=["a"], message="Seeded\n\n" + few_words)
        seed_change(site, 2, project, owner, paths=many, message="Seeded\n\n" + " ".join(many))
    billed = server.store.table = BilledTable(server.store.table)
    server.restart()
    units = []
    for number in (1, 2):
        billed.write_units = 0
        alice.review(number, 1)
        units.append(billed.write_units)
    assert 0 < units[0] == units[1] < 100


def test_the_index_endpoints_restore_lost_postings(server, admin, alice, project):
    number = alice.clone(project).upload("Findable")
    repairs = {
        f"/changes/{number}/index": 204,
        "/config/server/index.changes": 200,
        "/projects/team%2Fapp/index.changes": 202,
    }
    for path, status in repairs.items():
        with server.site() as site:
            site.db.write_derived(delete=[k for k in stored_index(site) if "findable" in k[0]])
        assert found(alice, "message:findable") == []
        body = {"changes": [f"{project}~{number}"]}
        alice.post(path, body, expect=403)
        admin.post(path, body, expect=status)
        assert found(alice, "message:findable") == [number]
    admin.post("/config/server/index.changes", {"changes": ["other~1"]}, expect=422)
    admin.post("/config/server/index.changes", {"changes": ["x"]}, expect=422)
    info = alice.get(f"/changes/{number}").json
    admin.post("/config/server/index.changes", {"changes": [info["id"], info["change_id"]]})


@pytest.mark.large
def test_reindex_goes_on_where_it_stopped(server, alice, project, tmp_path, monkeypatch):
    copy = alice.clone(project)
    numbers = [copy.upload() for _ in range(3)]
    monkeypatch.setattr(reindex, "_CHANGES_PER_STEP", 1)
    with server.site() as site:
        site.db.write_derived(delete=stored_index(site))
        assert next(reindex.reindex_site(site)).reached == 1
        # As a handler leaves them that stops before its ledger lists them.
        strays = [posting_key("path:gone", 1), posting_key("commit:abcdef", 99)]
        strays.append(Key("POSTINGS#NEW#reviewer:7", f"{5:014x}{2:08x}app\trefs/heads/a#9"))
        site.db.write_items(Item(key, "{}", "v") for key in strays)
    command = ["reindex", "--data", str(tmp_path / "store")]
    output = CliRunner().invoke(main, command).output
    assert "Reached change 3 of 3\nChanges indexed: 2" in output
    assert "Surplus entries removed: 3" in output
    assert_converged(server, *numbers)
    assert "Changes indexed: 3" in CliRunner().invoke(main, command).output
