"""Reading and writing the tag files of a bag."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.model.text import marked_encoding, xml_safe

Tags = list[tuple[str, str]]
_MANIFEST_LINE = re.compile(r"[ \t]*(\\?)([0-9A-Fa-f]+)[ \t]+([^ \t].*)")
_VERSIONS = ("0.93", "0.94", "0.95", "0.96", "0.97", "1.0")


class Declaration(NamedTuple):
    """What bagit.txt says. `strict` is true from 1.0 on."""

    version: str
    encoding: str

    @property
    def strict(self) -> bool:
        return self.version == "1.0"


def read_declaration(data: bytes) -> Declaration:
    text = decode(data, "bagit.txt", "utf-8")
    tags = {label.lower(): value for label, value in read_tags(text, "bagit.txt")}
    for label in ("BagIt-Version", "Tag-File-Character-Encoding"):
        if not tags.get(label.lower()):
            raise InputError(f"bagit.txt lacks the line {label}.")
    declaration = Declaration(tags["bagit-version"], tags["tag-file-character-encoding"])
    if declaration.version not in _VERSIONS:
        raise InputError(f"bagit.txt gives the version {declaration.version!r:.40}, which is none of 0.93 to 1.0.")
    if declaration.strict and re.search(r"[ \t]:", text):
        raise InputError("bagit.txt has white space before a colon, which BagIt 1.0 forbids.")
    return declaration


def decode(data: bytes, name: str, encoding: str) -> str:
    """A tag file's text, with LF line ends. In UTF-8, stray bytes stay, since a file's name may have them."""
    try:
        codec = codecs.lookup(marked_encoding(data) or encoding).name
        text = data.decode(codec, "surrogateescape" if codec.startswith("utf-8") else "strict")
        to_bytes(text)
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text, as bagit.txt says it is.") from None
    except (LookupError, ValueError):
        raise InputError(f"bagit.txt names the encoding {encoding!r:.40}, which is unknown.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_tags(text: str, name: str) -> Tags:
    """The labels and values of a file such as bag-info.txt, in order. Continued lines are joined by a space."""
    tags: list[tuple[str, list[str]]] = []
    for number, line in _lines(text):
        label, colon, value = line.partition(":")
        if line[0] in " \t" and tags:
            tags[-1][1].append(line.strip())
        elif colon and label.strip():
            tags.append((label.strip(), [value.strip()]))
        else:
            raise InputError(f"{name}, line {number}: {line!r:.80} is not of the form 'Label: value'.")
    return [(label, " ".join(parts).strip()) for label, parts in tags]


def read_manifest(text: str, name: str) -> Iterator[tuple[str, str]]:
    """Each path, as written, with its digest. A `*` that md5sum put before the path is still there."""
    for number, line in _lines(text):
        if line.startswith("#"):  # no part of BagIt, but other readers allow it
            continue
        match = _MANIFEST_LINE.fullmatch(line)
        if match is None:
            raise InputError(f"{name}, line {number}: {line!r:.80} is not a checksum and a path.")
        escaped, digest, path = match.groups()
        if escaped:  # md5sum's way to write a name with a backslash or a line break
            path = re.sub(r"\\(.)", lambda found: {"n": "\n", "r": "\r"}.get(found[1], found[1]), path)
        yield path, digest.lower()


def read_fetch(text: str) -> Iterator[tuple[str, str]]:
    """Each path in fetch.txt, as written, with its URL."""
    for number, line in _lines(text):
        match = re.fullmatch(r"[ \t]*(\S+)[ \t]+(?:-|[0-9]+)[ \t]+([^ \t].*)", line)
        if match is None:
            raise InputError(f"fetch.txt, line {number}: {line!r:.80} is not a URL, a length and a path.")
        yield match[2], match[1]


def possible_paths(path: str, *, strict: bool) -> list[str]:
    """The names that a path in a manifest may stand for, likeliest first.

    1.0 encodes `%`, CR and LF. The drafts encode nothing, and some tools encode only CR and LF whatever the version.
    """
    if "%" not in path:
        return [path]
    whole, breaks = _unescaped(path, "%(25|0[AaDd])"), _unescaped(path, "%(0[AaDd])")
    return [whole, breaks, path] if strict else [path, breaks, whole]


def write_declaration(version: str = "1.0") -> bytes:
    return write_tags([("BagIt-Version", version), ("Tag-File-Character-Encoding", "UTF-8")])


def write_tags(tags: Iterable[tuple[str, str]]) -> bytes:
    """A line break in a value becomes a continued line, so no value can pass for a label."""
    lines = (
        f"{label}: " + "\n  ".join(filter(None, map(str.strip, xml_safe(value).splitlines()))) for label, value in tags
    )
    return "".join(f"{line}\n" for line in lines).encode()


def write_manifest(digests: Mapping[str, str], *, strict: bool = True) -> bytes:
    """A manifest from each path's digest. Without `strict` it is for 0.97, which leaves `%` as it is."""
    special = re.compile("[%\r\n]" if strict else "[\r\n]")
    lines = (f"{digests[path]}  {special.sub(lambda m: f'%{ord(m[0]):02X}', path)}\n" for path in sorted(digests))
    return to_bytes("".join(lines))


def _unescaped(path: str, escape: str) -> str:
    return re.sub(escape, lambda match: chr(int(match[1], 16)), path)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())
