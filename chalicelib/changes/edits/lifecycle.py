"""Publishes, rebases and drops the caller's edit."""

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify
from chalicelib.changes.edits.model import ChangeEdit, existing_edit, stage_removal
from chalicelib.changes.edits.modify import Editor
from chalicelib.changes.rewrite.amend import amending, rewording
from chalicelib.changes.rewrite.merging import MergeOptions, merge
from chalicelib.errors import Conflict
from chalicelib.git.commits import Commit


def publish_edit(access: ChangeAccess, notify: Notify) -> None:
    editor, edit = _open(access)
    if edit.base_patch_set != access.change.patch_set:
        raise Conflict("only edit for current patch set can be published")
    base, commit = editor.repo.commit(edit.base_commit), editor.commit
    if _substance(base) == _substance(commit):
        raise Conflict("identical tree, message, author and committer")
    only_message = (base.tree, base.parents) == (commit.tree, commit.parents)
    if only_message and base.message != commit.message:
        publishing = rewording(access, editor.next_commit)
    else:
        note = f"Published edit on patch set {edit.base_patch_set}."
        publishing = amending(access, editor.next_commit, note)
    with publishing as update:
        update.notify = notify
        stage_removal(update.tx, access, edit)


def rebase_edit(access: ChangeAccess, *, allow_conflicts: bool = False) -> tuple[ChangeEdit, bool]:
    """Onto the current patch set. Returns the edit, and whether it has conflict markers."""
    editor, edit = _open(access)
    change, repo = access.change, editor.repo
    if edit.base_patch_set == change.patch_set:
        raise Conflict(
            f"Change edit for change {change.number} is already based on "
            f"latest patch set {change.patch_set}"
        )
    base, current = repo.commit(edit.base_commit), repo.commit(change.commit)
    merged = merge(
        repo,
        current.id,
        edit.commit,
        MergeOptions(allow_conflicts=allow_conflicts),
        base=base.id,
        labels=("PATCH SET", "EDIT"),
        failure="Rebasing change edit onto another patchset results in merge conflicts.",
    )
    # What the edit left alone follows the new patch set.
    own = editor.next_commit
    new = own._replace(
        tree=merged.tree,
        parents=current.parents,
        message=current.message if own.message == base.message else own.message,
        author=current.author if own.author == base.author else own.author,
    )
    return editor.save(new, on_current=True), bool(merged.conflicts)


def delete_edit(access: ChangeAccess) -> None:
    """Whatever has become of the change, or of the caller's right to add to it."""
    edit = existing_edit(access)
    with access.site.transaction(edit.account) as tx:
        stage_removal(tx, access, edit)


def _open(access: ChangeAccess) -> tuple[Editor, ChangeEdit]:
    editor = Editor.open(access)
    if editor.edit is None:
        raise Conflict(f"no edit exists for change {access.change.number}")
    return editor, editor.edit


def _substance(commit: Commit) -> tuple[object, ...]:
    people = [(person.name, person.email) for person in (commit.author, commit.committer)]
    return commit.tree, commit.parents, commit.message, people
