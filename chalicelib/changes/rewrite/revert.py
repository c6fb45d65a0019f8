"""Reverts a merged change, or all that were submitted with it."""

import hmac
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify, NotifyLevel
from chalicelib.changes.change_id import change_ids_in, with_footer
from chalicelib.changes.model import Change, Status
from chalicelib.changes.reading import changes_on_branch
from chalicelib.changes.revisions.in_parts import write_in_parts
from chalicelib.changes.revisions.patch_sets import creating_change
from chalicelib.changes.rewrite import bases
from chalicelib.changes.rewrite.committing import (
    NewCommit,
    Outcome,
    change_id_for,
    check_content,
    clean_message,
    committer_for,
    make_commit,
    signed_off,
)
from chalicelib.changes.rewrite.create import bring_people
from chalicelib.changes.rewrite.merging import MergeOptions, merge
from chalicelib.changes.state import attributes
from chalicelib.changes.state.revert_note import note_revert
from chalicelib.changes.submit.together import submitted_together
from chalicelib.errors import Conflict, Forbidden
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.commits import Commit
from chalicelib.projects.permissions import Permission
from chalicelib.storage.transaction import Transaction

MAX_REVERTS_AT_ONCE = 200

_REVERT = re.compile(r'Revert(?:\^([0-9]{1,4}))? "(.*)"')
_MAX_QUOTED_LENGTH = 63
_INHERITED_FOOTERS = ("bug", "issue")


@dataclass(frozen=True)
class RevertOptions:
    message: str | None = None
    topic: str | None = None
    work_in_progress: bool | None = None
    """None leaves it to the project and the caller's preferences."""
    notify: Notify = field(default_factory=Notify)


class _Revert(NamedTuple):
    original: ChangeAccess
    commit: Commit


class _Series(NamedTuple):
    """The reverts of one submission. Their Change-Ids follow from the request."""

    seed: bytes
    made: dict[int, Change]
    """By the number of the change that each reverts."""

    def change_id(self, original: Change) -> str:
        return "I" + hmac.digest(self.seed, b"%d" % original.number, "sha256").hex()[:40]


def revert(access: ChangeAccess, options: RevertOptions) -> Outcome:
    """The revert is made on top of the change, so it never conflicts."""
    change, project = access.change, access.project_access
    _require_revertible(access)
    message = _without_change_id(options.message) if options.message else _message_for(change)
    made = _Revert(access, _undo(access, change.commit, message, change_id_for(message)))
    check_content(project)
    if options.topic is None:
        options = replace(options, topic=change.topic)
    with access.site.transaction(access.caller.id) as tx:
        return _stage(made, options, tx)


def revert_submission(access: ChangeAccess, options: RevertOptions) -> list[Outcome]:
    """One revert for each change, chained on each branch with the last change undone first.

    While they are open, the same request gives the same reverts, and makes any that are missing.
    """
    site, submission = access.site, access.change.submission
    _require_revertible(access)
    members = submitted_together(access)
    if not all(member.visible for member in members):
        raise Forbidden("revert not permitted: the submission has changes that you cannot see")
    if len(members) > MAX_REVERTS_AT_ONCE:
        raise Conflict(f"at most {MAX_REVERTS_AT_ONCE} changes can be reverted at once")
    by_branch: dict[tuple[str, str], list[ChangeAccess]] = {}
    for member in members:
        _require_revertible(member)
        by_branch.setdefault((member.change.project, member.change.branch), []).append(member)
    name = submission.id if submission else str(access.change.number)
    reason = _without_change_id(options.message or f"Revert submission {name}")
    groups = list(by_branch.values())
    request = (access.caller.id, name, reason, options.topic, options.work_in_progress)
    series = _unspent_series(groups, ascii(request))
    if options.topic is None:
        suffix = series.change_id(members[0].change)[-10:]
        options = replace(options, topic=f"revert-{name[:100]}-{suffix}")
    missing = [each for group in groups for each in _undo_all(group, reason, series)]
    written: list[Outcome] = []
    write_in_parts(site, access.caller.id, [partial(_stage, r, options) for r in missing], written)
    reverts = {each.access.change.revert_of: each.access.change for each in written} | series.made
    return [
        Outcome(ChangeAccess(reverts[member.change.number], member.project_access))
        for member in sorted(members, key=lambda member: member.change.number)
    ]


