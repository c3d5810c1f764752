"""A history in PREMIS 3: the object, a representation for each version, the files, the events and their agents."""

from collections.abc import Iterable, Iterator

from gitrepo_store import Event, FileFormat
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, Revision, Version

from .markup import section, text

PREMIS = "http://www.loc.gov/premis/v3"
NAMESPACE = f'xmlns:premis="{PREMIS}"'
_XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
_ALGORITHMS = {"md5": "MD5", "sha1": "SHA-1", "sha256": "SHA-256", "sha384": "SHA-384", "sha512": "SHA-512"}
_SCHEMES = {"hdl": "Handle", "doi": "DOI"}


def entity_section(object_id: str, pids: Iterable[str]) -> str:
    return _object("entity", "intellectualEntity", _identifiers(object_id, pids))


def version_section(object_id: str, version: Version, previous: Version | None, revision: Revision | None) -> str:
    content = _identifiers(f"{object_id}:{version.number}", revision.pids if revision else ())
    content += _relationship("structural", "represents", object_id)
    if previous:
        content += _relationship("derivation", "has source", f"{object_id}:{previous.number}")
    return _object(f"representation-{version.number}", "representation", content)


def file_section(identifier: str, path: str, file: File, found: FileFormat | None) -> str:
    return _object(identifier, "file", _about_file(path, file, found))


def files_document(files: Iterable[tuple[str, File, FileFormat]]) -> Iterator[str]:
    """A PREMIS document of its own, with an object for each file."""
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<premis:premis {NAMESPACE} {_XSI} version="3.0">\n'
    yield from (_top("object", _about_file(*each), ' xsi:type="premis:file"') + "\n" for each in files)
    yield "</premis:premis>\n"


def _about_file(path: str, file: File, found: FileFormat | None) -> str:
    fixity = "".join(
        _nest("fixity", _leaves(messageDigestAlgorithm=_ALGORITHMS.get(name, name), messageDigest=digest))
        for name, digest in sorted({**file.digests, "sha256": file.sha256 or ""}.items())
    )
    facts = _nest("objectCharacteristics", fixity + _leaves(size=str(file.size)) + _format(file, found))
    return _identifier("object", "SHA-256", file.sha256 or "") + facts + _leaves(originalName=path)


def event_section(identifier: str, object_id: str, event: Event) -> str:
    details = [event.message, *(f"{name}: {value}" for name, value in sorted(event.details.items()))]
    content = (
        _identifier("event", "local", f"{object_id}/{identifier}")
        + _leaves(eventType=event.type, eventDateTime=format_time(event.timestamp))
        + "".join(_nest("eventDetailInformation", _leaves(eventDetail=detail)) for detail in details if detail)
        + (_identifier("linkingAgent", "local", event.agent) if event.agent else "")
        + _identifier("linkingObject", "local", f"{object_id}:{event.version}")
    )
    return section("digiprovMD", identifier, "PREMIS:EVENT", _top("event", content))


def agent_section(identifier: str, agent: str) -> str:
    content = _identifier("agent", "local", agent) + _leaves(agentName=agent.partition(" <")[0] or agent)
    return section("digiprovMD", identifier, "PREMIS:AGENT", _top("agent", content))


def version_event(version: Version, *, first: bool) -> Event:
    """The event that records that a version was made."""
    return Event(
        type="creation" if first else "modification",
        version=version.number,
        timestamp=version.timestamp,
        agent=version.author,
        message=version.message,
        details={"system": version.system} if version.system else {},
    )


def release_event(revision: Revision) -> Event:
    return Event(
        type="publication",
        version=revision.version,
        timestamp=revision.timestamp,
        agent=revision.agent,
        message=revision.message,
        details={"revision": str(revision.number)},
    )


def _format_notes(found: FileFormat) -> list[str]:
    how = f"Identified on {found.identified.date()} by {found.signatures}"
    return [
        how,
        *([f"Basis: {found.basis}"] if found.basis else []),
        *([f"Warning: {found.warning}"] if found.warning else []),
    ]


def _format(file: File, found: FileFormat | None) -> str:
    if found is None or not found.puid:
        content = _nest("formatDesignation", _leaves(formatName=file.media_type or "application/octet-stream"))
    else:
        version = {"formatVersion": found.version} if found.version else {}
        registry = _leaves(
            formatRegistryName="PRONOM", formatRegistryKey=found.puid, formatRegistryRole="specification"
        )
        content = _nest("formatDesignation", _leaves(formatName=found.name, **version)) + _nest(
            "formatRegistry", registry
        )
    return _nest(
        "format", content + "".join(_leaves(formatNote=note) for note in (_format_notes(found) if found else ()))
    )


def _object(identifier: str, category: str, content: str) -> str:
    return section("techMD", identifier, "PREMIS:OBJECT", _top("object", content, f' xsi:type="premis:{category}"'))


def _top(name: str, content: str, more: str = "") -> str:
    return f'<premis:{name}{more} version="3.0">{content}</premis:{name}>'


def _identifiers(local: str, pids: Iterable[str]) -> str:
    persistent = (_identifier("object", _SCHEMES[pid[:3]], pid[4:]) for pid in pids)
    return _identifier("object", "local", local) + "".join(persistent)


def _identifier(of: str, kind: str, value: str) -> str:
    return _nest(f"{of}Identifier", _leaves(**{f"{of}IdentifierType": kind, f"{of}IdentifierValue": value}))


def _relationship(kind: str, subtype: str, other: str) -> str:
    kinds = _leaves(relationshipType=kind, relationshipSubType=subtype)
    return _nest("relationship", kinds + _identifier("relatedObject", "local", other))


def _nest(name: str, content: str) -> str:
    return f"<premis:{name}>{content}</premis:{name}>"


def _leaves(**values: str) -> str:
    return "".join(_nest(name, text(value)) for name, value in values.items())
