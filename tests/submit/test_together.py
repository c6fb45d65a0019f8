"""Dependent changes, topics, related changes and races."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from chalicelib.git.packs import list_packs
from chalicelib.storage.schema import Index
from tests.support import rules
from tests.support.races import before_commit
from tests.support.stacks import commit_many


def numbers(infos):
    return [info["_number"] for info in infos]


def related(user, change, revision="current"):
    changes = user.get(f"/changes/{change}/revisions/{revision}/related").json["changes"]
    return [(each["_change_number"], each["_revision_number"]) for each in changes]


def test_a_change_goes_with_those_below_it(admin, alice, project):
    work = alice.clone(project)
    lower = work.upload("Lower")
    old = work.head
    upper = work.upload("Upper")
    top = work.head

    def refusal():
        return admin.post(f"/changes/{upper}/submit", expect=409).text

    assert alice.get(f"/changes/{lower}/submitted_together").json == []
    assert numbers(alice.get(f"/changes/{upper}/submitted_together").json) == [upper, lower]
    admin.review(upper, 2)
    assert refusal().startswith(
        f"Failed to submit 2 changes due to the following problems:\nChange {lower}: submit req"
    )
    admin.review(lower, 2)
    alice.post(f"/changes/{lower}/wip")
    assert "work in progress" in refusal()
    alice.post(f"/changes/{lower}/abandon")
    assert f"Change {lower} is abandoned" in refusal()
    alice.post(f"/changes/{lower}/restore")
    work.reset(old)
    work.amend()
    work.push_for_review("master%ready")
    admin.put("/projects/team%2Fapp/tags/built", {"revision": old})
    admin.review(lower, 2)
    assert f"outdated patch set of change {lower}" in refusal()
    assert "not current" in admin.post(f"/changes/{lower}/revisions/1/submit", expect=409).text
    admin.post(f"/changes/{lower}/revisions/2/submit")
    assert f"outdated patch set of change {lower}" in refusal()
    work.git("cherry-pick", top)
    work.push_for_review()
    assert admin.post(f"/changes/{upper}/submit").json["status"] == "MERGED"
    assert refusal() == "change is merged\n"


def test_related_changes_follow_patch_sets(admin, alice, bob, project):
    work = alice.clone(project)
    a = work.upload("A")
    first = work.head
    assert related(alice, a) == []
    b, c = work.upload("B"), work.upload("C")
    top = work.head
    assert related(alice, a) == related(alice, c) == [(c, 1), (b, 1), (a, 1)]
    work.reset(first)
    work.amend()
    work.push_for_review()
    assert related(alice, a) == [(c, 1), (b, 1), (a, 2)]
    assert related(alice, b) == [(c, 1), (b, 1), (a, 1)]
    work.git("cherry-pick", f"{first}..{top}")
    work.push_for_review()
    assert related(alice, a) == [(c, 2), (b, 2), (a, 2)]

    admin.approve_and_submit(a)
    work.commit("D")
    [d] = work.push_for_review("master%private")
    assert related(alice, c) == [(d, 1), (c, 2), (b, 2), (a, 2)]
    assert related(bob, c) == [(c, 2), (b, 2), (a, 2)]
    work.git("fetch")
    work.reset()
    assert related(alice, work.upload("On the merged one")) == []
    entries = bob.get(f"/changes/{b}/revisions/1/related?o=SUBMITTABLE").json["changes"]
    assert (entries[-1]["status"], entries[-1]["_current_revision_number"]) == ("MERGED", 2)
    assert entries[0]["submittable"] is False
    assert alice.get(f"/changes/{a}/in").json == {"branches": ["master"], "tags": []}
    assert alice.get(f"/changes/{b}/in").json == {"branches": [], "tags": []}


@pytest.mark.large
def test_related_changes_of_a_fork_and_of_a_reordered_stack(alice, project):
    work = alice.clone(project)
    a, first = work.upload(), work.head
    b, second = work.upload(), work.head
    work.reset(first)
    c = work.upload()
    assert related(alice, a) == [(c, 1), (b, 1), (a, 1)]
    work.reset()
    work.git("cherry-pick", second, first)
    d = work.upload()
    assert related(alice, b) == [(d, 1), (a, 2), (b, 2)]
    assert related(alice, b, 1) == [(d, 1), (b, 1), (a, 1)]


def test_a_topic_lands_whole_across_projects(server, admin, alice, bob, project, monkeypatch):
    library = server.add_project("library")
    rules.grant(server, rules.ALL_PROJECTS, "submit", bob)
    one = alice.clone(project).upload(target="master%topic=t")
    work = alice.clone(library)
    below, other = work.upload(), work.upload(target="master%private")
    for change in (one, below, other):
        admin.review(change, 2)
    together = f"/changes/{one}/submitted_together"

    # The topic was set a moment ago, and the index does not show it yet.
    server.stream_paused = True
    alice.put(f"/changes/{other}/topic", {"topic": "t"})
    query = server.store.table.query_index
    monkeypatch.setattr(
        server.store.table,
        "query_index",
        lambda index, *rest: query(Index.BY_OWNER if index is Index.BY_TOPIC else index, *rest),
    )
    assert alice.get(together).json == []
    assert '"COLOUR" is not' in alice.get(f"{together}?o=COLOUR", expect=400).text
    for _ in ("pending", "retired"):
        closure = alice.get(f"{together}?o=TOPIC_CLOSURE").json["changes"]
        assert numbers(closure) == [one, other, below]
        server.pump()
    server.restart(submit_whole_topic=True)
    bob.get(together, expect=403)
    assert bob.get(f"{together}?o=NON_VISIBLE_CHANGES").json["non_visible_changes"] == 1
    assert "not visible" in bob.post(f"/changes/{one}/submit", expect=403).text

    admin.post(f"/changes/{one}/submit")
    assert [each["status"] for each in bob.get(together).json] == ["MERGED"] * 3
    assert alice.clone(library).head == work.head


def test_submit_on_behalf_of_someone(server, admin, alice, project):
    rules.set_options(server, project, submit_type="REBASE_ALWAYS")
    change = alice.clone(project).upload()
    admin.review(change, 2)
    admin.post(f"/changes/{change}/submit", {"on_behalf_of": "alice"}, expect=403)
    rules.grant(server, project, "submitAs", rules.ADMINISTRATORS)
    admin.post(f"/changes/{change}/submit", {"on_behalf_of": "nobody"}, expect=422)
    info = admin.post(f"/changes/{change}/submit", {"on_behalf_of": "alice"}).json
    assert info["submitter"]["name"] == "Alice"
    revision = alice.get(f"/changes/{change}/revisions/2").json
    assert (revision["uploader"]["name"], revision["real_uploader"]["_account_id"]) == (
        "Alice",
        admin.id,
    )


def test_a_veto_or_a_patch_set_that_races_with_a_submit_counts(server, admin, alice, bob, project):
    rules.grant(server, project, "label-Code-Review", bob, min=-2, max=2)
    work = alice.clone(project)
    start = work.head
    lower, upper = work.upload(), work.upload()
    admin.review(lower, 2)
    admin.review(upper, 2)
    with before_commit(lambda: bob.review(lower, -2)):
        assert f"Change {lower}:" in admin.post(f"/changes/{upper}/submit", expect=409).text
    bob.review(lower, 0)
    work.amend()
    with before_commit(work.push_for_review):
        assert f"Change {upper}:" in admin.post(f"/changes/{upper}/submit", expect=409).text
    assert alice.clone(project).head == start


@pytest.mark.large
def test_twenty_racing_submits_all_land_once(server, admin, alice, project):
    # Cherry-picks, so that one push can make twenty changes that are submitted separately.
    rules.set_options(server, project, submit_type="CHERRY_PICK")
    work = admin.clone(project)
    commit_many(work, 20)
    changes = work.push_for_review("master%l=Code-Review+2")
    server.stream_paused = True
    with server.site() as site:
        packs = len(list_packs(site, project))
        with ThreadPoolExecutor(20) as pool:
            list(pool.map(lambda change: admin.post(f"/changes/{change}/submit"), changes))
        assert len(list_packs(site, project)) <= packs + 20
    result = alice.clone(project)
    subjects = result.git("log", "--grep=^Step", "--format=%s").splitlines()
    assert sorted(subjects) == sorted(f"Step {number}" for number in range(20))
    assert len(result.git("ls-files").split()) == 20
    result.git("fsck", "--strict")
