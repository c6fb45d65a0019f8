"""Moves the configuration files into and out of commits."""

from collections.abc import Mapping

import pygit2
from pygit2.enums import FileMode

from chalicelib.accounts.identity import server_person
from chalicelib.errors import BadRequest
from chalicelib.git.commits import Person
from chalicelib.git.repository import Repository
from chalicelib.projects.config.groups_file import GROUPS_FILE
from chalicelib.text import decode_text, marked_encoding

MAX_CONFIG_BYTES = 256 * 1024
"""For all the files together, which must fit in the project's item."""


def files_in(repo: Repository, commit_id: str) -> dict[str, str]:
    """`groups` and each `*.config` at the top of the commit."""
    if not repo.is_commit(commit_id):
        raise BadRequest("it must be a commit")
    files, size = {}, 0
    for entry in repo.raw_commit(commit_id).tree:
        name = decode_text(entry.raw_name or b"")
        if name == GROUPS_FILE or name.endswith(".config"):
            if entry.filemode not in (FileMode.BLOB, FileMode.BLOB_EXECUTABLE):
                raise BadRequest(f"{name} must be a regular file")
            blob = entry.peel(pygit2.Blob)
            size += len(name) + blob.size
            if size > MAX_CONFIG_BYTES:
                raise BadRequest(f"the files are larger than {MAX_CONFIG_BYTES} bytes together")
            files[name] = _text_of(blob.data)
    return files


def commit_files(
    repo: Repository, parent: str | None, files: Mapping[str, str], message: str, author: Person
) -> str:
    """A commit that replaces these files and keeps all others."""
    objects = repo.objects
    tree = objects.TreeBuilder(repo.raw_commit(parent).tree) if parent else objects.TreeBuilder()
    for name, text in files.items():
        tree.insert(name, objects.create_blob(text.encode()), FileMode.BLOB)
    return repo.create_commit(
        str(tree.write()),
        [parent] if parent else [],
        message.strip() + "\n",
        author=author,
        committer=server_person(repo.site),
    ).id


def _text_of(content: bytes) -> str:
    text = decode_text(content, marked_encoding(content))
    # Git would read a file with only CRs as one line, and after a comment as no rules at all.
    return text if "\n" in text else text.replace("\r", "\n")
