"""An edit is a commit that only its owner can reach. It is its own ref, as a patch set is."""

from contextlib import suppress

from chalicelib.changes.access import ChangeAccess, find_patch_set
from chalicelib.changes.discussion.marks import MarkKind, stage_mark
from chalicelib.changes.model import PatchSet
from chalicelib.changes.reading import load_changes
from chalicelib.errors import NotFound
from chalicelib.git.commits import Commit
from chalicelib.git.refs import Ref
from chalicelib.git.repository import open_repository
from chalicelib.projects.access import Access
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range
from chalicelib.storage.transaction import Transaction


class ChangeEdit(Record):
    project: str
    account: int
    change: int
    commit: str
    base_patch_set: int
    base_commit: str

    @property
    def key(self) -> Key:
        return edit_key(self.project, self.account, self.change)

    @property
    def ref(self) -> str:
        return f"{_namespace(self.account)}edit-{self.change}/{self.base_patch_set}"


def edit_key(project: str, account: int, change: int) -> Key:
    return Key(f"EDITS#{account}#{project}", f"{change:010d}")


def load_edit(access: ChangeAccess) -> ChangeEdit | None:
    """The caller's own; nothing leads to anyone else's."""
    change, account = access.change, access.caller.signed_in().id
    return access.site.db.get(ChangeEdit, edit_key(change.project, account, change.number))


def existing_edit(access: ChangeAccess) -> ChangeEdit:
    if edit := load_edit(access):
        return edit
    raise NotFound("edit")


def find_version(access: ChangeAccess, revision: str) -> PatchSet | Commit:
    """As `find_patch_set`, but `edit`, `0` and its commit's full id name the caller's edit."""
    names = ("edit", "0")
    if revision not in names:
        with suppress(NotFound):
            return find_patch_set(access.site, access.change, revision)
    edit = load_edit(access) if access.caller.account else None
    if edit is None or revision not in (*names, edit.commit):
        raise NotFound(revision)
    return open_repository(access.site, edit.project).commit(edit.commit)


def save_edit(
    access: ChangeAccess, old: ChangeEdit | None, commit: str, *, on_current: bool = False
) -> ChangeEdit:
    """It keeps the base of `old`, unless `on_current` says otherwise."""
    change, account = access.change, access.caller.signed_in().id
    edit = ChangeEdit(
        project=change.project,
        account=account,
        change=change.number,
        commit=commit,
        base_patch_set=old.base_patch_set if old and not on_current else change.patch_set,
        base_commit=old.base_commit if old and not on_current else change.commit,
    )
    edit.mark_stored(old.stored_version if old else None)
    with access.site.transaction(account) as tx:
        open_repository(access.site, change.project).save(tx)
        tx.save(edit)
        stage_mark(tx, MarkKind.EDIT, account, change, on=True)
    return edit


def stage_removal(tx: Transaction, access: ChangeAccess, edit: ChangeEdit) -> None:
    tx.delete(edit)
    stage_mark(tx, MarkKind.EDIT, edit.account, access.change, on=False)


def list_edit_refs(access: Access, *prefixes: str) -> list[Ref]:
    """The caller's edits of changes they can see, if any of `prefixes` could name one."""
    site, project, account = access.site, access.project.name, access.caller.id
    if account is None:
        return []
    namespace = _namespace(account)
    if not any(each.startswith(namespace) or namespace.startswith(each) for each in prefixes):
        return []
    edits = site.db.query(ChangeEdit, Range(edit_key(project, account, 0).partition))
    changes = load_changes(site, (edit.change for edit in edits))
    return [
        Ref(project=project, name=edit.ref, target=edit.commit)
        for edit in edits
        if edit.change in changes and ChangeAccess(changes[edit.change], access).visible
    ]


def _namespace(account: int) -> str:
    return f"refs/users/{account % 100:02d}/{account}/"
