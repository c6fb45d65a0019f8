"""The command group. Each subcommand is the `command` of the module of its name."""

import importlib
from typing import Any

import click

from chalicelib import VERSION
from chalicelib.deployment import DeploymentFailed
from chalicelib.errors import Refusal
from chalicelib.settings import InvalidSettings

_COMMANDS = [
    "check",
    "demo",
    "deploy",
    "doctor",
    "export",
    "import",
    "package",
    "push",
    "query",
    "reindex",
    "reset-password",
    "restore",
    "serve",
    "stream-events",
]


class _Commands(click.Group):
    """Imports a subcommand only when it is used, so that the small ones start quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"{__package__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (Refusal, InvalidSettings, DeploymentFailed) as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            # Click ends quietly on this one, as `stijl query | head` needs.
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error


@click.group(cls=_Commands)
@click.version_option(VERSION, prog_name="stijl")
def main() -> None:
    """Gerrit's REST API and git workflow, without a server to look after."""
