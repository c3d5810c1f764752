"""Finding what there is to import in the files and folders that a user names."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from importlib import import_module

from gitrepo_store import GitrepoError, InputError
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.packaging import Limits
from gitrepo_store.util.workers import Workers, batched

from ..archives.reader import Folder, is_desktop_junk, looks_like_url, open_archive
from ..formats.base import IGNORED, Candidate, Source
from ..formats.registry import READERS, module
from .unpacking import is_7z, is_tar, is_zip, unpack

_MOST_NESTED_ARCHIVES = 3
_BATCH_ENTRIES = 250
_PACKED = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz", ".tar.zst", ".7z", ".rar")
_OTHER_ARCHIVES = {b"Rar!\x1a\x07": "a RAR archive", b"MSCF": "a Windows cabinet", b"PK\7\x08": "a part of a split zip"}
_COMPRESSED = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"\x04\x22\x4d\x18": "compressed with LZ4",
    b"\x1f\x8b": "a gzip file with no whole tar in it",
    b"BZh": "a bzip2 file with no whole tar in it",
    b"\xfd7zXZ": "an xz file with no whole tar in it",
}
_LINK = "a symbolic link, socket or device"
# The path of an entry of a folder, and how reports name it.
_Entry = tuple[str, str]


class Discovery:
    """Searches files and folders for sources.

    Archives are unpacked into new folders from `scratch`, so the sources last as long as those do.

    `workers` share the search of a large folder, since little can be imported before it ends.
    """

    def __init__(
        self,
        scratch: Callable[[], str],
        limits: Limits,
        datastreams: str | None = None,
        workers: Workers | None = None,
        *,
        mapping: Mapping[str, str] | None = None,
        separator: str | None = None,
    ) -> None:
        self._scratch, self._limits, self._datastreams, self._workers = scratch, limits, datastreams, workers
        self._mapping, self._separator = mapping or {}, separator

    def sources(self, paths: Iterable[str]) -> Iterator[Source]:
        """Those with ids of their own come first, so that no id is minted that a later source brings."""
        gathering: dict[str, list[Source]] = {}
        minting: list[Source] = []

        def found() -> Iterator[Source]:
            for path in paths:
                for source in self._in_path(path):
                    if source.reader and source.error is None and hasattr(import_module(source.reader), "gather"):
                        gathering.setdefault(source.reader, []).append(source)
                    else:
                        yield source
            for reader in map(module, READERS if gathering else ()):
                if reader.__name__ in gathering:
                    yield from reader.gather(gathering[reader.__name__])

        for source in found():
            if source.lacks_id:
                minting.append(source)
            else:
                yield source
        yield from minting

    def _in_path(self, name: str) -> Iterator[Source]:
        ignored: list[Source] = []
        any_found = False
        for source in self._search(os.path.abspath(name), name, named=True, archives=0, depth=0):
            if source.reader == IGNORED and source.error is None:
                ignored.append(source)
            else:
                any_found = True
                yield source
        if any_found:
            yield from ignored
        else:
            hint = (
                " Name a spreadsheet itself. To store plain files, use `gitrepo create`." if os.path.isdir(name) else ""
            )
            hint += " Symbolic links in a folder are not followed." * any(source.data == _LINK for source in ignored)
            hint += f" It is {ignored[0].data}." if ignored and ignored[0].name == name else ""
            known = "FOXML, METS, an AIP, a bag, OCFL, a Simple Archive or a spreadsheet"
            error = InputError(
                f"This holds nothing to import: no {known}.{hint}", code="nothing-to-import", facts={"source": name}
            )
            yield Source(IGNORED, name, name, error=error)

    def _search(self, path: str, name: str, *, named: bool, archives: int, depth: int) -> Iterator[Source]:
        try:
            with translate_os_errors(), ExitStack() as stack:
                if not os.path.exists(path):
                    is_url = looks_like_url(name)
                    raise InputError(
                        "A source is a local file or folder, not a URL." if is_url else "It does not exist."
                    )
                if (os.path.islink(path) and not named) or not (os.path.isdir(path) or os.path.isfile(path)):
                    yield Source(IGNORED, name, path, _LINK)
                    return
                candidate = self._candidate(path, name, named, stack)
                for reader in map(module, READERS):
                    if (sources := reader.find(candidate)) is not None:
                        yield from sources
                        return
                if isinstance(candidate.archive, Folder):
                    if depth > self._limits.path_depth:
                        raise self._limits.exceeded("path_depth", "This folder")
                    children = sorted(os.listdir(path))
                    entries = [(os.path.join(path, child), os.path.join(name, child)) for child in children]
                    yield from self._search_entries(entries, archives, depth + 1)
                elif _can_be_unpacked(candidate) and archives < _MOST_NESTED_ARCHIVES:
                    folder = unpack(candidate, self._scratch())
                    inside = self._search(folder, name, named=named, archives=archives + 1, depth=0)
                    yield from _packages_or_rows(inside, folder, candidate) if named else inside
                elif packing := _other_packing(candidate):
                    raise InputError(
                        f"It is {packing}, which gitrepo does not open. Unpack it first.",
                        code="nothing-to-import",
                        facts={"source": name},
                    )
                elif not named and _is_lost_package(path, candidate.start):
                    raise InputError("It is named like a package, but is empty, damaged or packed in an unknown way.")
                else:
                    yield Source(IGNORED, name, path, f"{_kind(candidate)}, which is not a format that gitrepo reads")
        except GitrepoError as error:
            yield Source(IGNORED, name, path, error=error)

    def _search_entries(self, entries: list[_Entry], archives: int, depth: int) -> Iterator[Source]:
        if self._workers is None or len(entries) <= 2 * _BATCH_ENTRIES:
            for entry in entries:
                yield from self._search(*entry, named=False, archives=archives, depth=depth)
            return
        task = partial(_search_batch, self._scratch(), self._limits, self._datastreams, archives, depth)
        for sources in self._workers.map(task, batched(entries, _BATCH_ENTRIES)):
            yield from sources

    def _candidate(self, path: str, name: str, named: bool, stack: ExitStack) -> Candidate:
        start = b""
        if os.path.isfile(path):
            with open(path, "rb") as stream:
                start = stream.read(512)
        packed = os.path.isdir(path) or is_zip(start)
        archive = stack.enter_context(open_archive(path, name, self._limits)) if packed else None
        return Candidate(
            path, name, self._limits, archive, start, named, self._datastreams, self._mapping, self._separator
        )


def _packages_or_rows(found: Iterable[Source], folder: str, archive: Candidate) -> Iterator[Source]:
    """An archive with no package in it may hold a sheet, and the files that it lists."""
    from ..formats.spreadsheet.packed import rows_in

    others, any_package = [], False
    for source in found:
        if source.reader == IGNORED:
            others.append(source)
        else:
            any_package = True
            yield source
    yield from (None if any_package else rows_in(folder, archive)) or others


def _can_be_unpacked(candidate: Candidate) -> bool:
    return bool(candidate.archive) or is_7z(candidate.start) or is_tar(candidate.path, candidate.start)


def _other_packing(candidate: Candidate) -> str | None:
    """A compressed file that was not named may be a log, and no package."""
    packings = _OTHER_ARCHIVES | (_COMPRESSED if candidate.named or candidate.path.lower().endswith(_PACKED) else {})
    return next((packing for magic, packing in packings.items() if candidate.start.startswith(magic)), None)


def _kind(candidate: Candidate) -> str:
    if root := candidate.root:
        return f"XML with the root <{root.name:.60}>"
    return (
        f"a file of the type {guess_media_type(candidate.path, candidate.start)}"
        if candidate.start
        else "an empty file"
    )


def _is_lost_package(path: str, start: bytes) -> bool:
    """Whether ignoring the file would hide that an object has not arrived."""
    name = path.lower()
    if is_desktop_junk(name) or is_zip(start):
        return False
    return name.endswith(_PACKED) or (name.endswith(".xml") and not start.strip(b"\0"))


def _search_batch(
    scratch: str, limits: Limits, datastreams: str | None, archives: int, depth: int, entries: list[_Entry]
) -> list[Source]:
    def new_folder() -> str:
        os.mkdir(folder := os.path.join(scratch, os.urandom(8).hex()))
        return folder

    return list(Discovery(new_folder, limits, datastreams)._search_entries(entries, archives, depth))
