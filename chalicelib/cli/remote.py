"""How client commands find their site and credentials, and call its REST API."""

import base64
import gzip
import json
import os
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, Self
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlencode, urlsplit
from urllib.request import Request, urlopen

import click

_JSON_PREFIX = b")]}'"
_TIMEOUT_SECONDS = 60
_TRANSIENT = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.CONFLICT, HTTPStatus.TOO_MANY_REQUESTS)
_UNKNOWN_STAGE = '{"message":"Forbidden"}'
"""API Gateway's own answer to a path outside its stage."""

HTTP_SCHEMES = ("http://", "https://")

Parameters = Mapping[str, str | int | Sequence[str]]


class RequestFailed(click.ClickException):
    """No answer came or, in the case of `Refused`, one with an error status."""

    is_transient = True
    """Whether trying again may help."""


class Refused(RequestFailed):
    def __init__(self, status: int, reason: str, challenge: str = "") -> None:
        super().__init__(f"{reason} (HTTP {status})")
        self.status = status
        self.reason = reason
        self.challenge = challenge
        self.is_transient = status >= 500 or status in _TRANSIENT


@dataclass
class Remote:
    url: str
    """The site's, with any stage prefix, without a final slash."""
    project: str = ""
    """Empty unless the command names one, or found the site through a repository's URL."""
    credentials: tuple[str, str] | None = field(default=None, repr=False)

    @classmethod
    def find(cls) -> Self:
        """The site in STIJL_URL, else that of the current repository's remote."""
        if url := os.environ.get("STIJL_URL"):
            return cls.at(url)
        url = git_output("ls-remote", "--get-url") or ""
        if not url.startswith(HTTP_SCHEMES):
            raise click.ClickException(
                "no site to talk to: set STIJL_URL, or run this in a clone of one of its projects"
            )
        return cls.of_repository(url)

    @classmethod
    def at(cls, url: str) -> Self:
        address, credentials = _split_credentials(url)
        return cls(address.removesuffix("/a"), "", credentials)._with_credentials()

    @classmethod
    def of_repository(cls, url: str) -> Self:
        """Both the site's prefix and the project's name may hold slashes, so the site is asked."""
        address, credentials = _split_credentials(url)
        parts = urlsplit(address)
        segments = parts.path.removesuffix(".git").split("/")
        lengths = list(range(1, len(segments)))
        for length in sorted(lengths, key=lambda length: segments[length] != "a"):
            site = f"{parts.scheme}://{parts.netloc}{'/'.join(segments[:length])}"
            if _is_site(site):
                project = unquote("/".join(segments[length:]).removeprefix("a/"))
                return cls(site, project, credentials)._with_credentials()
        raise click.ClickException(f"{address} is not a project on a Stijl site")

    @property
    def project_path(self) -> str:
        return f"/projects/{quote(self.project, safe='')}"

    @property
    def git_url(self) -> str:
        return f"{self.url}/a/{quote(self.project)}"

    def exists(self, path: str) -> bool:
        try:
            self.get(path)
        except Refused as refusal:
            if refusal.status != HTTPStatus.NOT_FOUND:
                raise
            return False
        return True

    def get(self, path: str, parameters: Parameters | None = None) -> Any:
        return parse_answer(self.request("GET", path, parameters))

    def send(self, method: str, path: str, body: object = None) -> Any:
        return parse_answer(self.request(method, path, body=body))

    def request(
        self, method: str, path: str, parameters: Parameters | None = None, body: object = None
    ) -> bytes:
        """The answer's body. Without credentials it tries anonymously, then asks for them."""
        query = f"?{urlencode(parameters, doseq=True)}" if parameters else ""
        request = Request(
            f"{self.url}{'/a' if self.credentials else ''}{path}{query}",
            data=None if body is None else json.dumps(body).encode(),
            headers={"Accept": "application/json", "Content-Type": "application/json"},
            method=method,
        )
        if self.credentials:
            self.authorize(request)
        try:
            return exchange(request)
        except Refused as refusal:
            if self.credentials or refusal.status not in (401, 403):
                raise
        self.sign_in()
        return self.request(method, path, parameters, body)

    def authorize(self, request: Request) -> None:
        token = base64.b64encode(":".join(self.sign_in()).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {token}")

    def sign_in(self) -> tuple[str, str]:
        """Makes sure of credentials, letting git prompt for them if it must."""
        self.credentials = self.credentials or self._ask_git(prompt=True)
        if not self.credentials:
            raise click.ClickException(
                f"no credentials for {self.url}: set STIJL_USER and STIJL_PASSWORD, "
                "or store them in git's credential helper"
            )
        return self.credentials

    def _with_credentials(self) -> Self:
        user, password = os.environ.get("STIJL_USER"), os.environ.get("STIJL_PASSWORD")
        if user and password:
            self.credentials = (user, password)
        elif not (self.credentials and self.credentials[1]):
            self.credentials = self._ask_git(prompt=False)
        return self

    def _ask_git(self, *, prompt: bool) -> tuple[str, str] | None:
        url = self.git_url if self.project else self.url
        user = self.credentials[0] if self.credentials else os.environ.get("STIJL_USER")
        question = f"url={url}\n" + (f"username={user}\n" if user else "")
        silent = {} if prompt else {"GIT_TERMINAL_PROMPT": "0", "GIT_ASKPASS": ""}
        answer = git_output("credential", "fill", stdin=question, environment=silent)
        fields = dict(line.partition("=")[::2] for line in (answer or "").split("\n"))
        return (fields["username"], fields["password"]) if "password" in fields else None


def exchange(request: Request) -> bytes:
    """Raises RequestFailed, which never names the URL's query: that may be a signature."""
    try:
        with urlopen(request, timeout=_TIMEOUT_SECONDS) as answer:
            content: bytes = answer.read()
            zipped = answer.headers.get("Content-Encoding") == "gzip"
            return gzip.decompress(content) if zipped else content
    except HTTPError as error:
        if error.code == HTTPStatus.UNAUTHORIZED:
            challenge = error.headers.get("WWW-Authenticate", "")
            raise Refused(error.code, "wrong or missing user name or password", challenge) from None
        reason = error.read(1000).decode(errors="replace").strip()
        if reason.replace(" ", "") == _UNKNOWN_STAGE:
            reason = "API Gateway refuses this address; does the site's URL lack /api?"
        raise Refused(error.code, reason or error.reason) from None
    except (OSError, HTTPException) as error:
        cause = getattr(error, "reason", None) or error
        raise RequestFailed(f"cannot reach {request.host}: {cause}") from None


def parse_answer(content: bytes) -> Any:
    if not content:
        return None
    if not content.startswith(_JSON_PREFIX):
        raise click.ClickException("the answer did not come from a Stijl site; check the URL")
    return json.loads(content.removeprefix(_JSON_PREFIX))


def git_output(
    *arguments: str, stdin: str = "", environment: Mapping[str, str] | None = None
) -> str | None:
    """What the user's own git prints; None when it fails or is not installed."""
    try:
        done = subprocess.run(
            ["git", *arguments],
            input=stdin,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            env={**os.environ, **(environment or {})},
            check=False,
        )
    except FileNotFoundError:
        return None
    return None if done.returncode else done.stdout.removesuffix("\n")


def _split_credentials(url: str) -> tuple[str, tuple[str, str] | None]:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise click.ClickException("the site's URL must look like https://host/path")
    path = quote(parts.path.rstrip("/"), safe="/%+")
    address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}"
    if not parts.username:
        return address, None
    return address, (unquote(parts.username), unquote(parts.password or ""))


def _is_site(url: str) -> bool:
    try:
        return exchange(Request(f"{url}/config/server/version")).startswith(_JSON_PREFIX)
    except Refused:
        return False
