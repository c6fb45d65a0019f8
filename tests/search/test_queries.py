from chalicelib.changes.reading import load_change
from chalicelib.changes.update import updating_in
from tests.support.git import new_change_id
from tests.support.rules import add_group, grant_capability, restrict
from tests.support.search import found


def test_operators_find_what_was_pushed_and_reviewed(server, admin, alice, bob, project):
    server.restart(tracking_ids='[{"footer": "Bug", "match": "JRA(\\\\d+)", "system": "JIRA"}]')
    add_group(server, "Checkers", bob)
    admin.put("/accounts/bob/name", {"name": "Bob van Dijk"})
    copy = alice.clone(project)
    files = {"src/Net/socket.py": "a\nb\n", "README": "c\n"}
    one = copy.upload("Retry the handshake\n\nA slow_peer made 接続 fail at the caf\u00e9.", files)
    first_commit = copy.head
    copy.amend({"src/Net/socket.py": "a\nb\nc\n"})
    copy.push_for_review("master%topic=slow-peers,t=Net,r=bob,cc=admin")
    two = copy.upload("Write the guide", {"docs/guide.md": "text\n"}, "master%wip")
    copy.reset()
    copy.commit(
        "Add a socket\n\nBug: JRA77\nTeam: Core", {"src/Net/socket.py": "z\n"}, change_id=False
    )
    copy.git(
        "commit",
        "--amend",
        "-m",
        copy.git("log", "-1", "--format=%B") + f"\nChange-Id: I{'ab' * 20}",
    )
    [three] = copy.push_for_review()
    bob.review(
        one,
        -1,
        message="Needs jitter",
        comments={"README": [{"message": "Odd wording", "unresolved": True}]},
    )
    admin.review(three, 2)
    alice.put(f"/accounts/self/starred.changes/{two}")
    alice.post("/accounts/self/watched.projects", [{"project": project, "filter": "ext:md"}])
    expected = {
        (one,): [
            f"{one}",
            first_commit[:9],
            "jitter",
            "bob",
            f"change:{project}~{one}",
            f"parentof:{two}",
            f"conflicts:{three}",
            "topic:slow-peers",
            "intopic:peers",
            "prefixtopic:slow",
            "hashtag:#net",
            "inhashtag:^N.*",
            "reviewer:bob",
            "reviewer:dijk",
            'from:"van D"',
            "cc:admin",
            "reviewerin:Checkers",
            "commentby:bob",
            "reviewedby:bob",
            'message:"slow peer"',
            "m:接続",
            "m:CAFE\u0301",
            "message:^Retry.*fail.*",
            "subject:handshake",
            "prefixsubject:{Retry the h}",
            'comment:"odd wording"',
            "file:README",
            'ext:""',
            "added:>3",
            'onlyexts:"py,"',
            "has:unresolved",
            "label:Code-Review-1",
            "label:code-review<0,bob",
            "label:Code-Review=-1&group=Checkers",
            "label:Code-Review=ANY,count=1 -is:submittable",
        ],
        (two,): [
            "is:wip",
            "is:starred",
            "is:watched",
            "dir:docs",
            "path:^.*\\.md",
            "label:Code-Review=0",
        ],
        (three,): [
            "Iabababab",
            f"team%2Fapp~master~I{'ab' * 20}",
            "Code-Review=MAX",
            "tr:77",
            "footer:team=core",
            'footer:"Team: Core"',
            "hasfooter:Team",
            "is:submittable",
            "label:Code-Review=ok",
            "label:Code-Review=MAX,user=non_uploader",
            "rule:gerrit~DefaultSubmitRule",
            "unsatisfied_requirement_count:0",
        ],
        (three, one): ["dir:src/net", "file:socket.py", "path:src/Net/socket.py", "is:reviewed"],
        (one, two): ["label:Code-Review=need", "unmet_requirement:code-review"],
        (three, one, two): [
            "",
            "owner:self",
            "status:op",
            'author:"Alice <alice@example.com>"',
            "projects:team",
            "parentproject:All-Projects",
            "branch:^mas.*",
            "-age:1h",
            "author:alice@example.com",
            "committer:self",
            'after:"2020-01-02 03:04:05.6 -0700"',
            "is:mergeable",
            "visibleto:bob",
        ],
        (): [
            "owner:nobody",
            'author:"Example <alice@example.com>"',
            "status:submitted",
            "age:1h",
            "before:1960-01-01",
            "file:socket",
            "is:closed",
            'message:"peer slow"',
            "hasfooter:team",
            "tr:JRA77",
            "is:pure-revert",
            "has:draft",
        ],
    }
    for numbers, queries in expected.items():
        for query in queries:
            user = admin if "Checkers" in query else alice
            assert found(user, query) == list(numbers), query
    assert found(server.anonymous, "visibleto:self -me") == [three, one, two]
    admin.put("/projects/team%2Fapp/branches/stable", {})
    alice.post(f"/changes/{three}/revisions/1/cherrypick", {"destination": "stable"})
    assert found(alice, f"conflicts:I{'ab' * 20}") == [one]


