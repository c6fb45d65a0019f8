"""The zip itself serves the main flow, on Lambda's Python and resources made from the template."""

import json
import os
import subprocess
import threading
import types
import zipfile
from pathlib import Path

import pytest

from chalicelib.deployment.bundle import find_lambda_python
from chalicelib.local import gateway
from chalicelib.local.pump import schedule_event
from chalicelib.storage.outbox import pending_under
from tests.deployment.conftest import data_resources
from tests.support.aws_front import aws_endpoint
from tests.support.operator import stijl
from tests.support.server import Server
from tests.support.stores import MotoStore, aws_client


class Functions:
    """The template's handlers, in a process that can import nothing but the zip."""

    def __init__(self, python, template, code, environment):
        self._template = template
        self._lock = threading.Lock()
        self.process = subprocess.Popen(
            [python, "-I", "-S", Path(__file__).with_name("lambda_host.py"), code],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment,
        )

    def invoke(self, function, event):
        handler = self._template["Resources"][function]["Properties"]["Handler"]
        with self._lock:
            print(json.dumps([handler, event]), file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline())


def unpack_read_only(archive, folder):
    with zipfile.ZipFile(archive) as zipped:
        for entry in zipped.infolist():
            Path(zipped.extract(entry, folder)).chmod(entry.external_attr >> 16 & 0o555)


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_the_zip_serves_push_review_submit_and_clone(aws_account, tmp_path, monkeypatch):
    python = find_lambda_python()
    if python is None:
        pytest.skip("needs Python 3.13, which Lambda runs")
    stijl("package", "--out", tmp_path / "out")
    template = json.loads((tmp_path / "out/sam.json").read_text())
    code = tmp_path / "task"
    unpack_read_only(tmp_path / "out/deployment.zip", code)
    assert not {"pytest", "moto", "click", "waitress"} & {path.name for path in code.iterdir()}
    untouched = snapshot(code)

    stacks = aws_client("cloudformation")
    stacks.create_stack(StackName="site", TemplateBody=json.dumps(data_resources(template)))
    outputs = stacks.describe_stacks(StackName="site")["Stacks"][0]["Outputs"]
    names = {output["OutputKey"]: output["OutputValue"] for output in outputs}
    store = MotoStore(names["TableName"], names["BucketName"])

    with aws_endpoint() as endpoint, Server(store, tmp_path) as server:
        environment = {name: v for name, v in os.environ.items() if name.startswith("AWS_")} | {
            "AWS_ENDPOINT_URL": endpoint,
            "PATH": str(tmp_path / "nothing"),
            "TMPDIR": str(tmp_path),
            "STIJL_TABLE": names["TableName"],
            "STIJL_BUCKET": names["BucketName"],
            "STIJL_SETTINGS": '{"STIJL_SUBMIT_WHOLE_TOPIC": "true"}',
            "STIJL_BASE_URL": "",
        }
        functions = Functions(python, template, code, environment)
        with functions.process:
            monkeypatch.setattr(gateway, "app", _routed_to(functions, gateway.app.routes))
            server.stream_paused = True
            _push_review_submit_clone(server)
            _stream_and_schedule(server, functions)
    assert snapshot(code) == untouched


def _routed_to(functions, routes):
    class Deployed(types.SimpleNamespace):
        def __call__(self, event, context):
            return functions.invoke("APIHandler", event)

    return Deployed(routes=routes)


def _push_review_submit_clone(server):
    admin = server.admin
    project = server.add_project("team/app")
    work = server.add_user("alice").clone(project)
    change = work.upload("Say hello", {"hello.txt": "hello\n"})
    assert [found["_number"] for found in admin.get("/changes/?q=file:hello.txt").json] == [change]
    admin.approve_and_submit(change)
    result = admin.clone(project)
    assert result.head == work.head
    result.git("fsck", "--strict")
    assert admin.get("/config/server/info").json["change"]["submit_whole_topic"] is True
    assert "<h1" in admin.get("/Documentation/architecture.html").text
    assert "hello" in server.anonymous.get(f"/c/{project}/+/{change}/1/hello.txt").text


def _stream_and_schedule(server, functions):
    records = {"Records": server.store.take_records()}
    assert functions.invoke("Outbox", records) == {"batchItemFailures": []}
    functions.invoke("Worker", records)
    with server.site() as site:
        assert pending_under(site.db) == []
        server.add_project("later")
        assert pending_under(site.db) != []
        functions.invoke("Sweep", schedule_event())
        assert pending_under(site.db) == []
    request = {"type": "TOKEN", "authorizationToken": "x", "methodArn": "arn:api/stage/GET/a"}
    policy = functions.invoke("Challenge", request)["policyDocument"]
    assert policy["Statement"][0]["Resource"] == "arn:api/stage/*"
