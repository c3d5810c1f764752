"""The links between objects that arrive together under new ids. Left alone, they would mean other objects."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...disk.spool import Spool
from ...model.fields import FIELD_RECORDS
from ...model.files import File
from ...model.history import Changes, History
from ...model.ids import FEDORA_URI, ID
from ...model.limits import Limits
from ...model.members import Member
from ...model.relations import RELATION_RECORDS

_REFERENCE = rf"{FEDORA_URI}({ID})(:r?[0-9]+)?".encode()


def links_of(history: History, limits: Limits) -> set[str]:
    """The other objects that any version lists as members or refers to."""
    found: set[str] = set()
    for changes in (version.changes for version in history.versions):
        found.update(member.id for splice in changes.members for member in splice.add)
        for _, _, data in _linking_records(history, changes, limits):
            found.update(match[1].decode() for match in re.finditer(_REFERENCE, data))
    return found - {history.id}


def relinked(history: History, renamed: Mapping[str, str], spool: Spool, limits: Limits, *, copy: bool) -> History:
    """`history` with its links leading to the new ids. Those of a `copy` float, since copies are numbered anew."""

    def member(old: Member) -> Member:
        if old.id not in renamed:
            return old
        return Member(renamed[old.id], live=old.live) if copy else replace(old, id=renamed[old.id])

    def reference(match: re.Match[bytes]) -> bytes:
        new = renamed.get(match[1].decode())
        return (FEDORA_URI + new).encode() + (b"" if copy else match[2] or b"") if new else match[0]

    def changed(changes: Changes) -> Changes:
        records = dict(changes.records)
        for name, file, data in _linking_records(history, changes, limits):
            if (new := re.sub(_REFERENCE, reference, data)) != data:
                records[name] = file.with_content(spool.add(new))
        splices = tuple(replace(splice, add=tuple(map(member, splice.add))) for splice in changes.members)
        return replace(changes, records=records, members=splices)

    return replace(history, versions=tuple(replace(v, changes=changed(v.changes)) for v in history.versions))


def _linking_records(history: History, changes: Changes, limits: Limits) -> Iterator[tuple[str, File, bytes]]:
    for name in (*RELATION_RECORDS, *FIELD_RECORDS):
        file = changes.records.get(name)
        if file and file.sha256 and (file.size or 0) <= limits.xml_size:
            yield name, file, b"".join(history.read(file.sha256))
