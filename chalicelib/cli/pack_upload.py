"""Sends a large pack to the site's bucket, so that the push that follows is small."""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.request import Request

import click

from chalicelib.cli.remote import Remote, RequestFailed, exchange

T = TypeVar("T")

_MEBIBYTE = 1024 * 1024
_FITS_A_REQUEST = 3 * _MEBIBYTE
_CHECKSUM_BYTES = 20
_CONNECTIONS = 4
_RETRY_PAUSES = (0.2, 1, 4)
_KEPT_SECONDS = 24 * 3600
_CHECK_SECONDS = 40 * 60
"""Long enough for a lost job to be started again."""


def send_ahead(
    remote: Remote,
    sources: Sequence[str],
    tips: set[str],
    uploaded: set[str],
    *,
    environment: Mapping[str, str],
    quiet: bool,
) -> None:
    """Uploads what `sources` add to the site's `tips`, unless a request can carry it.

    `uploaded` are the tips of this user's earlier uploads, which no push has used yet.
    """
    packer = _Packer(remote, sources, environment, quiet)
    if uploaded and packer.fits(tips | uploaded):
        return
    # An upload may not build on another, which could expire first.
    pack = packer.build(tips)
    if pack.stat().st_size > _FITS_A_REQUEST:
        _upload(remote, pack, quiet)
    pack.unlink(missing_ok=True)


class _Packer:
    def __init__(
        self, remote: Remote, sources: Sequence[str], environment: Mapping[str, str], quiet: bool
    ) -> None:
        self._environment = environment
        self._quiet = quiet
        self._destination = remote.git_url
        self._wanted = self._resolve(sources)
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self._folder = cache / "stijl" / "uploads"

    def fits(self, known: set[str]) -> bool:
        pack = self.build(known)
        fits = pack.stat().st_size <= _FITS_A_REQUEST
        if fits:
            pack.unlink(missing_ok=True)
        return fits

    def build(self, known: set[str]) -> Path:
        """Packing twice need not give the same bytes, so a pack is kept until it is uploaded."""
        revisions = "\n".join(
            [*self._wanted, *(f"^{one}" for one in self._resolve(sorted(known))), ""]
        )
        name = hashlib.sha256(f"{self._destination}\n{revisions}".encode()).hexdigest()
        pack = self._folder / f"{name}.pack"
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._drop_old_packs()
            if not pack.exists():
                self._write(revisions, pack)
        except OSError as error:
            raise click.ClickException(
                f"cannot write to {self._folder}: {error.strerror}"
            ) from None
        return pack

    def _write(self, revisions: str, pack: Path) -> None:
        arguments = ["pack-objects", "--revs", "--thin", "--delta-base-offset", "--stdout"]
        with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
            done = subprocess.run(
                ["git", *arguments, *["--quiet"] * self._quiet],
                input=revisions.encode(),
                stdout=file,
                env=self._environment,
                check=False,
            )
        if done.returncode:
            Path(file.name).unlink()
            raise click.ClickException("git could not pack the objects to push")
        Path(file.name).replace(pack)

    def _resolve(self, names: Sequence[str]) -> list[str]:
        """The ids of those that exist here."""
        listing = subprocess.run(
            ["git", "cat-file", "--batch-check=%(objectname)"],
            input=os.fsencode("".join(f"{name}\n" for name in names)),
            stdout=subprocess.PIPE,
            env=self._environment,
            check=True,
        ).stdout
        return [line.decode() for line in listing.splitlines() if b" " not in line]

    def _drop_old_packs(self) -> None:
        for file in self._folder.iterdir():
            with suppress(FileNotFoundError):
                if file.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    file.unlink()


def _upload(remote: Remote, pack: Path, quiet: bool) -> None:
    size = pack.stat().st_size
    checksum = _read(pack, size - _CHECKSUM_BYTES, _CHECKSUM_BYTES).hex()
    path = f"{remote.project_path}/uploads/{checksum}"
    advance = partial(_patiently, partial(remote.send, "PUT", path, {"size": size}))
    progress = _Progress(size, quiet)
    upload = advance()
    progress.start(size - upload["missing_bytes"])
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        while upload["parts"]:
            for sent in pool.map(partial(_send_part, pack), upload["parts"]):
                progress.add(sent)
            upload = advance()
    progress.say("Waiting for the server to check the pack")
    gives_up, pause = time.monotonic() + _CHECK_SECONDS, 0.05
    while (upload := _patiently(partial(remote.get, path)))["state"] == "CHECKING":
        if time.monotonic() > gives_up:
            raise click.ClickException("the server has not checked the pack yet; run this again")
        time.sleep(pause := min(pause * 1.5, 2))
    if upload["state"] != "READY":
        pack.unlink(missing_ok=True)
        raise click.ClickException(f"the server refused the pack: {upload.get('error')}")


def _send_part(pack: Path, part: Mapping[str, Any]) -> int:
    data = _read(pack, part["offset"], part["size"])
    headers = {"Content-Type": "application/octet-stream"}
    _patiently(partial(exchange, Request(part["url"], data, headers, method="PUT")))
    return len(data)


def _read(pack: Path, offset: int, size: int) -> bytes:
    with pack.open("rb") as file:
        file.seek(offset)
        return file.read(size)


def _patiently(call: Callable[[], T]) -> T:
    pauses = iter(_RETRY_PAUSES)
    while True:
        try:
            return call()
        except RequestFailed as error:
            if not error.is_transient:
                raise
            if (pause := next(pauses, None)) is None:
                raise click.ClickException(
                    f"{error.message}\nRun the same command again to resume the upload."
                ) from None
            time.sleep(pause)


class _Progress:
    """One line that is redrawn on a terminal, and a line for each tenth elsewhere."""

    def __init__(self, size: int, quiet: bool) -> None:
        self._size = size
        self._sent = 0
        self._quiet = quiet

    def start(self, sent: int) -> None:
        self._sent = sent
        if sent:
            self.say(f"Resuming the upload after {sent / _MEBIBYTE:.1f} MiB")

    def add(self, sent: int) -> None:
        before, self._sent = self._sent * 100 // self._size, self._sent + sent
        percent = self._sent * 100 // self._size
        line = f"Uploading: {percent}% of {self._size / _MEBIBYTE:.1f} MiB"
        if sys.stderr.isatty():
            self.say(f"\r{line}", newline=percent == 100)
        elif percent // 10 > before // 10:
            self.say(line)

    def say(self, text: str, *, newline: bool = True) -> None:
        if not self._quiet:
            click.echo(text, err=True, nl=newline)
