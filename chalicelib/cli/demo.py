"""`stijl demo`."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from chalicelib.cli import demo_project as sample
from chalicelib.cli.push import push
from chalicelib.cli.remote import Remote, git_output

_LOCAL_SITE = "http://127.0.0.1:8080"


@click.command("demo")
@click.argument("url", envvar="STIJL_URL", default=_LOCAL_SITE)
@click.option("--project", default="palette", show_default=True, help="Name of the new project.")
def command(url: str, project: str) -> None:
    """Add a sample project with a few reviews to a site.

    Run it as an administrator. URL defaults to STIJL_URL, and then to that of `stijl serve`. It
    also adds the accounts demo-alice and demo-bob, and leaves them without a password.
    """
    remote = replace(Remote.at(url), project=project)
    # So that a wrong URL is reported before a password is asked for.
    remote.get("/config/server/version")
    remote.sign_in()
    you = _User(remote, remote.get("/accounts/self"))
    if not remote.get("/accounts/self/capabilities").get("administrateServer"):
        raise click.ClickException("the demo creates accounts, so it needs an administrator")
    if remote.exists(remote.project_path):
        raise click.ClickException(f"the project {project} exists; name another with --project")
    with (
        tempfile.TemporaryDirectory(prefix="stijl-demo-") as folder,
        _sample_user(remote, "Alice") as alice,
        _sample_user(remote, "Bob") as bob,
    ):
        settings = {"description": "A sample project to try Stijl on", "branches": ["master"]}
        remote.send("PUT", remote.project_path, settings)
        first = _play(_Repository(Path(folder)), you, alice, bob)
    click.echo(f"\nSign in at {remote.url}/dashboard/self, or start with {remote.url}/{first}")


@dataclass(frozen=True)
class _User:
    remote: Remote
    account: dict[str, Any]

    @property
    def username(self) -> str:
        return str(self.account["username"])

    def review(
        self,
        change: int,
        summary: str,
        vote: int = 0,
        *,
        patch_set: int | str = "current",
        path: str | None = None,
        **comment: object,
    ) -> None:
        review: dict[str, object] = {"message": summary}
        if vote:
            review["labels"] = {"Code-Review": vote}
        if path:
            review["comments"] = {path: [comment]}
        self.remote.send("POST", f"/changes/{change}/revisions/{patch_set}/review", review)


class _Repository:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._change_id = ""
        self.git("init", "--quiet", "--template=")

    def git(self, *arguments: str, **environment: str) -> str:
        """Untouched by the user's hooks and signing keys."""
        environment |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
        environment |= {"GIT_DIR": str(self._folder / ".git"), "GIT_WORK_TREE": str(self._folder)}
        output = git_output("-C", str(self._folder), *arguments, environment=environment)
        if output is None:
            raise click.ClickException(f"git {arguments[0]} failed; is git installed?")
        return output

    def commit(self, user: _User, step: sample.Step, *, amend: bool = False) -> None:
        for name, old, new in step.edits:
            path = self._folder / name
            path.parent.mkdir(exist_ok=True)
            text = path.read_text() if path.exists() else ""
            path.write_text(text.replace(old, new, 1) if old else text + new, newline="\n")
        self._change_id = self._change_id if amend else f"I{secrets.token_hex(20)}"
        identity = {
            "NAME": user.account.get("name", user.username),
            "EMAIL": user.account.get("email", f"{user.username}@localhost"),
        }
        roles = ("AUTHOR", "COMMITTER")
        variables = {f"GIT_{role}_{k}": value for role in roles for k, value in identity.items()}
        message = f"{step.message}\n\nChange-Id: {self._change_id}"
        self.git("add", "--all")
        self.git("commit", "--quiet", "--message", message, *["--amend"] * amend, **variables)

    def push(self, user: _User, ref: str) -> None:
        arguments = ["--quiet", "--no-verify", user.remote.git_url, f"HEAD:{ref}"]
        if push(user.remote, arguments, git_dir=str(self._folder / ".git")):
            raise click.ClickException("the site refused a sample commit; git says why above")

    def upload(self, user: _User, step: sample.Step, *reviewers: _User, amend: bool = False) -> int:
        self.commit(user, step, amend=amend)
        options = ",".join(f"r={reviewer.account['_account_id']}" for reviewer in reviewers)
        self.push(user, f"refs/for/master%{options}" if options else "refs/for/master")
        return int(user.remote.get(f"/changes/{self._change_id}")["_number"])

    def line_with(self, path: str, text: str) -> dict[str, Any]:
        lines = (self._folder / path).read_text().splitlines()
        return {"path": path, "line": next(n for n, line in enumerate(lines, 1) if text in line)}


def _play(repo: _Repository, you: _User, alice: _User, bob: _User) -> int:
    """Returns the change that waits for your review."""
    repo.commit(you, sample.START)
    repo.push(you, "refs/heads/master")

    merged = repo.upload(bob, sample.USAGE, you)
    you.review(merged, "Thanks!", 2)
    you.remote.send("POST", f"/changes/{merged}/submit")
    tip = repo.git("rev-parse", "HEAD")

    yours = repo.upload(you, sample.SHORT_FORM, alice)
    place = repo.line_with(sample.COLOUR, "== 3")
    question = "What should `#ffcc` do? It now fails with a message about `int()`."
    alice.review(yours, "Useful. One question.", -1, **place, message=question, unresolved=True)
    repo.git("reset", "--quiet", "--hard", tip)

    change = repo.upload(alice, sample.CONTRAST, bob, you)
    place = repo.line_with(sample.COLOUR, "** 2.2")
    objection = "sRGB is linear near black, so a plain power is off for dark colours."
    bob.review(change, "Could this have a test?", -1, **place, message=objection, unresolved=True)
    [asked] = bob.remote.get(f"/changes/{change}/comments")[sample.COLOUR]
    repo.upload(alice, sample.CONTRAST_REVISED, amend=True)
    place |= {"patch_set": 1, "in_reply_to": asked["id"]}
    alice.review(change, "Added one.", **place, message="Done, in `linear()`.", unresolved=False)
    place = repo.line_with(sample.COLOUR, "0.2126")
    wish = "Could these three weights have a name? They sum to 1, which is easy to break."
    bob.review(change, "Looks right to me now.", 1, **place, message=wish, unresolved=True)
    repo.upload(alice, sample.INK, you)
    return change


@contextmanager
def _sample_user(admin: Remote, name: str) -> Iterator[_User]:
    """Signed in by a token that lasts only as long as the demo runs."""
    username = f"demo-{name.lower()}"
    path = f"/accounts/{username}"
    if not admin.exists(path):
        admin.send("PUT", path, {"name": f"{name} Demo", "email": f"{username}@example.com"})
    token = f"{path}/tokens/demo-{secrets.token_hex(4)}"
    secret = admin.send("PUT", token, {"lifetime": "1h"})["token"]
    try:
        yield _User(replace(admin, credentials=(username, secret)), admin.get(path))
    finally:
        admin.send("DELETE", token)
