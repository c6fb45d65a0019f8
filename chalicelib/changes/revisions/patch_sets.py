"""Turns a commit into a new change or a new patch set. Pushes, edits and rebases all end here."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext

from chalicelib.accounts.preferences import GeneralPreferences, preferences_of
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import PatchSetCreated
from chalicelib.changes.change_id import change_id_of, with_change_id
from chalicelib.changes.files.file_lists import attach_files, files_changed_by
from chalicelib.changes.messages import generated_tag
from chalicelib.changes.model import NUMBERS, Change, ChangeIdEntry, Kind, MergeRecord, PatchSet
from chalicelib.changes.revisions.stacks import join_stacks, stacks_under
from chalicelib.changes.state.attributes import set_private, set_work_in_progress
from chalicelib.changes.update import MAX_SUBJECT_LENGTH, ChangeUpdate, updating_in
from chalicelib.changes.voting.copy_conditions import Succession, carry_votes
from chalicelib.changes.voting.kinds import kind_of
from chalicelib.changes.voting.votes import cast_votes, checked_votes, describe_votes
from chalicelib.errors import Conflict, Forbidden
from chalicelib.git.commits import Commit, Person
from chalicelib.git.repository import Repository, open_repository
from chalicelib.projects.access import Access
from chalicelib.projects.labels import LabelFunction
from chalicelib.projects.permissions import Permission, for_review
from chalicelib.projects.policy import policy_of
from chalicelib.site import Site
from chalicelib.storage.transaction import Transaction
from chalicelib.text import utf8_length

_MAX_STORED_COMMIT_BYTES = 256 * 1024
_ABRIDGED_LENGTH = 4_000
_KIND_NOTES = {
    Kind.TRIVIAL_REBASE: "Patch Set {} was rebased",
    Kind.TRIVIAL_REBASE_WITH_MESSAGE_UPDATE: "Patch Set {} was rebased. Commit message was updated",
    Kind.MERGE_FIRST_PARENT_UPDATE: (
        "New merge patch set was added with a new first parent relative to Patch Set {}"
    ),
    Kind.NO_CODE_CHANGE: "Commit message was updated",
    Kind.NO_CHANGE: (
        "New patch set was added with same tree, parent tree, and commit message as Patch Set {}"
    ),
}


def require_can_create_change(access: Access, branch: str) -> None:
    access.require(Permission.READ, branch)
    access.require(Permission.PUSH, for_review(branch))


def require_can_add_patch_set(access: ChangeAccess) -> None:
    access.caller.signed_in()
    access.require_open()
    if not access.can(Permission.ADD_PATCH_SET):
        raise Forbidden(f"cannot add patch set to {access.change.number}.")
    require_unlocked(access)


def require_unlocked(access: ChangeAccess) -> None:
    if is_patch_set_locked(access):
        raise Conflict(f"The current patch set of change {access.change.number} is locked")


def is_patch_set_locked(access: ChangeAccess) -> bool:
    locks = [each.name for each in access.labels if each.function is LabelFunction.PATCH_SET_LOCK]
    return any(vote.label in locks and vote.value > 0 for vote in access.change.votes)


def reserve_change_numbers(site: Site, count: int) -> range:
    last = site.db.increment(NUMBERS, count) if count else 0
    return range(last - count + 1, last + 1)


def upload_preferences(access: Access) -> GeneralPreferences:
    """The caller's, read once however many changes the request makes."""
    site, account = access.site, access.caller.id
    return site.hold(
        (GeneralPreferences, account),
        lambda: nullcontext(preferences_of(site, GeneralPreferences, account)),
    )


def patch_set_tag(change: Change) -> str:
    return generated_tag("newWipPatchSet" if change.work_in_progress else "newPatchSet")


@contextmanager
def creating_change(
    tx: Transaction,
    access: Access,
    branch: str,
    commit: Commit,
    *,
    message: str | None = None,
    description: str | None = None,
    votes: Mapping[str, int] | None = None,
    stacks: Sequence[str] | None = None,
    merge: MergeRecord | None = None,
    number: int | None = None,
) -> Iterator[ChangeUpdate]:
    """The update that creates a change. The caller has checked the permission and the Change-Id.

    It is private or in progress if the project's or the owner's defaults say so, until set anew.
    `number` comes from `reserve_change_numbers`; the other keywords are those of `add_patch_set`.
    """
    owner, policy = access.caller.signed_in().id, policy_of(access.site, access.project)
    change = Change(
        number=number or reserve_change_numbers(access.site, 1)[0],
        project=access.project.name,
        branch=branch,
        change_id=change_id_of(commit),
        owner=owner,
        created=tx.now,
        updated=0,
    )
    tx.save(
        ChangeIdEntry(
            change_id=change.change_id, project=change.project, branch=branch, number=change.number
        )
    )
    with updating_in(tx, change, owner) as update:
        set_private(update, policy.private_by_default)
        set_work_in_progress(
            update,
            policy.work_in_progress_by_default
            or upload_preferences(access).work_in_progress_by_default,
        )
        add_patch_set(
            update,
            access,
            commit,
            message=message,
            description=description,
            votes=votes,
            stacks=stacks,
            merge=merge,
        )
        yield update
        update.entry.tag = patch_set_tag(change)


