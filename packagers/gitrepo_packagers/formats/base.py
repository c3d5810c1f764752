"""What the import pipeline expects of a reader, and `export` of a writer.

A reader is a module, listed in `registry.READERS`, with two functions and perhaps a third:

    find(candidate) -> Iterable[Source] | None    None unless the file or folder is its own. Runs in the
                                                coordinator for every candidate, so it must be quick.
    read(source, reading) -> History              Runs in a worker. Raises InputError to refuse the source.
    gather(sources) -> Iterable[Source]             Sees all its sources once the search has ended, to join some.

A writer is a module, listed in `registry.WRITERS`, with one function:

    write(history, target, writing)             `target` is a seekable binary stream or, for a format that is a
                                                folder, the path of an empty one. The caller syncs it and moves
                                                it into place.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from lxml import etree

from gitrepo_store import GitrepoError, View
from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.model.text import marked_encoding
from gitrepo_store.packaging import File, History, Limits, Policy, Spool

from ..archives.reader import Archive
from .cautions import Cautions

IGNORED = ""  # the reader of a file that is no source
_MOST_PROLOGUE = 2**20


@dataclass(frozen=True)
class Source:
    """What an import turns into one object: a package, a Fedora object, a row of a CSV file. It must pickle.

    Attributes:
        reader: The `__name__` of the module that reads it.
        name: How reports and messages name it.
        path: Its file or folder on disk.
        data: Whatever else `read` needs.
        lacks_id: It has no system id. The coordinator then mints one, in the order of the sources, unless an
            earlier import claimed one of `fingerprints` or `aliases`.
        id: Its own system id, if that is cheap to know. Should it be refused, that id is not minted for another.
        fingerprints: Those that `read` will put in the description, if they are cheap to know. Without them a
            repeated import only skips a serial.
        aliases: As for `fingerprints`.
        container: A REF to which the new object is added as a member.
        size: Its bytes, if known and `path` is no file here. It helps to spread the work.
        error: Why it is refused, when `find` can tell already.
        notes: Warnings that name their own subject, such as the whole sheet whose first row this is.
    """

    reader: str
    name: str
    path: str
    data: Any = None
    lacks_id: bool = False
    id: str | None = None
    fingerprints: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    container: str | None = None
    size: int = 0
    error: GitrepoError | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Statement:
    """What a source says about who may read. A reader hands all that it finds to `common.access.apply_access`.

    Attributes:
        evidence: Where it says so and in which words, to follow "since".
        policy: Who may read. None says that it is open.
        files: The paths that it is about. None for the whole object.
        hidden: The files and records that the public may not even know of.
        exact: It is a rule that the source enforced and that is carried over as it was, so it needs no warning.
    """

    evidence: str
    policy: Policy = ()
    files: tuple[str, ...] | None = None
    hidden: tuple[str, ...] = ()
    exact: bool = False


class Root(NamedTuple):
    """The root element of an XML document."""

    namespace: str
    name: str
    attributes: dict[str, str]


@dataclass
class Candidate:
    """A file or folder that may be a source. A tar, and a zip that no reader takes, is unpacked and searched.

    name: how reports name it. archive: its content, if it is a folder or a zip. start: the first bytes of a file.
    named: the user named it, as against its lying in a folder that they named.
    datastreams: the folder given for Fedora's datastreams. mapping, separator: what the user says of a sheet.
    """

    path: str
    name: str
    limits: Limits
    archive: Archive | None
    start: bytes = b""
    named: bool = False
    datastreams: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    separator: str | None = None
    _roots: dict[str, Root | None] = field(default_factory=dict)

    @cached_property
    def root(self) -> Root | None:
        """The root element, if it is a file that begins as XML."""
        if self.archive is not None:
            return None
        with open(self.path, "rb") as stream:
            return root_element(iter(lambda: stream.read(4096), b""))

    def root_of(self, entry: str) -> Root | None:
        """The root element of a file in the archive, if there is one and it begins as XML."""
        if entry not in self._roots:
            present = self.archive is not None and self.archive.has(entry)
            self._roots[entry] = root_element(self.archive.chunks(entry)) if self.archive and present else None
        return self._roots[entry]


@dataclass
class ReadContext:
    """What a reader works with.

    spool: takes content, so that `history.read` is `spool.read` and each byte is read once.
    agent, started: the author and time of a version whose source names none.
    stored, known: an object's history, and whether a fingerprint was imported before. They are for a source
        that holds only the newest part of a history, and know nothing unless the import updates.
    statements: what the source says about access to its latest version.
    inherits_access: a restriction comes from outside the source, so it may be new although the source is the same.
    mismatches: the facts of each checksum that failed, if `allow_mismatch`.
    """

    spool: Spool
    limits: Limits
    agent: str
    started: datetime
    allow_missing: bool = False
    warnings: list[str] = field(default_factory=list)
    stored: Callable[[str], History | None] = lambda object_id: None
    known: Callable[[str], bool] = lambda fingerprint: False
    statements: list[Statement] = field(default_factory=list)
    inherits_access: bool = False
    allow_mismatch: bool = False
    mismatches: list[dict[str, str]] = field(default_factory=list)

    def take(self, path: str, content: bytes | Iterable[bytes], *, digests: Iterable[str] = ()) -> File:
        """Spool content and guess its media type. The result has the `digests` asked for, for you to compare."""
        with self.spool.writer(digests=digests) as writer:
            for chunk in [content] if isinstance(content, bytes) else content:
                writer.write(chunk)
            return writer.finish(media_type=guess_media_type(path, writer.start))

    def warn(self, message: str) -> None:
        """The pipeline puts the source's name before it."""
        self.warnings.append(message)


def root_element(chunks: Iterable[bytes]) -> Root | None:
    """Parse no further than the first start tag. No entity, DTD or URL is loaded."""
    data = b""
    for chunk in chunks:
        data += chunk[: _MOST_PROLOGUE - len(data)]
        encoding = marked_encoding(data)
        text = (data.decode(encoding, "ignore").encode() if encoding else data).lstrip()
        if text[:1] not in (b"<", b""):
            return None
        # Whatever the encoding, the names that identify a format are ASCII.
        parser = etree.XMLPullParser(
            ("start",), encoding="utf-8" if encoding else "iso-8859-1", resolve_entities=False, no_network=True
        )
        try:
            for at in range(0, len(text), 1024):
                parser.feed(text[at : at + 1024])
                for _, element in parser.read_events():
                    return _root(element)
        except etree.XMLSyntaxError:
            return next((_root(element) for _, element in parser.read_events()), None)
        if len(data) == _MOST_PROLOGUE:
            break
    return None


def _root(element: Any) -> Root:
    namespace, _, name = element.tag.rpartition("}")
    return Root(namespace[1:], name, dict(element.attrib))


@dataclass(frozen=True)
class WriteContext:
    """What a writer may know beyond the history.

    view: the store as the same audience sees it, for the settings and for the handles of parents and members.
    version: the one that the REF names, for formats that hold a single version.
    embed: put content into the XML.
    containers: None unless the export is recursive. For AIPs it then has each container's place, depth first.
    cautions: takes what the user must know before another system gets the package.
    """

    view: View
    version: int
    embed: bool = False
    containers: Mapping[str, int] | None = None
    cautions: Cautions = field(default_factory=Cautions)
