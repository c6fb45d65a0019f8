"""`stijl deploy` against moto, whose CloudFormation creates the table and the bucket."""

import json
import re
from dataclasses import replace
from functools import partial

import boto3
import pytest
from moto.cloudformation.models import ChangeSet

from chalicelib.accounts.passwords import authenticate
from chalicelib.cli import deploy
from chalicelib.deployment.settings_file import settings_parameter
from chalicelib.deployment.stack import Stack, data_at_risk
from chalicelib.deployment.template import build_template
from chalicelib.projects.model import ALL_PROJECTS, load_project
from chalicelib.settings import InvalidSettings, Settings
from chalicelib.site import SITE_KEY, Runtime, Site
from chalicelib.storage.aws import connect
from tests.deployment.conftest import data_resources
from tests.support.operator import stijl


def apply_with_outputs(change_set, apply=ChangeSet.apply):
    """Moto executes a change set without taking over its outputs and parameters."""
    stack = change_set.stack
    stack.parameters.update({key: v for key, v in change_set.parameters.items() if v is not None})
    change_set.parameters = stack.parameters
    apply(change_set)
    stack.template_dict = change_set.template_dict
    stack.output_map = stack._create_output_map()


@pytest.fixture
def run(aws_account, monkeypatch, tmp_path):
    monkeypatch.setattr(ChangeSet, "apply", apply_with_outputs)
    # The zip has a test of its own, and takes long to build.
    monkeypatch.setattr(deploy, "build_zip", lambda target, **_: target.write_bytes(b"zip"))
    monkeypatch.setattr(deploy, "build_template", lambda code: data_resources(build_template(code)))
    monkeypatch.setenv("STIJL_CACHE_DIR", str(tmp_path))
    return partial(stijl, "deploy", "--region=eu-west-1")


def test_a_second_deploy_keeps_the_data_and_the_options(run, tmp_path):
    (tmp_path / "settings").write_text("STIJL_ANONYMOUS_READ=true\n")
    first = run("--mail-from=review@example.com", "--settings", tmp_path / "settings")
    assert "stijl: CREATE_COMPLETE" in first
    assert "deployed at https://example.invalid/api/" in first
    password = re.search(r"password is (\S+)", first)[1]
    assert "password" not in run("--requests-per-second=50")

    session = boto3.Session(region_name="eu-west-1")
    outputs = Stack(session, "stijl", print).outputs()
    assert (outputs["MailFrom"], outputs["RequestsPerSecond"]) == ("review@example.com", "50")
    assert password not in str(outputs)
    settings = Settings(table=outputs["TableName"], bucket=outputs["BucketName"])
    with Site(Runtime(settings, *connect(settings, session))) as site:
        assert authenticate(site, "admin", password)[0].username == "admin"
        assert "read = group Anonymous Users" in load_project(site, ALL_PROJECTS).to_json()
        site.db.write_items([replace(site.db.get_item(SITE_KEY), format=99)])

    assert "format 99" in run("--requests-per-second=7", expect=1)
    assert Stack(session, "stijl", print).outputs() == outputs


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("# note\nSTIJL_NOPE=1\n", "line 2: not a setting"),
        ("STIJL_TABLE=other\n", "line 1: not a setting"),
        (
            "\ufeffSTIJL_QUOTA_WRITES=many\r\n",
            "STIJL_QUOTA_WRITES: Input should be a valid integer",
        ),
    ],
)
def test_bad_settings_are_refused_before_anything_is_created(run, tmp_path, content, problem):
    (tmp_path / "settings").write_text(content)
    assert problem in run("--settings", tmp_path / "settings", expect=1)
    assert boto3.client("s3").list_buckets()["Buckets"] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_settings_file_is_read_as_editors_and_shells_write_it(tmp_path, encoding):
    file = tmp_path / "settings"
    text = 'export STIJL_OIDC_NAME="Société ID"\r\nSTIJL_QUOTA_WRITES = 5\r\n'
    file.write_bytes(text.encode(encoding))
    expected = {"STIJL_OIDC_NAME": "Société ID", "STIJL_QUOTA_WRITES": "5"}
    assert json.loads(settings_parameter(file)) == expected


def test_a_settings_file_in_a_code_page_is_refused_with_its_line(tmp_path):
    (tmp_path / "settings").write_bytes("# Site\nSTIJL_OIDC_NAME=Société\n".encode("cp1252"))
    with pytest.raises(InvalidSettings, match="line 2: save the file as UTF-8"):
        settings_parameter(tmp_path / "settings")


def test_an_update_that_would_replace_data_is_recognised():
    def change(name, action, replacement="False"):
        return {"LogicalResourceId": name, "Action": action, "Replacement": replacement}

    assert not data_at_risk([change("Table", "Modify"), change("Worker", "Modify", "True")])
    risky = [change("Table", "Modify", "Conditional"), change("Bucket", "Remove")]
    assert data_at_risk(risky) == "Table and Bucket"