def add_patch_set(
    update: ChangeUpdate,
    access: Access,
    commit: Commit,
    *,
    message: str | None = None,
    description: str | None = None,
    votes: Mapping[str, int] | None = None,
    stacks: Sequence[str] | None = None,
    merge: MergeRecord | None = None,
) -> PatchSet:
    """Stages `commit`, with the objects it needs, as the next patch set, and carries votes over.

    `message` replaces "Uploaded patch set N." and the description that follows it. `votes` are the
    caller's, and are checked here. `stacks` is what `stacks_under` gives for the commit or for one
    above it; pass it to save two reads for each change of a chain.
    """
    site, change = access.site, update.change
    change_access = ChangeAccess(change, access)
    votes = checked_votes(change_access, votes or {})
    patch_set = _patch_set_of(update, access, commit, description)
    patch_set.merge = merge
    about_votes = _add_with_copied_votes(update, change_access, patch_set)
    cast_votes(update, change_access, votes)
    if stacks is None:
        stacks = stacks_under(site, change.project, change.branch, commit.id)
    join_stacks(update, stacks)
    update.say(message or _upload_message(patch_set, votes), tag=patch_set_tag(change))
    update.say(about_votes)
    return patch_set


def add_submitted_patch_set(update: ChangeUpdate, access: Access, commit: Commit) -> None:
    """Records the commit that a submit made of a change. Its votes stay as they are."""
    update.add_patch_set(_patch_set_of(update, access, commit, None), update.change.votes)
    # Nothing was uploaded, and CI that heard of a patch set would build a merged change.
    update.happenings.remove(PatchSetCreated())


def add_pushed_patch_set(update: ChangeUpdate, access: Access, commit: Commit) -> None:
    """Records the commit as which a direct push has put a change on its branch."""
    patch_set = _patch_set_of(update, access, commit, None)
    patch_set.commit = _abridged(commit, update.change.change_id)
    _add_with_copied_votes(update, ChangeAccess(update.change, access), patch_set)


def _abridged(commit: Commit, change_id: str) -> Commit:
    """A branch takes a commit of any size, but a patch set has to fit in a record."""
    if utf8_length(commit.to_json()) <= _MAX_STORED_COMMIT_BYTES:
        return commit

    def short(person: Person) -> Person:
        name, email = person.name[:_ABRIDGED_LENGTH], person.email[:_ABRIDGED_LENGTH]
        return person.model_copy(update={"name": name, "email": email})

    start = commit.message[:_ABRIDGED_LENGTH].rstrip()
    message = with_change_id(f"{start}\n\n(Shortened; fetch the commit for all of it.)", change_id)
    people = {"author": short(commit.author), "committer": short(commit.committer)}
    return commit.model_copy(update={"message": message, **people})


def _add_with_copied_votes(update: ChangeUpdate, access: ChangeAccess, patch_set: PatchSet) -> str:
    """Returns what a change message says about the votes."""
    site, change = access.site, update.change
    carried, about_votes = change.votes, ""
    if change.votes:
        prior = open_repository(site, change.project).commit(change.commit)
        step = Succession(site, change, prior, patch_set.commit, patch_set.kind, patch_set.uploader)
        carried, about_votes = carry_votes(step, access.labels)
    update.add_patch_set(patch_set, list(carried))
    return about_votes


def _kind_of(repo: Repository, change: Change, commit: Commit) -> Kind:
    if not change.commit:
        return Kind.REWORK
    prior = repo.commit(change.commit)
    # The Change-Id that the server adds to a commit without one is no edit of the message.
    if commit.message == with_change_id(prior.message, change.change_id):
        prior = prior.model_copy(update={"message": commit.message})
    return kind_of(repo, prior, commit)


def _patch_set_of(
    update: ChangeUpdate, access: Access, commit: Commit, description: str | None
) -> PatchSet:
    site, change = access.site, update.change
    repo = open_repository(site, change.project)
    patch_set = PatchSet(
        change=change.number,
        number=change.patch_set + 1,
        commit=commit,
        parent_subjects=tuple(
            repo.commit(parent).subject[:MAX_SUBJECT_LENGTH] for parent in commit.parents
        ),
        uploader=update.author or access.caller.signed_in().id,
        real_uploader=update.entry.real_author,
        created=update.when,
        kind=_kind_of(repo, change, commit),
        description=description,
    )
    attach_files(site, patch_set, files_changed_by(repo, commit))
    repo.save(update.tx)
    return patch_set


def _upload_message(patch_set: PatchSet, votes: Mapping[str, int]) -> str:
    note = _KIND_NOTES.get(patch_set.kind, "").format(patch_set.number - 1)
    parts = [f"Uploaded patch set {patch_set.number}", describe_votes(votes), note]
    headline = ": ".join(filter(None, parts)) + "."
    return "\n\n".join(filter(None, [headline, patch_set.description]))
