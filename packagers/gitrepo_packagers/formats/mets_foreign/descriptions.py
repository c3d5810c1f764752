"""Fields from the descriptive metadata that METS wraps: DIM, EPDCX, MODS and Dublin Core."""

from collections.abc import Iterable, Iterator

from gitrepo_store import Field
from gitrepo_store.model.fields import DC, DCTERMS, DIM, read_fields
from gitrepo_store.model.xml import XML_LANG, Element, child_elements, split_tag, text_of

from .document import Section, value

MODS = "http://www.loc.gov/mods/v3"
_EPDCX = "http://purl.org/eprint/epdcx/2006-11-16/"
_EPRINT = "http://purl.org/eprint/terms/"
_EPDCX_FIELDS = {
    f"{DC}creator": "dc.contributor.author",
    f"{DC}language": "dc.language.iso",
    f"{DCTERMS}abstract": "dc.description.abstract",
    f"{DCTERMS}available": "dc.date.issued",
    f"{_EPRINT}bibliographicCitation": "dc.identifier.citation",
    f"{_EPRINT}copyrightHolder": "dc.rights.holder",
    f"{_EPRINT}status": "dc.description.version",
}
_MODS_FIELDS = {
    "abstract": "dc.description.abstract",
    "genre": "dc.type",
    "identifier": "dc.identifier",
    "language/languageTerm": "dc.language",
    "originInfo/dateCreated": "dc.date.created",
    "originInfo/dateIssued": "dc.date.issued",
    "originInfo/publisher": "dc.publisher",
    "physicalDescription/extent": "dc.format.extent",
    "subject/geographic": "dc.coverage.spatial",
    "subject/topic": "dc.subject",
    "typeOfResource": "dc.type",
}


def fields_of(sections: Iterable[Section]) -> list[Field]:
    """The fields of the fullest kind of description among the sections."""
    roots = [root for section in sections if section.use == "dmdSec" for root in section.content]
    for reader in (dim_fields, _epdcx_fields, _dc_fields, _mods_fields):
        if fields := [field for root in roots for field in reader(root) if field.value.strip()]:
            return fields
    return []


def dim_fields(root: Element) -> list[Field]:
    # DSpace also accepts fields that have no `dim` around them.
    is_first = root.tag == f"{{{DIM}}}field" and next(root.itersiblings(root.tag, preceding=True), None) is None
    holder = root.getparent() if is_first else root
    return [] if holder is None else [field for field in read_fields({"DIM": holder}) if "." in field.name]


def _epdcx_fields(root: Element) -> Iterator[Field]:
    for statement in root.iter(f"{{{_EPDCX}}}statement"):
        uri = statement.get(f"{{{_EPDCX}}}propertyURI", "")
        name = _EPDCX_FIELDS.get(uri) or _dc_name(uri.rpartition("/")[0] + "/", uri.rpartition("/")[2])
        strings = statement.findall(f"{{{_EPDCX}}}valueString")
        target = statement.get(f"{{{_EPDCX}}}valueURI", "")
        if name and strings:
            yield from (Field(name, _text(each), each.get(XML_LANG)) for each in strings)
        elif name and "/entityType/" not in target:
            yield Field(name, target)


def _dc_fields(root: Element) -> Iterator[Field]:
    if split_tag(root)[0] != MODS:
        for element in (root, *child_elements(root)):
            if (name := _dc_name(*split_tag(element))) and not child_elements(element):
                yield Field(name, text_of(element).strip(), element.get(XML_LANG))


def _dc_name(namespace: str, name: str) -> str | None:
    if namespace not in (DC, DCTERMS) or not (name.isascii() and name.isalpha()):
        return None
    return f"dc.{name}" if namespace == DC or name == "title" else f"dcterms.{name}"


def _mods_fields(root: Element) -> Iterator[Field]:
    mods = next(root.iter(f"{{{MODS}}}mods"), None)
    if mods is None:
        return

    def found(parent: Element, path: str) -> list[Element]:
        return parent.findall("/".join(f"{{{MODS}}}{step}" for step in path.split("/")))

    for info in found(mods, "titleInfo"):
        title = " ".join(f"{value(info, 'nonSort')} {value(info, 'title')}".split())
        yield Field("dc.title.alternative" if info.get("type") else "dc.title", title)
        yield Field("dc.title.alternative", value(info, "subTitle"))
    for name in found(mods, "name"):
        roles = {_text(each).lower() for each in found(name, "role/roleTerm")}
        parts = sorted(found(name, "namePart"), key=lambda part: part.get("type") != "family")
        described = value(name, "displayForm") or ", ".join(filter(None, map(_text, parts)))
        yield Field("dc.creator" if roles & {"aut", "author", "cre", "creator"} else "dc.contributor", described)
    for path, field in _MODS_FIELDS.items():
        yield from (Field(field, _text(each), each.get(XML_LANG)) for each in found(mods, path))
    for condition in found(mods, "accessCondition"):
        yield Field("dcterms.accessRights" if is_restriction(condition) else "dc.rights", _text(condition))


def is_restriction(condition: Element) -> bool:
    """Whether a MODS accessCondition is about access, as against reuse."""
    return any(word in condition.get("type", "").lower() for word in ("restriction", "embargo"))


def _text(element: Element) -> str:
    return " ".join(text_of(element).split())
