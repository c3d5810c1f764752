"""N-Triples, in which Fedora 6 and Samvera keep descriptions and access control lists."""

import re
from collections.abc import Iterator

from .paths import from_bytes
from .relations import Relation

_TRIPLE = re.compile(r'\s*(<[^>]*>|_:\S+)\s*<([^>]*)>\s*(?:(<[^>]*>|_:\S+)|"((?:[^"\\]|\\.)*)"(?:@([\w-]+))?)')
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U(00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})|(.))")
_CONTROLS = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


def read_triples(data: bytes) -> Iterator[Relation]:
    """Lines that are no statement are skipped: the file itself is kept."""
    for match in filter(None, map(_TRIPLE.match, re.split("[\r\n]", from_bytes(data)))):
        subject, predicate, resource, text, language = match.groups()
        value = text if resource is None else resource.strip("<>")
        yield Relation(_unescaped(subject.strip("<>")), predicate, _unescaped(value), resource is None, language)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda m: _CONTROLS.get(m[3], m[3]) if m[3] else chr(int(m[1] or m[2], 16)), text)
