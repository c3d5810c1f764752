"""Writing a zip as a stream. The same entries give the same bytes, on any system and in any time zone."""

import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from types import TracebackType
from typing import BinaryIO, Self

from isal.isal_zlib import crc32

from gitrepo_store import InputError
from gitrepo_store.disk.writeback import Writeback
from gitrepo_store.util.background import BackgroundThread

_STORED, _DEFLATED = 0, 8
_UTF8_NAME = 0x800
_MADE_ON_UNIX = 3 << 8
_PLAIN_FILE, _FOLDER = 0o100644 << 16, 0o40755 << 16 | 0x10
_MOST_32, _MOST_ENTRIES = 0xFFFFFFFF, 0xFFFF
_FIRST_TIME, _LAST_TIME = datetime(1980, 1, 1, tzinfo=UTC), datetime(2107, 12, 31, 23, 59, 58, tzinfo=UTC)
# Deflating costs many times a copy, and most large content is compressed already.
_DEFLATE_UP_TO = 2**18
_PROBE = 4096
# A package that shrank further could be taken for a zip bomb, by our own import too.
_BEST_RATIO = 100
_WRITEBACK_STEP = 8 * 2**20
_BACKGROUND_FROM, _MOST_WAITING = 2**17, 12
_HEADER = struct.Struct("<4s5H3L2H")
_SIZES_FOLLOW = 0x8


