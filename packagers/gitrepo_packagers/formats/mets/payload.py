"""Lays out the content of a METS package or an AIP, and checks it on import."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.errors import listing
from gitrepo_store.model.history import supplied_content
from gitrepo_store.packaging import File, History
from gitrepo_store.util.workers import cores

from ...archives.reader import Archive, is_desktop_junk
from ..common.checksums import altered
from ..common.safe_names import Names

HISTORY, HISTORY_ID = "history.json", "history-document"
PROFILE_PREFIX = "urn:gitrepo:mets:"
PROFILE = f"{PROFILE_PREFIX}1"
_IN_THREADS_FROM = 2**18


class ContentLocation(NamedTuple):
    """The entry of a package that holds one content.

    `path` and `file` are those of the first version that holds the content.
    """

    entry: str
    path: str
    file: File


def lay_out(history: History, folder: str, spell: Callable[[str], str] = str) -> dict[str, ContentLocation]:
    """Where each content goes, by SHA-256, as in `v3/files/a.pdf`. `spell` adapts a path before it is made safe."""
    names, locations = Names(), {}
    for area, path, file in _entries(history):
        if file.sha256 and file.sha256 not in locations:
            locations[file.sha256] = ContentLocation(names.add(f"{folder}/{area}/{spell(path)}"), path, file)
    return locations


def last_change(history: History) -> datetime:
    """The date of a package's entries, which must not come from the clock."""
    return max(each[-1].timestamp for each in (history.versions, history.revisions, history.events) if each)


def take_all(sizes: Mapping[str, int], take: Callable[[str], File]) -> dict[str, File]:
    """Take each entry, the large ones on several cores."""
    large = [entry for entry, size in sizes.items() if size >= _IN_THREADS_FROM]
    taken: dict[str, File] = {}
    if len(large) > 1:
        with ThreadPoolExecutor(min(cores(), 3)) as pool:
            taken.update(zip(large, pool.map(take, large), strict=True))
    return taken | {entry: take(entry) for entry in sizes if entry not in taken}


def refuse_strays(entries: set[str], declarer: str) -> None:
    """Refuse files that were added to a package, since an import would drop them."""
    if strays := sorted(e for e in entries if not is_desktop_junk(e)):
        raise altered(
            f"The package was edited. It has files that are not in {declarer}:{listing(strays)}", paths=tuple(strays)
        )


def check_contents(history: History, taken: Mapping[str, File], name: str) -> None:
    """Refuse unless the entries `taken` are exactly the content that the history document `name` needs."""
    needed, present = history.contents(), {file.sha256 for file in taken.values()}
    if strays := sorted(entry for entry, file in taken.items() if file.sha256 not in needed):
        raise altered(
            f"The package was edited. It has content that {name} does not list:{listing(strays)}", paths=tuple(strays)
        )
    if lacking := {path: None for _, path, file in _entries(history) if file.sha256 and file.sha256 not in present}:
        raise altered(
            f"The package lacks content that {name} lists:{listing([repr(path) for path in lacking])}",
            paths=tuple(lacking),
        )


def start_of(archive: Archive, entry: str) -> bytes:
    """The first bytes of an entry; none if it is absent or damaged."""
    try:
        return next(archive.chunks(entry), b"")[:4096] if archive.has(entry) else b""
    except InputError:
        return b""


def _entries(history: History) -> Iterator[tuple[str, str, File]]:
    for version in history.versions:
        # Files first: where a record has the same bytes as a file, the file's name is the one to look for.
        for path, file in sorted(version.changes.files.items()):
            if file:
                yield f"v{version.number}/files", path, file
        for name, file in sorted(version.changes.records.items()):
            if file:
                yield f"v{version.number}/metadata", f"{name}.xml", file
    for file in filter(None, map(supplied_content, history.events)):
        yield "supplied", (file.url or "").rpartition("/")[2], file