def _require_revertible(access: ChangeAccess) -> None:
    if access.change.status is not Status.MERGED:
        raise Conflict(f"change is {access.change.status.lower()}")
    access.require(Permission.REVERT)
    if not access.change.parents:
        raise Conflict("Cannot revert initial commit")


def _unspent_series(groups: Sequence[Sequence[ChangeAccess]], request: str) -> _Series:
    """The first for this request of which no revert is closed, or has been put to another use."""
    site, caller = groups[0][0].site, groups[0][0].caller.id
    for attempt in count():
        seed = hmac.digest(site.record.secret.encode(), f"{attempt} {request}".encode(), "sha256")
        series = _Series(seed, {})
        for group in groups:
            originals = {series.change_id(member.change): member.change.number for member in group}
            place = group[0].change
            found = changes_on_branch(site, place.project, place.branch, originals)
            series.made.update((originals[name], change) for name, change in found.items())
        if all(c.is_open and (c.owner, c.revert_of) == (caller, n) for n, c in series.made.items()):
            break
    return series


def _undo_all(members: Sequence[ChangeAccess], reason: str, series: _Series) -> list[_Revert]:
    """`members` share a branch, and are given parents first."""
    reverts, base = [], _first_with_all(members)
    for member in reversed(members):
        member.site.deadline.check()
        if made := series.made.get(member.change.number):
            base = made.commit
            continue
        message = _message_for(member.change, reason)
        commit = _undo(member, base, message, series.change_id(member.change))
        reverts.append(_Revert(member, commit))
        base = commit.id
    check_content(members[0].project_access)
    return reverts


def _first_with_all(members: Sequence[ChangeAccess]) -> str:
    """The earliest commit of the branch that contains them all, so that later work cannot clash."""
    project, branch = members[0].project_access, members[0].change.branch
    tip, commits = bases.tip_of(project, branch), {member.change.commit for member in members}
    repo = project.repository
    below = {parent for member in members for parent in member.change.parents}
    known = [
        each for each in below - commits if not any(repo.is_ancestor(c, each) for c in commits)
    ]
    reached: dict[str, set[str]] = {}
    for commit_id, parents in commit_graph(repo, [tip], known).items():
        reached[commit_id] = (commits & {commit_id}).union(*(reached.get(p, ()) for p in parents))
        if reached[commit_id] == commits:
            return commit_id
    return tip


def _undo(access: ChangeAccess, base: str, message: str, change_id: str) -> Commit:
    change, project = access.change, access.project_access
    failure = f"Change {change.number} could not be reverted."
    repo, person = project.repository, committer_for(project)
    undone = merge(
        repo, base, change.parents[0], MergeOptions(), base=change.commit, failure=failure
    )
    for key, value in repo.commit(change.commit).footers:
        if key.lower() in _INHERITED_FOOTERS:
            message = with_footer(message, key, value)
    new = NewCommit(undone.tree, [base], signed_off(project, message), person, person)
    return make_commit(project, change.branch, change_id, new)


def _without_change_id(text: str) -> str:
    """A revert gets one of its own, also when its message was copied from the original."""
    lines = (line for line in text.split("\n") if not change_ids_in(f"Subject\n\n{line}"))
    return clean_message("\n".join(lines))


def _message_for(change: Change, reason: str = "") -> str:
    subject, depth = change.subject, 1
    if found := _REVERT.fullmatch(subject):
        subject, depth = found[2], int(found[1] or 1) + 1
    if len(subject) > _MAX_QUOTED_LENGTH:
        subject = subject[: _MAX_QUOTED_LENGTH - 4] + "..."
    title = f'Revert{f"^{depth}" if depth > 1 else ""} "{subject}"'
    paragraphs = [title, f"This reverts commit {change.commit}.", reason.strip()]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _stage(made: _Revert, options: RevertOptions, tx: Transaction) -> Outcome:
    original, project = made.original.change, made.original.project_access
    with creating_change(tx, project, original.branch, made.commit) as update:
        update.change.revert_of = original.number
        update.notify = options.notify
        attributes.set_topic(update, options.topic)
        if options.work_in_progress is not None:
            attributes.set_work_in_progress(update, options.work_in_progress)
        if update.change.work_in_progress and options.notify.level is None:
            update.notify = options.notify.model_copy(update={"level": NotifyLevel.NONE})
        bring_people(update, project, original)
    note_revert(tx, original, update.change)
    return Outcome(ChangeAccess(update.change, project))
