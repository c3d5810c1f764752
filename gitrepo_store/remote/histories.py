"""An object's history from a server, with content that is fetched as a packager reads it."""

from collections.abc import Iterator
from functools import lru_cache

from ..errors import NotFoundError
from ..model.files import File
from ..model.history import History, Supplies
from .connection import Connection, Request, object_path
from .downloading import SmallFiles, download, is_small
from .protocol import OBJECT, HistoryOutline


def remote_history(connection: Connection, ref: str) -> History:
    """Content is asked for by version and path, never by digest, so the server checks it as any other read."""
    outline: HistoryOutline = connection.ask(Request("GET", object_path(ref, f"{OBJECT}/history")), HistoryOutline)
    if outline.public:  # its records are as the public gets them
        connection = Connection(connection.url, None)
    supplies = Supplies(outline.events)
    places: dict[str | None, tuple[int, str, str, File]] = {}
    firsts: dict[int, dict[str, File]] = {}
    for version in outline.versions:
        for area, entries in (("record", version.changes.records), ("path", version.changes.files)):
            for name, entry in sorted(entries.items()):
                if entry and (file := supplies.fill(entry)).sha256 and file.sha256 not in places:
                    places[file.sha256] = version.number, area, name, file
                    firsts.setdefault(version.number, {}).update({name: file} if area == "path" else {})

    @lru_cache(maxsize=32)
    def small_files(number: int) -> SmallFiles:
        return SmallFiles(connection, f"{outline.id}:{number}", firsts[number], keep=True)

    def read(sha256: str) -> Iterator[bytes]:
        if sha256 not in places:
            raise NotFoundError(f"{outline.id} has no content with the SHA-256 {sha256}.")
        number, area, name, file = places[sha256]
        if area == "path" and is_small(file):
            return iter([small_files(number).read(name, file)])
        return download(connection, f"{outline.id}:{number}", {area: name})

    return History(**vars(outline), read=read)
