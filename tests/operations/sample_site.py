"""A small site with some of everything.

`python -m tests.operations.sample_site` writes it as the fixture of the present format. Once a
release has that format, its fixture never changes again.
"""

import tempfile
from pathlib import Path

from chalicelib.storage.schema import FORMAT
from tests.support import rules
from tests.support.environment import isolate
from tests.support.operator import stijl
from tests.support.server import Server
from tests.support.stores import embedded_store

FIXTURES = Path(__file__).with_name("fixtures")
PROJECT = "team/app"
MANY_FILES = {f"many/a-file-with-a-long-name-{number:03d}.txt": "text\n" for number in range(150)}


def populate(server):
    """Leaves the stream paused, with change 3 and bob's place in the group still in the outbox."""
    admin, alice, bob = server.admin, server.add_user("alice"), server.add_user("bob")
    admin.put("/groups/Reviewers", {"description": "They approve", "members": ["alice"]})
    server.add_project(PROJECT, description="The app")
    rules.grant(server, PROJECT, "label-Code-Review", "Reviewers", min=-2, max=2)
    alice.put("/accounts/self/preferences", {"changes_per_page": 50})

    work = alice.clone(PROJECT)
    work.upload("Say hello", {"hello.txt": "hello\n"})
    admin.approve_and_submit(1)
    admin.put("/projects/team%2Fapp/tags/v1", {"revision": "master", "message": "One"})

    work.upload("Add many files", MANY_FILES)
    work.amend({"hello.txt": "hello, wörld\n"})
    work.push_for_review("master%topic=greeting,t=big,r=bob")
    comment = {"line": 1, "message": "Why the umlaut?", "unresolved": True}
    bob.review(2, -1, message="One question", comments={"hello.txt": [comment]})
    draft = {"path": "hello.txt", "line": 1, "message": "For fun"}
    alice.put("/changes/2/revisions/current/drafts", draft)
    bob.put("/accounts/self/starred.changes/2")
    admin.put("/changes/2/edit/hello.txt", data=b"hello, world\n")

    server.stream_paused = True
    work.reset("HEAD~")
    work.upload("Say goodbye", {"goodbye.txt": "goodbye\n"})
    admin.put("/groups/Reviewers/members/bob")


def write_fixture():
    archive = FIXTURES / f"format-{FORMAT}.tar"
    with tempfile.TemporaryDirectory() as scratch, embedded_store(Path(scratch, "data")) as store:
        with Server(store, Path(scratch)) as server:
            populate(server)
        FIXTURES.mkdir(exist_ok=True)
        archive.unlink(missing_ok=True)
        print(stijl("export", archive, on=store))


if __name__ == "__main__":
    isolate()
    write_fixture()
