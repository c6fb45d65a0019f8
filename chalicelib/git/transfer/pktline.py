"""Git's packet framing."""

import io
import os
from collections.abc import Iterable, Iterator
from typing import IO, Self

from chalicelib.errors import BadRequest

FLUSH = b"0000"
DELIMITER = b"0001"

DATA_BAND = 1
PROGRESS_BAND = 2

MAX_TEXT_BYTES = 16 * 1024 * 1024

# Git matches a refusal to its ref by the very bytes it sent, UTF-8 or not.
_AS_SENT = "surrogateescape"
_MAX_PAYLOAD = 65516
_HEX_DIGITS = frozenset(b"0123456789abcdefABCDEF")


def packet(payload: bytes) -> bytes:
    return b"%04x%s" % (len(payload) + 4, payload)


def line(text: str) -> bytes:
    return packet(f"{text}\n".encode(errors=_AS_SENT))


def lines(texts: Iterable[str]) -> bytes:
    return b"".join(map(line, texts))


def band(number: int, data: bytes) -> bytes:
    size = _MAX_PAYLOAD - 1
    return b"".join(
        packet(bytes([number]) + data[start : start + size]) for start in range(0, len(data), size)
    )


class Reader:
    def __init__(self, file: IO[bytes]) -> None:
        """`file` is read from where it stands, and no further than asked."""
        self._file = file
        self._start = file.tell()
        self._end = file.seek(0, os.SEEK_END)
        file.seek(self._start)

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(io.BytesIO(data))

    def lines(self) -> Iterator[str | None]:
        """Up to the end. None stands for a flush or a delimiter."""
        while (position := self._file.tell()) < self._end:
            if position - self._start > MAX_TEXT_BYTES:
                raise BadRequest(f"a git request may hold at most {MAX_TEXT_BYTES} bytes of lines")
            payload = self.packet()
            yield None if payload is None else payload.removesuffix(b"\n").decode(errors=_AS_SENT)

    def section(self) -> list[str]:
        """The lines up to the next flush or delimiter, or the end."""
        found = []
        for text in self.lines():
            if text is None:
                break
            found.append(text)
        return found

    def packet(self) -> bytes | None:
        header = self._file.read(4)
        if len(header) < 4 or not _HEX_DIGITS.issuperset(header):
            raise BadRequest("malformed git request: bad packet length")
        length = int(header, 16) - 4
        if length < 0:
            return None
        payload = self._file.read(length)
        if len(payload) < length:
            raise BadRequest("malformed git request: truncated packet")
        return payload