class ZipWriter:
    """A `with` block that writes a zip to a seekable stream. Every entry is dated `modified`, in UTC.

    Sizes and checksums stand in each entry's own header, so readers that never see the directory can follow.
    """

    def __init__(self, stream: BinaryIO, modified: datetime) -> None:
        self._stream = stream
        self._position = self._written_back = stream.tell()
        self._background = BackgroundThread(_MOST_WAITING)
        self._writeback = Writeback()
        self._directory: list[bytes] = []
        at = min(max(modified, _FIRST_TIME), _LAST_TIME).astimezone(UTC)
        self._time = at.hour << 11 | at.minute << 5 | at.second // 2
        self._date = (at.year - 1980) << 9 | at.month << 5 | at.day

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is not None:
            self._background.abandon()
            return
        with self._background:
            self._end()
        self._writeback.wait()

    def add(self, name: str, content: bytes | Iterable[bytes], size: int | None = None) -> None:
        """Add a file, or an empty folder if `name` ends in `/`.

        A stream of known `size` is deflated if it is small and that pays. A stream with no size is always
        deflated, and must stay under 4 GiB: that is for generated text.
        """
        if isinstance(content, bytes):
            self._add_whole(name, content)
        elif size is not None and size <= _DEFLATE_UP_TO:
            self._add_whole(name, b"".join(content))
        else:
            self._add_stream(name, content, size)

    def _add_whole(self, name: str, data: bytes) -> None:
        method, packed = _STORED, data
        if len(data) <= 2 * _PROBE or len(zlib.compress(data[:_PROBE], 1)) < 0.9 * _PROBE:
            deflated = zlib.compress(data, 1, -15)
            if len(data) / _BEST_RATIO < len(deflated) < len(data):
                method, packed = _DEFLATED, deflated
        facts = (name.encode(), method, crc32(data), len(packed), len(data), len(data) >= _MOST_32)
        self._list(self._position, *facts)
        self._write(self._header(*facts))
        self._write(packed)

    def _add_stream(self, name: str, chunks: Iterable[bytes], size: int | None) -> None:
        deflater = zlib.compressobj(1, zlib.DEFLATED, -15) if size is None else None
        method, large, offset = _DEFLATED if deflater else _STORED, (size or 0) >= _MOST_32, self._position
        self._write(self._header(name.encode(), method, 0, 0, 0, large))
        start, crc, length = self._position, 0, 0
        for chunk in chunks:
            crc, length = crc32(chunk, crc), length + len(chunk)
            self._write(deflater.compress(chunk) if deflater else chunk)
        if deflater:
            self._write(deflater.flush())
        facts = (name.encode(), method, crc, self._position - start, length, large)
        self._list(offset, *facts)
        self._in_turn(self._overwrite, self._header(*facts), offset, self._position)

    def _header(self, name: bytes, method: int, crc: int, packed: int, size: int, large: bool) -> bytes:
        extra = _zip64(size, packed) if large else b""
        sizes = (_MOST_32, _MOST_32) if large else (packed, size)
        fields = (_version(extra), _UTF8_NAME, method, self._time, self._date, crc, *sizes, len(name), len(extra))
        return _HEADER.pack(b"PK\3\4", *fields) + name + extra

    def _list(self, offset: int, name: bytes, method: int, crc: int, packed: int, size: int, large: bool) -> None:
        extra = b""
        if large or offset >= _MOST_32:
            extra, size, packed, offset = _zip64(size, packed, offset), _MOST_32, _MOST_32, _MOST_32
        version, mode = _version(extra), _FOLDER if name.endswith(b"/") else _PLAIN_FILE
        fields = (_MADE_ON_UNIX | version, version, _UTF8_NAME, method, self._time, self._date, crc, packed, size)
        record = struct.pack("<4s6H3L5H2L", b"PK\1\2", *fields, len(name), len(extra), 0, 0, 0, mode, offset)
        self._directory.append(record + name + extra)

    def _end(self) -> None:
        start, count = self._position, len(self._directory)
        self._write(b"".join(self._directory))
        end, size = self._position, self._position - start
        if count >= _MOST_ENTRIES or end >= _MOST_32:
            self._write(struct.pack("<4sQ2H2L4Q", b"PK\6\6", 44, 45, 45, 0, 0, count, count, size, start))
            self._write(struct.pack("<4sLQL", b"PK\6\7", 0, end, 1))
            count, size, start = min(count, _MOST_ENTRIES), min(size, _MOST_32), min(start, _MOST_32)
        self._write(struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, count, count, size, start, 0))

    def _write(self, data: bytes) -> None:
        self._position += len(data)
        self._in_turn(self._append, data, self._position)

    def _in_turn(self, write: Callable[..., None], data: bytes, *positions: int) -> None:
        """Large writes go to a second thread while this one reads and hashes. Small ones only queue behind them."""
        if len(data) >= _BACKGROUND_FROM or self._background.busy:
            self._background.call(write, data, *positions)
        else:
            write(data, *positions)

    def _append(self, data: bytes, end: int) -> None:
        self._stream.write(data)
        if end - self._written_back >= _WRITEBACK_STEP:
            with suppress(OSError, AttributeError):  # not every stream is a file
                self._writeback.start(self._stream.fileno(), self._written_back, end - self._written_back)
            self._written_back = end

    def _overwrite(self, data: bytes, offset: int, end: int) -> None:
        self._stream.seek(offset)
        self._stream.write(data)
        self._stream.seek(end)


def check_headers(path: str) -> None:
    """Refuse a zip in which an entry's own header differs from the directory, since `zipfile` reads only the latter.

    The zip must have been read already. A folder passes.
    """
    if os.path.isdir(path):
        return
    with open(path, "rb") as stream, zipfile.ZipFile(stream) as package:
        for info in package.infolist():
            stream.seek(max(info.header_offset, 0))
            _, _, flags, method, _, _, crc, *sizes, _, _ = _HEADER.unpack(stream.read(_HEADER.size).ljust(_HEADER.size))
            same = (flags & 0x9, method) == (info.flag_bits & 0x9, info.compress_type)
            if same and not flags & _SIZES_FOLLOW:
                listed = (info.compress_size, info.file_size)
                same = crc == info.CRC and all(a in (b, _MOST_32) for a, b in zip(sizes, listed, strict=True))
            if not same:
                raise InputError(f"The header of {info.filename!r} is damaged. Get a sound copy.")


def _zip64(*values: int) -> bytes:
    return struct.pack(f"<2H{len(values)}Q", 1, 8 * len(values), *values)


def _version(zip64: bytes) -> int:
    return 45 if zip64 else 20
