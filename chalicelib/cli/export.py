"""`stijl export`."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import click
from pydantic import ValidationError

from chalicelib.cli.stores import with_runtime
from chalicelib.site import Runtime
from chalicelib.upkeep.backup.export import export_site


@click.command("export")
@click.argument("archive", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--force", is_flag=True, help="Go on though writes never pause, or blobs are lost.")
@with_runtime
def command(runtime: Runtime, archive: Path, force: bool) -> None:
    """Write the whole site to a new tar file."""
    if archive.exists():
        raise click.ClickException(f"{archive} exists already")
    if not archive.parent.is_dir():
        raise click.ClickException(f"there is no folder {archive.parent}")
    try:
        with _creating(archive) as file:
            exported = export_site(runtime, file, force=force)
    except ValidationError as error:
        raise click.ClickException(
            f"a {error.title} record is damaged; run `stijl check`"
        ) from None
    click.echo(f"Wrote {exported.items} items and {exported.blobs} blobs to {archive}")
    click.echo("It holds password hashes and the site's secret, so only you can read it.")
    if not exported.exact:
        click.echo("Warning: the site was being written to, so it may hold parts of some writes.")
    if exported.missing:
        click.echo(f"Warning: it lacks {exported.missing} of the blobs that the site needs.")


@contextmanager
def _creating(path: Path) -> Iterator[IO[bytes]]:
    """The file gets its name only once it is whole and on disk. Its mode is 600 all along."""
    descriptor, partial = tempfile.mkstemp(".partial", f"{path.name}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(partial).rename(path)
    finally:
        Path(partial).unlink(missing_ok=True)
