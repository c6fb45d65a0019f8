"""Models a month's AWS bill from counted usage, at US East list prices and with no free tier."""

import json
from collections import Counter
from pathlib import Path

from tests.bench import usage
from tests.bench.operations import ANEW, DASHBOARD, DETAIL, PAGE

TEAMS = (10, 100, 1_000)

_WORKING_DAYS = 21
_MINUTES = 30 * 24 * 60
_DEVELOPERS_PER_POLLER = 10
_COLD_SECONDS_PER_INVOCATION = 0.01
"""One in a hundred starts cold, for a second."""
_LOG_BYTES_PER_INVOCATION = 600
_MONTHS_STORED = 12
_BUCKET_GB_PER_DEVELOPER = 0.2

_READING = {DETAIL + ANEW: 200, PAGE + ANEW: 20, DASHBOARD: 20}
_WRITING = {usage.PUSH: usage.PATCH_SETS, usage.VOTE: 2 * usage.PATCH_SETS, usage.SUBMIT: 1}
_FETCHING = {usage.FETCH: 10, usage.CLONE: 1}

_GATEWAY_REQUEST = 3.50e-6
_INVOCATION = 0.20e-6
_GB_SECOND = 0.0000166667
_DISK_SECOND = 9.5 * 0.0000000309
"""What 10 GB of /tmp costs beyond the free 512 MB."""
_LOG_GB = 0.50
_READ_UNIT = 0.125e-6
_WRITE_UNIT = 0.625e-6
_TABLE_GB = 0.25 + 0.20
"""With point-in-time recovery."""
_BUCKET_GB = 0.023
_PUT = 5e-6
_GET = 0.40e-6

_FUNCTIONS = {usage.STREAM: "outbox", usage.WORKER: "worker", usage.SWEEP: "sweep"}
_CONFIG = json.loads((Path(__file__).resolve().parents[2] / ".chalice/config.json").read_text())


def price(activity, used):
    """Dollars for doing it once."""
    own = _CONFIG["stages"]["dev"]["lambda_functions"].get(_FUNCTIONS.get(activity), {})
    gigabytes = (_CONFIG | own)["lambda_memory_size"] / 1024
    seconds = used["seconds"] + used["invocations"] * _COLD_SECONDS_PER_INVOCATION
    each = _INVOCATION + _LOG_BYTES_PER_INVOCATION / 1e9 * _LOG_GB
    return (
        used["invocations"] * (each + (0 if activity in _FUNCTIONS else _GATEWAY_REQUEST))
        + seconds * (gigabytes * _GB_SECOND + _DISK_SECOND)
        + used["read_units"] * _READ_UNIT
        + used["write_units"] * _WRITE_UNIT
        + used["puts"] * _PUT
        + used["gets"] * _GET
    )


def monthly(developers, means, bytes_per_change):
    """Dollars by what they are spent on. Each developer lands one change every working day."""
    days = developers * _WORKING_DAYS

    def cost(times, activities):
        return times * sum(n * price(name, means[name]) for name, n in activities.items())

    table = days * _MONTHS_STORED * bytes_per_change / 1e9 * _TABLE_GB
    return Counter(
        {
            "Reading": cost(days, _READING),
            "Pushes, reviews and submits": cost(days, _WRITING),
            "Fetches and clones": cost(days, _FETCHING),
            "CI polling": cost(developers / _DEVELOPERS_PER_POLLER * _MINUTES, {PAGE + ANEW: 1}),
            "Stream": cost(days, {usage.STREAM: sum(_WRITING.values())}),
            "Worker": cost(days, {usage.WORKER: _WRITING[usage.PUSH]}),
            "Sweep": cost(_MINUTES, {usage.SWEEP: 1}),
            "Storage after a year": table + developers * _BUCKET_GB_PER_DEVELOPER * _BUCKET_GB,
        }
    )
