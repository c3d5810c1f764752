"""Writing git packs and their indexes directly: two files and two syncs for any number of objects."""

import hashlib
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate

from isal import isal_zlib

from .durable import Syncs, read_bytes, unique_name, write_all
from .staging import Staging

_HEADER_SIZE, _DIGEST_SIZE = 12, 20
_INDEX_START = b"\xfftOc\0\0\0\2"
_BUFFER = 2**20
_STORED_BELOW = 256
_MOST_PACKS = 12
_MOST_JOINED = 16 * 2**20

# Binary id, CRC-32 and offset.
IndexEntry = tuple[bytes, int, int]


def pack_entry(kind: int, data: bytes) -> bytes:
    """One object as a pack holds it. Git ids do not depend on the compressor."""
    size = len(data)
    header = bytearray([kind << 4 | size & 15])
    size >>= 4
    while size:
        header[-1] |= 0x80
        header.append(size & 0x7F)
        size >>= 7
    if len(data) < _STORED_BELOW:  # too small to shrink, and setting a compressor up is the costly part
        block = struct.pack("<HBHH", 0x0178, 1, len(data), len(data) ^ 0xFFFF)
        return b"".join((header, block, data, zlib.adler32(data).to_bytes(4)))
    return bytes(header) + isal_zlib.compress(data, 1)


def unpack_entry(entry: bytes) -> bytes:
    start = next(at for at, byte in enumerate(entry) if byte < 0x80) + 1
    return zlib.decompress(entry[start:])


def write_pack(folder: str, count: int, entries: Iterable[tuple[str, bytes]], syncs: Syncs) -> str:
    """Write `count` entries, each with its id, as a pack and index. Returns their path without suffix."""
    index: list[IndexEntry] = []

    def body() -> Iterator[bytes]:
        offset = _HEADER_SIZE
        for oid, entry in entries:
            index.append((bytes.fromhex(oid), zlib.crc32(entry), offset))
            offset += len(entry)
            yield entry

    return _write(folder, count, body(), index, syncs)


