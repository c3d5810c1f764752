"""Reading a METS package that gitrepo wrote: a zip, the same unpacked, or one XML file."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast
from urllib.parse import unquote

from lxml import etree

from gitrepo_store import InputError
from gitrepo_store.model.xml import Element, check_resources
from gitrepo_store.packaging import File, History

from ...archives.reader import Archive, open_archive
from ...archives.zip_writer import check_headers
from ..base import Candidate, ReadContext, Root, Source, root_element
from ..common.base64_xml import as_utf8, file_chunks, parse_document
from ..common.checksums import Spellings, altered, check_digests
from ..common.history_document import check_mark, read_document
from .markup import METS, XLINK
from .payload import HISTORY, HISTORY_ID, PROFILE_PREFIX, check_contents, refuse_strays, start_of, take_all
from .seal import check_seal, has_seal

_FILE, _CONTENT = f"{{{METS}}}file", f"{{{METS}}}binData"
_DOCUMENT_START = b'{"format":'


class _Listed(NamedTuple):
    entry: str
    sha256: str


def find(candidate: Candidate) -> Iterable[Source] | None:
    """Any one sign will do, so that a damaged package is refused and never taken for foreign METS."""
    if archive := candidate.archive:
        root = root_element([start_of(archive, "mets.xml")])
        document = start_of(archive, HISTORY)
        beside = archive.has("mets.xml") or any(archive.children("content"))
        ours = beside and document.startswith(_DOCUMENT_START)
    else:
        root = candidate.root
        ours = root is not None and root.name == "mets" and has_seal(_end_of(candidate.path))
    if ours or _profile(root).startswith(PROFILE_PREFIX):
        return [Source(__name__, candidate.name, candidate.path, data="xml" if archive is None else "archive")]
    return None


def read(source: Source, context: ReadContext) -> History:
    folder, name = os.path.split(source.path)
    if source.data == "archive":
        return _read_archive(source.path, source.name, context)
    if name == "mets.xml" and os.path.exists(os.path.join(folder, HISTORY)):  # named in place of its folder
        return _read_archive(folder, source.name, context)
    return _read_embedded(source.path, name, context)


def _read_archive(path: str, name: str, context: ReadContext) -> History:
    with open_archive(path, name, context.limits) as archive:
        check_mark(_profile(root_element([start_of(archive, "mets.xml")])), PROFILE_PREFIX, name)
        data = archive.read(HISTORY)
        check_seal(archive.chunks("mets.xml"), "mets.xml", hashlib.sha256(data).hexdigest(), HISTORY)
        present = set(archive.walk()[0])
        spellings = Spellings(lambda: present)
        listed = {
            entry if entry in present else spellings.find(entry) or entry: sha256
            for entry, sha256 in _listed_in(archive)
            if entry != HISTORY
        }
        refuse_strays(present - listed.keys() - {"mets.xml", HISTORY}, "mets.xml")

        def take(entry: str) -> File:
            return _checked(context.spool.add(archive.chunks(entry)), _Listed(entry, listed[entry]), "mets.xml")

        taken = take_all({entry: archive.size(entry) or 0 for entry in listed}, take)
    history = read_document(data, HISTORY, context.spool.read)
    check_contents(history, taken, HISTORY)
    check_headers(path)
    return history


def _read_embedded(path: str, name: str, context: ReadContext) -> History:
    check_mark(_profile(root_element(file_chunks(path))), PROFILE_PREFIX, name)
    root, contents = parse_document(file_chunks(path), name, context, _CONTENT)
    taken: dict[str, File] = {}
    document = None
    for element in root.iter(_FILE):
        if listed := _listed(element):
            content = contents.get(next(element.iter(_CONTENT), element))
            if content is None:
                raise altered(
                    f"{name} lacks the content of {listed.entry!r}. Import the whole package.", path=listed.entry
                )
            if element.get("ID") == HISTORY_ID:
                document = _checked(content, listed, name)
            else:
                taken[listed.entry] = _checked(content, listed, name)
    if document is None or document.sha256 is None:
        raise altered(f"{name} lacks its history document, {HISTORY}. Get a sound copy.", path=HISTORY)
    check_seal(file_chunks(path), name, document.sha256, HISTORY)
    if (document.size or 0) > context.limits.xml_size:
        raise context.limits.exceeded("xml_size", HISTORY)
    history = read_document(b"".join(context.spool.read(document.sha256)), HISTORY, context.spool.read)
    check_contents(history, taken, HISTORY)
    return history


def _profile(root: Root | None) -> str:
    return "" if root is None else root.attributes.get("PROFILE", "")


def _listed_in(archive: Archive) -> Iterator[_Listed]:
    """Each section is dropped once it is parsed, so memory does not grow with the document."""
    sections = [_FILE, f"{{{METS}}}amdSec", f"{{{METS}}}div"]
    parser = etree.XMLPullParser(
        tag=sections, encoding="utf-8", resolve_entities=False, no_network=True, huge_tree=True
    )
    try:
        for chunk in as_utf8(archive.chunks("mets.xml"), "mets.xml"):
            parser.feed(chunk)
            for _, element in cast(Iterator[tuple[str, Element]], parser.read_events()):
                if element.tag == _FILE and (listed := _listed(element)):
                    yield listed
                element.clear()
        parser.close()
    except etree.XMLSyntaxError as error:
        check_resources(error, "mets.xml", archive.limits)
        raise InputError(f"mets.xml is not well-formed XML: {error.msg}") from None


def _listed(element: Element) -> _Listed | None:
    """None for a file that lies outside the package."""
    sha256, location = element.get("CHECKSUM"), element.find(f"{{{METS}}}FLocat")
    href = element.get("ID", "") if location is None else location.get(f"{{{XLINK}}}href", "")
    return None if sha256 is None else _Listed(unquote(href), sha256)


def _checked(file: File, listed: _Listed, declarer: str) -> File:
    check_digests({"sha256": file.sha256 or ""}, {"sha256": listed.sha256}, listed.entry, declarer)
    return file


def _end_of(path: str) -> bytes:
    with open(path, "rb") as stream:
        stream.seek(max(stream.seek(0, os.SEEK_END) - 1024, 0))
        return stream.read()
