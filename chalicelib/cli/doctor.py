"""`stijl doctor`: probes a live site for what no emulation can vouch for."""

import hashlib
import secrets
import time
from collections.abc import Callable, Iterable
from functools import cached_property
from http import HTTPStatus
from typing import Any
from urllib.request import Request

import click

from chalicelib.cli.remote import Refused, Remote, exchange, parse_answer

_BINARY = bytes(range(256)) * 16
_BLOB_BYTES = 32


class _Unwell(click.ClickException):
    """What a probe saw."""


class _Probes:
    """Each returns what it found, or raises."""

    def __init__(self, remote: Remote, patience: float) -> None:
        self._remote = remote
        self._patience = patience

    def challenge(self) -> str:
        try:
            exchange(Request(f"{self._remote.url}/a/accounts/self"))
        except Refused as refusal:
            if refusal.challenge.startswith("Basic"):
                return refusal.challenge
            if refusal.status != HTTPStatus.UNAUTHORIZED:
                raise
        raise _Unwell("the answer has no Basic challenge")

    def sign_in(self) -> str:
        return (
            f"as {self._remote.get('/accounts/self')['username']}; {self._checkup['git_version']}"
        )

    def base_url(self) -> str:
        if (seen := self._echo("x")["base_url"]) != self._remote.url:
            raise _Unwell(f"the site calls itself {seen}")
        return str(seen)

    def encoded_slashes(self) -> str:
        if (seen := self._echo("a%2Fb%2520c")["segment"]) != "a/b%20c":
            raise _Unwell(f"a%2Fb%2520c arrived as {seen}")
        return "decoded once, inside their segment"

    def binary_bodies(self) -> str:
        return self._arrives_whole(_BINARY)

    def chunked_requests(self) -> str:
        return self._arrives_whole(iter([_BINARY[:1000], _BINARY[1000:]]))

    def no_accept_header(self) -> str:
        self._echo("x", accept=False)
        return "answered"

    def pack_urls(self) -> str:
        content = secrets.token_bytes(_BLOB_BYTES)
        exchange(Request(self._checkup["upload_url"], content, method="PUT"))
        if exchange(Request(self._checkup["download_url"])) != content:
            raise _Unwell("what was uploaded did not come back")
        return "upload and download work"

    def stream_lag(self) -> str:
        return self._time_until("passed_stream")

    def worker(self) -> str:
        return self._time_until("passed_worker")

    @cached_property
    def _checkup(self) -> Any:
        return self._remote.send("POST", "/stijl/checkups", {"blob_size": _BLOB_BYTES})

    def _time_until(self, stage: str) -> str:
        started = time.monotonic()
        checkup = self._remote.send("POST", "/stijl/checkups")["id"]
        while not self._remote.get(f"/stijl/checkups/{checkup}")[stage]:
            if time.monotonic() - started > self._patience:
                raise _Unwell(f"still waiting after {self._patience:g} s")
            time.sleep(0.2)
        return f"{time.monotonic() - started:.1f} s"

    def _arrives_whole(self, body: bytes | Iterable[bytes]) -> str:
        if self._echo("x", body)["body_sha256"] != hashlib.sha256(_BINARY).hexdigest():
            raise _Unwell("the body arrived changed")
        return "arrive whole"

    def _echo(
        self, segment: str, body: bytes | Iterable[bytes] = b"", *, accept: bool = True
    ) -> Any:
        request = Request(f"{self._remote.url}/a/stijl/echo/{segment}", body)
        request.add_header("Content-Type", "application/x-git-receive-pack-request")
        if accept:
            request.add_header("Accept", "*/*")
        self._remote.authorize(request)
        return parse_answer(exchange(request))


_IN_FRONT = "If a proxy or CDN is in front of the site, "
_CURES: dict[Callable[[_Probes], str], str] = {
    _Probes.challenge: "Git will not send credentials. Deploy again, which restores the API's "
    f"UNAUTHORIZED gateway response. {_IN_FRONT}let it pass WWW-Authenticate on.",
    _Probes.sign_in: "Set STIJL_USER and STIJL_PASSWORD to an administrator's. After a 5xx, read "
    "the API function's log.",
    _Probes.base_url: "Links and git redirects will lead there. Deploy with --domain, or set "
    "STIJL_BASE_URL.",
    _Probes.encoded_slashes: f"Names with a slash will not work through REST. {_IN_FRONT}stop it "
    "from decoding paths. Otherwise serve REST through `stijl serve --aws`.",
    _Probes.binary_bodies: "Pushes will be corrupted. The API's binary media types must be */*; "
    "deploy again.",
    _Probes.chunked_requests: "Pushes over 1 MB will fail. Have users run `git config --global "
    "http.postBuffer 8m`, or use `stijl push`.",
    _Probes.no_accept_header: "Scripts must send `Accept: */*`. Git, curl and browsers do.",
    _Probes.pack_urls: "Large clones and `stijl push` will fail. This machine must reach the "
    "bucket directly, and no bucket or organisation policy may forbid presigned URLs.",
    _Probes.stream_lag: "Events will be up to a minute late. Check that the Outbox function's "
    "event source mapping is enabled, and read its log.",
    _Probes.worker: "Large pushes, deliveries and compaction will stall. Check that the Worker "
    "function's event source mapping is enabled, and read its log.",
}


@click.command("doctor")
@click.argument("url")
@click.option(
    "--patience",
    type=click.FloatRange(0),
    default=20,
    show_default=True,
    help="Seconds to wait for the stream and for the worker.",
)
def command(url: str, patience: float) -> None:
    """Probe a deployed site, and say how to mend what fails.

    Run it as an administrator, with STIJL_USER and STIJL_PASSWORD.
    """
    remote = Remote.at(url)
    remote.sign_in()
    probes = _Probes(remote, patience)
    failures = 0
    for probe, cure in _CURES.items():
        name = probe.__name__.replace("_", " ")
        try:
            click.echo(f"ok    {name}: {probe(probes)}")
        except click.ClickException as problem:
            failures += 1
            click.echo(f"FAIL  {name}: {problem}\n      {cure}")
            if probe is _Probes.sign_in:
                raise click.ClickException("the other probes need to sign in") from None
    if failures:
        raise click.ClickException(f"{failures} of {len(_CURES)} probes failed")
