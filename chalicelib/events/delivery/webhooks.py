"""Posts an event to a webhook remote."""

import base64
import hashlib
import hmac
import socket
import ssl
import threading
from contextlib import closing, suppress
from functools import cache
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

from chalicelib import VERSION
from chalicelib.clock import MILLISECOND
from chalicelib.events.attributes import Attribute
from chalicelib.events.delivery.addresses import Networks, is_allowed, refusal_of
from chalicelib.events.delivery.queues import Parcel, Undelivered
from chalicelib.events.delivery.remotes import own_remotes, place_of, secret_of
from chalicelib.events.model import encoded
from chalicelib.events.plugins import Plugin, is_enabled
from chalicelib.projects.config.webhooks import Remote
from chalicelib.projects.model import load_project
from chalicelib.site import Site

_WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_ADDRESSES_TRIED = 3


def post(site: Site, parcel: Parcel) -> None:
    """Goes by the remote as it is now, so a new URL serves what is waiting, and none drops it."""
    owner, name = place_of(parcel.queue)
    project = load_project(site, owner)
    if (remote := own_remotes(site, project).get(name) if project else None) is None:
        return
    if not is_enabled(site, Plugin.WEBHOOKS):
        raise Undelivered("webhooks are disabled", tries=1)
    event = parcel.payload["event"]
    body = encoded(_as_the_plugin_sends(event, parcel.payload["project"]))
    headers = {
        "Content-Type": "application/json; charset=UTF-8",
        "User-Agent": f"Stijl/{VERSION}",
        "X-Origin-Url": f"{parcel.base_url}/",
        "X-Stijl-Event": event["type"],
        "X-Stijl-Event-Id": event["eventId"],
    }
    if secret := secret_of(site, owner, name):
        digest = hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()
        headers["X-Stijl-Signature"] = f"sha256={digest}"
    tries, pause = remote.number("maxTries"), remote.number("retryInterval") * MILLISECOND
    try:
        status = _exchange(remote, body, headers, site.settings.webhook_allowed_networks)
    except (OSError, HTTPException) as error:
        # Not an HTTPException's text, which quotes whatever the other side sent.
        cause = error if isinstance(error, OSError) else "the answer is not HTTP"
        raise Undelivered(f"no answer: {cause}", tries=tries, pause=pause) from None
    if not 200 <= status < 300:
        temporary = status >= 500 or status in _WORTH_RETRYING
        note = "; redirects are not followed" if 300 <= status < 400 else ""
        raise Undelivered(f"HTTP {status}{note}", tries=tries if temporary else 1, pause=pause)


def _as_the_plugin_sends(event: Attribute, project: str) -> Attribute:
    shaped = event | {"project": {"name": project}}
    if key := event.get("changeKey"):
        shaped["changeKey"] = key | {"key": key["id"]}
    return shaped


def _exchange(remote: Remote, body: bytes, headers: dict[str, str], allowed: Networks) -> int:
    url = urlsplit(remote.url)
    host = url.hostname or ""
    tls = _tls(verify=remote.ssl_verify is not False) if url.scheme == "https" else None
    headers = headers | {"Host": url.netloc.rpartition("@")[2]}
    if url.username:
        credentials = f"{unquote(url.username)}:{unquote(url.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(credentials.encode()).decode()}"
    port = url.port or (443 if tls else 80)
    seconds = remote.number("socketTimeout") / 1000
    plain = _connect(host, port, remote.number("connectionTimeout") / 1000, allowed)
    with plain, plain.dup() as handle, closing(HTTPConnection(host, port)) as connection:
        plain.settimeout(seconds)
        # A socket's timeout is for each read, so a receiver could drip its answer for ever.
        watchdog = threading.Timer(seconds, _cut, [handle])
        watchdog.start()
        try:
            connection.sock = tls.wrap_socket(plain, server_hostname=host) if tls else plain
            target = (url.path or "/") + (f"?{url.query}" if url.query else "")
            connection.request("POST", target, body, headers)
            with connection.getresponse() as answer:
                return answer.status
        finally:
            watchdog.cancel()


def _connect(host: str, port: int, seconds: float, allowed: Networks) -> socket.socket:
    """Resolves once and connects to what it checked, so a name cannot change in between."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    resolved = dict.fromkeys(str(place[0]) for *_, place in found)
    addresses = [each for each in resolved if is_allowed(ip_address(each), allowed)]
    if not addresses:
        raise Undelivered(refusal_of(host), tries=1)
    *others, last = addresses[:_ADDRESSES_TRIED]
    for address in others:
        with suppress(OSError):
            return socket.create_connection((address, port), seconds)
    return socket.create_connection((last, port), seconds)


@cache
def _tls(*, verify: bool) -> ssl.SSLContext:
    """Kept, as loading the trusted certificates takes longer than a delivery."""
    context = ssl.create_default_context()
    if not verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context


def _cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
