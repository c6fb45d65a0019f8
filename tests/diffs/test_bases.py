"""Diffs against a parent, the auto-merge and another patch set."""

from tests.support.git import new_change_id


def text(**changed):
    return "".join(f"{changed.get(f'l{n}', f'line {n}')}\n" for n in range(1, 31))


def edits(diff):
    return [entry for entry in diff["content"] if "ab" not in entry]


def test_context_whitespace_and_intraline(copy, land, revision):
    land({"f": text(), "same": "same\n"})
    changed = text(l5="line 5 ", l10="  line 10", l15="line  15", l25="lane 25 😀 x")
    current = revision(copy.upload("Edit", {"f": changed}))

    def changed_lines(**params):
        return [e["a"][0] for e in edits(current.diff("f", **params)) if "common" not in e]

    assert changed_lines(whitespace="IGNORE_NONE") == ["line 5", "line 10", "line 15", "line 25"]
    assert changed_lines(whitespace="ignore-trailing") == ["line 10", "line 15", "line 25"]
    assert changed_lines() == changed_lines(context="ALL") == ["line 15", "line 25"]
    assert changed_lines(**{"ignore-whitespace": "ALL"}) == ["line 25"]
    assert edits(current.diff("f"))[0] == {"a": ["line 5"], "b": ["line 5 "], "common": True}
    diff = current.diff("f", whitespace="IGNORE_ALL", context=1, intraline="")
    assert diff["intraline_status"] == "OK"
    assert diff["content"] == [
        {"skip": 23},
        {"ab": ["line 24"]},
        {"a": ["line 25"], "b": ["lane 25 😀 x"], "edit_a": [[0, 4]], "edit_b": [[0, 4], [3, 4]]},
        {"ab": ["line 26"]},
        {"skip": 5},
    ]
    assert current.diff("same")["content"] == [{"ab": ["same", ""]}]
    for bad in ({"context": "-2"}, {"whitespace": "some"}, {"base": 1, "parent": 1}):
        current.view("f", "diff", expect=400, **bad)


def test_a_rebase_is_told_from_the_authors_edits(copy, land, revision):
    land({"both": text(), "settled": text(l1="settled"), "upstream": "old\n"})
    change_id = new_change_id()
    mine = {"both": text(l2="mine\nand more"), "settled": text(l1="mine"), "dropped": "x\n"}
    copy.commit("First", mine, change_id=change_id)
    [change] = copy.push_for_review()
    copy.reset()
    theirs = land(
        {
            "both": text(l20="theirs"),
            "settled": text(l1="settled", l9="theirs"),
            "upstream": "new\n",
        }
    )
    mine = {"both": text(l2="mine", l20="theirs"), "settled": text(l1="mine", l9="theirs")}
    copy.commit("Second", mine, change_id=change_id)
    copy.push_for_review()
    second = revision(change, 2)

    files = second.files(base=1)
    assert list(files) == ["/COMMIT_MSG", "both", "dropped"]
    assert "status" not in files["/COMMIT_MSG"]
    assert (files["both"].get("lines_inserted"), files["both"]["lines_deleted"]) == (None, 1)
    assert edits(second.diff("both", base=1)) == [
        {"a": ["and more"]},
        {"a": ["line 20"], "b": ["theirs"], "due_to_rebase": True},
    ]
    assert edits(second.diff("upstream", base=1))[0]["due_to_rebase"]
    assert edits(second.diff("/COMMIT_MSG", base=1))[-1] == {"a": ["First"], "b": ["Second"]}
    assert list(second.files(base=2)) == ["/COMMIT_MSG"]
    second.get("files/", base=3, expect=404)

    blamed = {one["id"]: one["ranges"] for one in second.view("both", "blame").json}
    assert blamed.pop(copy.head) == [{"start": 2, "end": 2}]
    assert blamed.pop(theirs) == [{"start": 20, "end": 20}]
    [original] = blamed.values()
    assert [(r["start"], r["end"]) for r in original] == [(1, 1), (3, 19), (21, 30)]
    assert len(second.view("both", "blame", base="").json) == 2
    assert second.view("nothing", "blame").json == []


def test_a_merge_shows_what_was_resolved_by_hand(copy, land, revision, admin, monkeypatch):
    odd = "caf\udce9"
    start = land({odd: b"\xe9 base\n", "logo": b"\0base", "doomed": "base\n"})
    side_files = {odd: b"\xe9 side\n", "logo": b"\0side", "doomed": None, "clean": "x\n", "d": "1"}
    side = copy.commit("Side", side_files, change_id=False)
    copy.git("push", "origin", "HEAD:refs/heads/side")
    copy.reset(start)
    main = land({odd: b"\xe9 main\n", "logo": b"\0main", "doomed": "main\n", "d/f": "2"}, "Main")
    copy.refused("merge", side)
    copy.git("checkout", "--ours", "logo")
    copy.git("rm", "--force", "d~*")
    change = copy.upload("Merge side", {odd: b"\xe9 both\n"})
    merge, name = revision(change), '"caf\\351"'

    assert edits(merge.diff(name)) == [
        {"a": ["<<<<<<< HEAD", "é main", "=======", "é side", ">>>>>>> BRANCH"], "b": ["é both"]}
    ]
    assert [one["commit"] for one in merge.get("mergelist").json] == [side]
    assert [one["commit"] for one in merge.get("mergelist", parent=2).json] == [main]
    merge.get("mergelist", parent=3, expect=400)
    assert merge.content("/MERGE_LIST") == f"Merge List:\n\n* {side[:8]} Side\n".encode()
    assert merge.diff("/MERGE_LIST", parent=2)["content"][0]["b"][2] == f"* {main[:8]} Main"
    assert merge.diff("/COMMIT_MSG")["content"][0]["b"][:2] == [
        f"Merge Of:   {main[:8]} (Main)",
        f"            {side[:8]} (Side)",
    ]
    assert {one["id"] for one in merge.view(name, "blame", base="").json} > {main, side}
    merge.get("patch", expect=409)
    assert b"b/clean" in merge.get("patch", raw="", parent=1).content
    assert {"doomed", "logo"} < set(merge.files(parent=2))

    monkeypatch.delattr("chalicelib.git.repository.Repository.sync")
    assert set(merge.files()) == {"/COMMIT_MSG", "/MERGE_LIST", name, "d~conflict"}
    shown = sum(
        each.get("lines_inserted", 0) for path, each in merge.files().items() if path[0] != "/"
    )
    assert admin.get(f"/changes/{change}").json["insertions"] == shown
    assert set(merge.files(parent=1)) == {"/COMMIT_MSG", "/MERGE_LIST", name, "clean"}
    detail = admin.get(f"/changes/{change}?o=CURRENT_REVISION&o=CURRENT_FILES").json
    assert list(detail["revisions"][copy.head]["files"]) == [name, "d~conflict"]
