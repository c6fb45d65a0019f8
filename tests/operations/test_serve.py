"""`stijl serve` as a process of its own, and how commands refuse what they cannot use."""

import json
import re
import signal
import socket

import botocore.session
import pytest

from tests.support.operator import RemoteClient, ServeProcess, refusal, start, stijl
from tests.support.stores import moto_store


def test_the_password_is_shown_once_and_a_kill_loses_nothing(tmp_path):
    with ServeProcess(tmp_path / "data", password="") as first:
        password = re.search(r"password is (\S+) \(shown only now\)", first.printed)[1]
        admin = RemoteClient(first, "admin", password)
        admin.put("/projects/kept", {"create_empty_commit": True})
    assert (tmp_path / "data").stat().st_mode & 0o777 == 0o700
    with ServeProcess(tmp_path / "data", password="too late") as second:
        assert "password" not in second.printed
        second.admin.get("/accounts/self", expect=401)
        admin.server = second
        tip = admin.get("/projects/kept/branches/master").json["revision"]
        assert admin.get(f"/projects/kept/commits/{tip}").json["parents"] == []


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_chosen_password_is_not_shown_and_a_signal_ends_it_cleanly(tmp_path, stop):
    with ServeProcess(tmp_path, password="chosen secret") as server:
        assert "STIJL_ADMIN_PASSWORD" in server.printed
        assert "chosen secret" not in server.printed
        assert server.admin.get("/accounts/self").json["username"] == "admin"
        server.process.send_signal(stop)
        assert server.process.wait(60) == 0


def test_what_keeps_it_from_starting_gets_one_line(tmp_path):
    def failure(data, port=0, **variables):
        process = start("serve", "--data", data, "--port", port, **variables)
        printed, complaint = process.communicate(timeout=60)
        assert (process.returncode, printed, complaint.count("\n")) == (1, "", 1), complaint
        return complaint

    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"127.0.0.1:{port}: Address already in use" in failure(tmp_path / "a", port)
    assert "STIJL_SESSION_HOURS" in failure(tmp_path / "a", STIJL_SESSION_HOURS="soon")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "stijl.sqlite").write_text("Not a database. " * 100)
    assert "file is not a database" in failure(tmp_path)
    assert "cannot use the data folder" in failure(tmp_path / "stijl.sqlite" / "below")


def test_a_folder_without_a_site_is_refused_and_left_alone(tmp_path):
    for command in (["check"], ["reset-password"], ["export", tmp_path / "site.tar"]):
        assert "there is no site in" in refusal(*command, "--data", tmp_path / "typo")
    assert list(tmp_path.iterdir()) == []


def test_a_bad_path_remote_or_query_is_named(server, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    assert "Not a directory" in refusal("package", "--out", tmp_path / "file/out")
    work = server.working_copy(server.anonymous)
    work.git("init", "--quiet", "--template=")
    work.git("remote", "add", "origin", tmp_path)
    monkeypatch.chdir(work.path)
    assert "set STIJL_URL" in refusal("query", "is:open")
    site = server.git_url(server.admin, "").rstrip("/")
    row = json.loads(stijl("query", "--format=JSON", "no:such", expect=1, STIJL_URL=site))
    assert row == {"type": "error", "message": "Unsupported operator no:such (at column 1)"}


@pytest.mark.parametrize("command", [["serve", "--port", 0], ["check"]])
def test_trouble_with_aws_gets_one_line(tmp_path, monkeypatch, command):
    with moto_store(tmp_path) as aws:
        assert "STIJL_TABLE and STIJL_BUCKET" in refusal(*command, "--aws")
        assert "table typo: it does not exist" in refusal(*command, on=aws, STIJL_TABLE="typo")
        assert "bucket typo: it does not exist" in refusal(*command, on=aws, STIJL_BUCKET="typo")
        assert "specify a region" in refusal(*command, on=aws, AWS_DEFAULT_REGION=None)
        monkeypatch.setattr(botocore.session.Session, "get_credentials", lambda session: None)
        assert "Unable to locate credentials" in refusal(*command, on=aws)
