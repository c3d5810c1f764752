"""Reading what is left of a pack. git refuses a whole pack for a lost index, or a flaw at either end."""

import zlib
from bisect import bisect_right
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from .git_objects import KIND_NAMES
from .packs import listed_offsets
from .spool import Spool

_FIRST_OFFSET = 12
_DELTA_BY_DISTANCE, _DELTA_BY_ID = 6, 7
_STEP = 2**14


def scan_pack(stem: str, spool: Spool, kinds: dict[str, int]) -> None:
    """Add each object that can be unpacked to `spool`, and its kind to `kinds`. Its id comes from its content."""
    restarts, offset = listed_offsets(stem), _FIRST_OFFSET
    by_offset: dict[int, str] = {}
    with open(stem + ".pack", "rb") as stream:
        while True:
            try:
                kind, base, data, end = _entry(stream, offset)
            except (IndexError, ValueError, OverflowError, zlib.error):
                if (at := bisect_right(restarts, offset)) == len(restarts):
                    return
                offset = restarts[at]
                continue
            base = by_offset.get(base, "") if isinstance(base, int) else base
            if base is None or base in kinds:
                if base is not None:
                    kind, data = kinds[base], b"".join(_patched(spool.object_data(base), BytesIO(data)))
                by_offset[offset] = oid = spool.add_object(kind, data)
                kinds[oid] = kind
            offset = end


def _entry(stream: BinaryIO, offset: int) -> tuple[int, str | int | None, bytes, int]:
    """The kind, a delta's base by id or offset, the bytes, and where the entry ends."""
    stream.seek(offset)
    first = stream.read(1)[0]
    kind, size = first >> 4 & 7, first & 15 | (_number(stream) << 4 if first & 0x80 else 0)
    base: str | int | None = None
    if kind == _DELTA_BY_ID:
        base = stream.read(20).hex()
    elif kind == _DELTA_BY_DISTANCE:
        distance, byte = -1, 0x80
        while byte & 0x80:
            distance = (distance + 1) << 7 | (byte := stream.read(1)[0]) & 0x7F
        base = offset - distance
    elif kind not in KIND_NAMES:
        raise ValueError(kind)
    inflater, data = zlib.decompressobj(), bytearray()
    while not inflater.eof and len(data) <= size and (chunk := stream.read(_STEP)):
        data += inflater.decompress(chunk)
    if not inflater.eof or len(data) != size:
        raise ValueError(size)
    return kind, base, bytes(data), stream.tell() - len(inflater.unused_data)


def _number(stream: BinaryIO) -> int:
    """Seven bits a byte, the lowest first."""
    value = 0
    for shift in range(0, 64, 7):
        value |= ((byte := stream.read(1)[0]) & 0x7F) << shift
        if not byte & 0x80:
            return value
    raise ValueError(value)


def _patched(base: bytes, delta: BinaryIO) -> Iterator[bytes]:
    _number(delta), _number(delta)  # the sizes before and after
    while command := delta.read(1):
        if command[0] & 0x80:  # a copy, whose bits say which bytes of its start and length follow
            fields = b"".join(delta.read(1) if command[0] >> bit & 1 else b"\0" for bit in range(7))
            start, length = int.from_bytes(fields[:4], "little"), int.from_bytes(fields[4:], "little")
            yield base[start : start + (length or 0x10000)]
        else:
            yield delta.read(command[0])
