"""`stijl push`."""

import os
import re
import subprocess
from collections.abc import Sequence
from urllib.parse import quote, unquote, urlsplit

import click

from chalicelib.cli.pack_upload import send_ahead
from chalicelib.cli.remote import HTTP_SCHEMES, Remote, git_output
from chalicelib.git.transfer import pktline

_TAKES_A_VALUE = re.compile(
    r"-[a-np-z]*o|--(push-option|repo|receive-pack|exec|recurse-submodules)"
)
"""Options of `git push` whose value is the next argument, which is then no repository's name."""
_TO_BE_SENT = (" ", "+", "*")
"""How `git push --porcelain` flags a fast-forward, a forced update and a new ref."""
_CREDENTIAL_HELPER = (
    """!f() { printf 'username=%s\\npassword=%s\\n' "$STIJL_USER" "$STIJL_PASSWORD"; }; f"""
)


class _Verbatim(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args == ["--help"]:
            return super().parse_args(ctx, args)
        ctx.args = args
        return []


@click.command("push", cls=_Verbatim, options_metavar="[ARGUMENTS OF GIT PUSH]")
@click.pass_context
def command(context: click.Context) -> None:
    """Run `git push`, at any size.

    What is too large for one request is first uploaded to the site's bucket. Run the same command
    again to resume an upload that broke off.
    """
    url = _push_url(context.args)
    remote = Remote.of_repository(url)
    parts = urlsplit(url)
    if parts.username and parts.password:
        # Git will use these whatever else is set, and the upload must be the same user's.
        remote.credentials = (unquote(parts.username), unquote(parts.password))
    context.exit(push(remote, context.args))


def push(remote: Remote, arguments: Sequence[str], *, git_dir: str | None = None) -> int:
    """Git's exit status."""
    user, password = remote.sign_in()
    site = urlsplit(remote.url)
    helper = f"credential.{site.scheme}://{site.netloc}.helper"
    git_push = ["git", "-c", f"{helper}=", "-c", f"{helper}={_CREDENTIAL_HELPER}"]
    # With this buffer git sends a plain body, where it would send chunks.
    git_push += ["-c", "http.postBuffer=8m", "push"]
    environment = {**os.environ, "STIJL_USER": user, "STIJL_PASSWORD": password}
    if git_dir:
        environment["GIT_DIR"] = git_dir
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options = arguments[:end]
    if not _has_flag(options, "n", "--dry-run"):
        rehearsal = ["--dry-run", "--porcelain", "--verbose", "--no-verify"]
        rehearsed = subprocess.run(
            [*git_push, *options, *rehearsal, *arguments[end:]],
            capture_output=True,
            env=environment,
            check=False,
        )
        # If that failed, the push itself says why.
        if sources := _sources(os.fsdecode(rehearsed.stdout)):
            quiet = _has_flag(options, "q", "--quiet")
            send_ahead(remote, sources, *_advertised(remote), environment=environment, quiet=quiet)
    return subprocess.run([*git_push, *arguments], env=environment, check=False).returncode


def _sources(porcelain: str) -> list[str]:
    rows = (line.split("\t") for line in porcelain.split("\n"))
    return [row[1].rpartition(":")[0] for row in rows if len(row) > 2 and row[0] in _TO_BE_SENT]


def _advertised(remote: Remote) -> tuple[set[str], set[str]]:
    """What the site has, and apart from that, what it has only in this user's uploads."""
    path = f"/{quote(remote.project)}/info/refs"
    reader = pktline.Reader.of(remote.request("GET", path, {"service": "git-receive-pack"}))
    reader.section()
    entries = reader.section()
    uploads = re.search(r"\0.* stijl-uploaded=([0-9]+)", entries[0])
    object_ids = [entry[:40] for entry in entries]
    stored = len(entries) - (int(uploads[1]) if uploads else 0)
    return set(object_ids[:stored]), set(object_ids[stored:])


def _has_flag(options: Sequence[str], letter: str, name: str) -> bool:
    bundles = (one for one in options if one.startswith("-") and not one.startswith("--"))
    # What follows `o` in a bundle is its value.
    return name in options or any(letter in bundle.partition("o")[0] for bundle in bundles)


def _push_url(arguments: Sequence[str]) -> str:
    if git_output("rev-parse", "--git-dir") is None:
        raise click.ClickException("run this in a git repository, with git installed")
    name = _named_repository(arguments) or _default_remote()
    url = git_output("remote", "get-url", "--push", "--", name)
    url = url or git_output("ls-remote", "--get-url", "--", name) or name
    if not url.startswith(HTTP_SCHEMES):
        raise click.ClickException(f"'{name}' is neither an HTTP remote nor an HTTP URL")
    return url


def _named_repository(arguments: Sequence[str]) -> str | None:
    named = None
    remaining = iter(arguments)
    for argument in remaining:
        if not argument.startswith("-"):
            return argument
        if argument.startswith("--repo="):
            named = argument.partition("=")[2]
        elif _TAKES_A_VALUE.fullmatch(argument):
            value = next(remaining, None)
            named = value if argument == "--repo" else named
    return named


def _default_remote() -> str:
    branch = git_output("symbolic-ref", "--quiet", "--short", "HEAD")
    keys = (f"branch.{branch}.pushRemote", "remote.pushDefault", f"branch.{branch}.remote")
    return next(filter(None, (git_output("config", key) for key in keys)), "origin")
