"""Reading and writing a backup's documents. Each holds its own digest, so none depends on another being current."""

import hashlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from gitrepo_store import DamageError, Fault, InputError, NotFoundError, Settings, Tombstone
from gitrepo_store.bulk_transfer import Reservation
from gitrepo_store.model.codec import dump, from_data, load
from gitrepo_store.model.ids import check_id
from gitrepo_store.model.settings import check_format, parse_settings
from gitrepo_store.model.times import parse_time
from gitrepo_store.packaging import FORMAT, Limits

from ..formats.aip.supplement import SupplementName
from .layout import (
    AIPS,
    CATALOGUE,
    IDS,
    LAST_WRITE,
    NEWEST_FORMAT,
    NO_FILES,
    PROGRESS,
    SETTINGS,
    SUMMARY,
    TOMBSTONES,
    Entry,
    Files,
    Summary,
    aip_id,
    file_digest,
)
from .storage import Storage

T = TypeVar("T", Entry, Reservation, Tombstone)
V = TypeVar("V")


class Backup:
    """Reads the documents of one backup. It goes on past damage, which it gathers in `faults`, by file."""

    def __init__(self, storage: Storage, scratch: str) -> None:
        self.storage, self.scratch = storage, scratch
        self.faults: dict[str, Fault] = {}

    @cached_property
    def summary(self) -> Summary:
        """Raises NotFoundError if the storage holds no backup."""
        data = self._read(SUMMARY)
        if data is None and IDS not in self.storage.top_names():
            raise NotFoundError(
                f"{self.storage.name} holds no backup: it has no {SUMMARY}. For packages, use import.",
                code="no-backup",
                facts={"backup": self.storage.name},
            )
        with suppress(InputError, ValueError, RecursionError):
            facts = json.loads(data or b"")
            if isinstance(facts, dict) and facts.pop("sha256", None) == _digest(dump(facts)):
                check_format(facts.get("format"), self.storage.path(SUMMARY), NEWEST_FORMAT)
                return from_data(Summary, facts, SUMMARY)
        self._note(SUMMARY, "is missing" if data is None else "is damaged")
        if self.settings is None:
            raise DamageError(
                f"{self.storage.name} has lost both {SUMMARY} and {SETTINGS}, so it is not known whose backup it is. "
                f"`gitrepo import` reads the packages in its folder {AIPS}.",
                code="lost-settings",
                facts={"backup": self.storage.name},
            )
        incremental = any(files.supplements for files in self.aips().values())
        return Summary(
            format=NEWEST_FORMAT if incremental else FORMAT,
            store_id=self.settings.store_id,
            namespace=self.settings.namespace,
            running=True,
            incremental=incremental,
        )

    @cached_property
    def settings_file(self) -> bytes | None:
        return self._read(SETTINGS)

    @cached_property
    def settings(self) -> Settings | None:
        """None if the file is lost or cannot be parsed."""
        with suppress(InputError):
            return parse_settings(self.settings_file or b"", self.storage.path(SETTINGS))
        return None

    @property
    def limits(self) -> Limits:
        return self.settings.limits if self.settings else Limits()

    def last_write(self) -> datetime | None:
        with suppress(InputError):
            return parse_time((self._read(LAST_WRITE) or b"").decode("ascii", "replace").strip())
        return None

    def copied_file(self, name: str) -> str | None:
        """The local path of a file that was copied from the store, unless it is absent or damaged."""
        expected = None if self.summary.running else self.summary.files.get(name)
        try:
            path = self._fetch(name)
        except FileNotFoundError:
            if expected:
                self._note(name, "is missing")
            return None
        if expected and expected != file_digest(path):
            self._note(name, "does not match its SHA-256")
            return None
        return path

    def aips(self) -> dict[str, Files]:
        """The AIPs and supplements that are there, by id."""
        found: dict[str, Files] = {}
        for name, size in self.storage.files(AIPS):
            if object_id := aip_id(name):
                found[sys.intern(object_id)] = found.get(object_id, NO_FILES)._replace(size=size)
            elif (parts := SupplementName.parse(name)) and (object_id := aip_id(parts.numbered(0))):
                files = found.get(object_id, NO_FILES)
                found[object_id] = files._replace(supplements={**files.supplements, name: size})
        return found

    def catalogue(self) -> dict[str, bytes]:
        """Each object's `Entry`, with what an interrupted run added."""
        found = self.lines(CATALOGUE)
        for name in self.progress_files():
            found |= {} if "/." in name else self.lines(name)
        return found

    def progress_files(self) -> list[str]:
        """Oldest first, without those that were emptied because they could not be removed."""
        return sorted(name for name, size in self.storage.files(PROGRESS) if size != len(_seal(_digest(b""))))

    def lines(self, name: str) -> dict[str, bytes]:
        """A list's lines by id, unparsed to save time and memory. A damaged list gives none."""
        found = dict(self._values(name, _with_id))
        return {} if name in self.faults else found

    def reservations(self) -> dict[str, Reservation]:
        return {each.id: each for each in self._values(IDS, lambda line: parse_line(Reservation, line))}

    def tombstones(self) -> dict[str, Tombstone]:
        return {each.id: each for each in self._values(TOMBSTONES, lambda line: parse_line(Tombstone, line))}

    def _values(self, name: str, parse: Callable[[bytes], V]) -> Iterator[V]:
        """What can be read of a list. Only at its end is it known whether it was damaged."""
        try:
            path = self._fetch(name)
        except FileNotFoundError:
            if self.summary.date and not name.startswith(PROGRESS):
                self._note(name, "is missing")
            return
        digest, sealed, damaged = hashlib.sha256(), False, False
        with open(path, "rb") as stream:
            for line in stream:
                if not (sealed := line == _seal(digest.hexdigest())):
                    try:
                        yield parse(line)
                    except InputError:
                        damaged = True
                digest.update(line)
        if damaged or not sealed:
            self._note(name, "is damaged")

    def _fetch(self, name: str) -> str:
        return self.storage.fetch(name, lambda: self.scratch)

    def _read(self, name: str) -> bytes | None:
        try:
            return Path(self._fetch(name)).read_bytes()
        except FileNotFoundError:
            return None

    def _note(self, name: str, problem: str) -> None:
        self.faults[name] = Fault(id=None, problem=f"{self.storage.path(name)} {problem}", path=name)


def summary_file(summary: Summary) -> bytes:
    return dump(replace(summary, sha256=_digest(dump(replace(summary, sha256=""))))) + b"\n"


def write_list(path: str, lines: Iterable[bytes]) -> str:
    """Write JSON Lines, with a last line that holds the digest of the others. Returns `path`."""
    digest = hashlib.sha256()
    with open(path, "wb") as stream:
        for line in lines:
            digest.update(line + b"\n")
            stream.write(line + b"\n")
        stream.write(_seal(digest.hexdigest()))
    return path


def parse_entry(line: bytes | None) -> Entry | None:
    return None if line is None else parse_line(Entry, line)


def parse_line(kind: type[T], line: bytes) -> T:
    value = load(kind, line, "A line of the backup's lists")
    check_id(value.id)
    return value


def _with_id(line: bytes) -> tuple[str, bytes]:
    try:
        return sys.intern(check_id(json.loads(line)["id"])), line.rstrip()
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError("The line has no id.") from None


def _seal(sha256: str) -> bytes:
    return dump({"sha256": sha256}) + b"\n"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
