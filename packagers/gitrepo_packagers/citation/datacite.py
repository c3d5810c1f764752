"""A citation as DataCite XML, kernel 4."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from lxml import etree

from gitrepo_store import Field, StateError
from gitrepo_store.model.fields import language_tag
from gitrepo_store.model.names import Name
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.work_dates import stated_date
from gitrepo_store.model.xml import XML_LANG, Element, serialise_xml
from gitrepo_store.packaging import Revision

from .licences import licence_uri
from .work import Work, preferred

_KERNEL = "http://datacite.org/schema/kernel-4"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMA = "https://schema.datacite.org/meta/kernel-4/metadata.xsd"
_UNAVAILABLE = "(:unav)"  # DataCite's code for a required value that is not known
_NO_YEAR = "0000"

_Entry = tuple[str, dict[str, str]]


def datacite(work: Work, revisions: Sequence[Revision]) -> str:
    if work.pid is None:
        remedy = "Cite one of its revisions." if work.floating else "Release it, or name a revision."
        raise StateError(f"DataCite needs a persistent id, and {work.ref} has none. {remedy}")
    root = _resource(work.pid)
    creators = _add(root, "creators")
    for name in work.creators or [Name(_UNAVAILABLE)]:
        _add_name(_add(creators, "creator"), "creatorName", name)
    titles = _texts(work.entries("dc.title")) or [(work.title, {})]
    alternatives = _texts(work.entries("dc.title.alternative", "dcterms.alternative"), titleType="AlternativeTitle")
    _add_list(root, "titles", "title", titles + alternatives)
    _add(root, "publisher", work.publisher or _UNAVAILABLE)
    _add(root, "publicationYear", _publication_year(work))
    _add(root, "resourceType", work.type, {"resourceTypeGeneral": work.kind.datacite})
    _add_list(root, "subjects", "subject", _texts(work.subjects))
    others = [(name, "Editor") for name in work.editors] + [
        (name, "Other") for name in work.names("dc.contributor", "dcterms.contributor") if name not in work.creators
    ]
    if others:
        contributors = _add(root, "contributors")
        for name, role in others:
            _add_name(_add(contributors, "contributor", "", {"contributorType": role}), "contributorName", name)
    _add_list(root, "dates", "date", _dates(work))
    if work.language:
        _add(root, "language", work.language)
    alternates = [_identifier(pid, "alternateIdentifierType") for pid in work.pids if pid != work.pid]
    local = (work.ref, {"alternateIdentifierType": "local"})
    _add_list(root, "alternateIdentifiers", "alternateIdentifier", [*alternates, local])
    related = (
        _identifier(pid, "relatedIdentifierType", relationType=relation)
        for relation, pids in _relations(work, revisions)
        if (pid := preferred(pids))
    )
    _add_list(root, "relatedIdentifiers", "relatedIdentifier", related)
    if work.revision:
        _add(root, "version", str(work.revision))
    _add_list(root, "rightsList", "rights", _rights(work))
    abstracts = _texts(work.entries("dc.description.abstract", "dcterms.abstract"), descriptionType="Abstract")
    notes = _texts(work.entries("dc.description"), descriptionType="Other")
    _add_list(root, "descriptions", "description", abstracts + notes)
    return serialise_xml(root).decode()


def blank_record(pid: str) -> str:
    """A record that says nothing but its DOI."""
    root = _resource(pid)
    _add(_add(_add(root, "creators"), "creator"), "creatorName", _UNAVAILABLE)
    _add_list(root, "titles", "title", [(_UNAVAILABLE, {})])
    _add(root, "publisher", _UNAVAILABLE)
    _add(root, "publicationYear", _NO_YEAR)
    _add(root, "resourceType", "", {"resourceTypeGeneral": "Other"})
    return serialise_xml(root).decode()


def _resource(pid: str) -> Element:
    root = etree.Element(f"{{{_KERNEL}}}resource", nsmap={None: _KERNEL, "xsi": _XSI})  # type: ignore[dict-item]
    root.set(f"{{{_XSI}}}schemaLocation", f"{_KERNEL} {_SCHEMA}")
    _add(root, "identifier", *_identifier(pid, "identifierType"))
    return root


def _relations(work: Work, revisions: Sequence[Revision]) -> Iterator[tuple[str, Sequence[str]]]:
    if work.floating:
        yield from (("HasVersion", revision.pids) for revision in revisions)
        return
    yield "IsVersionOf", revisions[-1].floating
    if earlier := [revision for revision in revisions if revision.version < work.version]:
        yield "IsNewVersionOf", earlier[-1].pids
    if later := [revision for revision in revisions if revision.version > work.version]:
        yield "IsPreviousVersionOf", later[0].pids


def _publication_year(work: Work) -> str:
    """The schema takes four digits and nothing else. With no date stated, DataCite asks for the embargo's end."""
    year = work.opens.year if work.opens and stated_date(work.fields) is None else work.issued.first
    return f"{year:04}" if year and year > 0 else _NO_YEAR


def _dates(work: Work) -> Iterator[_Entry]:
    def iso(year: int, *rest: int) -> str:
        return "-".join([f"{year:04}" if year > 0 else f"-{-year - 1:04}", *(f"{part:02}" for part in rest)])

    issued = work.issued
    if issued.first and issued.last:
        yield iso(*issued.parts) if issued.parts else f"{iso(issued.first)}/{iso(issued.last)}", {"dateType": "Issued"}
    if work.released and work.floating:
        yield work.released.date().isoformat(), {"dateType": "Updated"}
    if work.released and (work.opens or not work.floating):
        yield max(work.released.date(), work.opens or date.min).isoformat(), {"dateType": "Available"}


def _rights(work: Work) -> list[_Entry]:
    fields = work.entries("dc.rights", "dcterms.rights", "dc.rights.license", "dc.rights.uri", "dcterms.license")
    entries: dict[str, _Entry] = {}
    for text, attributes in sorted(_texts(fields), key=lambda entry: licence_uri(entry[0]) == entry[0]):
        uri = licence_uri(text)
        entries.setdefault(uri or text, (text, attributes | ({"rightsURI": uri} if uri else {})))
    return list(entries.values())


def _identifier(pid: str, type_attribute: str, **attributes: str) -> _Entry:
    scheme, _, name = pid.partition(":")
    return name, {type_attribute: "DOI" if scheme == "doi" else "Handle", **attributes}


def _texts(fields: Iterable[Field], **attributes: str) -> list[_Entry]:
    return [
        (field.value, attributes | ({XML_LANG: tag} if (tag := language_tag(field.language)) else {}))
        for field in fields
    ]


def _add(parent: Element, name: str, text: str = "", attributes: dict[str, str] | None = None) -> Element:
    element = etree.SubElement(parent, f"{{{_KERNEL}}}{name}", attributes)
    element.text = xml_safe(text) or None
    return element


def _add_list(root: Element, wrapper: str, name: str, entries: Iterable[_Entry]) -> None:
    if listed := list(entries):
        parent = _add(root, wrapper)
        for entry in listed:
            _add(parent, name, *entry)


def _add_name(parent: Element, element: str, name: Name) -> None:
    kind = "Organizational" if name.is_organisation else "Personal" if name.family or name.orcid else None
    _add(parent, element, name.text, {"nameType": kind} if kind else None)
    if name.family:
        _add(parent, "givenName", name.given)
        _add(parent, "familyName", name.family)
    for scheme, uri in (("ORCID", name.orcid), ("ROR", name.ror)):
        if uri:
            _add(parent, "nameIdentifier", uri, {"nameIdentifierScheme": scheme, "schemeURI": uri.rpartition("/")[0]})
