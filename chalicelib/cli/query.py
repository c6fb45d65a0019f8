"""`stijl query`."""

import json
import re
import time
from collections.abc import Callable, Iterator, Mapping
from http import HTTPStatus
from typing import Any

import click

from chalicelib.cli.remote import Refused, Remote

_PARTS = {
    "current-patch-set": "Include the current patch set, with its votes.",
    "patch-sets": "Include every patch set.",
    "all-approvals": "Include every patch set, with its votes.",
    "files": "List the files of the patch sets that are included.",
    "comments": "Include the messages, and the comments on the patch sets that are included.",
    "commit-message": "Include the whole commit message.",
    "dependencies": "Include the changes directly below and above.",
    "submit-records": "Include whether the change can be submitted, label by label.",
    "all-reviewers": "Include the reviewers and CCs.",
}
_TIMES = ("createdOn", "lastUpdated", "grantedOn", "timestamp")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _part_flags(function: Callable[..., None]) -> Callable[..., None]:
    for name, description in reversed(_PARTS.items()):
        function = click.option(f"--{name}", is_flag=True, help=description)(function)
    return function


@click.command("query")
@click.option(
    "--format",
    "form",
    type=click.Choice(["TEXT", "JSON"], case_sensitive=False),
    default="TEXT",
    show_default=True,
    help="Lines for people, or one JSON object for each change.",
)
@_part_flags
@click.option("-S", "--start", type=click.IntRange(0), default=0, help="How many changes to skip.")
@click.option("--no-limit", is_flag=True, help="Go on until there are no more matches.")
@click.argument("words", metavar="QUERY...", nargs=-1, required=True)
def command(form: str, start: int, no_limit: bool, words: tuple[str, ...], **flags: bool) -> None:
    """Search changes, as `gerrit query` does.

    The site is the one in STIJL_URL, else that of the current repository's remote. Put -- before a
    term that starts with a dash.
    """

    def show(row: Mapping[str, Any]) -> None:
        click.echo(json.dumps(row, separators=(",", ":")) if form == "JSON" else _as_text(row))

    remote, began, text = Remote.find(), time.monotonic(), " ".join(words)
    asked = {"q": text, "o": [name for name in _PARTS if flags[name.replace("-", "_")]]}
    goes_on = no_limit and not re.search(r"(?:^|[\s(])limit:", text)
    position: dict[str, str | int] | None = {"S": start}
    count, more = 0, False
    while position:
        try:
            page = remote.get("/stijl/query", {**asked, **position})
        except Refused as refusal:
            if refusal.status != HTTPStatus.BAD_REQUEST:
                raise
            show({"type": "error", "message": refusal.reason})
            raise SystemExit(1) from None
        for row in page["rows"]:
            show(row)
        count, more, position = count + len(page["rows"]), page["more"], None
        if goes_on and more:
            position = {"N": page["sort_key"]}
        elif page["unsent"]:
            position = {"N": page["sort_key"], "n": page["unsent"]}
    elapsed = round((time.monotonic() - began) * 1000)
    show({"type": "stats", "rowCount": count, "runTimeMilliseconds": elapsed, "moreChanges": more})


def _as_text(row: Mapping[str, Any]) -> str:
    lines = _fields(row, "") if "type" in row else [f"change {row['id']}", *_fields(row, "  ")]
    # Other people wrote this text, and a terminal would obey its escape sequences.
    return _CONTROL_CHARACTER.sub("\ufffd", "".join(f"{line}\n" for line in lines))


def _fields(entity: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, value in entity.items():
        label = f"{indent}{'isPrivate' if name == 'private' else name}:"
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, dict):
                yield label
                yield from _fields(each, indent + "  ")
            elif isinstance(value, list):
                # Gerrit prints a list of words whole, once for each of them.
                yield f"{label}\n [{', '.join(value)}]"
            else:
                yield f"{label} " + _scalar(name, each).replace("\n", "\n" + " " * (len(label) + 1))


def _scalar(name: str, value: object) -> str:
    if name in _TIMES and isinstance(value, int):
        return time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(value))
    return (
        str(value).lower() if isinstance(value, bool) else str(value).replace("\r\n", "\n").strip()
    )
