"""Values as plain text for people."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from .escaping import without_controls

if TYPE_CHECKING:
    from gitrepo_store import Tombstone, VersionRecord


def one_line(value: object) -> str:
    """A value for a cell of a table."""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")[:19]
    return "" if value is None else without_controls(str(value)).replace("\n", "\\n").replace("\t", "\\t")


def size(count: int | None) -> str:
    if count is None:
        return ""
    power = min((len(str(count)) - 1) // 3, 5)
    return f"{count / 1000**power:.1f} {' kMGTP'[power]}B" if power else f"{count} B"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def version_line(record: VersionRecord) -> str:
    revision = f", revision {record.revision}" if record.revision else ""
    return f"{record.id} version {record.version}{revision} ({record.status}) {record.pid or ''}".rstrip()


def version_lines(records: Iterable[VersionRecord]) -> Iterator[str]:
    return map(version_line, records)


def tombstone_line(tombstone: Tombstone) -> str:
    return f"{tombstone.id} was {tombstone.status} on {tombstone.timestamp.date()}: {one_line(tombstone.reason)}"
