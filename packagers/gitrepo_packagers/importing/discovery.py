"""Finding what there is to import in the files and folders that a user names."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib import import_module

from gitrepo_store import GitrepoError, InputError
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.packaging import Limits
from gitrepo_store.util.workers import Workers, batched

from ..archives.reader import Folder, is_litter, looks_like_url, open_archive
from ..formats.base import IGNORED, Candidate, Unit
from ..formats.registry import READERS, module
from .unpacking import is_tar, is_zip, unpack

_MOST_NESTED_ARCHIVES = 3
_BATCH_ENTRIES = 250
_PACKED = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz", ".tar.zst", ".7z", ".rar")
_LINK = "a symbolic link, socket or device"
# The path of an entry of a folder, and how reports name it.
_Entry = tuple[str, str]


class Discovery:
    """Archives are unpacked into new folders from `scratch`, so the units last as long as those do.

    `workers` share the search of a large folder, since little can be imported before it ends.
    """

    def __init__(
        self, scratch: Callable[[], str], limits: Limits, datastreams: str | None = None, workers: Workers | None = None
    ) -> None:
        self._scratch, self._limits, self._datastreams, self._workers = scratch, limits, datastreams, workers

    def units(self, sources: Iterable[str]) -> Iterator[Unit]:
        """Those with ids of their own come first, so that no id is minted that a later source brings."""
        gathering: dict[str, list[Unit]] = {}
        minting: list[Unit] = []

        def found() -> Iterator[Unit]:
            for source in sources:
                for unit in self._in_source(source):
                    if unit.reader and unit.error is None and hasattr(import_module(unit.reader), "gather"):
                        gathering.setdefault(unit.reader, []).append(unit)
                    else:
                        yield unit
            for reader in map(module, READERS if gathering else ()):
                if reader.__name__ in gathering:
                    yield from reader.gather(gathering[reader.__name__])

        for unit in found():
            if unit.mints:
                minting.append(unit)
            else:
                yield unit
        yield from minting

    def _in_source(self, source: str) -> Iterator[Unit]:
        ignored: list[Unit] = []
        any_found = False
        for unit in self._search(os.path.abspath(source), source, named=True, archives=0, depth=0):
            if unit.reader == IGNORED and unit.error is None:
                ignored.append(unit)
            else:
                any_found = True
                yield unit
        if any_found:
            yield from ignored
        else:
            hint = " Name a CSV itself. To store plain files, use `gitrepo create`." if os.path.isdir(source) else ""
            hint += " Symbolic links in a folder are not followed." * any(unit.data == _LINK for unit in ignored)
            known = "FOXML, METS, an AIP, a bag, OCFL, a Simple Archive or a CSV of folders"
            yield Unit(IGNORED, source, source, error=InputError(f"This holds nothing to import: no {known}.{hint}"))

    def _search(self, path: str, source: str, *, named: bool, archives: int, depth: int) -> Iterator[Unit]:
        try:
            with translate_os_errors(), ExitStack() as stack:
                if not os.path.exists(path):
                    is_url = looks_like_url(source)
                    raise InputError(
                        "A source is a local file or folder, not a URL." if is_url else "It does not exist."
                    )
                if (os.path.islink(path) and not named) or not (os.path.isdir(path) or os.path.isfile(path)):
                    yield Unit(IGNORED, source, path, _LINK)
                    return
                candidate = self._candidate(path, source, named, stack)
                for reader in map(module, READERS):
                    if (units := reader.find(candidate)) is not None:
                        yield from units
                        return
                if isinstance(candidate.archive, Folder):
                    if depth > self._limits.path_depth:
                        raise self._limits.exceeded("path_depth", "This folder")
                    names = sorted(os.listdir(path))
                    entries = [(os.path.join(path, name), os.path.join(source, name)) for name in names]
                    yield from self._search_entries(entries, archives, depth + 1)
                elif (candidate.archive or is_tar(path, candidate.start)) and archives < _MOST_NESTED_ARCHIVES:
                    folder = unpack(candidate, self._scratch())
                    yield from self._search(folder, source, named=named, archives=archives + 1, depth=0)
                elif not named and _is_lost_package(path, candidate.start):
                    raise InputError("It is named like a package, but is empty, damaged or packed in an unknown way.")
                else:
                    yield Unit(IGNORED, source, path, "not in a format that gitrepo reads")
        except GitrepoError as error:
            yield Unit(IGNORED, source, path, error=error)

    def _search_entries(self, entries: list[_Entry], archives: int, depth: int) -> Iterator[Unit]:
        if self._workers is None or len(entries) <= 2 * _BATCH_ENTRIES:
            for entry in entries:
                yield from self._search(*entry, named=False, archives=archives, depth=depth)
            return
        task = partial(_search_batch, self._scratch(), self._limits, self._datastreams, archives, depth)
        for units in self._workers.map(task, batched(entries, _BATCH_ENTRIES)):
            yield from units

    def _candidate(self, path: str, source: str, named: bool, stack: ExitStack) -> Candidate:
        start = b""
        if os.path.isfile(path):
            with open(path, "rb") as stream:
                start = stream.read(512)
        packed = os.path.isdir(path) or is_zip(start)
        archive = stack.enter_context(open_archive(path, source, self._limits)) if packed else None
        return Candidate(path, source, self._limits, archive, start, named, self._datastreams)


def _is_lost_package(path: str, start: bytes) -> bool:
    """Whether ignoring the file would hide that an object has not arrived."""
    name = path.lower()
    if is_litter(name) or is_zip(start):
        return False
    return name.endswith(_PACKED) or (name.endswith(".xml") and not start.strip(b"\0"))


def _search_batch(
    scratch: str, limits: Limits, datastreams: str | None, archives: int, depth: int, entries: list[_Entry]
) -> list[Unit]:
    def new_folder() -> str:
        os.mkdir(folder := os.path.join(scratch, os.urandom(8).hex()))
        return folder

    return list(Discovery(new_folder, limits, datastreams)._search_entries(entries, archives, depth))
