"""Changes the files, message and people of the caller's edit, and starts one if there is none."""

from dataclasses import dataclass

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.edits.model import ChangeEdit, load_edit, save_edit
from chalicelib.changes.files.magic import COMMIT_MSG
from chalicelib.changes.revisions.patch_sets import require_can_add_patch_set
from chalicelib.changes.rewrite.committing import (
    Identity,
    NewCommit,
    carrying,
    check_content,
    clean_message,
    committer_for,
    person_named,
    write_commit,
)
from chalicelib.errors import BadRequest, Conflict
from chalicelib.git.commits import Commit
from chalicelib.git.repository import EMPTY_TREE, Repository
from chalicelib.git.tree_edits import Entry, edit_tree, entry_at, written_entry
from chalicelib.projects.permissions import Permission
from chalicelib.text import decode_text


@dataclass(frozen=True)
class Editor:
    access: ChangeAccess
    repo: Repository
    edit: ChangeEdit | None
    commit: Commit
    """The edit's, or without one, the current patch set's."""

    @classmethod
    def open(cls, access: ChangeAccess) -> "Editor":
        require_can_add_patch_set(access)
        repo, edit = access.repository, load_edit(access)
        return cls(access, repo, edit, repo.commit(edit.commit if edit else access.change.commit))

    @property
    def next_commit(self) -> NewCommit:
        committer = committer_for(self.access.project_access, self.commit)
        if self.edit:
            # The user may have chosen it.
            committer = self.commit.committer.model_copy(update={"time": committer.time})
        return NewCommit.amending(self.commit, committer)

    def save(self, new: NewCommit, *, on_current: bool = False) -> ChangeEdit:
        commit = write_commit(self.repo, new)
        check_content(self.access.project_access)
        return save_edit(self.access, self.edit, commit.id, on_current=on_current)

    def save_files(self, edits: dict[str, Entry | None]) -> None:
        tree = edit_tree(self.repo, self.commit.tree, edits)
        if tree == self.commit.tree:
            raise Conflict("no changes were made")
        self.save(self.next_commit._replace(tree=tree))


def create_edit(access: ChangeAccess) -> None:
    editor = Editor.open(access)
    if editor.edit:
        raise Conflict(f"A change edit already exists for change {access.change.number}")
    editor.save(editor.next_commit)


def put_file(access: ChangeAccess, path: str, content: bytes, mode: int | None = None) -> None:
    if path == COMMIT_MSG:
        set_edit_message(access, decode_text(content))
        return
    editor = Editor.open(access)
    editor.save_files({path: written_entry(editor.repo, editor.commit.tree, path, content, mode)})


def delete_file(access: ChangeAccess, path: str) -> None:
    Editor.open(access).save_files({path: None})


def rename_file(access: ChangeAccess, old_path: str, new_path: str) -> None:
    """Or a whole folder."""
    editor = Editor.open(access)
    entry, taken = (entry_at(editor.repo, editor.commit.tree, p) for p in (old_path, new_path))
    if entry is None:
        raise Conflict(f"cannot rename {old_path}: it does not exist")
    if taken:
        raise Conflict(f"cannot rename to {new_path}: it exists already")
    editor.save_files({old_path: None, new_path: entry})


def restore_file(access: ChangeAccess, path: str) -> None:
    """To what it is in the parent commit, so that the change no longer touches it."""
    editor = Editor.open(access)
    parent = editor.commit.parents[0] if editor.commit.parents else EMPTY_TREE
    editor.save_files({path: entry_at(editor.repo, parent, path)})


def set_edit_message(access: ChangeAccess, text: str) -> None:
    editor = Editor.open(access)
    message = carrying(access.change.change_id, clean_message(text))
    if message == editor.commit.message:
        raise Conflict("New commit message cannot be same as existing commit message")
    editor.save(editor.next_commit._replace(message=message))


def set_edit_identity(
    access: ChangeAccess, name: str | None, email: str | None, *, of_author: bool
) -> None:
    """What is not given stays as it is."""
    if not (name or email):
        raise BadRequest("name or email must be provided")
    editor = Editor.open(access)
    new = editor.next_commit
    old = new.author if of_author else new.committer
    identity = Identity(name or old.name, email or old.email)
    forge = Permission.FORGE_AUTHOR if of_author else Permission.FORGE_COMMITTER
    person = person_named(access.project_access, access.change.branch, identity, forge)
    if (person.name, person.email) == (old.name, old.email):
        raise Conflict("no changes were made")
    editor.save(new._replace(author=person) if of_author else new._replace(committer=person))
