"""Published comments and drafts."""

from concurrent.futures import ThreadPoolExecutor

import pytest


def span(start_line, start_character, end_line, end_character):
    return locals()


def counts(user, url):
    info = user.get(url).json
    return info["total_comment_count"], info["unresolved_comment_count"]


def test_comments_of_every_kind(anonymous, bob, work, change, url, current):
    fix = {
        "description": "Shout",
        "replacements": [{"path": "a.txt", "range": span(2, 0, 2, 4), "replacement": "LINE"}],
    }
    comments = {
        "a.txt": [
            {"range": span(2, 1, 3, 2), "message": "Range", "fix_suggestions": [fix]},
            {"line": 1, "message": "Line", "unresolved": True},
            {"line": 0, "message": "File"},
            {"line": 9, "side": "PARENT", "message": "Base"},
            {"line": 5, "message": "  "},
        ],
        "/PATCHSET_LEVEL": [{"message": "Overall"}],
    }
    robots = {"/COMMIT_MSG": [{"line": 7, "message": "Typo", "robot_id": "lint"}]}
    bob.review(change, comments=comments, robot_comments=robots, message="See", tag="t")
    message = bob.get(f"{url}/messages").json[-1]
    assert message["message"] == "Patch Set 1:\n\n(6 comments)\n\nSee"
    listed = anonymous.get(f"{url}/comments").json
    assert list(listed) == ["/COMMIT_MSG", "/PATCHSET_LEVEL", "a.txt"]
    base, file, line, ranged = listed["a.txt"]
    assert (base["side"], line["line"], line["unresolved"]) == ("PARENT", 1, True)
    assert not {"line", "path", "side"} & file.keys()
    assert (ranged["line"], ranged["range"], ranged["tag"]) == (3, span(2, 1, 3, 2), "t")
    assert (ranged["change_message_id"], ranged["commit_id"]) == (message["id"], work.head)
    [stored] = ranged["fix_suggestions"]
    assert stored == fix | {"fix_id": stored["fix_id"]}
    one = anonymous.get(f"{current}/comments/{line['id']}").json
    assert (one["path"], one["author"]["username"]) == ("a.txt", "bob")
    assert len(anonymous.get(f"{current}/comments/").json["a.txt"]) == 4
    assert counts(bob, url) == (6, 1)

    bob.review(change, comments=comments, omit_duplicate_comments=True)
    assert counts(bob, url) == (6, 1)
    for resource in (url, f"{url}/revisions/1"):
        assert anonymous.get(f"{resource}/robotcomments").json == {}


def test_bad_comments_are_refused(bob, url, current):
    def fix(*ranges):
        parts = [{"path": "a.txt", "range": each, "replacement": ""} for each in ranges]
        return {"fix_suggestions": [{"description": "Fix", "replacements": parts}]}

    for path, comment, words in [
        ("b.txt", {}, "not found in revision"),
        ("a.txt", {"line": -1}, "negative line"),
        ("a.txt", {"range": span(3, 0, 2, 0)}, "is not valid"),
        ("a.txt", {"side": "PARENT", "parent": 2}, "no parent 2"),
        ("a.txt", {"in_reply_to": "nothing"}, "not found"),
        ("a.txt", {"message": "é" * 9_000}, "exceeds limit"),
        ("a.txt", fix(), "at least one replacement"),
        ("a.txt", fix(span(1, 0, 2, 3), span(2, 2, 2, 5)), "overlap"),
        ("/PATCHSET_LEVEL", {"line": 1}, "can't have side, range, or line"),
    ]:
        review = {"comments": {path: [{"message": "Hm"} | comment]}}
        assert words in bob.post(f"{current}/review", review, expect=400).text
    assert bob.get(f"{url}/comments").json == {}


def test_the_last_comment_of_a_thread_resolves_it(alice, bob, change, url):
    def say(user, message, **comment):
        user.review(change, comments={"a.txt": [{"message": message, **comment}]})
        return next(c for c in user.get(f"{url}/comments").json["a.txt"] if c["message"] == message)

    root = say(bob, "Why?", unresolved=True)
    say(bob, "Another thread", unresolved=True)
    answer = say(alice, "Because", in_reply_to=root["id"])
    assert answer["unresolved"] is True
    assert counts(bob, url) == (3, 2)
    say(alice, "Done", in_reply_to=answer["id"], unresolved=False)
    assert counts(bob, url) == (4, 1)
    say(bob, "Not quite", in_reply_to=root["id"])
    assert counts(bob, url) == (5, 2)


