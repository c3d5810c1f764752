"""Which datastreams and datastream versions a history becomes, with their IDs and dates."""

from bisect import insort
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple, cast
from urllib.parse import quote

from lxml import etree

from gitrepo_store import InputError
from gitrepo_store.model.fields import read_fields, title_of
from gitrepo_store.model.history import Supplies
from gitrepo_store.model.xml import Element, parse_xml
from gitrepo_store.packaging import File, History, Limits, State, Version

from ..fedora.objects import from_notes
from .markup import Ids, after, label
from .seal import EXACT, HISTORY, SEAL

POLICY = "POLICY"
FEDORA_RECORDS = ("DC", "RELS-EXT", "RELS-INT")
_GENERATED = ("AUDIT", "version-history", HISTORY, EXACT, SEAL)
# Inline XML must leave the document within a reader's limits. It lies four levels down.
_RECORD_LIMITS = Limits(xml_depth=Limits.xml_depth - 4)
_MOST_INLINE_BYTES = 16 * 2**20


class Key(NamedTuple):
    """Identifies a datastream.

    A datastream has one control group, so a path that was both bytes and a URL has two.
    """

    is_record: bool
    path: str
    group: str


@dataclass(slots=True)
class StreamVersion:
    """A datastream version to write.

    notes: what Fedora said of it, if it was imported. data: content that is not in the history.
    path: the name of its entry, where that is not the datastream's.
    """

    created: datetime
    file: File
    notes: dict[str, str] = field(default_factory=dict)
    data: bytes | None = None
    id: str = ""
    path: str | None = None


@dataclass(slots=True)
class Stream:
    """A datastream to write. current: the entry that the latest version has, if it has one."""

    key: Key
    versions: list[StreamVersion] = field(default_factory=list)
    current: File | None = None
    id: str = ""
    closed: bool = False

    @property
    def notes(self) -> dict[str, str]:
        return next((version.notes for version in self.versions if version.notes), {})

    def add(self, moment: datetime, file: File, data: bytes | None = None) -> None:
        """Add a version that was not imported, as the newest."""
        latest = self.versions[-1].created if self.versions else None
        self.versions.append(StreamVersion(after(latest, moment), file, data=data))


