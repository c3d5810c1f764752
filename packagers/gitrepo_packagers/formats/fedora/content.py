"""A datastream version as a file or record: its bytes, checked, or the reference that stands for them."""

from collections.abc import Mapping
from dataclasses import replace

from gitrepo_store import InputError
from gitrepo_store.errors import listing
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.model.xml import Element
from gitrepo_store.packaging import File

from ..base import ReadContext
from ..common.base64_xml import file_chunks
from ..common.checksums import check_foreign_digests, content_missing, digests_of, hashlib_name
from ..common.descriptions import xml_of
from .inline import detached, inline_bytes, inline_digest, only_element
from .objects import Datastream, DatastreamVersion, as_notes
from .rights import INTERNAL

# The files of one object in a datastream store, by datastream ID and version ID.
Stored = Mapping[tuple[str, str], str]

_NO_DIGEST = ("", "none", "exceptionreadingstream")
_ELSEWHERE_IN_FILE = ("ID", "LABEL", "MIMETYPE", "CREATED", "SIZE", "DIGEST", "DIGEST_TYPE")


def declared_digest(attributes: Mapping[str, str]) -> tuple[str, str] | None:
    """The type and value of a version's digest, unless they are one of Fedora's ways to say there is none."""
    kind, value = attributes.get("DIGEST_TYPE", "").strip(), attributes.get("DIGEST", "").strip().lower()
    return None if kind.upper() in ("", "DISABLED") or value in _NO_DIGEST else (kind, value)


def algorithms(attributes: Mapping[str, str]) -> list[str]:
    """What to compute while the content passes."""
    declared = declared_digest(attributes)
    return [name] if declared and (name := hashlib_name(declared[0])) else []


class Contents:
    """Makes the entries of one object, and notes which managed content is not to be had."""

    def __init__(self, pid: str | None, context: ReadContext, stored: Stored) -> None:
        self.pid, self._context, self._stored = pid, context, stored
        self._unused = dict(stored)
        self._missing: dict[str, str] = {}
        self._recent: dict[str | None, Element | None] = {}

    def entry(self, datastream: Datastream, version: DatastreamVersion) -> File:
        attributes = version.attributes
        notes = {name: value for name, value in attributes.items() if name not in _ELSEWHERE_IN_FILE}
        notes |= datastream.attributes | {"DATASTREAM": datastream.id, "ID": version.id}
        size = attributes.get("SIZE", "").strip().lstrip("0")
        size = size if size.isdigit() else ""  # 0 and -1 mean unknown
        if declared := declared_digest(attributes):
            notes["DIGEST_TYPE"], notes["DIGEST"] = declared
        if version.inline is not None:
            file = self._inline(version, version.inline)
        elif (held := version.content or self._from_store(datastream, version)) is not None:
            file = self._checked(version, held, size)
        else:
            file, notes["SIZE"] = self._reference(datastream, version), size
        return replace(
            file,
            media_type=attributes.get("MIMETYPE", ""),
            label=attributes.get("LABEL", ""),
            modified=version.created,
            internal=datastream.id in INTERNAL,
            source=as_notes(notes),
        )

    def root(self, file: File | None) -> Element | None:
        """An entry as XML, if it has content and that is XML."""
        if (
            key := file.sha256 if file else None
        ) not in self._recent:  # each version reads its relations, and few change them
            self._recent = {**dict(list(self._recent.items())[-2:]), key: xml_of(file, self._context)}
        return self._recent[key]

    def finish(self) -> None:
        for path in self._unused.values():
            self._context.warn(f"No datastream version refers to {path}, which is left out.")
        lacking = [f"{version} at {place}" for place, version in self._missing.items()]
        if lacking and not self._context.allow_missing:
            raise content_missing(
                "This managed content is not in the source. Export it in Fedora's archive context, name the "
                f"datastream store with --datastreams, or record it as missing with --allow-missing:{listing(lacking)}",
                self._missing.values(),
            )
        if lacking:
            self._context.warn(f"This managed content is recorded as missing:{listing(lacking)}")

    def _inline(self, version: DatastreamVersion, holder: Element) -> File:
        root, declared = only_element(holder), declared_digest(version.attributes)
        for algorithm in algorithms(version.attributes):
            if root is not None and declared and inline_digest(detached(root), algorithm) != declared[1]:
                self._context.warn(f"The inline XML of {version.id} does not match its {declared[0]} digest.")
        return self._context.spool.add(inline_bytes(holder))

    def _from_store(self, datastream: Datastream, version: DatastreamVersion) -> File | None:
        named = (version.location or "").split("+")
        key = (named[1], named[2]) if len(named) == 3 and named[0] == self.pid else (datastream.id, version.id)
        if datastream.group in ("E", "R") or key not in self._stored:
            return None
        self._unused.pop(key, None)
        return self._context.spool.add(file_chunks(self._stored[key]), digests=algorithms(version.attributes))

    def _checked(self, version: DatastreamVersion, file: File, size: str) -> File:
        declared, names = declared_digest(version.attributes), algorithms(version.attributes)
        if declared and names:
            if names[0] not in file.digests:  # the digest was stated after the content
                file = replace(file, digests=digests_of(self._context.spool.read(file.sha256 or ""), names))
            check_foreign_digests(self._context, file.digests, {names[0]: declared[1]}, version.id, "Fedora")
        elif declared:
            self._context.warn(f"The {declared[0]} digest of {version.id} cannot be checked.")
        if size and size != str(file.size) and not names:
            self._context.warn(f"{version.id} has {file.size} bytes, though its SIZE says {size}.")
        return file

    def _reference(self, datastream: Datastream, version: DatastreamVersion) -> File:
        if datastream.group in ("E", "R"):
            if not version.location:
                raise InputError(f"{version.id} is a reference (control group {datastream.group}) with no location.")
            return File(storage="external", url=version.location)
        place = version.location or f"{FEDORA_URI}{self.pid or ''}/{datastream.id}/{version.id}"
        if place in self._missing:  # content is supplied by its place
            place += f"#{datastream.id}/{version.id}"
        self._missing[place] = version.id
        return File(storage="missing", url=place)
