"""Rebases a change, or a change together with the open changes below it."""

from functools import partial
from typing import NamedTuple

from chalicelib.accounts.model import load_account
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet, Status
from chalicelib.changes.reach.readable_commits import resolve_commit
from chalicelib.changes.reading import load_patch_set
from chalicelib.changes.revisions.in_parts import write_in_parts
from chalicelib.changes.revisions.namesakes import changes_holding
from chalicelib.changes.revisions.patch_sets import add_patch_set, require_unlocked
from chalicelib.changes.revisions.stacks import stack_around, stacks_under
from chalicelib.changes.rewrite import bases
from chalicelib.changes.rewrite.committing import (
    NewCommit,
    Outcome,
    check_content,
    committer_for,
    make_commit,
)
from chalicelib.changes.rewrite.merging import MergeOptions, NewTree, merge, note_conflicts
from chalicelib.changes.update import updating_in
from chalicelib.errors import BadRequest, Conflict, Forbidden
from chalicelib.git.commits import Commit
from chalicelib.projects.access import Access, caller_for
from chalicelib.projects.permissions import Permission
from chalicelib.storage.transaction import Transaction

MAX_CHAIN_LENGTH = 200


class RebaseOptions(NamedTuple):
    base: str | None = None
    """A change number, ref or commit. Empty is the branch's tip; None follows the parent change."""
    merging: MergeOptions = MergeOptions()
    on_behalf_of_uploader: bool = False
    committer_email: str | None = None


class _Step(NamedTuple):
    target: ChangeAccess
    uploader: Access
    source: int
    """The number of the patch set that is rebased."""
    commit: Commit
    merged: NewTree


def rebase(
    access: ChangeAccess, options: RebaseOptions, patch_set: PatchSet | None = None
) -> Outcome:
    """The current patch set, unless another is given."""
    change = access.change
    number = patch_set.number if patch_set else change.patch_set
    if options.on_behalf_of_uploader and number != change.patch_set:
        raise BadRequest("a non-current patch set cannot be rebased on behalf of the uploader")
    uploader = _uploader_for(access, options)
    commit = uploader.repository.commit(patch_set.commit.id if patch_set else change.commit)
    tip = bases.find_tip(uploader, change.branch)
    base = _base_for(access, commit, tip, options.base)
    if base == commit.parents[0]:
        raise Conflict("Change is already up to date.")
    bases.require_not_above(access, tip, base)
    step = _replay(access, uploader, number, commit, base, options)
    _write([step])
    return Outcome(access, bool(step.merged.conflicts))


def rebase_chain(access: ChangeAccess, options: RebaseOptions) -> list[Outcome]:
    """The whole chain, bottom first, with those that were up to date."""
    if options.committer_email:
        raise BadRequest("committer_email is not supported when rebasing a chain")
    chain = _chain_under(access)
    uploaders = [_uploader_for(member, options) for member in chain]
    repo = access.repository
    tip = bases.find_tip(access.project_access, access.change.branch)
    base = _base_for(chain[0], repo.commit(chain[0].change.commit), tip, options.base)
    for member in chain:
        bases.require_not_above(member, tip, base)
    steps: list[_Step] = []
    for member, uploader in zip(chain, uploaders, strict=True):
        commit = repo.commit(member.change.commit)
        if commit.parents[:1] != (base,):
            steps.append(_replay(member, uploader, member.change.patch_set, commit, base, options))
            commit = steps[-1].commit
        base = commit.id
    if not steps:
        raise Conflict("The whole chain is already up to date.")
    _write(steps)
    conflicted = {step.target.change.number for step in steps if step.merged.conflicts}
    return [Outcome(member, member.change.number in conflicted) for member in chain]


def may_rebase_for_uploader(access: ChangeAccess) -> bool:
    """As the rebase permission, but the uploader's right to upload stands in for the caller's."""
    project, branch = access.project_access, access.change.branch
    ruled = (project.can(each, branch) for each in (Permission.REBASE, Permission.SUBMIT))
    return project.is_writable and (access.is_owner or any(ruled))


def _uploader_for(access: ChangeAccess, options: RebaseOptions) -> Access:
    """Checks that the change can be rebased, and returns whose patch set the result will be."""
    site, change = access.site, access.change
    if options.on_behalf_of_uploader and options.merging.allow_conflicts:
        raise BadRequest("allow_conflicts and on_behalf_of_uploader are mutually exclusive")
    uploader = access.project_access
    if not options.on_behalf_of_uploader or change.uploader == access.caller.id:
        access.require(Permission.REBASE)
    elif may_rebase_for_uploader(access):
        account = load_account(site, change.uploader)
        uploader = Access(site, uploader.project, caller_for(site, account))
        theirs = ChangeAccess(change, uploader)
        may_upload = theirs.visible and theirs.can(Permission.ADD_PATCH_SET)
        if not (account and account.active and may_upload):
            raise Conflict(f"change {change.number}: its uploader cannot add a patch set")
    else:
        uploader.require_writable()
        raise Forbidden("rebase on behalf of uploader not permitted")
    if not change.is_open:
        raise Conflict(f"Change {change.number} is {change.status.lower()}")
    require_unlocked(access)
    return uploader


