"""Writing an AIP. Content comes first, so that one pass gives the MD5s that mets.xml needs."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import BinaryIO

from gitrepo_store.packaging import History
from gitrepo_store.util.background import BackgroundThread

from ...archives.zip_writer import ZipWriter
from ..bagit.tags import write_declaration, write_manifest, write_tags
from ..base import WriteContext
from ..common.history_document import write_document
from ..mets.markup import encoded
from ..mets.payload import ContentLocation, last_change, lay_out
from ..mets.premis import files_document
from ..mets.seal import sealed
from .layout import DOCUMENT, FORMATS, LABEL, MANIFEST, PAYLOAD, README, TAG_MANIFEST
from .manifest import Manifest

# DSpace takes an href as the entry's name without decoding it, so the name must be a valid URI as it stands.
_FOR_HREFS = str.maketrans("[]#", "()_")
_BACKGROUND_FROM, _MOST_WAITING = 2**17, 12


def write(history: History, target: BinaryIO, context: WriteContext) -> None:
    manifest, document = Manifest(history, context), write_document(history)
    locations = lay_out(history, PAYLOAD, lambda path: path.translate(_FOR_HREFS))
    payload = {DOCUMENT: hashlib.sha256(document).hexdigest()} | {
        location.entry: sha for sha, location in locations.items()
    }
    size = len(document) + sum(location.file.size or 0 for location in locations.values())
    tag_files = {
        "bagit.txt": write_declaration(),
        "bag-info.txt": write_tags(_info(history, f"{size}.{len(payload)}")),
        "README.txt": README,
        MANIFEST: write_manifest(payload),
    }
    with ZipWriter(target, last_change(history)) as package:
        for name, data in (*tag_files.items(), (DOCUMENT, document)):
            package.add(name, data)
        md5s = _add_content(package, history, locations, {file.sha256 for file in manifest.files.values()})
        digest = hashlib.sha256()
        package.add("mets.xml", _tee(sealed(manifest.parts(locations, md5s), payload[DOCUMENT]), digest.update))
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in tag_files.items()}
        if history.formats:  # mets.xml has only the files that DSpace gets
            digests[FORMATS] = _add_formats(package, history, locations)
        package.add(TAG_MANIFEST, write_manifest(digests | {"mets.xml": digest.hexdigest()}))


def _info(history: History, oxum: str) -> Iterator[tuple[str, str]]:
    yield LABEL, "1"
    yield "Bag-Software-Agent", "gitrepo"
    yield "Internal-Sender-Identifier", history.id or ""
    yield from (("External-Identifier", pid) for revision in history.revisions[-1:] for pid in revision.pids)
    yield "Payload-Oxum", oxum


def _add_content(
    package: ZipWriter, history: History, locations: dict[str, ContentLocation], for_dspace: set[str | None]
) -> dict[str, str]:
    """Returns the MD5s of `for_dspace`. MD5 costs as much as all the rest, so a second thread works it out."""
    md5s = {sha256: hashlib.md5(usedforsecurity=False) for sha256 in locations if sha256 in for_dspace}
    with BackgroundThread(_MOST_WAITING) as hasher:
        for sha256, location in locations.items():
            chunks, size = history.read(sha256), location.file.size or 0
            if md5 := md5s.get(sha256):
                chunks = _tee(chunks, partial(hasher.call, md5.update) if size >= _BACKGROUND_FROM else md5.update)
            package.add(location.entry, chunks, size)
    return {sha256: md5.hexdigest() for sha256, md5 in md5s.items()}


def _add_formats(package: ZipWriter, history: History, locations: dict[str, ContentLocation]) -> str:
    """Returns the document's SHA-256."""
    known = ((each.path, each.file, history.formats[sha]) for sha, each in locations.items() if sha in history.formats)
    digest = hashlib.sha256()
    package.add(FORMATS, _tee(encoded(files_document(known)), digest.update))
    return digest.hexdigest()


def _tee(chunks: Iterable[bytes], see: Callable[[bytes], None]) -> Iterator[bytes]:
    for chunk in chunks:
        see(chunk)
        yield chunk
