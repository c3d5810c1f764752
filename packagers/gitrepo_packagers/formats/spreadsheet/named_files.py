"""The files that a row names. A sheet from someone else must not reach the rest of the disk."""

import os
import posixpath
import re
import stat
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from gitrepo_store import InputError
from gitrepo_store.model.files import EMPTY_FOLDER
from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.model.paths import is_within, to_bytes
from gitrepo_store.model.relations import check_uri
from gitrepo_store.packaging import File, Limits

from ...archives.reader import Folder, is_inside, join
from ..base import ReadContext
from ..common.checksums import Spellings, respelling
from . import dialects
from .columns import FILE, FOLDER
from .sheet import Cell, Row


class Named(NamedTuple):
    """What a row names: entries below the sheet's folder, addresses, and how their spelling was mended.

    prefix: what the entries' paths lose in the object. stamps: the size and time of each entry.
    """

    entries: tuple[str, ...] = ()
    urls: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    prefix: str = "/"
    stamps: tuple[tuple[int, int], ...] = ()


class Beside:
    """The folder of a sheet."""

    def __init__(self, path: str, dialect: dialects.Dialect, limits: Limits) -> None:
        self.root, self._places = os.path.dirname(path), ["", *dialect.folders]
        self._is_site = dialect is dialects.COLLECTION_BUILDER
        if self._is_site and os.path.basename(self.root) == "_data":  # its files lie beside that folder
            self.root, self._places = os.path.dirname(self.root), ["_data", "objects"]
        self._folder = Folder(self.root, "the folder of the sheet", limits, shared=True)
        self._spellings: dict[str, Spellings] = {}

    def named_by(self, row: Row) -> Named:
        warnings: list[str] = []
        folders = [self._entry(text, cell, self._places, warnings) for cell, text in self._texts(row, FOLDER)]
        texts = list(self._texts(row, FILE))
        urls = tuple(check_uri(text) for _, text in texts if _is_url(text))
        files = [self._file(text, cell, folders, warnings) for cell, text in texts if not _is_url(text)]
        if "" in (entries := files if texts else folders):
            raise InputError("It names the whole folder of the sheet. Name a folder or a file in it.")
        found = {entry: os.lstat(self._place(entry)) for entry in entries}
        # A single folder gives its content. Several entries keep as much of their paths as tells them apart.
        is_one_folder = len(found) == 1 and stat.S_ISDIR(found[entries[0]].st_mode)
        prefix = posixpath.commonpath(entries if is_one_folder else [*map(posixpath.dirname, entries)] or [""]) + "/"
        stamps = tuple((each.st_size, each.st_mtime_ns) for each in found.values())
        return Named(tuple(found), urls, tuple(warnings), prefix, stamps)

    def meant_by(self, row: Row) -> list[str]:
        """The paths that a row gives, whether or not they exist."""
        paths = (
            posixpath.join(folder, file) for folder in row.parts(FOLDER) or [""] for file in row.parts(FILE) or [""]
        )
        return [posixpath.normpath(path.replace("\\", "/")) for path in paths]

    def has(self, text: str) -> bool:
        return is_inside(text) and os.path.lexists(self._place(text))

    def _texts(self, row: Row, role: str) -> Iterator[tuple[Cell, str]]:
        for cell in row.filled(role):  # a name may hold the separator
            is_one = not (parts := cell.parts) or (len(parts) > 1 and self.has(cell.text))
            yield from ((cell, text) for text in ([cell.text] if is_one else parts))

    def _file(self, text: str, cell: Cell, folders: list[str], warnings: list[str]) -> str:
        path = self._relative(text, cell)
        for folder in folders:  # either column may hold the whole path
            if self._folder.has(folder) and posixpath.basename(folder) == path:
                return folder
            if folder and is_within(path, folder) and not self.has(join(folder, path)):
                return self._entry(text, cell, [""], warnings)
        return self._entry(text, cell, folders or self._places, warnings)

    def _relative(self, text: str, cell: Cell) -> str:
        path = os.path.normpath(text.replace("\\", "/")).removeprefix(self.root.rstrip("/") + "/")
        path = path.removeprefix("/") if self._is_site else path
        if path != "." and not is_inside(path):
            raise InputError(
                f"Cell {cell.name}: {text!r} is not below the folder of the CSV file or workbook. Move the sheet to a "
                "folder above it."
            )
        return "" if path == "." else path

    def _entry(self, text: str, cell: Cell, places: list[str], warnings: list[str]) -> str:
        path = self._relative(text, cell)
        starts = [""] if path.partition("/")[0] in places else places
        for start in sorted(starts, key=lambda start: not self.has(join(start, path))) if starts[1:] else starts:
            if (entry := self._spelt(join(start, path), warnings) if path else start) is not None:
                return entry
        where = f"in {places[0]!r}" if places is not self._places and places[0] else "beside the sheet"
        marks = "".join(f" If it names several, add --separator '{mark}'." for mark in ";|" if mark in text)
        raise InputError(f"Cell {cell.name}: the {cell.column.role} {text!r} does not exist {where}.{marks}")

    def _spelt(self, path: str, warnings: list[str]) -> str | None:
        entry = ""
        for name in path.split("/"):
            if not os.path.lexists(self._place(join(entry, name))):
                spellings = self._spellings.get(entry) or Spellings(partial(chain, *self._folder.children(entry)))
                if (found := self._spellings.setdefault(entry, spellings).find(name)) is None:
                    return None
                warnings.append(respelling(name, found, "The row"))
                name = found
            if os.path.islink(self._place(entry := join(entry, name))):
                raise InputError(f"{entry!r} is a symbolic link, not a file or folder.")
        return entry

    def _place(self, entry: str) -> bytes:
        return os.fsencode(self.root) + b"/" + to_bytes(entry)


def read_files(root: str, named: Named, left_out: Collection[str], context: ReadContext) -> Iterator[tuple[str, File]]:
    archive = Folder(root, "the folder of the sheet", context.limits, shared=True)
    prefix, seen = named.prefix, set[str]()
    for entry in named.entries:
        files, empty = ([entry], []) if archive.has(entry) else archive.walk(entry)
        for path in (path for path in files if not any(is_within(path, other) for other in left_out)):
            file = context.take(path, archive.chunks(path))
            seen.add(path.removeprefix(prefix))
            yield path.removeprefix(prefix), replace(file, modified=archive.modified(path))
        yield from ((path.removeprefix(prefix), EMPTY_FOLDER) for path in empty if path not in left_out)
    for url in named.urls:
        name = unquote(urlsplit(url).path).rstrip("/").rpartition("/")[2].strip(".") or "link"
        while name in seen:
            name = f"_{name}"
        seen.add(name)
        yield name, File(storage="external", url=url, media_type=guess_media_type(name))


def _is_url(text: str) -> bool:
    return bool(re.match(r"(?i)https?://[^\[\]/]+(?:/|$)", text))
