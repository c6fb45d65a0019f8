"""Creates or updates the CloudFormation stack."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import boto3
from botocore.exceptions import ClientError

from chalicelib.deployment import DeploymentFailed
from chalicelib.deployment.template import Template

_POLL_SECONDS = 3
_STACK = "AWS::CloudFormation::Stack"
_DATA = {"Table", "Bucket"}
_NO_CHANGES = ("didn't contain changes", "No updates are to be performed")


class CodeBucket:
    """Holds the zips and templates of every Stijl stack in one account and region."""

    def __init__(self, session: boto3.Session) -> None:
        self._s3: Any = session.client("s3")
        owner = session.client("sts").get_caller_identity()["Account"]
        self.name = f"stijl-code-{owner}-{session.region_name}"
        # Bucket names are global, so every call checks that this one is ours.
        self._ours = {"Bucket": self.name, "ExpectedBucketOwner": owner}
        try:
            self._s3.head_bucket(**self._ours)
        except ClientError as error:
            if error.response["Error"]["Code"] != "404":
                raise DeploymentFailed(f"cannot use the bucket {self.name}: {error}") from error
            location: dict[str, Any] = {}
            # S3 refuses to be told its default region.
            if session.region_name != "us-east-1":
                location["CreateBucketConfiguration"] = {"LocationConstraint": session.region_name}
            self._s3.create_bucket(Bucket=self.name, **location)

    def _store(self, content: bytes, suffix: str) -> str:
        """Under a key made from the content, so CloudFormation sees exactly when it changed."""
        key = hashlib.sha256(content).hexdigest() + suffix
        self._s3.put_object(Key=key, Body=content, **self._ours)
        return key

    def store_code(self, archive: Path) -> dict[str, str]:
        return {"Bucket": self.name, "Key": self._store(archive.read_bytes(), ".zip")}

    def store_template(self, template: Template) -> str:
        key = self._store(json.dumps(template).encode(), ".json")
        return f"{self._s3.meta.endpoint_url}/{self.name}/{key}"


class Stack:
    def __init__(self, session: boto3.Session, name: str, say: Callable[[str], None]) -> None:
        self._client: Any = session.client("cloudformation")
        self._name = name
        self._say = say

    def describe(self) -> Mapping[str, Any] | None:
        try:
            found = self._client.describe_stacks(StackName=self._name)
        except ClientError as error:
            if "does not exist" in str(error):
                return None
            raise
        stack: Mapping[str, Any] = found["Stacks"][0]
        return None if stack["StackStatus"] == "DELETE_COMPLETE" else stack

    def outputs(self) -> dict[str, str]:
        """With the stack's parameters among them."""
        stack = self.describe()
        if stack is None:
            raise DeploymentFailed(f"there is no stack called {self._name}")
        return {each["ParameterKey"]: each["ParameterValue"] for each in stack["Parameters"]} | {
            each["OutputKey"]: each["OutputValue"] for each in stack.get("Outputs", [])
        }

    def apply(self, template: Template, url: str, parameters: Mapping[str, str]) -> None:
        """A parameter that is not given keeps the value it has."""
        existing = self._ready_stack()
        kept = {each["ParameterKey"] for each in existing["Parameters"]} if existing else set()
        kept = (kept & set(template["Parameters"])) - set(parameters)
        change_set = self._client.create_change_set(
            StackName=self._name,
            ChangeSetName=f"stijl-{time.time_ns()}",
            ChangeSetType="UPDATE" if existing else "CREATE",
            TemplateURL=url,
            Capabilities=["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
            Parameters=[
                *({"ParameterKey": key, "ParameterValue": v} for key, v in parameters.items()),
                *({"ParameterKey": key, "UsePreviousValue": True} for key in sorted(kept)),
            ],
        )["Id"]
        changes = self._planned_changes(change_set)
        if changes is None or (endangered := data_at_risk(changes)):
            self._client.delete_change_set(ChangeSetName=change_set, StackName=self._name)
            if changes is None:
                self._say("The stack is up to date.")
                return
            raise DeploymentFailed(f"this update would replace or remove {endangered}; not applied")
        seen = {event["EventId"] for event in self._events()}
        self._client.execute_change_set(ChangeSetName=change_set, StackName=self._name)
        self._follow(seen)

    def _ready_stack(self) -> Mapping[str, Any] | None:
        stack = self.describe()
        status = stack["StackStatus"] if stack else None
        if status == "ROLLBACK_COMPLETE":
            self._say("Removing the stack that an earlier, failed first deploy left behind")
            self._client.delete_stack(StackName=self._name)
            self._client.get_waiter("stack_delete_complete").wait(StackName=self._name)
        if status in (None, "ROLLBACK_COMPLETE", "REVIEW_IN_PROGRESS"):
            return None
        if not str(status).endswith("_COMPLETE"):
            raise DeploymentFailed(f"the stack {self._name} is {status}; it cannot be updated now")
        return stack

    def _planned_changes(self, change_set: str) -> list[Mapping[str, Any]] | None:
        """None when there is nothing to do."""
        name = {"ChangeSetName": change_set, "StackName": self._name}
        while (plan := self._client.describe_change_set(**name))["Status"] in (
            "CREATE_PENDING",
            "CREATE_IN_PROGRESS",
        ):
            time.sleep(_POLL_SECONDS)
        reason = plan.get("StatusReason", "")
        if plan["Status"] == "FAILED":
            if any(phrase in reason for phrase in _NO_CHANGES):
                return None
            raise DeploymentFailed(f"CloudFormation refused the template: {reason}")
        pages = self._client.get_paginator("describe_change_set").paginate(**name)
        return [change["ResourceChange"] for page in pages for change in page["Changes"]]

    def _follow(self, seen: set[str]) -> None:
        """Prints events until one of them, rather than a possibly stale status, ends the update."""
        failures = []
        while True:
            for event in reversed(self._events()):
                if event["EventId"] in seen:
                    continue
                seen.add(event["EventId"])
                resource, status = event["LogicalResourceId"], event["ResourceStatus"]
                self._say(f"  {resource}: {status}")
                if status.endswith("_FAILED"):
                    failures.append(f"{resource}: {event.get('ResourceStatusReason', status)}")
                if event["ResourceType"] == _STACK and not status.endswith("_IN_PROGRESS"):
                    if status in ("CREATE_COMPLETE", "UPDATE_COMPLETE"):
                        return
                    raise DeploymentFailed(f"the stack ended {status}. {' '.join(failures[:1])}")
            time.sleep(_POLL_SECONDS)

    def _events(self) -> list[Mapping[str, Any]]:
        """The latest page, newest first."""
        return list(self._client.describe_stack_events(StackName=self._name)["StackEvents"])


def data_at_risk(changes: list[Mapping[str, Any]]) -> str:
    return " and ".join(
        change["LogicalResourceId"]
        for change in changes
        if change["LogicalResourceId"] in _DATA
        and (change["Action"] == "Remove" or change.get("Replacement") in ("True", "Conditional"))
    )
