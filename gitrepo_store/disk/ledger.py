"""The ledger: an append-only record of the ids minted, the tombstones and each object's last known refs.

A line is a CRC-32, a space and JSON. A write is announced (`begin`) before a ref moves and confirmed (`done`)
after, so the ledger always names every object that may have changed, and every id that may have been seen.
"""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple

from ..errors import InputError
from ..model.codec import dump, load
from .durable import atomic_file, sync_descriptor, unique_name, write_all
from .refs import Refs, changed_refs
from .stored import tag_number


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One line.

    kind: `start` opens the file, and its `id` tells this ledger from a rebuilt one; `mint` moves the counter;
        `drop` takes a `begin` back; `known` is `begin` and `done` at once.
    keys: handles, DOIs, aliases, fingerprints and `recovery_keys` that now belong to the object for ever.
    refs: changes to the known refs. revision: a number that must not be minted again.
    next: no serial below this may be minted.
    arrived: when a change reached the public, which may be well after its own date. Harvesters need it.
    """

    kind: Literal["start", "mint", "begin", "done", "drop", "known", "purge"]
    id: str = ""
    keys: tuple[str, ...] = ()
    refs: Mapping[str, str | None] = field(default_factory=dict)
    revision: int = 0
    next: int = 0
    arrived: datetime | None = None


@dataclass(frozen=True)
class LedgerRecord:
    """What the ledger says of one object. `planned` is a write that has begun and not ended."""

    refs: Mapping[str, str] = field(default_factory=dict)
    planned: Mapping[str, str | None] | None = None
    revision: int = 0
    purged: bool = False

    def after(self, entry: Entry) -> "LedgerRecord":
        if entry.kind == "begin":
            return LedgerRecord(self.refs, entry.refs, self.revision, self.purged)
        if entry.kind == "drop":
            return replace(self, planned=None)
        if entry.kind == "purge":
            return LedgerRecord(revision=self.revision, purged=True)
        changes = entry.refs if entry.kind == "known" else self.planned or {}
        revision = max(self.revision, entry.revision, *(tag_number(name) or 0 for name in changes))
        planned = self.planned if entry.kind == "known" else None
        # Only the undoing of a purge can begin a write to a purged object.
        purged = self.purged and not (entry.kind == "done" and changes)
        return LedgerRecord(changed_refs(self.refs, changes), planned, revision, purged)

    def came_about(self, refs: Refs) -> bool:
        """Whether a repository with these refs shows the planned write."""
        return all(refs.get(name) == oid for name, oid in (self.planned or {}).items())

    def settled(self, refs: Refs) -> "LedgerRecord":
        """This record with any planned write ended, as a repository with these refs shows."""
        return self if self.planned is None else self.after(Entry(kind="done" if self.came_about(refs) else "drop"))


class Position(NamedTuple):
    """A place in one particular ledger."""

    ledger: str
    offset: int


class Ledger:
    """Whoever writes holds the lock `ledger`."""

    def __init__(self, path: str) -> None:
        self.path = path

    def end(self) -> Position:
        """Where the ledger ends. Its name is empty if the file is lost or its first line is damaged."""
        try:
            descriptor = os.open(self.path, os.O_RDONLY)
        except (FileNotFoundError, NotADirectoryError):
            return Position("", 0)
        try:
            first, size = os.read(descriptor, 128).partition(b"\n"), os.fstat(descriptor).st_size
        finally:
            os.close(descriptor)
        whole = first[1] and _checksum(first[0][9:]) == first[0][:9] and b'"start"' in first[0]
        return Position(first[0][:8].decode() if whole else "", size)

    def read(self, offset: int = 0) -> Iterator[tuple[Entry | None, int]]:
        """Each whole line from `offset` on, with where it ends. A damaged line gives None."""
        try:
            stream = open(self.path, "rb")  # noqa: SIM115
        except (FileNotFoundError, NotADirectoryError):
            return
        with stream:
            stream.seek(offset)
            for line in stream:
                if line.endswith(b"\n"):
                    offset += len(line)
                    yield parse_line(line), offset

    def past_refs(self, object_id: str) -> list[Refs]:
        """Each state of an object's refs that was recorded, oldest first. This reads the whole ledger."""
        states: list[Refs] = []
        record, mention = LedgerRecord(), b'"id":' + dump(object_id)
        with suppress(FileNotFoundError), open(self.path, "rb") as stream:
            for entry in (parse_line(line) for line in stream if mention in line):
                if entry and entry.id == object_id:
                    record = record.after(entry)
                    states += [record.refs] if record.refs and [record.refs] != states[-1:] else []
        return states

    def append(self, entries: Iterable[Entry]) -> None:
        descriptor = os.open(self.path, os.O_RDWR | os.O_APPEND)
        try:
            _drop_torn_line(descriptor)
            write_all(descriptor, b"".join(map(_line, entries)))
            sync_descriptor(descriptor)
        finally:
            os.close(descriptor)

    def rewrite(self, entries: Iterable[Entry]) -> None:
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        with atomic_file(self.path) as stream:
            stream.write(_line(Entry(kind="start", id=unique_name())))
            stream.writelines(_line(entry) for entry in entries if entry.kind != "start")


def parse_line(line: bytes) -> Entry | None:
    if _checksum(line[9:-1]) != line[:9]:
        return None
    try:
        return load(Entry, line[9:], "the ledger")
    except InputError:
        return None


def _line(entry: Entry) -> bytes:
    data = dump(entry)
    return _checksum(data) + data + b"\n"


def _checksum(data: bytes) -> bytes:
    return b"%08x " % zlib.crc32(data)


def _drop_torn_line(descriptor: int) -> None:
    size = end = os.fstat(descriptor).st_size
    while end > 0:
        start = max(end - 4096, 0)
        found = os.pread(descriptor, end - start, start).rfind(b"\n")
        end = start + found + 1
        if found >= 0:
            break
    if end < size:
        os.ftruncate(descriptor, end)
