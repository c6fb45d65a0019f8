import base64

from tests.support.rules import grant, restrict


def test_commits_files_and_diffs(admin, anonymous, url, copy, push):
    start, first = copy.head, push("master", {"f": "one\n"})
    second = push("side", {"f": "two\n", "g": "new\n"})
    admin.put(f"{url}/tags/v1", {"revision": first, "message": "One"})
    copy.reset(start)
    copy.upload()

    def get(commit, rest="", **options):
        return anonymous.get(f"{url}/commits/{commit}{rest}", **options)

    assert get(second).json["parents"] == [{"commit": first, "subject": "Work on master"}]
    assert get(copy.head).json["commit"] == copy.head
    assert list(get(second, "/files/").json) == ["/COMMIT_MSG", "f", "g"]
    assert list(get(start, "/files/").json) == ["/COMMIT_MSG"]
    assert base64.b64decode(get(first, "/files/f/content").content) == b"one\n"
    assert get(second, f"/diff?base={start}").json["f"]["status"] == "A"
    diff = get(second, f"/files/f/diff?base={first}").json
    assert diff["content"] == [{"a": ["one"], "b": ["two"]}, {"ab": [""]}]
    for bad in ("/diff", "/diff?base=master", f"/diff?base={copy.head}", "/files/?parent=2"):
        get(second, bad, expect=400)
    get(copy.git("rev-parse", f"{first}:f"), expect=404)

    assert get(first, "/in").json == {"branches": ["master", "side"], "tags": ["v1"]}
    asked = {"commit": [first, second, "0" * 40], "ref": ["refs/heads/master", "refs/tags/v1"]}
    assert anonymous.get(f"{url}/commits:in", params=asked).json == {first: asked["ref"]}
    asked = {"commit": [start, first], "ref": ["refs/changes/01/1/1"]}
    assert anonymous.get(f"{url}/commits:in", params=asked).json == {start: asked["ref"]}
    anonymous.get(f"{url}/commits:in?commit={first}", expect=400)


def test_hidden_and_missing_answer_alike(server, project, admin, alice, url, copy, push):
    public = copy.head
    secret = push("secret", {"f": "secret\n"})
    admin.put(f"{url}/tags/secret", {"revision": secret, "message": "Secret"})
    admin.put(f"{url}/tags/public")
    copy.reset(public)
    change = copy.upload("Private", {"f": "private\n"}, "master%private")
    restrict(server, project, ref="refs/heads/secret")
    for permission in ("create", "delete"):
        grant(server, project, permission, ref="refs/*")

    def answers(commit, name):
        requests = [
            *(("GET", f"commits/{commit}{rest}") for rest in ("", "/in", "/files/")),
            ("GET", f"commits/{commit}/files/f/content"),
            ("GET", f"commits/{commit}/diff?base={public}"),
            ("GET", f"commits/{public}/files/f/diff?base={commit}"),
            ("GET", f"commits:in?commit={commit}&ref=refs/heads/{name}&ref=refs/tags/{name}"),
            *(("GET", f"branches/{name}{rest}") for rest in ("", "/files/f/content", "/reflog")),
            ("GET", f"branches/master/mergeable?source={commit}"),
            *((method, f"tags/{name}") for method in ("GET", "DELETE")),
            ("DELETE", f"branches/{name}"),
            *(("POST", f"{kind}:delete", {kind: [name]}) for kind in ("branches", "tags")),
            *(
                ("PUT", f"{kind}/mine", {"revision": revision})
                for kind in ("branches", "tags")
                for revision in (commit, commit[:9], name, f"{name}~1")
            ),
        ]
        for method, path, *body in requests:
            answer = alice.request(method, f"{url}/{path}", *body, expect=...)
            text = answer.text.replace(commit, "").replace(commit[:9], "").replace(name, "")
            yield answer.status, text

    missing = list(answers("1" * 40, "absent"))
    assert list(answers(secret, "secret")) == missing
    assert list(answers(copy.head, f"refs%2Fchanges%2F01%2F{change}%2F1"))[:7] == missing[:7]
    patch_set = {"revision": f"refs/changes/01/{change}/1"}
    alice.put(f"{url}/branches/mine", patch_set, expect=422)
    assert alice.get(f"{url}/commits:in?commit={public}&ref={patch_set['revision']}").json == {}
    assert alice.get(f"{url}/branches/refs%2Ftags%2Fpublic").json["revision"] == public
    alice.get(f"{url}/branches/refs%2Ftags%2Fsecret", expect=404)
    assert "secret" not in alice.get(f"{url}/branches/").text + alice.get(f"{url}/tags/").text
    included = alice.get(f"{url}/commits/{public}/in").json
    assert included == {"branches": ["master"], "tags": ["public"]}
    assert admin.put(f"{url}/branches/mine", patch_set).json["revision"] == copy.head
