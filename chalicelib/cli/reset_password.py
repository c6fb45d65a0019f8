"""`stijl reset-password`."""

import click

from chalicelib.cli.stores import with_runtime
from chalicelib.projects.access import caller_for
from chalicelib.projects.first_start import ADMIN_USERNAME
from chalicelib.rest.quotas import forget_failed_logins
from chalicelib.site import Runtime, Site
from chalicelib.upkeep.recovery import find_account, let_in, make_administrator


@click.command("reset-password")
@click.argument("username", default=ADMIN_USERNAME)
@click.option("--ask", is_flag=True, help="Ask for the password instead of generating one.")
@click.option("--make-admin", is_flag=True, help="Also make the account an administrator.")
@with_runtime
def command(runtime: Runtime, username: str, ask: bool, make_admin: bool) -> None:
    """Give an account, by default admin, a new password.

    It also makes the account active, and lifts the locks that failed logins have set.
    """
    with Site(runtime) as site:
        if not find_account(site, username).active:
            click.echo(f"The account '{username}' is inactive, and becomes active.")
        chosen = ask and click.prompt("Password", hide_input=True, confirmation_prompt=True)
        password = let_in(site, username, chosen or None)
        shown = "changed" if ask else f"{password} (shown only now)"
        click.echo(f"The password of '{username}' is {shown}")
        if make_admin:
            make_administrator(site, username)
        forget_failed_logins(site)
        is_admin = caller_for(site, find_account(site, username)).is_admin
    click.echo(
        "It is an administrator." if is_admin else "It is no administrator; see --make-admin."
    )
