"""Finding where two lists of files differ, without sending either.

Each path falls into one of 128 buckets, and the digests of the buckets fit in an address. Neither side keeps state.
"""

import base64
import hashlib
import zlib
from collections.abc import Iterable

from ..model.files import File
from ..model.paths import to_bytes

BUCKETS = 128
_DIGEST_LENGTH = 22  # characters, for 128 bits


def bucket_of(path: str) -> int:
    return zlib.crc32(to_bytes(path)) % BUCKETS


def summary(files: Iterable[tuple[str, File]]) -> str:
    """The digests of all buckets, joined. A file whose digest is not known yet makes its bucket differ from any."""
    lines: list[list[bytes]] = [[] for _ in range(BUCKETS)]
    for path, file in files:
        content = "folder" if file.storage == "folder" else file.sha256 or "unknown"
        lines[bucket_of(path)].append(b"%s %s\0" % (content.encode(), to_bytes(path)))
    digests = (hashlib.sha256(b"".join(sorted(each))).digest() for each in lines)
    return "".join(base64.urlsafe_b64encode(digest)[:_DIGEST_LENGTH].decode() for digest in digests)


def alike(one: str, other: str) -> set[int]:
    """The buckets in which two summaries agree."""
    places = (slice(at * _DIGEST_LENGTH, (at + 1) * _DIGEST_LENGTH) for at in range(BUCKETS))
    return {at for at, place in enumerate(places) if one[place] == other[place]}
