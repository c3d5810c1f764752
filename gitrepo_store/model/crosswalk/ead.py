"""EAD 2002 and EAD3: the top level of a finding aid."""

from collections.abc import Iterator

from ..fields import Field
from ..xml import Element, child_elements, split_tag
from .reading import first, found, mapped, words
from .roles import Agent, agent_fields

_NAMES = ("persname", "corpname", "famname", "name")


def fields(ead: Element) -> Iterator[Field]:
    did = next(ead.iter("{*}did"), None)
    titles = [] if did is None else [*filter(None, map(_title, found(did, "unittitle")))]
    yield from (Field("dc.title", title) for title in titles or [first(ead, ".//titleproper")])
    if did is None or (level := did.getparent()) is None:
        return
    yield from agent_fields(agent for origination in found(did, "origination") for agent in _agents(origination))
    for each in found(did, ".//unitdate"):
        yield Field("dc.date.created", each.get("normal") or words(each))
    for each in found(did, "unitdatestructured"):
        ends = (end for name in ("datesingle", "fromdate", "todate") for end in found(each, f".//{name}")[:1])
        yield Field("dc.date.created", "/".join(filter(None, (end.get("standarddate") or words(end) for end in ends))))
    yield Field(
        "dc.description.abstract", first(did, "abstract") or " ".join(map(words, found(level, "scopecontent/p")))
    )
    yield from mapped(did, {"unitid": "dc.identifier"})
    for access in found(level, "controlaccess"):
        yield from mapped(access, {".//subject": "dc.subject", ".//geogname": "dc.coverage.spatial"})
    yield from (Field("dc.language", each.get("langcode") or words(each)) for each in found(did, ".//language"))
    yield from mapped(level, {"userestrict/p": "dc.rights"})


def _title(unittitle: Element) -> str:
    """Without the date that EAD 2002 allows inside it."""
    text = words(unittitle)
    for each in found(unittitle, "unitdate"):
        text = text.replace(words(each), "")
    return text.strip(" ,") or words(unittitle)


def _agents(origination: Element) -> Iterator[Agent]:
    label = origination.get("label", "")
    names = [each for each in child_elements(origination) if split_tag(each)[1] in _NAMES]
    for name in names or [origination]:
        written = ", ".join(map(words, found(name, "part"))) or words(name)
        identifier = name.get("identifier") or name.get("authfilenumber") or ""
        role = "" if label.lower() == "creator" else name.get("role") or name.get("relator") or label
        yield Agent(written, (role,), split_tag(name)[1] == "corpname", (identifier,))
