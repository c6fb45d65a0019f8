"""A request and a response, free of API Gateway's shapes."""

import string
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO
from urllib.parse import quote, unquote

from chalicelib.errors import BadRequest, TooLarge

_GZIP_MAGIC = b"\x1f\x8b"


@dataclass(slots=True)
class Request:
    method: str
    path: str
    """Still percent-encoded, and without any stage prefix."""
    query: Mapping[str, Sequence[str]]
    """Already decoded. A bare flag has the value ""."""
    headers: Mapping[str, str]
    """By lower-case name."""
    body: bytes
    base_url: str
    source_ip: str
    payload_limit: int | None = None
    """The most body bytes that fit through Lambda, either way. None on a plain local server."""
    body_file: IO[bytes] | None = None
    """In place of `body`, a large push to a plain local server."""

    @property
    def has_auth_prefix(self) -> bool:
        return self.path.startswith("/a/")

    @property
    def writes(self) -> bool:
        """Git fetches by POST."""
        reads = self.method in ("GET", "HEAD", "OPTIONS")
        return not (reads or (self.method == "POST" and self.path.endswith("/git-upload-pack")))

    @property
    def raw_segments(self) -> list[str]:
        """The path's parts after any `/a/`. One trailing slash is ignored."""
        path = self.path[3:] if self.has_auth_prefix else self.path[1:]
        if path.startswith("groups/"):
            # python-gerrit-api doubles the slash before a subgroup.
            path = path.replace("/groups//", "/groups/")
        return path.removesuffix("/").split("/")

    @property
    def segments(self) -> list[str]:
        """Split first and then decoded, so that `%2F` stays inside its segment."""
        if "%" not in self.path and "+" not in self.path:
            return self.raw_segments
        return [decoded(segment.replace("+", " ")) for segment in self.raw_segments]

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    def parameter(self, name: str) -> str | None:
        values = self.query.get(name)
        return values[-1] if values else None

    def inflated_body(self, limit: int) -> bytes:
        """Goes by the magic bytes, as the gateway may inflate a body and leave the header."""
        if not self.body.startswith(_GZIP_MAGIC):
            return self.body
        try:
            body = zlib.decompressobj(wbits=31).decompress(self.body, limit + 1)
        except zlib.error:
            raise BadRequest("the request body is not valid gzip") from None
        if len(body) > limit:
            raise TooLarge(f"the request body inflates to more than {limit} bytes")
        return body


@dataclass(slots=True)
class Response:
    status: int = 200
    body: bytes = b""
    content_type: str = "text/plain; charset=UTF-8"
    headers: dict[str, str | list[str]] = field(default_factory=dict)
    file: IO[bytes] | None = None
    """Sent in place of `body`, and closed. Only where there is no payload limit."""

    def vary_by(self, names: str) -> None:
        earlier = self.headers.get("Vary")
        self.headers["Vary"] = f"{earlier}, {names}" if earlier else names


def header_value(text: str) -> str:
    """Percent-encodes what a header cannot hold."""
    if text.isascii() and text.isprintable():
        return text
    return quote(text, safe=string.punctuation + " ", errors="replace")


def text_response(text: str, status: int = 200) -> Response:
    return Response(status, text.encode(errors="replace"))


def redirect(url: str, status: int = 302) -> Response:
    return Response(status, headers={"Location": url})


def decoded(text: str) -> str:
    try:
        text = unquote(text, errors="strict")
    except UnicodeDecodeError:
        raise BadRequest("the URL is not valid UTF-8") from None
    if "\0" in text:
        raise BadRequest("the URL holds a NUL character")
    return text
