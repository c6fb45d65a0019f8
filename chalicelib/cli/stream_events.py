"""`stijl stream-events`."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from chalicelib.cli.remote import Remote, RequestFailed

_WAIT_SECONDS = 20
_LONGEST_PAUSE = 30.0


@click.command("stream-events")
@click.option("-s", "--subscribe", "types", multiple=True, help="Only events of this type.")
@click.option(
    "--cursor-file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep the position in this file, and start from it when it exists.",
)
def command(types: tuple[str, ...], cursor_file: Path | None) -> None:
    """Print events as they happen, one JSON object to a line.

    The site is the one in STIJL_URL, else that of the current repository's remote.
    """
    remote = Remote.find()
    cursor = _load(cursor_file)
    while True:
        asked = time.monotonic()
        page = _next_page(remote, cursor, types)
        for entry in page["events"]:
            click.echo(json.dumps(entry["event"], separators=(",", ":")))
            _store(cursor_file, entry["cursor"])
        if page["cursor"] == cursor:
            # A server with no room for another waiting reader answers at once.
            time.sleep(max(0, asked + 1 - time.monotonic()))
        else:
            _store(cursor_file, cursor := page["cursor"])


def _next_page(remote: Remote, cursor: str | None, types: Sequence[str]) -> Any:
    start = {"cursor": cursor} if cursor else {}
    pause = 0.25
    while True:
        try:
            return remote.get("/stijl/events", {**start, "wait": _WAIT_SECONDS, "type": types})
        except RequestFailed as error:
            if not error.is_transient:
                raise
            click.echo(f"{error.message}; trying again in {pause:g} s", err=True)
        time.sleep(pause)
        pause = min(pause * 2, _LONGEST_PAUSE)


def _load(file: Path | None) -> str | None:
    return file.read_text(errors="replace").strip() if file and file.exists() else None


def _store(file: Path | None, cursor: str) -> None:
    if file:
        # Replaced whole, so that being killed cannot leave half a cursor.
        fresh = file.with_name(f"{file.name}.new")
        fresh.write_text(f"{cursor}\n")
        fresh.replace(file)