def _base_for(access: ChangeAccess, commit: Commit, tip: str | None, named: str | None) -> str:
    project, branch = access.project_access, access.change.branch
    _require_parent(access, commit)
    if named is None and (parent := _latest_of_parent(access, commit)):
        return parent
    if not (named := (named or "").strip()):
        return tip or bases.tip_of(project, branch)
    if named.isdecimal() and len(named) < 10:
        return bases.base_change(project, branch, named)
    return bases.checked_base(project, branch, tip, resolve_commit(project, named))


def _latest_of_parent(access: ChangeAccess, commit: Commit) -> str | None:
    """The current patch set of the open change that `commit` builds on."""
    project = access.project_access
    for parent in changes_holding(project, project.repository.commit(commit.parents[0])):
        change = parent.change
        if change.branch != access.change.branch or change.status is Status.MERGED:
            continue
        if not parent.visible:
            raise Conflict("Cannot rebase onto a parent change that you cannot see; name a base.")
        if change.status is Status.ABANDONED:
            raise Conflict(f"Cannot rebase a change with an abandoned parent: {change.number}")
        return change.commit
    return None


def _chain_under(access: ChangeAccess) -> list[ChangeAccess]:
    """Along first parents, bottom first."""
    patch_set = load_patch_set(access.site, access.change)
    below = {each.patch_set.commit.id: each for each in stack_around(access, patch_set).below}
    chain = {access.change.number: access}
    while patch_set.commit.parents and (parent := below.get(patch_set.commit.parents[0])):
        if not parent.access.change.is_open:
            break
        chain.setdefault(parent.patch_set.change, parent.access)
        patch_set = parent.patch_set
    if len(chain) > MAX_CHAIN_LENGTH:
        raise Conflict(f"at most {MAX_CHAIN_LENGTH} changes can be rebased at once")
    return list(reversed(chain.values()))


def _require_parent(access: ChangeAccess, commit: Commit) -> None:
    if not commit.parents:
        number = access.change.number
        raise Conflict(f"Error rebasing {number}. Cannot rebase commit with no ancestor")


def _replay(
    access: ChangeAccess,
    uploader: Access,
    number: int,
    commit: Commit,
    base: str,
    options: RebaseOptions,
) -> _Step:
    change = access.change
    _require_parent(access, commit)
    access.site.deadline.check()
    merged = merge(
        uploader.repository,
        commit.id,
        base,
        options.merging,
        base=commit.parents[0],
        labels=("PATCH SET", "BASE"),
        failure=f"Change {change.number} could not be rebased due to a conflict during merge.",
    )
    email = options.committer_email
    public = (None, "", uploader.caller.signed_in().email, commit.committer.email)
    if uploader is not access.project_access and email not in public:
        # Trying others would tell the caller which addresses the uploader has.
        raise Conflict("committer_email must be the uploader's preferred or present address")
    committer = committer_for(uploader, commit, email)
    new = NewCommit(
        merged.tree, [base, *commit.parents[1:]], commit.message, commit.author, committer
    )
    rebased = make_commit(uploader, change.branch, change.change_id, new)
    return _Step(access, uploader, number, rebased, merged)


def _write(steps: list[_Step]) -> None:
    top = steps[-1].target
    site, change = top.site, top.change
    check_content(top.project_access)
    stacks = stacks_under(site, change.project, change.branch, steps[-1].commit.id)
    write_in_parts(site, top.caller.id, [partial(_stage, step, stacks) for step in steps], [])


def _stage(step: _Step, stacks: tuple[str, ...], tx: Transaction) -> None:
    change, caller, uploader = step.target.change, step.target.caller, step.uploader.caller
    message = f"Patch Set {change.patch_set + 1}: Patch Set {step.source} was rebased"
    with updating_in(tx, change, uploader.id) as update:
        if uploader.id != caller.id:
            update.entry.real_author = caller.id
            message += f" on behalf of {uploader.signed_in().label}"
        add_patch_set(
            update,
            step.uploader,
            step.commit,
            message=message,
            description="Rebase",
            stacks=stacks,
            merge=step.merged.record,
        )
        note_conflicts(update, step.merged.conflicts)