def test_a_bad_query_names_its_fault(anonymous):
    problems = {
        "is:open colour:red": "Unsupported operator colour:red (at column 9)",
        "destination:mine": "Unsupported operator destination:mine",
        "is:true": "Unsupported operator is:true",
        "status:open,merged": "expected one of open,",
        "is:open,merged": "Unsupported operator is:open,merged",
        "age:3": "age:3: expected a number and a unit",
        "after:2024-02-30": "expected a time",
        "file:^[": "invalid regular expression",
        "label:Code-Review=great": "expected a vote",
        "label:=1": "expected a label's name",
        "limit:x": "Invalid limit",
    }
    for query, problem in problems.items():
        assert problem in anonymous.get("/changes/", params={"q": query}, expect=400).text


def test_paging_and_limits(server, alice, anonymous, project):
    copy = alice.clone(project)
    for _ in range(5):
        copy.commit()
    copy.push_for_review()
    everything = alice.get("/changes/").json
    order, keys = ([each[name] for each in everything] for name in ("_number", "_sortkey"))

    def page(**params):
        changes = alice.get("/changes/", params=params).json
        return [(order.index(each["_number"]), "_more_changes" in each) for each in changes]

    assert keys == sorted(keys, reverse=True)
    assert page(n=2) == page(q="limit:2", n=3) == [(0, False), (1, True)]
    assert page(n=2, S=3) == page(n=2, N=keys[2]) == [(3, False), (4, False)]
    assert (
        page(n=2, P=keys[3]) == page(n=2, q=f"sortkey_after:{keys[3]}") == [(1, True), (2, False)]
    )
    assert page(n=2, P=keys[2]) == [(0, False), (1, False)]
    assert list(map(len, alice.get("/changes/?q=is:open&q=is:merged").json)) == [5, 0]
    alice.get("/changes/?N=zz", expect=400)
    anonymous.get("/changes/?q=owner:self", expect=403)
    grant_capability(server, "queryLimit", "global:Anonymous-Users", min=0, max=1)
    assert page(n=4) == [(0, True)]
    restrict(server, project)
    assert page() == page(q=order[0]) == []


def test_reverts_and_submodule_updates(server, admin, project):
    copy = admin.clone(project)
    original = copy.upload(files={"a.txt": "a\n"})
    admin.approve_and_submit(original)
    revert = copy.upload(files={"a.txt": None})
    with (
        server.site() as site,
        site.transaction(None) as tx,
        updating_in(tx, load_change(site, revert), None) as update,
    ):
        update.change.revert_of = original
    assert found(admin, f"revertof:{original} is:pure-revert") == [revert]
    assert found(admin, "mergedafter:2020-01-01 -mergedbefore:2020-01-01") == [original]
    copy.git("update-index", "--add", "--cacheinfo", f"160000,{copy.head},lib")
    copy.git("commit", "--amend", "--no-edit")
    copy.push_for_review()
    assert found(admin, "is:pure-revert") == []
    body = {"name": "Trial", "submittability_expression": "has:submodule-update"}
    trial = admin.post(f"/changes/{revert}/check.submit_requirement", body).json
    assert trial["status"] == "SATISFIED"

    server.stream_paused, side = True, copy.head
    copy.reset("HEAD~")
    listing = copy.upload(files={".gitmodules": ""})
    copy.git("merge", "--no-ff", "-m", f"Merge\n\nChange-Id: {new_change_id()}", side)
    [merge] = copy.push_for_review()
    for number, expression in {
        listing: "has:submodule-update",
        merge: "has:submodule-update,base=1 -has:submodule-update -file:a.txt "
        "-file:\"'a.txt',withDiffContaining='a'\"",
    }.items():
        body["submittability_expression"] = expression
        trial = admin.post(f"/changes/{number}/check.submit_requirement", body).json
        assert trial["status"] == "SATISFIED", trial
