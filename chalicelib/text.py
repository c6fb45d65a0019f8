"""Text from outside: how it is encoded, and whether it is the single line that it must be."""

import codecs
import re

from chalicelib.errors import BadRequest

_NOT_IN_A_LINE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# UTF-32's first mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    "UTF-8": (codecs.BOM_UTF8,),
    "UTF-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "UTF-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def check_line(what: str, text: str, limit: int) -> None:
    """Such texts end up in commits, headers, mail and files, where a line break has a meaning."""
    if len(text) > limit:
        raise BadRequest(f"{what} can have at most {limit} characters")
    if _NOT_IN_A_LINE.search(text):
        raise BadRequest(f"{what} cannot contain line breaks or other control characters")


def trimmed_line(what: str, text: str | None, limit: int = 255) -> str | None:
    """None when nothing is left."""
    text = (text or "").strip()
    check_line(what, text, limit)
    return text or None


def marked_encoding(raw: bytes) -> str | None:
    """The one that a byte-order mark names."""
    return next((name for name, marks in _BYTE_ORDER_MARKS.items() if raw.startswith(marks)), None)


def decode_text(raw: bytes, encoding: str | None = None) -> str:
    """As JGit reads text: in the declared encoding, else UTF-8, else Latin-1."""
    for candidate in (encoding or "utf-8", "utf-8"):
        try:
            text = raw.decode(candidate)
            text.encode()
        except (LookupError, ValueError):
            continue
        return text
    return raw.decode("latin-1")


def utf8_length(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode())
