"""Reads a file's content and mode as Gerrit's inputs spell them."""

import base64

from chalicelib.errors import BadRequest


def from_base64(field: str, text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise BadRequest(f"{field} is not valid base64") from None


def file_mode(digits: int) -> int | None:
    """Gerrit's inputs spell an octal mode as a decimal number, and 0 for none."""
    try:
        return int(str(digits), 8) or None
    except ValueError:
        raise BadRequest(f"file mode {digits} is not octal") from None
