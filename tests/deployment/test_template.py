"""What the template promises."""

import json

import pytest
from cfnlint.api import lint

from chalicelib.deployment.permissions import GRANTS
from chalicelib.deployment.template import build_template
from chalicelib.git.packs import blob_prefix
from chalicelib.git.transfer.pack_urls import FETCH_BLOBS
from chalicelib.git.uploads import UPLOAD_BLOBS
from chalicelib.lambdas import worker
from chalicelib.rest.auth import CHALLENGE
from chalicelib.settings import Settings, variable_name
from chalicelib.storage.schema import JOBS_PARTITION, OUTBOX_PARTITION, PARTITION


@pytest.fixture(scope="module")
def template():
    return build_template()


def of_type(template, kind):
    return {name: each for name, each in template["Resources"].items() if each["Type"] == kind}


def test_cfn_lint_finds_nothing(template):
    assert [str(finding) for finding in lint(json.dumps(template))] == []


def test_data_is_private_encrypted_recoverable_and_outlives_the_stack(template):
    table, bucket = (template["Resources"][name] for name in ("Table", "Bucket"))
    for resource in (table, bucket):
        assert resource["DeletionPolicy"].startswith("Retain")
        assert resource["UpdateReplacePolicy"] == "Retain"
    assert table["Properties"]["SSESpecification"]["SSEEnabled"]
    assert table["Properties"]["PointInTimeRecoverySpecification"]["PointInTimeRecoveryEnabled"]
    assert list(bucket["Properties"]["PublicAccessBlockConfiguration"].values()) == [True] * 4
    assert bucket["Properties"]["VersioningConfiguration"] == {"Status": "Enabled"}


def test_deleted_scratch_blobs_are_not_kept_as_long_as_packs(template):
    rules = template["Resources"]["Bucket"]["Properties"]["LifecycleConfiguration"]["Rules"]
    assert [rule.get("Prefix") for rule in rules] == [None, "scratch/"]

    def days_kept(key):
        matching = (rule for rule in rules if key.startswith(rule.get("Prefix", "")))
        return min(rule["NoncurrentVersionExpiration"]["NoncurrentDays"] for rule in matching)

    assert [days_kept(key) for key in (FETCH_BLOBS, UPLOAD_BLOBS, blob_prefix("app"))] == [1, 1, 36]


def test_nothing_is_billed_by_the_hour_unless_asked_for(template):
    assert template["Resources"]["Table"]["Properties"]["BillingMode"] == "PAY_PER_REQUEST"
    alarms = of_type(template, "AWS::CloudWatch::Alarm").values()
    assert {alarm["Condition"] for alarm in alarms} == {"HasAlarms"}


def test_every_function_has_python_3_13_its_own_role_and_only_real_settings(template):
    functions = of_type(template, "AWS::Serverless::Function")
    assert set(functions) == set(GRANTS)
    settings = {*map(variable_name, Settings.model_fields), "STIJL_SETTINGS"}
    for name, function in functions.items():
        properties = function["Properties"]
        assert properties["Runtime"] == "python3.13"
        assert properties["Role"] == {"Fn::GetAtt": [f"{name}Role", "Arn"]}
        assert set(properties.get("Environment", {}).get("Variables", {})) <= settings
    assert functions["Worker"]["Properties"]["Timeout"] == worker.TIMEOUT_SECONDS


@pytest.mark.parametrize(
    ("function", "partition"), [("Outbox", OUTBOX_PARTITION), ("Worker", JOBS_PARTITION)]
)
def test_a_stream_handler_hears_its_own_partition(template, function, partition):
    (source,) = template["Resources"][function]["Properties"]["Events"].values()
    assert source["Properties"]["Stream"] == {"Fn::GetAtt": ["Table", "StreamArn"]}
    (only,) = source["Properties"]["FilterCriteria"]["Filters"]
    assert json.loads(only["Pattern"])["dynamodb"]["Keys"] == {PARTITION: {"S": [partition]}}


def test_the_gateway_challenges_under_a_except_for_preflights(template):
    swagger = template["Resources"]["RestAPI"]["Properties"]["DefinitionBody"]
    headers = swagger["x-amazon-apigateway-gateway-responses"]["UNAUTHORIZED"]["responseParameters"]
    assert headers == {"gatewayresponse.header.WWW-Authenticate": f"'{CHALLENGE}'"}
    for path, methods in swagger["paths"].items():
        for method, operation in methods.items():
            assert ("security" in operation) == (path.startswith("/a/") and method != "options")