def join_small_packs(stems: list[str], staging: Staging) -> None:
    """Keep a repository's packs few, so that it stays quick without `compact`. The caller holds its lock."""
    if len(stems) <= _MOST_PACKS:
        return
    chosen: list[str] = []
    total = 0
    for size, stem in sorted((os.stat(stem + ".pack").st_size, stem) for stem in stems):
        # A pack that outweighs all smaller ones waits, so each byte is copied only a few times.
        if total + size > _MOST_JOINED or (len(chosen) > _MOST_PACKS // 2 and size > total):
            break
        chosen.append(stem)
        total += size
    if len(chosen) > _MOST_PACKS // 2:
        syncs = Syncs()
        os.mkdir(folder := staging.new_path())
        if joined := _join(chosen, folder, syncs):
            syncs.flush()
            replace_packs(joined, os.path.dirname(chosen[0]), chosen)


def replace_packs(new: str, folder: str, old: Iterable[str]) -> None:
    """Move a synced pack into `folder`, and only then remove the packs that it makes needless."""
    target, syncs = f"{folder}/{os.path.basename(new)}", Syncs()
    for suffix in (".pack", ".idx"):
        syncs.rename(new + suffix, target + suffix)
    syncs.flush()
    remove_packs(stem for stem in old if stem != target)


def remove_packs(stems: Iterable[str]) -> None:
    for stem in stems:
        # All but the index and the pack come from stock git, which would find them stale.
        own = (stem + suffix for suffix in (".idx", ".pack", ".rev", ".bitmap", ".mtimes"))
        for path in (f"{os.path.dirname(stem)}/multi-pack-index", *own):
            with suppress(FileNotFoundError):
                os.unlink(path)


def _join(stems: list[str], folder: str, syncs: Syncs) -> str | None:
    """Join small packs end to end, without recompressing. None if one is damaged or they overlap."""
    bodies: list[bytes] = []
    index: list[IndexEntry] = []
    shift = 0
    seen: set[bytes] = set()
    for stem in reversed(stems):
        pack, listed = read_bytes(stem + ".pack") or b"", read_bytes(stem + ".idx") or b""
        if not (_is_whole(pack) and _is_whole(listed) and listed.startswith(_INDEX_START)):
            return None
        # Deltas name their base by id or by distance, so they survive being moved together.
        entries = [(oid, crc, offset + shift) for oid, crc, offset in _parse_index(listed)]
        if all(oid in seen for oid, _, _ in entries):
            continue  # left by a join that was cut short
        seen.update(oid for oid, _, _ in entries)
        index += entries
        bodies.append(pack[_HEADER_SIZE:-_DIGEST_SIZE])
        shift += len(bodies[-1])
    if len(seen) < len(index):
        return None
    return _write(folder, len(index), bodies, index, syncs)


def pack_problem(stem: str) -> str | None:
    """What is wrong with a pack or its index, by their own checksums."""
    tails = []
    for path in (stem + ".pack", stem + ".idx"):
        name = os.path.basename(path)
        try:
            with open(path, "rb", buffering=0) as stream:
                digest = hashlib.sha1(usedforsecurity=False)
                left = os.fstat(stream.fileno()).st_size - _DIGEST_SIZE
                while left > 0 and (chunk := stream.read(min(left, _BUFFER))):
                    digest.update(chunk)
                    left -= len(chunk)
                if stream.read() != digest.digest():
                    return f"{name} does not match its checksum"
                tails.append(os.pread(stream.fileno(), 40, max(stream.tell() - 40, 0)))
        except FileNotFoundError:
            return f"{name} is missing"
    return None if tails[0][20:] == tails[1][:20] else f"{name} belongs to another pack"


def listed_offsets(stem: str) -> list[int]:
    """Where a pack's objects begin, if its index is sound."""
    index = read_bytes(stem + ".idx") or b""
    sound = index.startswith(_INDEX_START) and _is_whole(index)
    return sorted(offset for _, _, offset in _parse_index(index)) if sound else []


def _is_whole(data: bytes) -> bool:
    return hashlib.sha1(data[:-_DIGEST_SIZE], usedforsecurity=False).digest() == data[-_DIGEST_SIZE:]


def _write(folder: str, count: int, body: Iterable[bytes], index: list[IndexEntry], syncs: Syncs) -> str:
    temporary = f"{folder}/tmp_pack_{unique_name()}"
    digest = hashlib.sha1(usedforsecurity=False)
    buffer = bytearray(b"PACK" + struct.pack(">II", 2, count))
    descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o444)
    try:
        for part in body:
            buffer += part
            if len(buffer) >= _BUFFER:
                digest.update(buffer)
                write_all(descriptor, memoryview(buffer))
                buffer = bytearray()
        digest.update(buffer)
        write_all(descriptor, bytes(buffer) + digest.digest())
    finally:
        os.close(descriptor)
    stem = f"{folder}/pack-{digest.hexdigest()}"
    syncs.add(temporary)
    syncs.rename(temporary, stem + ".pack")
    syncs.write(stem + ".idx", _index(index, digest.digest()), 0o444)
    return stem


def _index(entries: list[IndexEntry], pack_digest: bytes) -> bytes:
    entries.sort()
    counts = [0] * 256
    offsets: list[int] = []
    large: list[int] = []
    for oid, _, offset in entries:
        counts[oid[0]] += 1
        if offset < 2**31:
            offsets.append(offset)
        else:
            offsets.append(2**31 | len(large))
            large.append(offset)
    data = b"".join(
        (
            _INDEX_START,
            struct.pack(">256I", *accumulate(counts)),
            *(oid for oid, _, _ in entries),
            struct.pack(f">{len(entries)}I", *(crc for _, crc, _ in entries)),
            struct.pack(f">{len(offsets)}I{len(large)}Q", *offsets, *large),
            pack_digest,
        )
    )
    return data + hashlib.sha1(data, usedforsecurity=False).digest()


def _parse_index(data: bytes) -> Iterator[IndexEntry]:
    """The entries of the index of a pack under 2 GiB."""
    start = len(_INDEX_START) + 256 * 4
    (count,) = struct.unpack_from(">I", data, start - 4)
    numbers = struct.unpack_from(f">{2 * count}I", data, start + 20 * count)
    for at in range(count):
        yield data[start + 20 * at : start + 20 * at + 20], numbers[at], numbers[count + at]
