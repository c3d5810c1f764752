"""One history without what a redaction takes. Numbers, dates, authors and handles stay as they are."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from lxml import etree

from ...disk.manifests import Area
from ...disk.spool import Spool
from ...errors import InputError
from ...model.fields import FIELD_RECORDS, has_fields, overwrite_values
from ...model.files import File
from ...model.history import Description, Event, History, Supplies, Version, format_for, supplied_content
from ...model.limits import Limits
from ...model.policies import FilePolicy
from ...model.redactions import PLACEHOLDER
from ...model.roles import DEPOSITED_BY
from ...model.text import marked_encoding
from ...model.xml import parse_xml
from .scrubbing import scrubbed
from .targets import Target

# The details of these hold digests and signatures, and no text of anyone's.
_SEALED = ("sign", "timestamp", "supply", "readmit")


class Rewriting:
    """Makes `history` of `original`, and notes what it took.

    Attributes:
        taken: Each content that goes, by its key. One of a record is among them if the record only loses some text.
        names: The paths and records that lose something.
        erased: Those of them that lose a whole content, with the keys of those contents.
        versions: The versions that do.
        made: The new content of records, which is in the spool.
    """

    def __init__(
        self, original: History, at: int, target: Target, moment: datetime, spool: Spool, limits: Limits
    ) -> None:
        self.original, self._at, self._target, self._moment = original, at, target, moment
        self._spool, self._limits, self._scrub = spool, limits, target.scrub
        self._supplied = Supplies(original.events)
        self._records: dict[tuple[str, str, bool], File | None] = {}
        self._holding: set[tuple[Area, str]] = set()
        self.taken: dict[str, File] = {}
        self.names: set[tuple[Area, str]] = set()
        self.erased: dict[tuple[Area, str], set[str | None]] = {}
        self.versions: list[int] = []
        self.made: dict[str, File] = {}
        versions: list[Version] = []
        for version in original.versions:
            versions.append(self._version(version, versions[-1] if versions else None))
        revisions = tuple(replace(each, message=self._scrub.note(each.message)) for each in original.revisions)
        self.events = list(map(self._event, original.events))
        self.history = History(
            id=original.id,
            versions=tuple(versions),
            revisions=revisions,
            events=tuple(filter(None, self.events)),
            read=self._read,
        )

    def _read(self, sha256: str) -> Iterator[bytes]:
        return self._spool.read(sha256) if sha256 in self.made else self.original.read(sha256)

    def _version(self, version: Version, before: Version | None) -> Version:
        old = version.changes
        changes = replace(
            old,
            description=old.description and self._description(old.description),
            files=self._entries(version.number, "files", old.files),
            records=self._entries(version.number, "metadata", old.records),
            policies={self._name("files", path): self._policy(each) for path, each in old.policies.items()},
        )
        message = self._scrub.note(version.message)
        if self._holding or (message, changes.description) != (version.message, old.description):
            self.versions.append(version.number)
        return replace(
            version, message=message, changes=changes, format=max(version.format, format_for(changes, before))
        )

    def _entries(self, number: int, area: Area, changes: Mapping[str, File | None]) -> dict[str, File | None]:
        new: dict[str, File | None] = {}
        for path, entry in changes.items():
            file, name = entry, self._name(area, path)
            if entry and entry.storage != "folder":
                filled = self._supplied.fill(entry)
                if self._target.takes(self._at, (number, area, path), filled):
                    file = self._tombstone(entry, is_hidden=name != path)
                else:
                    file = self._described(self._record(path, entry) if area == "metadata" else entry)
            if (name, file) == (path, entry) or entry is None:
                self._holding.discard((area, path))
            else:
                self._holding.add((area, path))
                self.names.add((area, path))
                if file and file.storage == "redacted":
                    self.erased.setdefault((area, path), set()).add(self._supplied.fill(entry).sha256)
            new[name] = file
        return new

    def _name(self, area: Area, path: str) -> str:
        return self._target.hidden.get((area, path), path)

    def _tombstone(self, entry: File, *, is_hidden: bool) -> File:
        for file in (entry, self._supplied.fill(entry)):
            self.taken |= {file.content_key: file} if file.content_key else {}
        return File(
            storage="redacted",
            modified=entry.modified if entry.storage == "redacted" else self._moment,
            media_type=entry.media_type,
            label="" if is_hidden else self._scrub.description(entry.label),
            bundle=entry.bundle,
            internal=entry.internal,
        )

    def _described(self, file: File) -> File:
        scrub = self._scrub
        label, properties = scrub.description(file.label), scrubbed(file.properties, scrub.description)
        return replace(file, label=label, properties=properties, source=scrubbed(file.source, scrub.note))

    def _record(self, name: str, entry: File) -> File:
        record = self._supplied.fill(entry)
        if not record.sha256 or not (self._target.hidden or self._target.value):
            return entry
        if (key := (name, record.sha256, record.internal)) not in self._records:
            self._records[key] = self._reworded(name, record)
        if (new := self._records[key]) is None:
            return entry
        tombstone = self._tombstone(entry, is_hidden=False)
        if not new.has_content:
            return tombstone
        return replace(entry.with_content(new), modified=entry.modified, source=entry.source)

    def _reworded(self, name: str, record: File) -> File | None:
        """None if it can stay. One that is no XML cannot lose only a part."""
        data = b"".join(self.original.read(record.sha256 or ""))
        try:
            root = parse_xml(data, name, self._limits)
        except InputError:
            texts = (data.decode(encoding, "replace") for encoding in (marked_encoding(data) or "utf-8", "latin-1"))
            return (
                File(storage="redacted") if any(self._scrub.occurs_in(html.unescape(each)) for each in texts) else None
            )
        if self._target.value and name in FIELD_RECORDS and has_fields(name, root):
            changed = overwrite_values(name, root, self._target.is_the_value, PLACEHOLDER)
        else:
            changed = self._scrub.record(root, internal=record.internal)
        if not changed:
            return None
        new = self._spool.add(etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=True) + b"\n")
        self.made[new.sha256 or ""] = new
        return new

    def _description(self, description: Description) -> Description:
        scrub = self._scrub
        return replace(
            description,
            label=scrub.description(description.label),
            properties=scrubbed(description.properties, scrub.description),
            source=scrubbed(description.source, scrub.note, keep=[DEPOSITED_BY]),
        )

    def _policy(self, policy: FilePolicy | None) -> FilePolicy | None:
        erased = self._target.contents
        return policy and replace(policy, contents=tuple(key for key in policy.contents if key not in erased))

    def _event(self, event: Event) -> Event | None:
        """None for one that only supplied what is erased."""
        if (content := supplied_content(event)) and content.sha256 in self.taken:
            return None
        changing = ("name",) if event.type == "redact" else () if event.type in _SEALED else event.details
        details = scrubbed(event.details, self._scrub.note, keep={"revision", *event.details.keys() - changing})
        return replace(event, message=self._scrub.note(event.message), details=details)
