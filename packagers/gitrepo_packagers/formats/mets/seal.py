"""The comment that ends a METS document and shows that nobody has edited it, or the history document beside it.

An import takes the history document as the truth, so without this an edit of the METS would be dropped in silence.
It is no signature. White space and the encoding do not count, since editors and transfers change them.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from ..common.base64_xml import as_utf8
from ..common.checksums import altered
from .markup import encoded

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_ANY_DECLARATION = re.compile(rb"""\A\s*<\?xml(\s+(version|encoding|standalone)=["'][\w.-]+["'])+\s*\?>""")
_WHITE_SPACE = b" \t\r\n"
_SEAL = re.compile(rb"<!--gitreposeal:history([0-9a-f]{64})mets([0-9a-f]{64})-->\Z")
_TAIL = 256


class SealedStream:
    """A stream that hashes a METS document as it is written. Write the root element to this, and then `seal` it."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._digest = stream, hashlib.sha256()
        self.fileno, self.tell = stream.fileno, stream.tell
        stream.write(_DECLARATION)

    def write(self, data: bytes) -> int:
        self._digest.update(data.translate(None, _WHITE_SPACE))
        return self._stream.write(data)

    def seal(self, history_sha256: str) -> None:
        self._stream.write(_comment(history_sha256, self._digest.hexdigest()))


def sealed(root: Iterable[str], history_sha256: str) -> Iterator[bytes]:
    """A whole document, from the parts of its root element."""
    digest = hashlib.sha256()
    yield _DECLARATION
    for chunk in encoded(root):
        digest.update(chunk.translate(None, _WHITE_SPACE))
        yield chunk
    yield _comment(history_sha256, digest.hexdigest())


def has_seal(end: bytes) -> bool:
    """Whether these last bytes of a document end in a seal."""
    return bool(_SEAL.search(end.translate(None, _WHITE_SPACE + b"\0")))


def check_seal(chunks: Iterable[bytes], name: str, history_sha256: str, history_name: str) -> None:
    digest, tail = hashlib.sha256(), b""
    for chunk in _from_root(chunks, name):
        tail += chunk.translate(None, _WHITE_SPACE)
        digest.update(tail[:-_TAIL])
        tail = tail[-_TAIL:]
    if (seal := _SEAL.search(tail)) is None:
        raise altered(f"{name} lacks the seal at its end, so it was edited or cut short. Get a sound copy.", path=name)
    digest.update(tail[: seal.start()])
    if seal[2].decode() != digest.hexdigest():
        raise altered(
            f"{name} does not match its seal, so it was edited or damaged. Get a sound copy; "
            "to change an object, import it first.",
            path=name,
        )
    if seal[1].decode() != history_sha256:
        raise altered(
            f"{history_name} is not the one that {name} was written with. Get a sound copy.", path=history_name
        )


def _comment(history_sha256: str, mets_sha256: str) -> bytes:
    return f"<!-- gitrepo seal: history {history_sha256} mets {mets_sha256} -->\n".encode()


def _from_root(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """The document as UTF-8, without its declaration."""
    rest = as_utf8(iter(chunks), name)
    yield _ANY_DECLARATION.sub(b"", next(rest, b""))
    yield from rest
