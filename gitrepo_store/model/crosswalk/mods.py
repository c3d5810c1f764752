"""MODS."""

from collections.abc import Iterator

from ..fields import Field
from ..xml import XML_LANG, Element
from . import kitodo
from .reading import first, found, mapped, words
from .roles import Agent, agent_fields, inverted

_FIELDS = {
    "abstract": "dc.description.abstract",
    "genre": "dc.type",
    "identifier": "dc.identifier",
    "language/languageTerm": "dc.language",
    "physicalDescription/extent": "dc.format.extent",
    "subject/geographic": "dc.coverage.spatial",
    "subject/topic": "dc.subject",
    "typeOfResource": "dc.type",
}
_DATES = {"dateCreated": "dc.date.created", "dateIssued": "dc.date.issued", "copyrightDate": "dc.date.copyright"}
_ELISIONS = ("'", "’", "-")
_HREF = "{http://www.w3.org/1999/xlink}href"


def fields(mods: Element) -> Iterator[Field]:
    yield from _titles(mods)
    yield from agent_fields(map(_agent, found(mods, "name")))
    yield from _origins(mods)
    yield from mapped(mods, _FIELDS)
    for condition in found(mods, "accessCondition"):
        if any(word in condition.get("type", "").lower() for word in ("restriction", "embargo")):
            yield Field("dcterms.accessRights", words(condition))
        else:
            yield from (Field("dc.rights", words(condition)), Field("dc.rights.uri", condition.get(_HREF, "")))
    for extension in found(mods, "extension/goobi"):
        yield from kitodo.fields(extension)


def _titles(mods: Element) -> Iterator[Field]:
    def title(info: Element) -> str:
        article = first(info, "nonSort")
        return f"{article}{'' if article.endswith(_ELISIONS) else ' '}{first(info, 'title')}".strip()

    titled = sorted((i for i in found(mods, "titleInfo") if title(i)), key=lambda i: i.get("usage") != "primary")
    main = [info for info in titled if not info.get("type") or info.get("usage") == "primary"] or titled[:1]
    for info in titled:
        yield Field("dc.title" if info in main else "dc.title.alternative", title(info), info.get(XML_LANG))
        yield Field("dc.title.alternative", first(info, "subTitle"))
    # A volume may have no title but its number in a series.
    hosts = (each for each in found(mods, "relatedItem") if each.get("type") == "host")
    if not titled and (series := next(filter(None, (first(host, "titleInfo/title") for host in hosts)), "")):
        yield Field("dc.title", f"{series} {first(mods, 'titleInfo/partNumber', 'part/detail/number')}".strip())


def _agent(name: Element) -> Agent:
    def parts(kind: str | None) -> list[str]:
        return [text for part in found(name, "namePart") if part.get("type") == kind and (text := words(part))]

    is_organisation = name.get("type") in ("corporate", "conference")
    family, given = " ".join(parts("family")), " ".join(parts("given"))
    plain = (". " if is_organisation else ", ").join(parts(None))
    written = inverted(family, given) if family and given else plain or first(name, "displayForm") or family or given
    if plain and given and not family and given not in plain:
        written = inverted(plain, given)
    identifiers = [each for each in found(name, "nameIdentifier") if each.get("type", "").lower() != "isni"]
    return Agent(
        written,
        tuple(map(words, found(name, "role/roleTerm"))),
        is_organisation,
        (*map(words, identifiers), name.get("valueURI", "")),
    )


def _origins(mods: Element) -> Iterator[Field]:
    def is_of_the_scan(origin: Element) -> bool:
        said = f"{origin.get('eventType', '')} {first(origin, 'edition')}".lower()
        return any(word in said for word in ("digit", "electronic ed", "capture"))

    origins = [each for each in found(mods, "originInfo") if not is_of_the_scan(each)] or found(mods, "originInfo")
    dates = [Field(name, day) for each in origins for tag, name in _DATES.items() for day in _dates(found(each, tag))]
    others = (day for each in origins for day in _dates(found(each, "dateOther")))
    yield from dates or (Field("dc.date", day) for day in (*others, first(mods, "part/date")))
    yield from (field for origin in origins for field in mapped(origin, {"publisher": "dc.publisher"}))


def _dates(elements: list[Element]) -> list[str]:
    ends = [words(each) for each in elements if each.get("point") == "end" and words(each)]
    starts = sorted((e for e in elements if e.get("point") != "end" and words(e)), key=lambda e: not e.get("keyDate"))
    return [f"{words(e)}/{ends[0]}" if ends and e.get("point") else words(e) for e in starts] or ends
