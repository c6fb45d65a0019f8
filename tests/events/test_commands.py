import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from chalicelib.api.events import commands
from chalicelib.cli.main import main
from tests.support import rules
from tests.support.git import new_change_id

ROOT = Path(__file__).parents[2]


def environment(server, user):
    return {"STIJL_URL": server.url, "STIJL_USER": user.username, "STIJL_PASSWORD": user.password}


@pytest.fixture
def query(server, bob):
    def run(*arguments, status=0):
        done = CliRunner().invoke(main, ["query", *arguments], env=environment(server, bob))
        assert done.exit_code == status, done.output
        lines = done.output.splitlines()
        return [*map(json.loads, lines)] if "--format=JSON" in arguments else done.output

    return run


def test_query(monkeypatch, server, admin, alice, bob, project, query):
    server.restart(tracking_ids=[{"footer": "Bug", "match": r"\d+", "system": "bugs"}])
    work = alice.clone(project)
    work.upload("Bottom", {"a.txt": "one\ntwo\nthree\n", "old.txt": "kept\n"})
    message = f"Middle \x1b[2J\n\nBug: 42\nChange-Id: {new_change_id()}"
    work.commit(message, {"a.txt": "one\n"}, change_id=False)
    [middle] = work.push_for_review()
    bob.review(middle, -1, message="No", comments={"a.txt": [{"line": 1, "message": "Why?"}]})
    work.amend({"old.txt": None, "new.txt": "kept\n"})
    work.push_for_review()
    admin.review(middle, 2)
    top = work.upload("Top")

    row, stats = query("--format=JSON", f"change:{middle}")
    assert " ".join(row) == (
        "project branch id number subject owner url createdOn lastUpdated open status trackingIds"
    )
    assert row["trackingIds"] == [{"system": "bugs", "id": "42"}]
    assert (stats["type"], stats["rowCount"], stats["moreChanges"]) == ("stats", 1, False)
    flags = "current-patch-set all-approvals files comments commit-message dependencies"
    flags = [f"--{flag}" for flag in f"{flags} submit-records all-reviewers".split()]
    row, _ = query("--format=JSON", *flags, str(middle))
    first, second = row["patchSets"]
    assert row["currentPatchSet"] == second
    votes = [[(v["by"]["username"], v["value"]) for v in ps["approvals"]] for ps in (first, second)]
    assert votes == [[("bob", "-1")], [("admin", "2")]]
    assert [(each["file"], each["line"]) for each in first["comments"]] == [("a.txt", 1)]
    assert second["files"][0]["file"] == "/COMMIT_MSG"
    assert second["files"][1:] == [
        {"file": "a.txt", "type": "MODIFIED", "insertions": 0, "deletions": -2},
        {
            "file": "new.txt",
            "fileOld": "old.txt",
            "type": "RENAMED",
            "insertions": 0,
            "deletions": 0,
        },
    ]
    assert row["comments"][1]["message"].endswith("No")
    assert "Bug: 42" in row["commitMessage"]
    [below], [above] = row["dependsOn"], row["neededBy"]
    assert (below["revision"], below["isCurrentPatchSet"]) == (second["parents"][0], True)
    assert (above["number"], above["revision"]) == (top, work.head)
    [record] = row["submitRecords"]
    [label] = record["labels"]
    assert (record["status"], label["status"], label["by"]["username"]) == ("OK", "OK", "admin")
    assert [each["username"] for each in row["allReviewers"]] == ["bob", "admin"]
    assert "approvals" not in query("--format=JSON", "--patch-sets", str(middle))[0]["patchSets"][0]

    text = query("--commit-message", str(middle))
    assert text.startswith(f"change {row['id']}\n  project: team/app\n  branch: master\n")
    for part in (
        "  owner:\n    name: Alice\n",
        "\n" + " " * 17 + "Bug: 42\n",
        " UTC\n  open: true\n",
    ):
        assert part in text
    assert "\x1b" not in text
    assert "\n\ntype: stats\nrowCount: 1\n" in text
    assert query("--format=JSON", "nonsense:1", status=1)[0]["type"] == "error"

    def numbers(*arguments):
        *rows, stats = query("--format=JSON", *arguments)
        return [row["number"] for row in rows], stats["moreChanges"]

    assert numbers("--start", "1", "is:open", "limit:1") == ([middle], True)
    monkeypatch.setattr(commands, "_MAX_PAGE_BYTES", 1)
    assert numbers("is:open", "limit:2") == ([top, middle], True)
    rules.revoke(server, rules.ALL_PROJECTS, "queryLimit", ref="GLOBAL_CAPABILITIES")
    rules.grant_capability(server, "queryLimit", min=0, max=1)
    assert numbers("is:open") == ([top], True)
    assert numbers("--no-limit", "is:open") == ([top, middle, 1], False)


def test_stream_events_resumes(server, admin, tmp_path):
    cursor = tmp_path / "cursor"
    cursor.write_text(admin.get("/stijl/events").json["cursor"])
    admin.put("/projects/one")
    server.restart(deadline_seconds=2.5)
    outages = []

    def flaky(environ, start_response):
        if outages:
            start_response(outages.pop(), [])
            return [b"down"]
        return server.application(environ, start_response)

    server._listener.application = flaky
    arguments = ["stream-events", "-s", "project-created", "--cursor-file", cursor]
    with subprocess.Popen(
        [sys.executable, "-m", "chalicelib.cli", *arguments],
        cwd=ROOT,
        env=os.environ | environment(server, admin),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as client:
        try:
            assert json.loads(client.stdout.readline())["projectName"] == "one"
            outages.append("502 Bad Gateway")
            assert "trying again" in client.stderr.readline()
            for name in ("two", "three"):
                admin.put(f"/projects/{name}")
            for name in ("two", "three"):
                assert json.loads(client.stdout.readline())["projectName"] == name
        finally:
            client.kill()
    rest = {"cursor": cursor.read_text().strip(), "type": "project-created"}
    assert '"two"' not in admin.get("/stijl/events", params=rest).text
