"""Finds and checks the files that a METS or Simple Archive manifest links to."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import unquote

from gitrepo_store.packaging import File

from ...archives.reader import Archive, Folder, is_inside, join, open_archive
from ..bagit.validation import Bag, is_bag
from ..base import ReadContext
from ..common.checksums import Spellings, digests_of, respelling


class ManifestLocation(NamedTuple):
    """Where a manifest lies: at `entry` in the folder or zip `path`. With no entry, `path` is the manifest."""

    path: str
    source_name: str
    entry: str = ""


class Package:
    """An open folder or zip around a manifest.

    `whole` is false for a bare manifest, whose folder may hold anything else. `top` is the manifest's folder.
    """

    def __init__(self, archive: Archive, manifest: str, context: ReadContext, *, whole: bool) -> None:
        self.archive, self.manifest, self.context, self.whole = archive, manifest, context, whole
        self.top = manifest.rpartition("/")[0]
        self.bag = Bag(archive, context) if whole and self.top and is_bag(archive) else None
        self.taken: set[str] = set()
        self._spellings: dict[str, Spellings] = {}
        self._warned: set[str] = set()

    def locate(self, href: str, folder: str, declarer: str) -> str | None:
        """The entry that a link in `folder` means. One that leads outside the package means none."""
        if is_inside(href) and self.archive.has(join(folder, href)):
            return join(folder, href)
        names = [name for name in possible_paths(href, folder) if is_inside(name)]
        if exact := next(filter(self.archive.has, names), None):
            return exact
        for name in names:
            if (entry := self._respelled(name)) and self.archive.has(entry):
                if name not in self._warned:
                    self._warned.add(name)
                    self.context.warn(respelling(name, entry, declarer))
                return entry
        return None

    def take(self, entry: str, name: str = "", declared: Mapping[str, str] | None = None) -> File:
        """Spool an entry, and compute the digests that were `declared` for it."""
        self.taken.add(entry)
        if self.bag:
            return self.bag.take(entry, name, digests=declared or ())
        return self.context.take(name or entry, self.archive.chunks(entry), digests=sorted(declared or ()))

    def with_digests(self, file: File, algorithms: Iterable[str]) -> File:
        lacking = set(algorithms) - file.digests.keys()
        return replace(file, digests={**file.digests, **digests_of(self.content(file), lacking)}) if lacking else file

    def content(self, file: File) -> Iterator[bytes]:
        return self.context.spool.read(file.sha256 or "")

    def read(self, entry: str) -> bytes:
        """An entry that describes others, whole."""
        return self.bag.read(entry) if self.bag else self.archive.read(entry)

    def rest(self) -> tuple[list[str], list[str]]:
        """The files beside and below the manifest that were not taken, and the empty folders."""
        files, empty = self.archive.walk(self.top) if self.whole else ([], [])
        return [entry for entry in files if entry not in self.taken], empty

    def path_of(self, entry: str) -> str:
        return entry.removeprefix(f"{self.top}/") if self.top else entry

    def _respelled(self, name: str) -> str | None:
        # Folder by folder, so that nothing but the way to the file is listed.
        at = ""
        for part in name.split("/"):
            if at not in self._spellings:
                folders, files = self.archive.children(at)
                self._spellings[at] = Spellings([*folders, *files].copy)
            if (found := self._spellings[at].find(part)) is None:
                return None
            at = join(at, found)
        return at


@contextmanager
def open_package(location: ManifestLocation, context: ReadContext) -> Iterator[Package]:
    if location.entry:
        with open_archive(location.path, location.source_name, context.limits) as archive:
            yield Package(archive, location.entry, context, whole=True)
    else:
        folder, name = os.path.split(os.path.realpath(location.path))
        yield Package(Folder(folder, location.source_name, context.limits, shared=True), name, context, whole=False)


def possible_paths(href: str, folder: str = "") -> list[str]:
    """What a link may mean, the likeliest first: some tools write names as they are, some as URLs, some as forms."""
    path = re.sub(r"(?i)^file:(//)?", "", href)
    decoded = (unquote(each, errors="surrogateescape") for each in (path, path.replace("+", " ")))
    spellings = (href, path, *decoded, path.strip().replace("\\", "/"))
    return list(dict.fromkeys(_normal(name if name.startswith("/") else join(folder, name)) for name in spellings))


def _normal(path: str) -> str:
    return re.sub(r"(?<![^/])\./", "", re.sub("//+", "/", path))
