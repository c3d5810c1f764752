"""Values as plain text for people."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from gitrepo_store.model.output import size_text

from .escaping import without_controls

if TYPE_CHECKING:
    from gitrepo_store import Tombstone, VersionRecord


def one_line(value: object) -> str:
    """A value for a cell of a table."""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")[:19]
    return "" if value is None else without_controls(str(value)).replace("\n", "\\n").replace("\t", "\\t")


def size(count: int | None) -> str:
    return "" if count is None else size_text(count)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def version_line(record: VersionRecord) -> str:
    revision = f", revision {record.revision}" if record.revision else ""
    return f"{record.id} version {record.version}{revision} ({record.status}) {record.pid or ''}".rstrip()


def version_lines(records: Iterable[VersionRecord]) -> Iterator[str]:
    return map(version_line, records)


def tombstone_line(tombstone: Tombstone) -> str:
    return one_line(f"{tombstone.subject} was {tombstone.status} on {tombstone.timestamp.date()}: {tombstone.reason}")
