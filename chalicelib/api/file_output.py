"""Sends a repository's bytes in forms that no browser runs: base64, plain text or a zip."""

import base64
import io
import posixpath
import re
import zipfile

from chalicelib.changes.files.content import file_type
from chalicelib.git.commits import Commit
from chalicelib.git.trees import File
from chalicelib.rest.http import Request, Response
from chalicelib.rest.output import render
from chalicelib.text import decode_text

_ZIP_YEARS = range(1980, 2108)
_MAX_NAME_LENGTH = 200


def content_response(request: Request, file: File) -> Response:
    return encoded_response(request, file.data, file_type(file))


def encoded_response(request: Request, data: bytes, content_type: str) -> Response:
    """In base64, or as a JSON string for a client that accepts nothing else."""
    if request.headers.get("accept") == "application/json":
        encoding, response = "json", render(request, decode_text(data))
    else:
        encoding = "base64"
        response = Response(200, base64.b64encode(data), "text/plain; charset=ISO-8859-1")
    response.headers["X-FYI-Content-Encoding"] = encoding
    response.headers["X-FYI-Content-Type"] = content_type
    response.vary_by("Accept")
    return response


def zip_response(name: str, data: bytes, commit: Commit) -> Response:
    entry = zipfile.ZipInfo(name)
    entry.external_attr = 0o644 << 16
    if (when := commit.committer.local_time).year in _ZIP_YEARS:
        entry.date_time = when.timetuple()[:6]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return as_attachment(Response(200, packed.getvalue(), "application/zip"), f"{name}.zip")


def as_attachment(response: Response, name: str) -> Response:
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def download_name(path: str, suffix: str) -> str:
    """Safe in a header and on any file system."""
    name = re.sub(r"[^A-Za-z0-9_.@-]", "_", posixpath.basename(path))[-_MAX_NAME_LENGTH:]
    stem, extension = posixpath.splitext(name)
    return f"{stem}_{suffix}{extension}"