class Layout:
    """The datastreams that one history becomes.

    dates: of each version, in rising milliseconds. changed: the streams of each that was not made in Fedora.
    """

    def __init__(self, history: History) -> None:
        self.history = history
        self.streams: dict[Key, Stream] = {}
        self.dates: dict[int, datetime] = {}
        self.changed: dict[int, list[Stream]] = {}
        self._ids = Ids()
        self._supplied = Supplies(history.events)
        self._current: dict[tuple[bool, str], Stream] = {}
        self._imported: set[tuple[str, str]] = set()
        self._managed = _managed_records(history, self.root)
        latest = None
        for version in history.versions:
            latest = self.dates[version.number] = after(latest, version.timestamp)
            self._add(version, latest)

    def current(self, path: str, *, is_record: bool) -> Stream | None:
        return self._current.get((is_record, path))

    def fedora_record(self, name: str) -> Stream:
        """The stream that has the ID DC, RELS-EXT or RELS-INT. It may be new and empty."""
        key = Key(True, name, "M" if name in self._managed else "X")
        return self.streams.setdefault(key, Stream(key))

    def root(self, file: File) -> Element | None:
        """A record as XML, if it is XML."""
        if file.sha256 is None or (file.size or 0) > _RECORD_LIMITS.xml_size:
            return None
        data = b"".join(self.history.read(file.sha256))
        try:
            return parse_xml(data, "", _RECORD_LIMITS)
        except InputError:
            return None

    def object_label(self, state: State) -> str:
        own, record = state.description.label, state.records.get("DC")
        root = self.root(record) if record and not own else None
        return label(own if root is None else title_of(read_fields({"DC": root})))

    def name_streams(self) -> None:
        """Imported IDs are kept wherever they are valid. A path that is a valid ID is its own."""
        for name in _GENERATED:
            self._ids.claim(name)
        for name in FEDORA_RECORDS:
            self.fedora_record(name).id = self._ids.claim(name) or ""
        streams = list(self.streams.values())
        for stream in (stream for stream in streams if stream.notes):
            stream.id = stream.id or self._ids.claim(stream.key.path) or ""
        for version in (version for stream in streams for version in stream.versions if version.notes):
            version.id = self._ids.claim(version.notes["ID"]) or ""
        self._ids.claim(POLICY)  # Fedora would enforce it as XACML
        for stream in sorted(streams, key=lambda stream: stream.current is None):
            path = stream.key.path
            stream.id = stream.id or (len(path) < 56 and self._ids.claim(path)) or self._ids.derive(path)

    def name_versions(self, stream: Stream) -> None:
        for number, version in enumerate(stream.versions):
            version.id = version.id or self.version_id(stream.id, number)

    def version_id(self, datastream_id: str, number: int) -> str:
        wanted = f"{datastream_id}.{number}"
        return self._ids.claim(wanted) or self._ids.derive(wanted)

    def _add(self, version: Version, date: datetime) -> None:
        changed, imported = [], False
        for is_record, path, file in _changes(version):
            if before := self._current.pop((is_record, path), None):
                before.current = None
            if file is None or file.storage in ("folder", "redacted"):
                changed += [before] if before else []
                continue
            file = self._supplied.fill(file)
            notes = self._fresh_notes(file)
            name = notes.get("DATASTREAM", path)
            key = Key(is_record, name, self._group(is_record, name, file))
            stream = self.streams.setdefault(key, Stream(key))
            if notes:
                imported = True
                # Of equal dates, the one that Fedora served stays first: its path sorts before those passed over.
                created = after(None, file.modified or version.timestamp)
                insort(stream.versions, StreamVersion(created, file, notes, path=path), key=lambda each: each.created)
            elif version.system != "supply" or not stream.versions:  # the earlier version has those bytes already
                stream.add(date, file)
                changed.append(stream)
            if key.path == path:
                stream.current, self._current[is_record, path] = file, stream
        if not imported:
            self.changed[version.number] = changed

    def _fresh_notes(self, file: File) -> dict[str, str]:
        """An entry keeps its notes when it is renamed or restored, but only the first is Fedora's version."""
        notes = from_notes(file.source)
        identity = (notes.get("DATASTREAM", ""), notes.get("ID", ""))
        if not all(identity) or identity in self._imported:
            return {}
        self._imported.add(identity)
        return notes

    def _group(self, is_record: bool, name: str, file: File) -> str:
        if file.storage == "external":
            proxied = from_notes(file.source).get("CONTROL_GROUP") == "E"
            return "E" if proxied or (file.url or "").lower().startswith("file:") else "R"
        root = self.root(file) if is_record and name not in self._managed else None
        # The same xml:id twice in one document would be an error, and a DTD cannot come along.
        if root is None or root.xpath("boolean(//@xml:id)") or root.getroottree().docinfo.internalDTD is not None:
            return "M"
        return "X"


def _managed_records(history: History, root: Callable[[File], Element | None]) -> set[str]:
    """Those that Fedora had as managed content or cannot parse, and the largest if together they are too much."""
    managed: set[str] = set()
    sizes: Counter[str] = Counter()
    for path, file in (entry for version in history.versions for entry in version.changes.records.items()):
        if file is not None:
            notes = from_notes(file.source)
            name = notes.get("DATASTREAM", path)
            sizes[name] += file.size or 0
            if name not in managed and (notes.get("CONTROL_GROUP") == "M" or _rebinds_a_prefix(root(file))):
                managed.add(name)
    names = sorted(sizes.keys() - managed, key=lambda name: (sizes[name], name))
    totals = accumulate(sizes[name] for name in names)
    return managed.union(name for name, total in zip(names, totals, strict=True) if total > _MOST_INLINE_BYTES)


def _rebinds_a_prefix(root: Element | None) -> bool:
    """Where the inner declaration of a prefix ends, Fedora forgets the outer one too."""
    bound: list[str] = []
    for event, item in () if root is None else etree.iterwalk(root, events=("start-ns", "end-ns")):
        if event == "end-ns":
            bound.pop()
        elif (prefix := cast(tuple[str, str], item)[0]) and prefix in bound:
            return True
        else:
            bound.append(prefix)
    return False


def path_id(stream: Stream) -> str | None:
    """The path as an alternate id, where the datastream's ID does not tell it."""
    return None if stream.id == stream.key.path else quote(stream.key.path, errors="surrogateescape")


def _changes(version: Version) -> Iterator[tuple[bool, str, File | None]]:
    for is_record, entries in ((True, version.changes.records), (False, version.changes.files)):
        for path in sorted(entries):
            yield is_record, path, entries[path]
