"""Writes a history as one FOXML 1.1 document, in Fedora's archive form."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import BinaryIO, NamedTuple

from lxml import etree

from gitrepo_store import InputError
from gitrepo_store.model.times import parse_time
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import File, History, State

from ..base import WriteContext
from ..cautions import Caution
from ..common.base64_xml import write_base64
from ..common.checksums import hashlib_name
from ..common.history_document import write_document
from ..fedora.inline import inline_digest
from ..fedora.objects import CREATED, FOXML, LABEL, MODIFIED, OWNER, STATE, from_notes
from .access import close_datastreams, object_state
from .audit_trail import audit_trail, version_history
from .ingest import fit_for_ingest
from .layout import POLICY, Key, Layout, Stream, StreamVersion, path_id
from .markup import attributes, date, label, owner, uri, url
from .seal import BINARY, EXACT, HISTORY, OWN_FORMAT, SEAL, seal_line
from .xacml import POLICY_LABEL

_DIGEST_TYPES = ("MD5", "SHA-1", "SHA-256", "SHA-384", "SHA-512")
_AUDIT_FORMAT = "info:fedora/fedora-system:format/xml.fedora.audit"
# Fedora 3.8.1 takes a file of this size. It refuses one of 780 MiB, whose base64 is past 2**30 characters.
_MOST_BYTES = 740 * 2**20
_TOO_LARGE = Caution(
    "would-be-refused",
    "Fedora may refuse FOXML that holds a file of over 740 MiB. Export these with --format bag, and add their "
    "files through Fedora's API:",
)
_MISSING = Caution(
    "would-be-refused",
    "Fedora fetches missing content from its recorded location, and refuses the object if it is not there. Import "
    "the content first:",
)
_LONG_OWNER = Caution(
    "value-not-kept",
    "Fedora keeps 64 characters of an object's owners, so those that do not fit are left out. To choose, shorten "
    "them with `gitrepo describe --owner`:",
)


class _Binary(NamedTuple):
    sha256: str
    chunks: Iterable[bytes]


_Piece = str | _Binary


def write(history: History, target: BinaryIO, context: WriteContext) -> None:
    layout, state = Layout(history), State.at(history)
    layout.name_streams()
    fit_for_ingest(layout, state)
    policy = close_datastreams(layout, context)
    streams = [stream for stream in layout.streams.values() if stream.versions]
    _check_for_ingest(streams, state, history.id or "", context)
    created, modified = _dates(layout, state)
    # Inline XML does not keep its bytes, so each content that is nowhere else as base64 is added so.
    encoded = {version.file.sha256 for stream in streams if stream.key.group == "M" for version in stream.versions}
    exact = Stream(Key(False, EXACT, "M"), id=EXACT, closed=True)
    for file in (file for sha256, file in history.contents().items() if sha256 not in encoded):
        exact.current = File(storage="blob", size=file.size, sha256=file.sha256, label=f"SHA-256 {file.sha256}")
        exact.add(created, exact.current)
    streams += [exact] if exact.versions else []

    root = {"VERSION": "1.1", "PID": history.id, "xmlns:foxml": FOXML}
    root |= {"xmlns:gitrepo": OWN_FORMAT, "gitrepo:public": "true"} if history.public else {}
    target.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<foxml:digitalObject{attributes(root)}>\n'.encode())
    audit = _generated(layout, "AUDIT", created, "Audit Trail for this object", audit_trail(layout), _AUDIT_FORMAT)
    seal = [_write(target, _properties(layout, state, created, modified)), _write(target, audit)]
    for stream in streams:
        layout.name_versions(stream)
        seal.append(_write(target, _datastream(stream, history)))
    latest = max(layout.dates.values())
    if policy:
        seal.append(_write(target, _generated(layout, POLICY, created, POLICY_LABEL, policy)))
    versions = version_history(layout, modified)
    seal.append(_write(target, _generated(layout, "version-history", latest, "Versions of the whole object", versions)))
    seal.append(_write(target, _generated(layout, HISTORY, latest, "History document", write_document(history))))
    _write(target, _generated(layout, SEAL, latest, "Digests of this document's parts", "".join(seal).encode()))
    target.write(b"</foxml:digitalObject>\n")


def _check_for_ingest(streams: list[Stream], state: State, object_id: str, context: WriteContext) -> None:
    files = [(repr(stream.key.path), version.file) for stream in streams for version in stream.versions]
    context.cautions.add_if_any(_TOO_LARGE, object_id, [name for name, f in files if (f.size or 0) > _MOST_BYTES])
    context.cautions.add_if_any(_MISSING, object_id, [name for name, f in files if f.storage == "missing"])
    if owner(state.description.owner) != state.description.owner:
        context.cautions.add(_LONG_OWNER, object_id)


def _write(target: BinaryIO, pieces: Iterable[_Piece]) -> str:
    """Write a child of the root, and return its line of the seal."""
    parser, digests = etree.XMLParser(huge_tree=True), []
    parser.feed(f'<part xmlns:foxml="{FOXML}">')
    for piece in pieces:
        if isinstance(piece, str):
            target.write(data := piece.encode())
            parser.feed(data)
        else:
            target.write(b"<foxml:binaryContent>\n")  # Fedora fails on one with no characters at all
            write_base64(target, piece.chunks)
            target.write(b"</foxml:binaryContent>\n")
            parser.feed(b"<foxml:binaryContent/>")
            digests.append(piece.sha256)
    parser.feed(b"</part>")
    part = parser.close()[0]
    binaries = (child for version in part for child in version if child.tag == BINARY)
    return seal_line(part, dict(zip(binaries, digests, strict=True)))


def _dates(layout: Layout, state: State) -> tuple[datetime, datetime]:
    """When the object was created and last modified."""
    history, created = layout.history, min(layout.dates.values())
    with suppress(InputError):
        created = parse_time(from_notes(state.description.source).get("createdDate", ""))
    dates = [version.created for stream in layout.streams.values() for version in stream.versions[-1:]]
    dates += [event.timestamp for event in history.events] + [revision.timestamp for revision in history.revisions]
    return created, max([*layout.dates.values(), *dates])


def _properties(layout: Layout, state: State, created: datetime, modified: datetime) -> Iterator[str]:
    description = state.description
    standard = {
        STATE: object_state(layout.history, state).title(),
        LABEL: layout.object_label(state),
        OWNER: owner(description.owner),
    }
    yield "<foxml:objectProperties>\n"
    for name, value in (standard | {CREATED: date(created), MODIFIED: date(modified)}).items():
        yield f"<foxml:property{attributes({'NAME': name, 'VALUE': value})}/>\n"
    extended = []
    with suppress(ValueError, TypeError):
        noted = json.loads(from_notes(description.source).get("extproperties", "[]"))
        extended = [(str(name), str(value)) for name, value in noted]
    for name, value in (*extended, *sorted(description.properties.items())):
        yield f"<foxml:extproperty{attributes({'NAME': name, 'VALUE': value})}/>\n"
    yield "</foxml:objectProperties>\n"


def _generated(
    layout: Layout, name: str, created: datetime, title: str, content: str | bytes, format_uri: str | None = None
) -> Iterator[_Piece]:
    """A datastream with one version: inline if `content` is XML text, and managed if it is bytes."""
    group = "X" if isinstance(content, str) else "M"
    version = {"ID": layout.version_id(name, 0), "LABEL": title, "CREATED": date(created)}
    state = "A" if layout.history.public or name in ("AUDIT", POLICY) else "I"  # they tell of drafts and of people
    yield f'<foxml:datastream ID="{name}" STATE="{state}" CONTROL_GROUP="{group}" VERSIONABLE="false">\n'
    if isinstance(content, str):
        yield f"<foxml:datastreamVersion{attributes(version | {'MIMETYPE': 'text/xml', 'FORMAT_URI': format_uri})}>\n"
        yield f"<foxml:xmlContent>\n{content}\n</foxml:xmlContent>\n"
    else:
        version["MIMETYPE"] = "application/json" if name == HISTORY else "text/plain"
        version |= {"FORMAT_URI": OWN_FORMAT + name, "SIZE": str(len(content))}
        sha256 = hashlib.sha256(content).hexdigest()
        yield f"<foxml:datastreamVersion{attributes(version)}>\n{_digest('SHA-256', sha256)}"
        yield _Binary(sha256, (content[at : at + 2**20] for at in range(0, len(content), 2**20)))
    yield "</foxml:datastreamVersion>\n</foxml:datastream>\n"


def _datastream(stream: Stream, history: History) -> Iterator[_Piece]:
    notes = stream.notes
    noted_state = notes.get("STATE", "").strip()[:1].upper()
    state = noted_state if noted_state in ("I", "D") else "I" if stream.closed else "A"
    values = {
        "ID": stream.id,
        "STATE": "D" if stream.current is None else state,
        "CONTROL_GROUP": stream.key.group,
        "VERSIONABLE": "false" if notes.get("VERSIONABLE") in ("false", "0") else "true",
    }
    yield f"<foxml:datastream{attributes(values)}>\n"
    for version in stream.versions:
        yield f"<foxml:datastreamVersion{attributes(_version_attributes(stream, version))}>\n"
        yield from _content(stream, version, history)
        yield "</foxml:datastreamVersion>\n"
    yield "</foxml:datastream>\n"


def _version_attributes(stream: Stream, version: StreamVersion) -> dict[str, str | None]:
    file, notes = version.file, version.notes
    size = str(file.size) if file.has_content else notes.get("SIZE", "")
    unknown_type = "text/xml" if stream.key.is_record else "application/octet-stream"
    return {
        "ID": version.id,
        "LABEL": label(file.label if notes else file.label or stream.key.path),
        "CREATED": date(version.created),
        "MIMETYPE": file.media_type or unknown_type,
        "ALT_IDS": " ".join(map(uri, notes.get("ALT_IDS", "").split())) or path_id(stream),
        "FORMAT_URI": uri(notes["FORMAT_URI"]) if "FORMAT_URI" in notes else None,
        "SIZE": size if stream.key.group != "X" and size.isascii() and size.isdigit() and len(size) < 19 else None,
    }


def _content(stream: Stream, version: StreamVersion, history: History) -> Iterator[_Piece]:
    """Fedora refuses an object with a wrong digest, so an imported one is repeated only while it may hold."""
    file, kind, value = version.file, version.notes.get("DIGEST_TYPE", ""), version.notes.get("DIGEST", "")
    algorithm = hashlib_name(kind) if kind in _DIGEST_TYPES else None
    if file.sha256 is None:
        yield _digest(kind, value) if algorithm else ""
        yield f"<foxml:contentLocation{attributes({'TYPE': 'URL', 'REF': url(file.url or '')})}/>\n"
        return
    chunks = history.read(file.sha256) if version.data is None else [version.data]
    if stream.key.group == "X":
        root = parse_xml(b"".join(chunks), f"The record {stream.key.path}")
        yield _digest(kind, value) if algorithm and inline_digest(root, algorithm) == value else ""
        yield f"<foxml:xmlContent>\n{etree.tostring(root, encoding='unicode')}\n</foxml:xmlContent>\n"
    else:
        kept = algorithm and file.digests.get(algorithm) == value
        yield _digest(kind, value) if kept else _digest("SHA-256", file.sha256)
        yield _Binary(file.sha256, chunks)


def _digest(kind: str, value: str) -> str:
    return f"<foxml:contentDigest{attributes({'TYPE': kind, 'DIGEST': value})}/>\n"
