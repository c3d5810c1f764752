"""Plain text for people. Whatever users wrote is shown, and never acted on by the terminal."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from gitrepo_store import ObjectRecord, Tombstone, VersionRecord

_UNPRINTABLE = "[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]"


def say(line: str) -> None:
    _write(sys.stdout, line)


def tell(message: str) -> None:
    """Write to standard error."""
    _write(sys.stderr, message)


def one_line(value: object) -> str:
    """A value for a cell of a table."""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")[:19]
    return "" if value is None else _escaped(str(value)).replace("\n", "\\n").replace("\t", "\\t")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Aligned columns, without those that are empty throughout. No rows give no lines."""
    cells = [[one_line(value) for value in row] for row in rows]
    used = [at for at in range(len(headings)) if any(row[at] for row in cells)]
    cells.insert(0, [heading.upper() for heading in headings])
    widths = {at: min(max(_width(row[at]) for row in cells), 60) for at in used}
    for row in cells if used else ():
        yield "  ".join(row[at] + " " * (widths[at] - _width(row[at])) for at in used).rstrip()


def facts(pairs: Iterable[tuple[str, object]]) -> Iterator[str]:
    shown = [(name, text) for name, value in pairs if (text := one_line(value))]
    width = max((len(name) for name, _ in shown), default=0)
    return (f"{name:{width}}  {text}" for name, text in shown)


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


def object_table(records: Iterable[ObjectRecord]) -> Iterator[str]:
    return table(
        ("id", "version", "status", "pid", "kind", "title"),
        ((r.id, r.version, r.status, r.pid, "container" if r.container else "", r.title) for r in records),
    )


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(_escaped(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")


def _escaped(text: str) -> str:
    # A byte that was not UTF-8 is held as U+DC80 to U+DCFF.
    return text if text.isprintable() else re.sub(_UNPRINTABLE, lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
