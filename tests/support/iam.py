"""Holds every AWS call that a handler makes, in any test on moto, against that handler's role."""

from contextlib import contextmanager
from contextvars import ContextVar
from fnmatch import fnmatchcase

from chalicelib.deployment.permissions import GRANTS

_function = ContextVar("function", default=None)

_TRANSACTION_STEPS = {
    "Put": "PutItem",
    "Delete": "DeleteItem",
    "Update": "UpdateItem",
    "ConditionCheck": "ConditionCheckItem",
}
_S3_ACTIONS = {"ListObjectsV2": "ListBucket", "HeadObject": "GetObject"}

denied = []
"""The `store` fixture fails a test that leaves anything here."""


@contextmanager
def acting_as(function):
    token = _function.set(function)
    try:
        yield
    finally:
        _function.reset(token)


def record(service, operation, parameters):
    if function := _function.get():
        for action, resource in _needed(service, operation, parameters):
            if not allows(function, action, resource):
                denied.append(f"{function} may not {action} on {resource or 'its resource'}")


def allows(function, action, resource):
    for statement in GRANTS[function]:
        statement = statement["Fn::If"][1] if "Fn::If" in statement else statement
        if action in statement["Action"] and _covers(statement["Resource"], resource):
            return True
    return False


def _covers(granted, resource):
    if resource and "Fn::Sub" in resource and "Fn::Sub" in granted:
        return fnmatchcase(resource["Fn::Sub"], granted["Fn::Sub"])
    return resource in (None, granted)


def _needed(service, operation, parameters):
    if service == "s3":
        action = _S3_ACTIONS.get(operation, operation)
        if "Key" in parameters:
            return [(f"s3:{action}", {"Fn::Sub": "${Bucket.Arn}/" + parameters["Key"]})]
        return [(f"s3:{action}", {"Fn::GetAtt": ["Bucket", "Arn"]})]
    if service != "dynamodb":
        return [(f"{service}:{operation}", None)]
    if "IndexName" in parameters:
        return [(f"dynamodb:{operation}", {"Fn::Sub": "${Table.Arn}/index/*"})]
    steps = [
        _TRANSACTION_STEPS[kind] for step in parameters.get("TransactItems", []) for kind in step
    ]
    return [(f"dynamodb:{step}", {"Fn::GetAtt": ["Table", "Arn"]}) for step in steps or [operation]]
