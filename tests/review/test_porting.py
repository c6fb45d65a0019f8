"""Comments carried to later patch sets, and the lines they were written on."""

from tests.support.git import new_change_id

TEN = [f"line {n}\n" for n in range(1, 11)]


def span(start_line, start_character, end_line, end_character):
    return locals()


def places(answer):
    return {
        comment["message"]: (path, comment.get("line"))
        for path, comments in answer.json.items()
        for comment in comments
    }


def test_open_threads_and_drafts_follow_their_lines(bob, work, change, url):
    work.amend({"gone.txt": "soon\n"})
    work.push_for_review()
    comments = {
        "a.txt": [
            {"line": 2, "message": "Moves"},
            {"line": 5, "message": "Changes"},
            {"range": span(3, 1, 5, 0), "message": "Range"},
            {"line": 1, "side": "PARENT", "message": "Base"},
        ],
        "gone.txt": [{"line": 1, "message": "Goes"}],
        "/COMMIT_MSG": [{"line": 7, "message": "Subject"}],
    }
    for each in comments.values():
        for comment in each:
            comment["unresolved"] = True
    comments["a.txt"].append({"line": 2, "message": "Resolved"})
    bob.review(change, comments=comments)
    bob.put(f"{url}/revisions/1/drafts", {"path": "a.txt", "line": 9, "message": "Draft"})
    assert bob.get(f"{url}/revisions/2/ported_comments").json == {}

    edited = "".join(["new\n", *TEN[:4], "changed\n", *TEN[5:]])
    work.amend({"a.txt": None, "gone.txt": None, "b.txt": edited})
    work.push_for_review()
    ported = bob.get(f"{url}/revisions/3/ported_comments")
    assert places(ported) == {
        "Moves": ("b.txt", 3),
        "Changes": ("b.txt", None),
        "Range": ("b.txt", 6),
        "Base": ("/PATCHSET_LEVEL", None),
        "Goes": ("/PATCHSET_LEVEL", None),
        "Subject": ("/COMMIT_MSG", 7),
    }
    last = ported.json["b.txt"][-1]
    assert (last["range"], last["patch_set"]) == (span(4, 1, 6, 0), 2)
    assert places(bob.get(f"{url}/revisions/3/ported_drafts")) == {"Draft": ("b.txt", 10)}


def test_comments_on_a_deleted_file_and_a_submodule(bob, work, change):
    work.git("update-index", "--add", "--cacheinfo", f"160000,{'1' * 40},module")
    work.git("rm", "--quiet", "a.txt")
    work.git("commit", "--quiet", "--message", f"Replace a\n\nChange-Id: {new_change_id()}")
    [number] = work.push_for_review()
    comments = {
        "a.txt": [{"message": "Why?", "unresolved": True}],
        "module": [{"line": 1, "message": "Pinned"}],
    }
    bob.review(number, comments=comments)
    url = f"/changes/{number}"
    [pinned] = bob.get(f"{url}/comments?enable-context").json["module"]
    assert pinned["context_lines"][0]["context_line"] == f"Subproject commit {'1' * 40}"
    work.amend()
    work.push_for_review()
    assert places(bob.get(f"{url}/revisions/2/ported_comments")) == {"Why?": ("a.txt", None)}


def test_context_lines(bob, work, change):
    second = work.upload("Rename", {"a.txt": None, "b.txt": "".join(["first\r\n", *TEN[1:]])})
    comments = [
        {"message": "File"},
        {"line": 1, "message": "Top"},
        {"line": 1, "side": "PARENT", "message": "Before"},
        {"range": span(8, 0, 10, 1), "message": "Bottom"},
        {"line": 99, "message": "Beyond"},
    ]
    bob.review(second, comments={"b.txt": comments})
    url = f"/changes/{second}"
    bob.put(f"{url}/revisions/1/drafts", {"path": "/COMMIT_MSG", "line": 7, "message": "Subject"})

    def contexts(kind, padding):
        params = {"enable-context": "true", "context-padding": padding}
        [listed] = bob.get(f"{url}/{kind}", params=params).json.values()
        return {
            comment["message"]: [tuple(line.values()) for line in comment["context_lines"]]
            for comment in listed
        }

    assert contexts("comments", 1) == {
        "File": [],
        "Top": [(1, "first"), (2, "line 2")],
        "Before": [(1, "line 1"), (2, "line 2")],
        "Bottom": [(n, f"line {n}") for n in (7, 8, 9, 10)],
        "Beyond": [],
    }
    assert contexts("drafts", 0) == {"Subject": [(7, "Rename")]}
    [draft] = bob.get(f"{url}/drafts?enable-context").json["/COMMIT_MSG"]
    assert draft["source_content_type"] == "text/x-gerrit-commit-message"
    assert "context_lines" not in bob.get(f"{url}/comments").text
    bob.get(f"{url}/comments", params={"context-padding": -1}, expect=400)
