"""Submits a change: the branches and the changes move in one transaction.

That transaction depends on each branch and each change being as it was read, so a vote, a patch set
or another submit that races with it makes the request start over.
"""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.accounts.model import Account
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.activity import Notify
from chalicelib.changes.change_id import change_id_of
from chalicelib.changes.model import Submission
from chalicelib.changes.reading import changes_on_branch
from chalicelib.changes.revisions.patch_sets import add_submitted_patch_set
from chalicelib.changes.submit.checks import check_permissions, check_ready, refusal
from chalicelib.changes.submit.merged import ITEMS_TO_MARK_MERGED, mark_merged
from chalicelib.changes.submit.strategies import CannotLand, Integrator, Landing
from chalicelib.changes.submit.together import REWRITING, BranchSet, branch_sets
from chalicelib.changes.update import updating_in
from chalicelib.errors import Conflict, Unprocessable, WriteConflict
from chalicelib.git.refs import Ref, read_ref
from chalicelib.git.repository import open_repository
from chalicelib.projects.access import caller_for
from chalicelib.projects.permissions import Permission
from chalicelib.projects.ref_updates import move_ref
from chalicelib.storage.database import chunks
from chalicelib.storage.limits import MAX_TRANSACTION_ITEMS
from chalicelib.storage.transaction import Transaction

_ITEMS_FOR_CHANGES = 90
"""The rest of a transaction is for the branch, its packs and the outbox."""


class _Move(NamedTuple):
    """What one transaction does to one branch."""

    landings: list[Landing]
    tip: str


def submit_change(
    access: ChangeAccess,
    *,
    on_behalf_of: Account | None = None,
    notify: Notify | None = None,
    by_push: bool = False,
    reason: str = "merged",
) -> None:
    """Submits the change with all that must go with it.

    `by_push` is `%submit`: it needs its own permission, and no votes. `reason` is for the reflog.
    """
    site, caller = access.site, access.caller.signed_in()
    if not by_push:
        access.require(Permission.SUBMIT)
    access.require_open()
    sets = branch_sets(access, whole_topics=site.settings.submit_whole_topic)
    members = [member for branch_set in sets for member in branch_set.members]
    check_permissions(access, members, by_push=by_push)
    if on_behalf_of:
        _check_on_behalf(members, on_behalf_of)
    check_ready(sets, requirements=not by_push)
    submitter = on_behalf_of or caller
    parts = _plan(sets, submitter)
    name = "-".join(filter(None, [str(access.change.number), access.change.topic]))
    numbers = _begun_with(members[0], name) + tuple(member.change.number for member in members)
    numbers = tuple(dict.fromkeys(numbers))
    submission = Submission(
        id=name,
        submitter=submitter.id,
        when=site.now(),
        changes=numbers if len(numbers) > 1 else (),
    )
    refs = [branch_set.ref for branch_set in sets]
    for part in parts:
        with site.transaction(caller.id) as tx:
            for ref, move in zip(refs, part, strict=True):
                _stage(tx, ref, move, submission, notify or Notify(), reason)
            if tx.room < 0:
                raise Conflict(
                    f"these {len(members)} changes must be submitted at once, which takes "
                    f"{MAX_TRANSACTION_ITEMS - tx.room} records; "
                    f"the limit of one transaction is {MAX_TRANSACTION_ITEMS}"
                )
        if part is not parts[-1]:
            refs = [_as_left_by(move) for move in part]


def _begun_with(bottom: ChangeAccess, name: str) -> tuple[int, ...]:
    """What this submission set out with, if a part of it landed before it had to start over."""
    change = bottom.change
    if not (change.parents and change.is_stacked):
        return ()
    parent = open_repository(bottom.site, change.project).commit(change.parents[0])
    found = changes_on_branch(bottom.site, change.project, change.branch, [change_id_of(parent)])
    submissions = (below.submission for below in found.values())
    return next((each.changes for each in submissions if each and each.id == name), ())


def _check_on_behalf(members: Sequence[ChangeAccess], submitter: Account) -> None:
    for member in members:
        member.require(Permission.SUBMIT_AS)
        site = member.site
        if not access_to(site, caller_for(site, submitter), member.change).visible:
            raise Unprocessable(
                f"on_behalf_of account {submitter.id} cannot see change {member.change.number}"
            )


def _plan(sets: Sequence[BranchSet], submitter: Account) -> list[list[_Move]]:
    """By transaction, then by branch. Every conflict is found here, before anything is written."""
    moves: list[list[_Move]] = []
    for branch_set in sets:
        members, integrator = branch_set.members, Integrator(branch_set, submitter)
        moves.append([])
        for part in chunks(members, _part_size(sets) or len(members)):
            try:
                landings = integrator.land(part)
            except CannotLand as problem:
                total = sum(len(each.members) for each in sets)
                raise refusal(total, {problem.change.number: str(problem)}) from problem
            assert integrator.tip is not None
            moves[-1].append(_Move(landings, integrator.tip))
    return [list(part) for part in zip(*moves, strict=True)]


def _part_size(sets: Sequence[BranchSet]) -> int | None:
    """A plain stack may land from the bottom up. None for what is only valid as a whole."""
    members = sets[0].members
    rewriting = members[0].policy.submit_type in REWRITING
    as_topic = members[0].site.settings.submit_whole_topic and any(m.change.topic for m in members)
    if as_topic or any(len(member.change.parents) > 1 for member in members):
        return None
    return _ITEMS_FOR_CHANGES // (ITEMS_TO_MARK_MERGED + rewriting)


def _stage(
    tx: Transaction,
    ref: Ref | None,
    move: _Move,
    submission: Submission,
    notify: Notify,
    reason: str,
) -> None:
    first = move.landings[0].member
    if ref and ref.target == move.tip:
        tx.require_unchanged(ref)
    else:
        move_ref(tx, first.project_access, first.change.branch, ref, move.tip, reason=reason)
    for member, message, rewritten in move.landings:
        with updating_in(tx, member.change, submission.submitter) as update:
            update.notify = notify
            if member.caller.id != submission.submitter:
                update.entry.real_author = member.caller.id
            if rewritten:
                add_submitted_patch_set(update, member.project_access, rewritten)
            mark_merged(update, submission, move.tip, message)


def _as_left_by(move: _Move) -> Ref:
    first = move.landings[0].member
    ref = read_ref(first.site, first.change.project, first.change.branch)
    if ref is None or ref.target != move.tip:
        raise WriteConflict
    return ref
