"""Colours source code, and marks parts of its lines."""

import atexit
import json
import os
import re
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from html import escape

from markupsafe import Markup

from chalicelib import logs
from chalicelib.web.diff import lexing
from chalicelib.web.diff.lexing import Run

MAX_CHARACTERS = 1_000_000
MAX_LINE_LENGTH = 2_000

_PATIENCE_SECONDS = 10
# These can make code read differently from how it runs.
_INVISIBLE = re.compile("[\0-\x08\x0b-\x1f\x7f\u200b\u2028-\u202e\u2066-\u2069\ufeff]")
_one_at_a_time = threading.Lock()


class _Lexing:
    """The process that runs `lexing.py`. It stays for the next file, as starting it is slow."""

    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(_PATIENCE_SECONDS)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", lexing.__name__],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,
            )
        atexit.register(self.stop)

    def runs(self, path: str, text: str) -> dict[int, list[Run]]:
        try:
            self._socket.sendall(f"{json.dumps([path, text])}\n".encode())
            with self._socket.makefile("rb") as answers:
                found = json.loads(answers.readline())
        except BaseException:
            # If the process stayed, the next file would get this one's answer.
            _lexing.cache_clear()
            self.stop()
            raise
        return {int(line): [tuple(run) for run in runs] for line, runs in found.items()}

    def stop(self) -> None:
        atexit.unregister(self.stop)
        self._process.kill()
        self._process.wait()
        self._socket.close()


_lexing = cache(_Lexing)


@lru_cache(maxsize=4)
def syntax_runs(path: str, text: str) -> dict[int, list[Run]]:
    """By line number. Past the limits, lines stay plain. Cached for the expansions that follow."""
    if not 0 < len(text) <= MAX_CHARACTERS or max(map(len, text.split("\n"))) > MAX_LINE_LENGTH:
        return {}
    try:
        with _one_at_a_time:
            return _lexing().runs(path, text)
    except (OSError, ValueError) as error:
        logs.warning("file left without syntax colours", error=type(error).__name__)
        return {}


def line_html(text: str, *layers: Sequence[Run]) -> Markup:
    """Runs of one layer are in order and apart. Those of different layers may overlap."""
    runs = [run for layer in layers for run in layer]
    if not runs:
        return Markup(_INVISIBLE.sub(_shown, escape(text)))
    cuts = sorted({0, len(text), *(min(max(at, 0), len(text)) for run in runs for at in run[:2])})
    position = {cut: index for index, cut in enumerate(cuts)}
    classes = [""] * len(cuts)
    for start, end, name in runs:
        for index in range(position.get(max(start, 0), len(cuts)), position.get(end, len(cuts))):
            classes[index] += f" {name}"
    pieces = (
        f'<span class="{names[1:]}">{escape(text[start:end])}</span>'
        if names
        else escape(text[start:end])
        for start, end, names in zip(cuts, cuts[1:], classes, strict=False)
    )
    return Markup(_INVISIBLE.sub(_shown, "".join(pieces)))


def _shown(character: re.Match[str]) -> str:
    name = "CR" if character[0] == "\r" else f"U+{ord(character[0]):04X}"
    return f'<span class="invisible" data-name="{name}"></span>'
