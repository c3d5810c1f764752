"""A supplement: a small bag that continues an AIP, with only the history and the content that are newer."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple

from gitrepo_store import Event, InputError
from gitrepo_store.model.codec import dump
from gitrepo_store.packaging import History, Revision, Version

from ...archives.reader import Archive, open_archive
from ...archives.zip_writer import ZipWriter, check_headers
from ..bagit.tags import write_declaration, write_manifest, write_tags
from ..bagit.validation import Bag
from ..base import ReadContext
from ..common.checksums import altered
from ..common.history_document import check_mark, load_numbered
from ..mets.payload import last_change, lay_out, refuse_strays, start_of, take_all
from .layout import DOCUMENT, LABEL, MANIFEST, PAYLOAD, SUFFIX, SUPPLEMENT_README, TAG_MANIFEST

SUPPLEMENT_FORMAT = 2
_SUPPLEMENT_OF = "Gitrepo-Supplement-Of"
_NAME = r"(?s)(.+)\.([0-9a-f]{8})\.([0-9]{3,9})\.supplement\.zip"


class SupplementName(NamedTuple):
    """The parts of `STEM.BASE.NNN.supplement.zip`, which lies beside `STEM.aip.zip`.

    `base` comes from the AIP's refs. Once that AIP is replaced, a supplement that is left over fits no longer.
    """

    stem: str
    base: str
    number: int

    @classmethod
    def first(cls, aip: str, refs: Mapping[str, str]) -> "SupplementName":
        return cls(aip.removesuffix(SUFFIX), hashlib.sha256(dump(refs)).hexdigest()[:8], 1)

    @classmethod
    def parse(cls, name: str) -> "SupplementName | None":
        match = re.fullmatch(_NAME, name)
        return cls(match[1], match[2], int(match[3])) if match else None

    def numbered(self, number: int) -> str:
        """The name of another in the same series. Number 0 is the AIP."""
        return f"{self.stem}.{self.base}.{number:03}.supplement.zip" if number else self.stem + SUFFIX


@dataclass(frozen=True, kw_only=True)
class _Document:
    format: int
    id: str
    follows: Mapping[str, str]
    refs: Mapping[str, str] = field(default_factory=dict)
    versions: tuple[Version, ...] = ()
    revisions: tuple[Revision, ...] = ()
    events: tuple[Event, ...] = ()


class Supplement:
    """What `history` adds to its earlier state `follows`, which had so many `versions` and `events`."""

    def __init__(self, history: History, follows: Mapping[str, str], versions: int, events: int) -> None:
        self._history = history
        self._document = _Document(
            format=SUPPLEMENT_FORMAT,
            id=history.id or "",
            follows=follows,
            refs=history.refs,
            versions=history.versions[versions:],
            revisions=tuple(each for each in history.revisions if f"refs/tags/r{each.number}" not in follows),
            events=history.events[events:],
        )
        held = replace(history, versions=history.versions[:versions], events=history.events[:events]).contents()
        added = replace(history, versions=self._document.versions, events=self._document.events)
        self._locations = {sha256: place for sha256, place in lay_out(added, PAYLOAD).items() if sha256 not in held}
        self.content_size = sum(place.file.size or 0 for place in self._locations.values())

    def write(self, target: BinaryIO) -> None:
        document = dump(self._document) + b"\n"
        payload = {DOCUMENT: _digest(document)} | {place.entry: sha256 for sha256, place in self._locations.items()}
        info = {
            LABEL: str(SUPPLEMENT_FORMAT),
            _SUPPLEMENT_OF: self._document.id,
            "Bag-Software-Agent": "gitrepo",
            "Payload-Oxum": f"{len(document) + self.content_size}.{len(payload)}",
        }
        tag_files = {
            "bagit.txt": write_declaration(),
            "bag-info.txt": write_tags(info.items()),
            "README.txt": SUPPLEMENT_README,
            MANIFEST: write_manifest(payload),
        }
        with ZipWriter(target, last_change(self._history)) as package:
            for name, data in (*tag_files.items(), (DOCUMENT, document)):
                package.add(name, data)
            for sha256, place in self._locations.items():
                package.add(place.entry, self._history.read(sha256), place.file.size or 0)
            package.add(TAG_MANIFEST, write_manifest({name: _digest(data) for name, data in tag_files.items()}))


def is_supplement(archive: Archive) -> bool:
    return f"\n{_SUPPLEMENT_OF}:".encode() in start_of(archive, "bag-info.txt")


def add_supplement(history: History, path: str, name: str, context: ReadContext) -> History:
    """`history` as the supplement at `path` continues it. Its content is checked, and goes into `context.spool`."""
    with open_archive(path, name, context.limits) as archive:
        check_mark(start_of(archive, "bag-info.txt").decode(errors="replace"), f"{LABEL}:", name, SUPPLEMENT_FORMAT)
        if not all(map(archive.has, ("bagit.txt", TAG_MANIFEST, DOCUMENT))) or (bag := Bag(archive, context)).absent:
            raise altered(f"The supplement {name} lacks some of its files. Get a sound copy.")
        refuse_strays(set(bag.files) - bag.declared.keys() - {TAG_MANIFEST}, TAG_MANIFEST)
        content = (entry for entry in bag.declared if entry.startswith(f"{PAYLOAD}/") and entry != DOCUMENT)
        take_all({entry: archive.size(entry) or 0 for entry in content}, bag.take)
        data = bag.read(DOCUMENT)
        bag.check_rest()
    check_headers(path)
    added = load_numbered(_Document, data, DOCUMENT)
    if (added.id, added.follows) != (history.id, history.refs) or not added.refs:
        raise InputError(f"{name} does not continue the packages before it.")
    return replace(
        history,
        versions=history.versions + added.versions,
        revisions=tuple(sorted(history.revisions + added.revisions, key=lambda revision: revision.number)),
        events=history.events + added.events,
        refs=added.refs,
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
