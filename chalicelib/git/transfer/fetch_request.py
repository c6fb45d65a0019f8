"""A request to upload-pack, in either protocol. Git is only given lines that are known here."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Self

from chalicelib.errors import BadRequest
from chalicelib.git.transfer import pktline

ABSENT = "0" * 39 + "1"
"""Stands in for a `have` that is hidden or missing, so that git answers both alike."""

_ID = "[0-9a-f]{40}"
# Not `sparse:oid`, which reads an object of the client's choosing.
_FILTER = r"(blob:none|blob:limit=\d{1,18}[kmgKMG]?|tree:\d{1,9}|object:type=[a-z]+)"
_COMMON = (
    rf"(want|have|shallow) {_ID}|done|deepen \d{{1,10}}|deepen-since \d{{1,18}}"
    rf"|deepen-not [^\0\s]{{1,500}}|filter ({_FILTER}|combine:{_FILTER}(\+{_FILTER}){{0,9}})"
)
_ARGUMENT = {
    0: re.compile(rf"{_COMMON}|want {_ID} [ -~]{{0,1000}}", re.ASCII),
    2: re.compile(
        rf"{_COMMON}|thin-pack|no-progress|include-tag|ofs-delta|deepen-relative"
        r"|packfile-uris [a-z,]+",
        re.ASCII,
    ),
}
_FIRST_GIT_WITH_PACK_URLS = (2, 28)


@dataclass(frozen=True)
class FetchRequest:
    version: int
    command: str
    arguments: tuple[str, ...]
    """In version 0, where it matters, an empty one stands for a flush."""
    agent: str = ""

    @classmethod
    def parse(cls, body: bytes, version: int) -> Self:
        reader = pktline.Reader.of(body)
        if version == 0:
            return cls(0, "fetch", tuple(line or "" for line in reader.lines()))
        header = dict(line.partition("=")[::2] for line in reader.section())
        return cls(2, header.get("command", ""), tuple(reader.section()), header.get("agent", ""))

    def check(self) -> None:
        for argument in filter(None, self.arguments):
            if not _ARGUMENT[self.version].fullmatch(argument):
                raise BadRequest(f"unsupported line in a fetch: {argument[:100]!r}")

    def encode(self) -> bytes:
        if self.version == 0:
            return b"".join(pktline.line(one) if one else pktline.FLUSH for one in self.arguments)
        lines = pktline.lines(self.without("packfile-uris").arguments)
        return pktline.line("command=fetch") + pktline.DELIMITER + lines + pktline.FLUSH

    def values(self, name: str) -> list[str]:
        return [line[len(name) + 1 :] for line in self.arguments if line.startswith(name + " ")]

    def ids(self, name: str) -> set[str]:
        return {value[:40] for value in self.values(name)}

    def without(self, *names: str) -> Self:
        kept = (line for line in self.arguments if line.partition(" ")[0] not in names)
        return replace(self, arguments=tuple(kept))

    def plus(self, arguments: Iterable[str]) -> Self:
        return replace(self, arguments=(*self.arguments, *arguments))

    def knowing_only(self, commits: Collection[str]) -> Self:
        """As if any other commit that the client says it has did not exist here."""
        arguments = []
        for line in self.arguments:
            name, _, value = line.partition(" ")
            if name not in ("have", "shallow") or value in commits:
                arguments.append(line)
            elif name == "have":
                arguments.append(f"have {ABSENT}")
        return replace(self, arguments=tuple(arguments))

    @property
    def starts_afresh(self) -> bool:
        """Whether the client has nothing in common with us, and expects a pack now."""
        haves = self.ids("have")
        nothing_to_settle = not haves or (haves == {ABSENT} and "done" in self.arguments)
        return nothing_to_settle and not self.values("shallow")

    @property
    def wants_all_history(self) -> bool:
        return not any(line.startswith(("deepen", "filter")) for line in self.arguments)

    def asks_for_urls(self, scheme: str) -> bool:
        return any(scheme in schemes.split(",") for schemes in self.values("packfile-uris"))

    @property
    def takes_urls_unasked(self) -> bool:
        """Git does, though the protocol does not promise it."""
        release = re.match(r"git/(\d{1,4})\.(\d{1,4})", self.agent)
        return bool(release and (int(release[1]), int(release[2])) >= _FIRST_GIT_WITH_PACK_URLS)
