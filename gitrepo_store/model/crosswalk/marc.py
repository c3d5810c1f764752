"""MARC 21 in XML: the main entries of a bibliographic record."""

from collections.abc import Iterator

from ..fields import Field
from ..xml import Element
from .reading import found, words
from .roles import Agent, agent_fields

_FIELDS = {
    ("245", "a"): "dc.title",
    ("245", "b"): "dc.title.alternative",
    ("260", "b"): "dc.publisher",
    ("260", "c"): "dc.date.issued",
    ("264", "b"): "dc.publisher",
    ("264", "c"): "dc.date.issued",
    ("020", "a"): "dc.identifier.isbn",
    ("041", "a"): "dc.language",
    ("520", "a"): "dc.description.abstract",
    ("540", "a"): "dc.rights",
    ("650", "a"): "dc.subject",
}
_PEOPLE, _ORGANISATIONS = ("100", "700"), ("110", "111", "710", "711")


def fields(record: Element) -> Iterator[Field]:
    agents = []
    for entry in found(record, "datafield"):
        tag = entry.get("tag", "")
        parts = [(each.get("code", ""), words(each).rstrip(" /:;,=")) for each in found(entry, "subfield")]
        yield from (Field(_FIELDS[tag, code], text) for code, text in parts if (tag, code) in _FIELDS)
        if tag in (*_PEOPLE, *_ORGANISATIONS):
            name = next((text for code, text in parts if code == "a"), "")
            roles, identifiers = (tuple(text for code, text in parts if code in codes) for codes in ("e4", "01"))
            agents.append(Agent(name, roles, tag in _ORGANISATIONS, identifiers))
    yield from agent_fields(agents)
