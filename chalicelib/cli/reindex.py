"""`stijl reindex`."""

import click

from chalicelib.cli.stores import with_runtime
from chalicelib.search.reindex import reindex_site, remove_surplus
from chalicelib.site import Runtime, Site


@click.command("reindex")
@click.option("--restart", is_flag=True, help="Start from the first change, not where it stopped.")
@with_runtime
def command(runtime: Runtime, restart: bool) -> None:
    """Rebuild the search index. The site may go on serving."""
    indexed = 0
    with Site(runtime) as site:
        for progress in reindex_site(site, restart=restart):
            indexed = progress.indexed
            click.echo(f"Reached change {progress.reached} of {progress.last}", err=True)
        click.echo(f"Changes indexed: {indexed}")
        click.echo(f"Surplus entries removed: {remove_surplus(site)}")
