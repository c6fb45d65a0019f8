"""`stijl doctor` passes a sound site, and notices each way a gateway could go wrong."""

import io
import re
from urllib.parse import unquote

import pytest

from tests.support.listener import Listener
from tests.support.operator import stijl


def doctor(url, user, expect=1):
    credentials = {"STIJL_USER": user.username, "STIJL_PASSWORD": user.password}
    return stijl("doctor", url, "--patience=0", expect=expect, **credentials)


def failed(printed):
    return re.findall(r"^FAIL  ([a-z ]+):", printed, re.MULTILINE)


def test_a_sound_site_passes_for_an_administrator(server, admin, alice):
    assert doctor(server.url, admin, expect=0).count("ok  ") == 10
    assert failed(doctor(server.url, alice)) == ["sign in"]
    assert "lack /api?" in doctor(server.url.removesuffix("/api"), admin)


def test_a_stalled_stream_or_worker_is_named(server, admin):
    server.worker_paused = True
    assert failed(doctor(server.url, admin)) == ["worker"]
    server.stream_paused = True
    printed = doctor(server.url, admin)
    assert failed(printed) == ["stream lag", "worker"]
    assert "event source mapping" in printed


def decode_the_path(environ, headers):
    if "/echo/" in environ["REQUEST_URI"]:
        environ["REQUEST_URI"] = unquote(environ["REQUEST_URI"])


def treat_the_body_as_text(environ, headers):
    if "/echo/" in environ["REQUEST_URI"] and headers is None:
        text = environ["wsgi.input"].read().decode(errors="replace").encode()
        environ.update({"wsgi.input": io.BytesIO(text), "CONTENT_LENGTH": str(len(text))})


def hide_the_challenge(environ, headers):
    if headers is not None:
        headers[:] = [header for header in headers if header[0] != "WWW-Authenticate"]


def rewrite_the_host(environ, headers):
    if "/echo/" in environ["REQUEST_URI"]:
        environ["HTTP_HOST"] = "elsewhere.invalid"


@pytest.mark.parametrize(
    ("fault", "probes"),
    [
        (decode_the_path, ["encoded slashes"]),
        (treat_the_body_as_text, ["binary bodies", "chunked requests"]),
        (hide_the_challenge, ["challenge"]),
        (rewrite_the_host, ["base url"]),
    ],
)
def test_a_faulty_proxy_is_named(server, admin, fault, probes):
    def proxy(environ, start_response):
        def start(status, headers):
            fault(environ, headers)
            return start_response(status, headers)

        fault(environ, None)
        return server.application(environ, start)

    listener = Listener.serving(proxy)
    try:
        assert failed(doctor(f"http://{listener.authority}/api", admin)) == probes
    finally:
        listener.release()
