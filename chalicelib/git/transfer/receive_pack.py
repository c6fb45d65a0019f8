"""The wire format of a push: its commands in, its report out."""

import re
from dataclasses import dataclass, field
from typing import IO, Self

from chalicelib.errors import BadRequest
from chalicelib.git.transfer import pktline

_COMMAND = re.compile(r"([0-9a-f]{40}) ([0-9a-f]{40}) (.+)")
_MAX_REASON_LENGTH = 2_000


@dataclass(frozen=True)
class Command:
    old: str
    new: str
    ref: str


@dataclass(frozen=True)
class PushRequest:
    commands: list[Command]
    capabilities: frozenset[str]
    options: list[str]
    body: IO[bytes]
    pack_offset: int

    @classmethod
    def parse(cls, body: IO[bytes]) -> Self:
        reader = pktline.Reader(body)
        commands = []
        capabilities: set[str] = set()
        for line in reader.section():
            text, _, offered = line.partition("\0")
            capabilities.update(offered.split())
            if found := _COMMAND.fullmatch(text):
                commands.append(Command(*found.groups()))
            elif not text.startswith("shallow "):
                raise BadRequest("malformed git request: expected a ref update")
        options = reader.section() if "push-options" in capabilities else []
        return cls(commands, frozenset(capabilities), options, body, body.tell())

    def open_pack(self) -> IO[bytes]:
        self.body.seek(self.pack_offset)
        return self.body


@dataclass
class PushReport:
    messages: list[str] = field(default_factory=list)
    """Git prints each after `remote: `."""
    rejected: dict[str, str] = field(default_factory=dict)
    """Reason by ref. A command that is not here succeeded."""
    unpack_error: str | None = None

    def encode(self, request: PushRequest) -> bytes:
        status = [f"unpack {_one_line(self.unpack_error or 'ok')}"]
        for command in request.commands:
            reason = "unpacker error" if self.unpack_error else self.rejected.get(command.ref)
            status.append(
                f"ng {command.ref} {_one_line(reason)}" if reason else f"ok {command.ref}"
            )
        report = pktline.lines(status) + pktline.FLUSH
        if "report-status" not in request.capabilities:
            report = b""
        if "side-band-64k" not in request.capabilities:
            return report
        text = "".join(f"{_printable(message)}\n" for message in self.messages)
        return (
            pktline.band(pktline.PROGRESS_BAND, text.encode(errors="replace"))
            + pktline.band(pktline.DATA_BAND, report)
            + pktline.FLUSH
        )


def _printable(text: str) -> str:
    """Users' text must not steer the terminal that shows it."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _one_line(text: str) -> str:
    return _printable(text).replace("\n", " ")[:_MAX_REASON_LENGTH]
