"""What a request can ask to be told about itself: its trace, its cost and the refs it moved."""

import secrets
import time
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from chalicelib.changes.activity import ChangeUpdated, Deleted
from chalicelib.changes.model import patch_set_ref
from chalicelib.git.refs import ZERO, RefMoved
from chalicelib.rest.http import Request, header_value
from chalicelib.storage.meter import Meter
from chalicelib.storage.outbox import Fact

_MAX_TRACE_ID = 200


def trace_id(request: Request) -> str | None:
    """None unless the request asks to be traced."""
    asked = (request.parameter("trace"), request.headers.get("x-gerrit-trace"))
    if asked == (None, None):
        return None
    given = ", ".join(dict.fromkeys(one.strip() for one in asked if one and one.strip()))
    return header_value(given[:_MAX_TRACE_ID]) or (
        f"{time.time_ns() // 1_000_000}-{secrets.token_hex(4)}"
    )


def server_timing(meter: Meter) -> str:
    return (
        f'db;desc="calls={meter.calls} trips={meter.trips} items={meter.items}", '
        f's3;desc="calls={meter.bucket_calls} bytes={meter.bucket_bytes}"'
    )


def updated_refs(request: Request, committed: Iterable[Fact]) -> list[str]:
    """Values for X-Gerrit-UpdatedRef."""
    if request.headers.get("x-gerrit-updatedref-enabled", "").lower() != "true":
        return []
    return [
        "~".join(quote(part, safe="").replace("~", "%7E") for part in move)
        for fact in committed
        for move in _moves(fact)
    ]


def _moves(fact: Fact) -> Iterator[tuple[str, str, str, str]]:
    if isinstance(fact, RefMoved) and fact.old != fact.new:
        yield fact.project, fact.name, fact.old, fact.new
    if isinstance(fact, ChangeUpdated):
        change = fact.change
        for happening in fact.happenings:
            if isinstance(happening, Deleted):
                commits = happening.commits | {change.patch_set: change.commit}
                for number, commit in commits.items():
                    yield change.project, patch_set_ref(change.number, number), commit, ZERO
