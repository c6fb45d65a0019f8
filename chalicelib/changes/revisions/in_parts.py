"""Writes more changes than one transaction holds."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TypeVar

from chalicelib.site import Site
from chalicelib.storage.transaction import Transaction
from chalicelib.text import utf8_length

T = TypeVar("T")

_MOST_ITEMS_PER_CHANGE = 16
"""Head, log entry, patch set, Change-Id, stacks, a pack, and drafts or a note on another change."""
_ENOUGH_BYTES = 150_000
"""The heads and messages of a transaction are repeated in one outbox item."""


def write_in_parts(
    site: Site, actor: int | None, steps: Sequence[Callable[[Transaction], T]], done: list[T]
) -> None:
    """Each step stages one change. All are staged before the first transaction commits.

    The transactions commit in order, and each adds what its steps returned to `done`.
    """
    waiting = list(reversed(steps))
    # Closing a part commits it. An exception unwinds all that are still open, uncommitted.
    with ExitStack() as uncommitted:
        parts: list[tuple[ExitStack, list[T]]] = []
        while waiting:
            part = uncommitted.enter_context(ExitStack())
            tx = part.enter_context(site.transaction(actor))
            staged, size = [], 0
            while waiting and tx.room >= _MOST_ITEMS_PER_CHANGE and size < _ENOUGH_BYTES:
                facts = len(tx.facts)
                staged.append(waiting.pop()(tx))
                size += sum(utf8_length(fact.to_json()) for fact in tx.facts[facts:])
            parts.append((part, staged))
        for part, staged in parts:
            part.close()
            done += staged