def test_drafts_are_private_until_published(anonymous, alice, bob, work, change, url, current):
    def draft(message):
        body = {"path": "a.txt", "line": 2, "message": message, "side": "PARENT", "tag": "t"}
        return bob.put(f"{current}/drafts", body, expect=201).json["id"]

    def texts(kind):
        return sorted(c["message"] for c in bob.get(f"{url}/{kind}").json.get("a.txt", []))

    old, edited, emptied, deleted = map(draft, ["Old", "Edit me", "Empty me", "Delete me"])
    assert alice.get(f"{url}/drafts").json == {}
    alice.get(f"{current}/drafts/{old}", expect=404)
    anonymous.get(f"{url}/drafts", expect=403)
    bob.put(f"{current}/drafts", {"path": "a.txt"}, expect=400)
    bob.put(f"{current}/drafts", {"message": "Nowhere"}, expect=400)
    bob.put(f"{current}/drafts/{edited}", {"message": "Edited", "line": 3})
    got = bob.get(f"{current}/drafts/{edited}").json
    assert (got["path"], got["line"], "author" in got) == ("a.txt", 3, False)
    assert (got["side"], got["tag"]) == ("PARENT", "t")
    assert "side" not in bob.put(f"{current}/drafts/{edited}", got | {"side": "REVISION"}).json
    bob.put(f"{current}/drafts/{emptied}", {"message": ""}, expect=204)
    bob.delete(f"{current}/drafts/{deleted}", expect=204)
    bob.review(change, comments={"a.txt": [{"id": edited, "message": "Reworded"}]})
    assert (texts("drafts"), texts("comments")) == (["Old"], ["Reworded"])

    older = draft("Older")
    work.amend()
    work.push_for_review()
    chosen, _ = draft("Chosen"), draft("New")
    assert len(bob.get(f"{current}/drafts/").json["a.txt"]) == 2
    for ids, words in (([old], "other revisions"), ([deleted], "Non-existing")):
        review = {"drafts": "PUBLISH", "draft_ids_to_publish": ids}
        assert words in bob.post(f"{current}/review", review, expect=400).text
    bob.review(change, drafts="PUBLISH", draft_ids_to_publish=[chosen])
    assert texts("drafts") == ["New", "Old", "Older"]
    bob.review(change, drafts="PUBLISH")
    assert texts("drafts") == ["Old", "Older"]
    reworded = {"a.txt": [{"id": older, "message": "Oldest"}]}
    bob.review(change, drafts="PUBLISH_ALL_REVISIONS", comments=reworded)
    assert texts("drafts") == []
    assert texts("comments") == ["Chosen", "New", "Old", "Oldest", "Reworded"]
    assert texts("revisions/1/comments") == ["Old", "Oldest", "Reworded"]


def test_drafts_are_discarded_across_changes(admin, bob, work, change):
    other = work.upload("Add b", {"b.txt": "b\n"})
    for number in (change, other):
        bob.put(f"/changes/{number}/revisions/1/drafts", {"path": "a.txt", "message": "Hm"})

    def discard(**body):
        cleared = bob.post("/accounts/self/drafts:delete", body).json
        return [(each["change"]["_number"], len(each["deleted"])) for each in cleared]

    admin.post("/accounts/bob/drafts:delete", {}, expect=403)
    bob.post("/accounts/self/drafts:delete", {"query": "nonsense:x"}, expect=400)
    assert discard(query="file:b.txt") == [(other, 1)]
    assert discard() == [(change, 1)]
    assert discard() == []
    assert bob.get(f"/changes/{change}/drafts").json == {}


def test_only_an_administrator_deletes_words(admin, bob, change, url, current):
    leak = {"message": "hunter2", "unresolved": True}
    bob.review(change, message="hunter2", comments={"a.txt": [leak]})
    comment = f"{current}/comments/{bob.get(f'{url}/comments').json['a.txt'][0]['id']}"
    message = f"{url}/messages/{bob.get(f'{url}/messages').json[-1]['id']}"
    bob.delete(comment, expect=403)
    bob.delete(message, expect=403)
    notice = admin.post(f"{comment}/delete", {"reason": "A password"}).json["message"]
    assert notice == "Comment removed by: Administrator; Reason: A password"
    assert (bob.get(comment).json["unresolved"], counts(bob, url)) == (False, (1, 0))
    assert admin.delete(message).json["message"] == "Change message removed by: Administrator"
    assert "hunter2" not in bob.get(f"{url}/comments").text + bob.get(f"{url}/detail").text


def test_racing_reviews_and_drafts_are_all_kept(bob, change, url, current):
    def write(number):
        bob.put(f"{current}/drafts", {"path": "a.txt", "message": str(number), "unresolved": True})
        bob.review(change, drafts="PUBLISH")

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(write, range(6)))
    assert sorted(c["message"] for c in bob.get(f"{url}/comments").json["a.txt"]) == list("012345")
    assert (counts(bob, url), bob.get(f"{url}/drafts").json) == ((6, 6), {})


@pytest.mark.large
def test_five_thousand_comments(server, bob, change, url, current):
    def many(count):
        text = "This line deserves a remark of ordinary length. " * 3
        return {
            "a.txt": [{"line": n + 1, "message": text, "unresolved": True} for n in range(count)]
        }

    bob.review(change, comments=many(1))
    with server.metered() as meters:
        bob.review(change, comments=many(4_999))
    assert meters[0].trips == 4
    listed = bob.get(f"{url}/comments").json["a.txt"]
    assert len({comment["id"] for comment in listed}) == 5_000
    done = {"message": "Done", "in_reply_to": listed[-1]["id"], "unresolved": False}
    bob.review(change, comments={"a.txt": [done]})
    assert "6000" in bob.post(f"{current}/review", {"comments": many(1_000)}, expect=409).text
    assert counts(bob, url) == (5_001, 4_999)
