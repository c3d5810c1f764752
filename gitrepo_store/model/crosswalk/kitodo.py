"""The internal metadata of Kitodo.Production and Goobi. Each site may rename its entries; these are the defaults."""

from collections.abc import Iterator

from ..fields import Field
from ..xml import Element, child_elements, split_tag
from .reading import first, found, words
from .roles import Agent, agent_fields, inverted

_FIELDS = {
    "titledocmain": "dc.title",
    "titledocsub1": "dc.title.alternative",
    "publicationyear": "dc.date.issued",
    "publicationdate": "dc.date.issued",
    "dateissued": "dc.date.issued",
    "datecreated": "dc.date.created",
    "dateoforigin": "dc.date.created",
    "publicationyearsorting": "dc.date",
    "publishername": "dc.publisher",
    "doclanguage": "dc.language",
    "abstract": "dc.description.abstract",
    "subject": "dc.subject",
    "subjecttopic": "dc.subject",
    "catalogiddigital": "dc.identifier",
    "_urn": "dc.identifier",
    "doi": "dc.identifier",
    "license": "dc.rights",
    "useandreproductionlicense": "dc.rights",
}
_MAKERS = ("author", "creator", "composer", "photographer", "artist", "cartographer", "editor")


def fields(root: Element) -> Iterator[Field]:
    entries = [(each.get("name", "").lower(), each) for each in child_elements(root)]
    yield from (Field(_FIELDS[name], words(each)) for name, each in entries if name in _FIELDS)
    if all(name != "titledocmain" for name, _ in entries):
        yield from (Field("dc.title", words(each)) for name, each in entries if name in ("titledocmainshort", "title"))
    yield from agent_fields(filter(None, (_agent(name, each) for name, each in entries)))


def _agent(name: str, entry: Element) -> Agent | None:
    if entry.get("type") == "person":
        written = inverted(first(entry, "lastName"), first(entry, "firstName")) or first(entry, "displayName")
        return Agent(written, (name,), identifiers=(first(entry, "valueURI"),))
    if entry.get("type") == "corporate":
        return Agent(first(entry, "mainName"), (name,), is_organisation=True)
    if split_tag(entry)[1] != "metadataGroup":
        return Agent(words(entry), (name,)) if name in _MAKERS else None
    parts = {each.get("name", "").lower(): words(each) for each in found(entry, "metadata")}
    person = inverted(parts.get("lastname", ""), parts.get("firstname", "")) or parts.get("personalname", "")
    organisation = parts.get("corporatename", "")
    shown = parts.get("displayname", "") if "person" in name or name in _MAKERS else ""
    role = parts.get("rolecode") or parts.get("role") or (name if name in _MAKERS else "")
    return None if "subject" in name else Agent(person or organisation or shown, (role,), bool(organisation))
