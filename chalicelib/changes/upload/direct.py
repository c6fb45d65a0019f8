"""A push straight to branches and tags. As many refs as fit move in each transaction."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from chalicelib.changes.upload.closing import (
    Closing,
    find_closings,
    finish_closings,
    schedule_rest,
    stage_closings,
)
from chalicelib.changes.upload.options import PushOptions
from chalicelib.changes.upload.ref_checks import RefChecker, RefUpdate
from chalicelib.changes.upload.rejection import reject
from chalicelib.errors import Conflict, Refusal
from chalicelib.git.refs import HEADS, META_CONFIG, ZERO
from chalicelib.git.transfer.receive_pack import Command, PushReport
from chalicelib.projects.access import Access
from chalicelib.projects.ref_names import read_names_guard
from chalicelib.projects.ref_updates import move_ref
from chalicelib.storage.database import chunks

MAX_REFS_AT_ONCE = 90


class _Outcome(NamedTuple):
    refusals: dict[str, Refusal]
    unclosed: list[Closing]


def push_directly(
    access: Access,
    commands: Sequence[Command],
    options: PushOptions,
    report: PushReport,
    *,
    atomic: bool,
) -> None:
    if atomic and len(commands) > MAX_REFS_AT_ONCE:
        raise Conflict(f"an atomic push can move at most {MAX_REFS_AT_ONCE} refs")
    for part in _parts(access, commands, atomic=atomic):
        try:
            outcome = access.site.retrying(partial(_push, access, part, options, atomic=atomic))
        except Refusal as refusal:
            reject(report, [command.ref for command in part], refusal)
            continue
        for name, why in outcome.refusals.items():
            reject(report, [name], why)
        try:
            finish_closings(access, outcome.unclosed)
        except Refusal as refusal:
            report.messages.append(
                f"warning: some changes are still open, but close shortly: {refusal}"
            )


def _parts(access: Access, commands: Sequence[Command], *, atomic: bool) -> list[Sequence[Command]]:
    """Deletions free names, and branches bring the commits that tags point at."""
    ordered = sorted(
        commands,
        key=lambda c: (c.new != ZERO, c.ref != access.project.head, not c.ref.startswith(HEADS)),
    )
    if atomic:
        return [ordered]
    # The configuration goes last and alone: it is validated as it is staged, and changes the rules.
    config = [command for command in ordered if command.ref == META_CONFIG]
    others = [command for command in ordered if command.ref != META_CONFIG]
    return [*chunks(others, MAX_REFS_AT_ONCE), *chunks(config, 1)]


def _push(
    access: Access, commands: Sequence[Command], options: PushOptions, *, atomic: bool
) -> _Outcome:
    guard = read_names_guard(access)
    checker = RefChecker(access, commands, options)
    updates: list[RefUpdate] = []
    refusals: dict[str, Refusal] = {}
    for command in commands:
        try:
            updates.append(checker.accept(command))
        except Refusal as refusal:
            refusals[command.ref] = refusal
    if atomic and refusals:
        collateral = Conflict("atomic push failed")
        return _Outcome({c.ref: refusals.get(c.ref, collateral) for c in commands}, [])
    closings = [
        closing
        for command, _, gained in updates
        for closing in find_closings(access, command.ref, gained, command.new)
    ]
    reason = options.reflog_reason("push")
    with access.site.transaction(access.caller.id) as tx:
        if any(update.old is None for update in updates):
            tx.save(guard)
        for command, old, _ in updates:
            move_ref(tx, access, command.ref, old, command.new, reason=reason)
        if unclosed := stage_closings(tx, access, closings):
            schedule_rest(tx, unclosed, {command.ref: command.old for command in commands})
    return _Outcome(refusals, unclosed)
