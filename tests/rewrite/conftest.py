import base64

import pytest

from tests.support.client import encode

LINES = "".join(f"line {n}\n" for n in range(1, 21))


def lines_with(**replaced):
    """`lines_with(l3="x")` is LINES with another third line."""
    return "".join(replaced.get(f"l{n}", f"line {n}") + "\n" for n in range(1, 21))


def decoded(answer):
    return base64.b64decode(answer.content).decode(errors="surrogateescape")


def content(user, change, path, revision="current"):
    url = f"/changes/{change}/revisions/{revision}/files/{encode(path)}/content"
    return decoded(user.get(url))


def commit_of(user, change):
    return user.get(f"/changes/{change}/revisions/current/commit").json


def parents_of(user, change):
    return [parent["commit"] for parent in commit_of(user, change)["parents"]]


def files_of(user, change):
    listed = user.get(f"/changes/{change}/revisions/current/files/").json
    return sorted(path for path in listed if not path.startswith("/"))


def last_message(user, change):
    return user.get(f"/changes/{change}/messages").json[-1]["message"]


def assert_sound(user, project):
    user.clone(project, "--mirror").git("fsck", "--strict")


@pytest.fixture(autouse=True)
def _stream_on_demand(server):
    """No answer depends on the stream, and pumping it after each write is most of a test's cost."""
    server.stream_paused = True


@pytest.fixture
def advance(admin, project):
    """Commits files to a branch, and returns the commit."""

    def commit(files, branch="master"):
        encoded = {
            path: {"content": base64.b64encode(text.encode()).decode()}
            for path, text in files.items()
        }
        url = f"/projects/{encode(project)}/branches/{branch}/commit"
        return admin.post(url, {"commit_message": "Meanwhile", "files": encoded}).json["commit"]

    return commit


@pytest.fixture
def work(admin, alice, project, advance):
    """Alice's clone. Both master and stable hold `text`, which is LINES."""
    advance({"text": LINES})
    admin.put(f"/projects/{encode(project)}/branches/stable", {"revision": "master"})
    return alice.clone(project)
