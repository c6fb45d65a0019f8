"""Stores that fail on cue, or by chance."""

import random
from collections import Counter
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from botocore.exceptions import ClientError, ReadTimeoutError

from chalicelib.errors import Unavailable, WriteConflict
from chalicelib.storage.table import OutcomeUnknown, Throttled

READS = {"get", "get_many", "query", "query_index", "download", "list"}
WRITES = {"transact", "write_many", "increment", "put", "upload", "delete"}


class Fault(Enum):
    REFUSED = auto()
    """The call has no effect."""
    ANSWER_LOST = auto()
    """The call takes effect."""
    CONFLICT = auto()


class Plan(NamedTuple):
    call: int
    fault: Fault
    lasting: bool
    """Every later call is refused too, which to the stores is the same as a crash."""


class Faults:
    """Stands between a runtime and its store, and numbers the calls."""

    def __init__(self, store, plan=None):
        self.plan = plan
        self.calls = []
        self.wrote = False
        self.table = _Proxy(store.table, partial(self._call, Throttled, OutcomeUnknown))
        self.bucket = _Proxy(store.bucket, partial(self._call, Unavailable, Unavailable))

    def _call(self, refused, unanswered, name, call, *arguments):
        number, plan = len(self.calls), self.plan
        self.calls.append((name, arguments))
        fault = plan.fault if plan and number == plan.call else None
        if fault is Fault.CONFLICT:
            raise WriteConflict
        if fault is Fault.REFUSED or (plan and plan.lasting and number > plan.call):
            raise refused("injected; try again")
        result = call(*arguments)
        self.wrote |= name in WRITES
        if fault is Fault.ANSWER_LOST:
            raise unanswered("injected; try again")
        return result


class _Proxy:
    remote = False
    """So that calls are made one by one, in the same order every time."""

    def __init__(self, target, intercept):
        self._target = target
        self._intercept = intercept

    def __getattr__(self, name):
        found = getattr(self._target, name)
        return partial(self._intercept, name, found) if name in READS | WRITES else found


class BadWeather:
    """Does to DynamoDB's calls what moto never does."""

    def __init__(self, call, seed):
        self.happened = Counter()
        self._call = call
        self._chance = random.Random(seed)
        self._done = set()

    def __call__(self, operation, parameters):
        token = parameters.get("ClientRequestToken")
        if token in self._done:
            return {}
        if self._strikes("throttled", 0.1):
            raise self._error(operation, "ProvisionedThroughputExceededException")
        if token and self._strikes("conflict", 0.3):
            reasons = [{"Code": "None"}, {"Code": "TransactionConflict"}]
            raise self._error(operation, "TransactionCanceledException", reasons)
        if operation in ("Query", "Scan") and self._strikes("short page", 0.5):
            parameters = parameters | {"Limit": 1 if operation == "Query" else 50}
        if operation.startswith("Batch") and self._strikes(f"unprocessed in {operation}", 0.4):
            return self._part_of_batch(operation, parameters)
        answer = self._call(operation, parameters)
        self._done.update([token] if token else [])
        if self._strikes("answer lost", 0.3 if token else 0.05):
            raise ReadTimeoutError(endpoint_url="moto")
        return answer

    def _part_of_batch(self, operation, parameters):
        [(table, wanted)] = parameters["RequestItems"].items()
        reads = operation == "BatchGetItem"
        entries = wanted["Keys"] if reads else wanted
        cut = self._chance.randint(1, len(entries))
        done, left = (
            {table: wanted | {"Keys": part} if reads else part} if part else {}
            for part in (entries[:cut], entries[cut:])
        )
        answer = self._call(operation, {"RequestItems": done})
        return answer | {"UnprocessedKeys" if reads else "UnprocessedItems": left}

    def _strikes(self, name, probability):
        """Always at its first chance, so that no seed misses a kind of trouble."""
        strikes = self._chance.random() < probability or not self.happened[name]
        self.happened[name] += strikes
        return strikes

    def _error(self, operation, code, reasons=()):
        return ClientError({"Error": {"Code": code}, "CancellationReasons": reasons}, operation)
