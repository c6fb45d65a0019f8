"""`stijl serve`."""

import ipaddress
import logging
import shlex
import shutil
import signal
import socket
import sys
import sysconfig
from pathlib import Path

import click
import waitress

from chalicelib import logs
from chalicelib.api.table import endpoint_table
from chalicelib.cli.first_start import initialise
from chalicelib.cli.stores import aws_option, data_option, open_store, reporting_failures
from chalicelib.clock import SECOND
from chalicelib.git.process import git_executable
from chalicelib.lambdas.runtime import settle_collector
from chalicelib.local.gateway import Gateway
from chalicelib.local.pump import Pump
from chalicelib.site import Runtime
from chalicelib.storage.sqlite import SqliteTable

THREADS = 32


@click.command("serve")
@data_option
@aws_option
@click.option("--host", default="127.0.0.1", show_default=True, help="Address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    help="Port to listen on; 0 picks a free one.",
)
@click.option("--gateway", is_flag=True, help="Add API Gateway's limits, quirks and /api prefix.")
def command(data: Path, aws: bool, host: str, port: int, gateway: bool) -> None:
    """Run a site on this machine."""
    listener = _listen(host, port)
    runtime = open_store(data, aws=aws)
    logs.configure(runtime.settings.log_level)
    # It reports every request that waits for a thread, and not as JSON.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    git_executable(runtime.settings.git_binary)

    address, port = listener.getsockname()[:2]
    is_loopback = ipaddress.ip_address(address).is_loopback
    with reporting_failures():
        initialise(runtime, anonymous_read=is_loopback and not aws)
    # On AWS, the deployed Lambdas read the stream.
    if isinstance(runtime.table, SqliteTable):
        _start_pump(runtime, runtime.table)

    application = Gateway(runtime, emulate=gateway)
    endpoint_table()
    settle_collector()
    # Waitress takes SystemExit as its cue to let the running requests finish.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit())
    authority = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    _greet(runtime.settings.base_url or f"http://{authority}{application.prefix}")
    waitress.serve(
        application,
        sockets=[listener],
        threads=THREADS,
        ident="stijl",
        max_request_body_size=runtime.settings.cache_size_mb * 1024 * 1024,
        clear_untrusted_proxy_headers=not runtime.settings.trusted_proxies,
        _quiet=True,
    )


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise click.ClickException(f"cannot listen on {host}:{port}: {reason}") from error


def _start_pump(runtime: Runtime, table: SqliteTable) -> None:
    pump = Pump(runtime, housekeeping=lambda: table.drop_expired(runtime.clock() // SECOND))
    table.on_outbox_insert = pump.ring
    pump.start()


def _greet(url: str) -> None:
    # `make run` starts the command from a virtual environment that is not on the PATH.
    installed = Path(sysconfig.get_path("scripts"), "stijl")
    stijl = "stijl" if shutil.which("stijl") else shlex.quote(str(installed))
    click.echo(
        f"""Stijl is serving {url}/

To see it with a sample project and a few reviews:
  {stijl} demo {url}

Or start your own:
  curl -u admin -X PUT {url}/a/projects/demo --json '{{"create_empty_commit": true}}'
  git clone {url}/a/demo && cd demo
  curl -o .git/hooks/commit-msg {url}/tools/hooks/commit-msg && chmod +x .git/hooks/commit-msg
  echo hello > hello.txt && git add . && git commit -m "Say hello"
  git push origin HEAD:refs/for/master
"""
    )
