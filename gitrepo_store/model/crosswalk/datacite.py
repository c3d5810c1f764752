"""DataCite's XML, of any kernel."""

from collections.abc import Iterator

from ..fields import Field
from ..xml import XML_LANG, Element
from .reading import first, found, mapped, words
from .roles import Agent, agent_fields, inverted

_FIELDS = {
    "identifier": "dc.identifier",
    "alternateIdentifiers/alternateIdentifier": "dc.identifier",
    "publisher": "dc.publisher",
    "subjects/subject": "dc.subject",
    "language": "dc.language",
}


def fields(resource: Element) -> Iterator[Field]:
    for each in found(resource, "titles/title"):
        yield Field("dc.title.alternative" if each.get("titleType") else "dc.title", words(each), each.get(XML_LANG))
    creators = (_agent(each, "creatorName", "") for each in found(resource, "creators/creator"))
    others = (
        _agent(each, "contributorName", "editor" if each.get("contributorType") == "Editor" else "contributor")
        for each in found(resource, "contributors/contributor")
    )
    yield from agent_fields((*creators, *others))
    dates = {each.get("dateType"): words(each) for each in found(resource, "dates/date")}
    yield Field("dc.date.issued", dates.get("Issued") or first(resource, "publicationYear"))
    yield Field("dc.date.created", dates.get("Created", ""))
    yield from mapped(resource, _FIELDS)
    yield from (
        Field("dc.type", each.get("resourceTypeGeneral") or words(each)) for each in found(resource, "resourceType")
    )
    for each in found(resource, "descriptions/description"):
        name = "dc.description.abstract" if each.get("descriptionType") == "Abstract" else "dc.description"
        yield Field(name, words(each), each.get(XML_LANG))
    for each in found(resource, "rightsList/rights"):
        yield from (Field("dc.rights", words(each)), Field("dc.rights.uri", each.get("rightsURI", "")))


def _agent(element: Element, tag: str, role: str) -> Agent:
    family, given = first(element, "familyName"), first(element, "givenName")
    return Agent(
        inverted(family, given) if family and given else first(element, tag),
        (role,),
        any(each.get("nameType") == "Organizational" for each in found(element, tag)),
        tuple(words(each) for each in found(element, "nameIdentifier") if each.get("nameIdentifierScheme") != "ISNI"),
    )
