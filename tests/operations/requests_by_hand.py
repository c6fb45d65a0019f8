"""Pushes without a git process, for tests that make hundreds."""

from tests.support import transfer
from tests.support.transfer import BLOB, COMMIT, TREE, entry, object_id


def change_id_for(name):
    return f"I{object_id(BLOB, name.encode())}"


def commit_adding(name, parent, *, change=None):
    """A commit whose tree is one file, and the entries of its pack.

    Commits of one `change`, by default the file's name, have the same Change-Id.
    """
    blob = f"{name}\n".encode()
    tree = transfer.tree_of(("100644", name, object_id(BLOB, blob)))
    commit = transfer.commit_of(
        object_id(TREE, tree),
        parent,
        subject=name,
        change_id=change_id_for(change or name),
        user="admin",
    )
    return object_id(COMMIT, commit), [entry(BLOB, blob), entry(TREE, tree), entry(COMMIT, commit)]


def push(user, project, commit, entries, ref="refs/for/master", old=transfer.ZERO):
    """None for success, else what the client was told."""
    pack = transfer.pack_of(*entries)
    answer = transfer.post_pack(user, project, commit, pack, ref, old, expect=...)
    if answer.status != 200:
        return failure_of(answer)
    return None if f"ok {ref}" in answer.text else answer.text


def failure_of(answer):
    return None if answer.status < 300 else f"{answer.status} {answer.text}"
