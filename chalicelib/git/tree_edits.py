"""Writes trees from a user's paths and contents. They hold nothing that a push could not bring."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pygit2
from pygit2.enums import FileMode, ObjectType

from chalicelib.errors import BadRequest, Conflict, TooLarge
from chalicelib.git.paths import path_bytes, path_name
from chalicelib.git.process import GitFailed
from chalicelib.git.repository import EMPTY_TREE, OBJECT_ID, Repository
from chalicelib.git.trees import find_entry

MAX_PATH_BYTES = 4_096
MAX_NAME_BYTES = 255
MAX_DEPTH = 100
FILE_MODES = (FileMode.BLOB, FileMode.BLOB_EXECUTABLE, FileMode.LINK, FileMode.COMMIT)

_CONTROL = re.compile(rb"[\0-\x1f\x7f]")


class Entry(NamedTuple):
    id: str
    mode: int


def entry_at(repo: Repository, tree: str, path: str) -> Entry | None:
    """A file or a folder."""
    found = find_entry(repo, tree, path)
    return None if found is None else Entry(str(found.id), found.filemode)


def file_entry(repo: Repository, data: bytes, mode: int) -> Entry:
    """For a submodule, `data` is the id of its commit."""
    if mode not in FILE_MODES:
        supported = ", ".join(f"{each:o}" for each in FILE_MODES)
        raise BadRequest(f"file mode {mode:o} is invalid: supported values are {supported}")
    if mode != FileMode.COMMIT:
        return Entry(str(repo.objects.create_blob(data)), mode)
    commit_id = data.decode("latin-1").strip().lower()
    if not OBJECT_ID.fullmatch(commit_id) or not commit_id.strip("0"):
        raise BadRequest("the content of a submodule must be a 40-character commit id")
    return Entry(commit_id, mode)


def written_entry(repo: Repository, tree: str, path: str, data: bytes, mode: int | None) -> Entry:
    """Without a mode, a file keeps the one it has."""
    old = entry_at(repo, tree, path)
    kept = old.mode if old and old.mode in FILE_MODES else FileMode.BLOB
    return file_entry(repo, data, mode or kept)


def edit_tree(repo: Repository, tree: str, edits: Mapping[str, Entry | None]) -> str:
    """None removes what is at a path. Follow it with `check_new_objects`."""
    root = _Folder(repo, tree)
    # Removals first, as they may make room.
    for path, entry in sorted(edits.items(), key=lambda edit: edit[1] is not None):
        old = entry_at(repo, tree, path)
        if entry or old:
            root.put(_parts_of(path, is_new=old is None), entry, path)
    return root.write()


def check_new_objects(repo: Repository, max_bytes: int) -> None:
    """Has git check what was written in the workspace. It knows every disguise of `.git`."""
    created = repo.loose_objects()
    if not created:
        return
    for object_id in created:
        if (size := repo.objects.odb.read_header(object_id)[1]) > max_bytes:
            raise TooLarge(f"an object has {size} bytes, and the limit is {max_bytes}")
    with repo.packed(created) as pack:
        try:
            repo.git("index-pack", "--strict", "-o", str(pack.with_name("checked.idx")), str(pack))
        except GitFailed as failure:
            reason = re.sub(r"^error: object \w+: ", "", str(failure).partition("\n")[0])
            raise BadRequest(f"git does not accept this path or content: {reason}") from failure


def _parts_of(path: str, *, is_new: bool) -> list[bytes]:
    raw = path_bytes(path) or b""
    parts = raw.split(b"/")
    if len(raw) > MAX_PATH_BYTES or len(parts) > MAX_DEPTH:
        raise BadRequest(f"a path can have at most {MAX_PATH_BYTES} bytes and {MAX_DEPTH} parts")
    if any(part.lower() in (b"", b".", b"..", b".git") for part in parts):
        raise BadRequest(f"Invalid path: {path[:MAX_PATH_BYTES]!r}")
    if is_new and (_CONTROL.search(raw) or max(map(len, parts)) > MAX_NAME_BYTES):
        raise BadRequest(
            f"a name can have at most {MAX_NAME_BYTES} bytes, and no control characters: {path!r}"
        )
    return parts


class _Folder:
    """A tree that is read only as far down as it is edited."""

    def __init__(self, repo: Repository, tree: str = EMPTY_TREE) -> None:
        self._repo = repo
        self._entries: dict[bytes, Entry | _Folder] = {
            each.raw_name or b"": Entry(str(each.id), each.filemode)
            for each in repo.objects[tree].peel(pygit2.Tree)
        }

    def put(self, parts: list[bytes], entry: Entry | None, path: str) -> None:
        name, *below = parts
        old = self._entries.get(name)
        if isinstance(old, Entry) and old.mode == FileMode.TREE:
            old = _Folder(self._repo, old.id)
        if below:
            if isinstance(old, Entry):
                raise Conflict(f"cannot write {path}: {path_name(name)} is a file")
            folder = self._entries[name] = old or _Folder(self._repo)
            folder.put(below, entry, path)
            if not folder._entries:
                del self._entries[name]
        elif entry is None:
            self._entries.pop(name, None)
        elif isinstance(old, _Folder):
            raise Conflict(f"cannot write {path}: it is a folder")
        else:
            self._entries[name] = entry

    def write(self) -> str:
        rows = {}
        for name, each in self._entries.items():
            entry = each if isinstance(each, Entry) else Entry(each.write(), FileMode.TREE)
            # Git sorts a folder as if its name ended in a slash.
            order = name + b"/" * (entry.mode == FileMode.TREE)
            rows[order] = b"%o %b\0%b" % (entry.mode, name, bytes.fromhex(entry.id))
        content = b"".join(row for _, row in sorted(rows.items()))
        return str(self._repo.objects.odb.write(ObjectType.TREE, content))
