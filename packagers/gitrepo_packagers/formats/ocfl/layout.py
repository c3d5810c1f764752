"""Where the parts of a history lie in an OCFL object that we write.

A file's logical path is its own. Records lie below `.gitrepo/metadata`, and a file whose path OCFL cannot hold
or that begins with `.gitrepo` lies, percent-encoded, below `.gitrepo/files`.
"""

import re
from collections.abc import Iterator
from urllib.parse import quote

from gitrepo_store.model.history import Supplies
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.packaging import File, History, Version

DOCUMENT = "logs/gitrepo-history.json"
ORIGINAL_ID = "ocfl-id"
RESERVED = ".gitrepo"
RECORDS = f"{RESERVED}/metadata/"
ESCAPED = f"{RESERVED}/files/"


def file_path(path: str) -> str:
    unfit = path.partition("/")[0] == RESERVED or re.search("[\ud800-\udfff]", path)
    return ESCAPED + _quoted(path) if unfit else path


def record_path(name: str) -> str:
    return f"{RECORDS}{_quoted(name)}.xml"


def ocfl_id(history: History) -> str:
    """An object that came from OCFL goes back under the id that it had there."""
    first = history.versions[0].changes.description if history.versions else None
    original = first.source.get(ORIGINAL_ID) if first else None
    return original if original and first and original in first.aliases else history.id or ""


def states(history: History) -> Iterator[tuple[Version, dict[str, str]]]:
    """Each version with the SHA-256 at each logical path. The same dictionary is yielded again, changed."""
    supplied = Supplies(history.events)
    state: dict[str, str] = {}

    def put(path: str, file: File | None) -> None:
        sha256 = file and supplied.fill(file).sha256
        if sha256:
            state[path] = sha256
        else:
            state.pop(path, None)

    for version in history.versions:
        for path, file in version.changes.files.items():
            put(file_path(path), file)
        for name, record in version.changes.records.items():
            put(record_path(name), record)
        yield version, state


def _quoted(path: str) -> str:
    return quote(to_bytes(path), safe="/ ")
