"""A first look at a pushed pack, in constant memory, before git is given any of it."""

import hashlib
import re
import struct
import zlib
from dataclasses import dataclass, field
from typing import IO

from chalicelib.errors import BadRequest
from chalicelib.git.pack_index import ID_BYTES
from chalicelib.git.packs import MEBIBYTE
from chalicelib.site import Site

_COMMIT, _TREE, _BLOB, _TAG, _OFFSET_DELTA, _REF_DELTA = 1, 2, 3, 4, 6, 7
_HEADER = struct.Struct(">4sII")
_READ_BYTES = 16 * 1024
_MAX_NUMBER_BYTES = 10

MAX_OBJECTS = 2_000_000
_FREE_INFLATED_BYTES = 512 * MEBIBYTE
_MAX_INFLATION = 300
_SMALL_PACK_OBJECTS = 1_000
_PARENT = re.compile(rb"\nparent ([0-9a-f]{40})")


@dataclass
class PackSummary:
    objects: int
    delta_bases: set[str] = field(default_factory=set)
    """Those named by id, which a thin pack leaves out."""
    parents: set[str] = field(default_factory=set)
    """Some of the commits that a small pack builds on; only ever a hint."""


def inflation_budget(pack_bytes: int) -> int:
    return _FREE_INFLATED_BYTES + _MAX_INFLATION * pack_bytes


def scan_pack(site: Site, file: IO[bytes], size: int) -> PackSummary:
    """Refuses a pack that is not whole, or that would take too much to unpack."""
    source = _Source(file)
    signature, version, count = _HEADER.unpack(source.read(_HEADER.size))
    if signature != b"PACK" or version != 2:
        raise BadRequest("corrupt pack: it does not start as a pack does")
    if count > MAX_OBJECTS:
        raise BadRequest(f"too many objects: a pack may hold {MAX_OBJECTS}; push in steps")
    summary = PackSummary(count)
    commits = set()
    budget = inflation_budget(size)
    for _ in range(count):
        site.deadline.check()
        kind, length = _entry_header(source, summary)
        budget = _charge(site, budget, length)
        start = source.inflate(length)
        if kind in (_OFFSET_DELTA, _REF_DELTA):
            budget = _charge(site, budget, _delta_result_size(start))
        elif kind == _COMMIT and count <= _SMALL_PACK_OBJECTS:
            commits.add(hashlib.sha1(b"commit %d\0%s" % (length, start)).hexdigest())
            summary.parents.update(parent.decode() for parent in _PARENT.findall(start[:512]))
    source.read(ID_BYTES)
    if not source.at_end:
        raise BadRequest("corrupt pack: there is data after its end")
    summary.parents -= commits
    return summary


def _charge(site: Site, budget: int, length: int) -> int:
    limit = site.settings.max_object_size_mb
    if length > limit * MEBIBYTE:
        raise BadRequest(f"object too large: {length} bytes, and the limit is {limit} MB")
    if length > budget:
        raise BadRequest(
            f"inflation bomb: the pack unpacks to over {_MAX_INFLATION} times its size"
        )
    return budget - length


def _entry_header(source: "_Source", summary: PackSummary) -> tuple[int, int]:
    first, *others = source.number()
    kind = first >> 4 & 7
    if kind == _REF_DELTA:
        summary.delta_bases.add(source.read(ID_BYTES).hex())
    elif kind == _OFFSET_DELTA:
        source.number()
    elif kind not in (_COMMIT, _TREE, _BLOB, _TAG):
        raise BadRequest("corrupt pack: an object is of no known type")
    return kind, first & 15 | _little_endian(bytes(others)) << 4


def _delta_result_size(delta: bytes) -> int:
    sizes = re.match(rb"[\x80-\xff]{0,9}[\x00-\x7f]([\x80-\xff]{0,9}[\x00-\x7f])", delta)
    if sizes is None:
        raise BadRequest("corrupt pack: a delta has no header")
    return _little_endian(sizes[1])


def _little_endian(digits: bytes) -> int:
    return sum((digit & 0x7F) << 7 * place for place, digit in enumerate(digits))


class _Source:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._buffer = b""

    @property
    def at_end(self) -> bool:
        return not (self._buffer or self._file.read(1))

    def read(self, count: int) -> bytes:
        while len(self._buffer) < count:
            self._buffer += self._more()
        taken, self._buffer = self._buffer[:count], self._buffer[count:]
        return taken

    def number(self) -> bytes:
        """Up to the first byte whose high bit is clear."""
        digits = self.read(1)
        while digits[-1] & 0x80:
            if len(digits) == _MAX_NUMBER_BYTES:
                raise BadRequest("corrupt pack: an object's header does not end")
            digits += self.read(1)
        return digits

    def inflate(self, length: int) -> bytes:
        """Passes over a stream that must hold `length` bytes, and returns its start."""
        stream = zlib.decompressobj()
        start = b""
        while not stream.eof:
            try:
                piece = stream.decompress(self._buffer or self._more(), MEBIBYTE)
            except zlib.error:
                raise BadRequest("corrupt pack: an object does not inflate") from None
            self._buffer = stream.unused_data if stream.eof else stream.unconsumed_tail
            start += piece[: _READ_BYTES - len(start)]
            length -= len(piece)
            if length < 0:
                raise BadRequest("inflation bomb: an object is larger than its header says")
        if length:
            raise BadRequest("corrupt pack: an object is smaller than its header says")
        return start

    def _more(self) -> bytes:
        if data := self._file.read(_READ_BYTES):
            return data
        raise BadRequest("truncated pack: it ends too early")
