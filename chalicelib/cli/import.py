"""`stijl import`."""

import subprocess
import tempfile
from pathlib import Path

import click

from chalicelib.cli.push import push
from chalicelib.cli.remote import Remote, git_output
from chalicelib.storage.database import chunks

_REFS_PER_PUSH = 250
"""Few enough for one request."""


@click.command("import")
@click.argument("project")
@click.argument("source")
def command(project: str, source: str) -> None:
    """Bring a repository's branches and tags into a project.

    SOURCE is a path or a URL. PROJECT is created if it does not exist. The site is the one in
    STIJL_URL, else that of the current repository's remote. Run the same command again to resume,
    or to bring in what the source has gained since.
    """
    remote = Remote.find()
    remote.project = project.removesuffix(".git")
    remote.sign_in()
    with tempfile.TemporaryDirectory(prefix="stijl-import-") as copy:
        refs, head = _copy(source, copy)
        if not remote.exists(remote.project_path):
            remote.send("PUT", remote.project_path, {"branches": [head]})
        failed = False
        for batch in chunks(refs, _REFS_PER_PUSH):
            refspecs = (f"{ref}:{ref}" for ref in batch)
            arguments = ["--no-verify", "--push-option=import", remote.git_url, *refspecs]
            failed |= push(remote, arguments, git_dir=copy) != 0
    if failed:
        raise click.ClickException("some refs were not imported; git says why above")
    tags = sum(ref.startswith("refs/tags/") for ref in refs)
    click.echo(f"Imported {remote.project}: branches {len(refs) - tags}, tags {tags}")


def _copy(source: str, copy: str) -> tuple[list[str], str]:
    """Makes a bare clone. Returns its refs, and the branch that HEAD names, which comes first."""
    try:
        # `--shared` spares copying a local repository's objects, and does nothing for a URL.
        cloning = ["git", "clone", "--bare", "--shared", "--", source, copy]
        cloned = subprocess.run(cloning, check=False)
    except FileNotFoundError:
        raise click.ClickException("git is not installed") from None
    if cloned.returncode:
        raise click.ClickException("cannot read the source; git says why above")
    if Path(copy, "shallow").exists():
        raise click.ClickException(
            "the source is a shallow clone; run `git fetch --unshallow` in it"
        )
    git_dir = f"--git-dir={copy}"
    listing = git_output(git_dir, "for-each-ref", "--format=%(refname)", "refs/heads", "refs/tags")
    if not listing:
        raise click.ClickException("the source has no branches and no tags")
    refs = listing.split("\n")
    head = git_output(git_dir, "symbolic-ref", "--quiet", "HEAD")
    if head not in refs:
        head = refs[0] if refs[0].startswith("refs/heads/") else "refs/heads/master"
    return sorted(refs, key=lambda ref: ref != head), head
