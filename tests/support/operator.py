"""Runs the `stijl` command as an operator would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import requests
from click.testing import CliRunner

from chalicelib.cli.main import main
from chalicelib.upkeep.check.whole_site import check_site
from chalicelib.upkeep.snapshot import take_snapshot
from tests.support.client import Answer, Client
from tests.support.server import ADMIN_PASSWORD

ROOT = Path(__file__).parents[2]
COMMAND = (sys.executable, "-m", "chalicelib.cli")
NO_PROBLEMS = "Errors: 0. Warnings: 0.\n"


def stijl(*arguments, on=None, expect=0, stdin=None, **variables):
    """What it printed. It runs in this process, `on` a store if one is given."""
    # `serve` sets the level for the whole process, and so for the tests that follow.
    variables = {"STIJL_LOG_LEVEL": "WARNING"} | variables
    if on is not None:
        arguments += tuple(on.options)
        variables = on.variables | variables
    done = CliRunner().invoke(
        main, list(map(str, arguments)), input=stdin, env=variables, catch_exceptions=False
    )
    assert done.exit_code == expect, done.output
    return done.output


def refusal(*arguments, **options):
    """The one line with which the command fails."""
    [line] = stijl(*arguments, expect=1, **options).splitlines()
    assert line.startswith("Error: ")
    return line


def problems_of(runtime):
    with take_snapshot(runtime) as snapshot:
        return [problem.message for problem in check_site(snapshot)]


def start(*arguments, **variables):
    """The command as a process of its own, with its output in pipes."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"STIJL_LOG_LEVEL": "ERROR"} | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


class ServeProcess:
    """`stijl serve` on a free port."""

    def __init__(self, data, password=ADMIN_PASSWORD):
        self.process = start("serve", "--data", data, "--port", 0, STIJL_ADMIN_PASSWORD=password)
        self.printed = ""
        while not (found := re.search(r"serving (http://\S+)/", self.printed)):
            line = self.process.stdout.readline()
            assert line, self.process.communicate()
            self.printed += line
        self.url = found[1]
        self.admin = RemoteClient(self, "admin", password)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        logged = self.kill()
        assert not logged, logged

    def kill(self):
        """Returns what it had logged."""
        self.process.kill()
        return self.process.communicate()[1]


class RemoteClient(Client):
    def _send(self, method, path, headers, body):
        url = self.server.url + path
        answer = requests.request(method, url, headers=headers, data=body, timeout=60)
        return Answer(answer.status_code, list(answer.headers.items()), answer.content)
