"""`stijl check`."""

import sys

import click

from chalicelib.cli.stores import with_runtime
from chalicelib.site import Runtime
from chalicelib.upkeep.check.whole_site import check_site
from chalicelib.upkeep.snapshot import take_snapshot


@click.command("check")
@with_runtime
def command(runtime: Runtime) -> None:
    """Verify refs, packs, changes, names and indexes.

    It changes nothing, and the site may go on serving. The exit status is 1 if it finds an error.
    """
    errors = warnings = 0
    with take_snapshot(runtime) as snapshot:
        for problem in check_site(snapshot):
            click.echo(f"{'error' if problem.is_error else 'warning'}: {problem.message}")
            errors += problem.is_error
            warnings += not problem.is_error
    click.echo(f"Errors: {errors}. Warnings: {warnings}.")
    if errors and not snapshot.exact:
        click.echo("The site was being written to. Only what a second check also finds is real.")
    sys.exit(1 if errors else 0)
