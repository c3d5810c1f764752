"""Descriptive fields, such as `dc.contributor.author`.

The fifteen plain Dublin Core elements live in the record DC, which so stays valid `oai_dc`. Qualified fields
and other schemas live in the record DIM, DSpace's format. An object's fields are those of both.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from lxml import etree

from ..errors import InputError
from .text import check_xml_text
from .xml import XML_LANG, Element, child_elements, serialise_xml, split_tag, text_of

DC = "http://purl.org/dc/elements/1.1/"
DCTERMS = "http://purl.org/dc/terms/"
OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"
DIM = "http://www.dspace.org/xmlns/dspace/dim"
FIELD_RECORDS = ("DC", "DIM")
_NAME = r"[A-Za-z][\w-]*(\.[\w-]+){1,2}"
DC_ELEMENTS = frozenset(
    {"contributor", "coverage", "creator", "date", "description", "format", "identifier", "language"}
    | {"publisher", "relation", "rights", "source", "subject", "title", "type"}
)
# The element of which each of these DCMI terms is a special case.
_REFINED = {
    term: element
    for element, terms in {
        "title": "alternative",
        "description": "abstract tableOfContents",
        "date": "available created dateAccepted dateCopyrighted dateSubmitted issued modified valid",
        "format": "extent medium",
        "identifier": "bibliographicCitation",
        "coverage": "spatial temporal",
        "rights": "accessRights license",
        "relation": "conformsTo hasFormat hasPart hasVersion isFormatOf isPartOf isReferencedBy isReplacedBy "
        "isRequiredBy isVersionOf references replaces requires",
    }.items()
    for term in terms.split()
}
_OTHER_TERMS = (
    "accrualMethod accrualPeriodicity accrualPolicy audience educationLevel instructionalMethod mediator provenance "
    "rightsHolder"
)
DCMI_TERMS = frozenset({*DC_ELEMENTS, *_REFINED, *_OTHER_TERMS.split()})
# Those of DSpace's registry, which spells in lower case the ones that come from DCMI's terms.
_OTHER_QUALIFIERS = (
    "accessioned advisor author citation classification copyright ddc doi editor govdoc holder illustrator isbasedon "
    "isbn ismn iso ispartofseries issn lcc lcsh mesh mimetype other provenance rfc3066 sici slug sponsorship "
    "statementofresponsibility submitted updated uri version"
)
DC_QUALIFIERS = frozenset({*_REFINED, *map(str.lower, _REFINED), *_OTHER_QUALIFIERS.split()})
# DSpace's names for its degrees of confidence. Its records have the name, and its spreadsheets the number.
_CONFIDENCES = {
    "ACCEPTED": 600, "UNCERTAIN": 500, "AMBIGUOUS": 400, "NOTFOUND": 300, "FAILED": 200, "REJECTED": 100,
    "NOVALUE": 0, "UNSET": -1,
}  # fmt: skip
# DSpace writes the submitter's name and address here.
SUBMITTER_FIELDS = frozenset({"dc.description.provenance"})


@dataclass(frozen=True)
class Field:
    """One value of a descriptive field. A field with several values is several of these.

    Attributes:
        name: The full name, such as "dc.title" or "dc.contributor.author".
        value: The text.
        language: The language of the text, such as "en", if one is stated.
    """

    name: str
    value: str
    language: str | None = None


@dataclass(frozen=True)
class FieldValue:
    """One value of a field, with the authority record that it stands for.

    Attributes:
        name: As for `Field`.
        value: As for `Field`.
        language: As for `Field`.
        authority: The key of an authority record, as DSpace keeps it, if there is one.
        confidence: How sure that link is, on DSpace's scale. 600 means that a person accepted it.
    """

    name: str
    value: str
    language: str | None = None
    authority: str | None = None
    confidence: int | None = None


def plain_field(value: FieldValue) -> Field:
    return Field(value.name, value.value, value.language)


def field_name(text: str) -> str:
    """The full name of a field: `title` and `dc:title` both mean `dc.title`."""
    name = text.strip().replace(":", ".", 1)
    if name.partition(".")[0] in DC_ELEMENTS:
        name = f"dc.{name}"
    if not re.fullmatch(_NAME, name, re.ASCII):
        raise InputError(
            f"{text!r} is not a field name. Write schema.element or schema.element.qualifier, as in "
            "dc.title or dc.date.issued.",
            code="bad-field",
            facts={"name": text},
        )
    return name


def is_field_name(name: str) -> bool:
    """Whether `field_name` would give it back as it is."""
    return bool(re.fullmatch(_NAME, name, re.ASCII)) and name.partition(".")[0] not in DC_ELEMENTS


def usual_case(name: str) -> str:
    """`Title` and `DC.Title` mean dc.title, but dcterms.isPartOf keeps its capitals."""
    parts = re.split("[.:]", name.strip())
    return ".".join(part.lower() if part.isupper() else part[:1].lower() + part[1:] for part in parts)


def read_fields(records: Mapping[str, Element]) -> list[Field]:
    """The fields of the parsed DC and DIM records. One that both hold counts once."""
    plain = [field for field, _ in _entries("DC", records.get("DC"))]
    seen = {(field.name, field.value) for field in plain}
    return plain + [f for f, _ in _entries("DIM", records.get("DIM")) if (f.name, f.value) not in seen]


def has_fields(record: str, root: Element) -> bool:
    return next(_entries(record, root), None) is not None


def replace_field(records: dict[str, Element], name: str, fields: Sequence[Field]) -> set[str]:
    """Make `fields` the only values of `name`, leaving all else as it is. Returns the records changed."""
    changed = set()
    home, place = _home(name), None
    kept: dict[Field, Element] = {}
    for record in FIELD_RECORDS:
        for field, element in _entries(record, records.get(record)):
            if field.name == name and (record == home or field not in fields):
                if record == home:
                    # A value that stays keeps its element, and with it attributes such as DSpace's authority.
                    kept[field] = element
                    place = records[home].index(element) if place is None else place
                records[record].remove(element)
                changed.add(record)
    if fields:
        root = records.setdefault(home, empty_record(home))
        elements = [kept.pop(field) if field in kept else _append(root, home, field) for field in fields]
        for at, element in enumerate(elements, len(root) if place is None else place):
            root.insert(at, element)
        changed.add(home)
    return changed


def overwrite_values(record: str, root: Element, chosen: Callable[[Field], bool], text: str) -> bool:
    """Put `text` in the place of some values and their authority keys. Returns whether there were any."""
    elements = [element for field, element in _entries(record, root) if chosen(field)]
    for element in elements:
        element[:], element.text = [], text
        if element.get("authority"):
            element.set("authority", text)
    return bool(elements)


def with_authorities(fields: Iterable[Field], dim: Element | None) -> list[FieldValue]:
    linked = {_compared(field): element for field, element in _entries("DIM", dim) if element.get("authority")}

    def completed(field: Field) -> FieldValue:
        if (element := linked.get(_compared(field)) if linked else None) is None:
            return FieldValue(field.name, field.value, field.language)
        stated = element.get("confidence", "")
        confidence = int(stated) if re.fullmatch(r"-?[0-9]{1,3}", stated) else _CONFIDENCES.get(stated)
        return FieldValue(field.name, field.value, field.language, element.get("authority"), confidence)

    return list(map(completed, fields))


def set_authorities(records: dict[str, Element], values: Sequence[FieldValue]) -> bool:
    """Returns whether DIM changed. DC has no place for a key, so DIM repeats a value of DC that has one."""
    stored, changed = with_authorities(map(plain_field, values), records.get("DIM")), False
    for value in (value for value, old in zip(values, stored, strict=True) if value != old):
        root, field, changed = records.setdefault("DIM", empty_record("DIM")), plain_field(value), True
        found = [element for each, element in _entries("DIM", root) if _compared(each) == _compared(field)]
        for element in found or [_append(root, "DIM", field)]:
            etree.strip_attributes(element, "authority", "confidence")
            if value.authority:
                element.set("authority", check_xml_text(value.authority, "An authority key"))
            if value.authority and value.confidence is not None:
                names = (name for name, number in _CONFIDENCES.items() if number == value.confidence)
                element.set("confidence", next(names, str(value.confidence)))
    return changed


def write_fields(fields: Iterable[Field], linked: Sequence[FieldValue] = ()) -> dict[str, bytes]:
    """New records that hold `fields`: DC always, and DIM if any is qualified or is `linked` to an authority."""
    records = {"DC": empty_record("DC")}
    for field in fields:
        home = _home(field.name)
        if home not in records:
            records[home] = empty_record(home)
        _append(records[home], home, field)
    set_authorities(records, linked)
    return {name: serialise_xml(root) for name, root in records.items()}


def simple_dc(fields: Iterable[Field]) -> list[Field]:
    """Fields reduced to the fifteen plain elements, for formats that know no others."""
    simple: dict[tuple[Field, int], None] = {}
    seen: Counter[Field] = Counter()
    for field in fields:
        schema, _, rest = field.name.partition(".")
        element = "creator" if field.name == "dc.contributor.author" else rest.partition(".")[0]
        element = _REFINED.get(element, element) if schema == "dcterms" else element
        if schema in ("dc", "dcterms") and element in DC_ELEMENTS and field.name not in SUBMITTER_FIELDS:
            seen[field] += element == "creator"  # two authors may have one name
            simple[Field(f"dc.{element}", field.value, language_tag(field.language)), seen[field]] = None
    return [field for field, _ in simple]


def language_tag(language: str | None) -> str | None:
    """A language as `xml:lang` allows it (DSpace writes en_US), or None."""
    tag = (language or "").strip().replace("_", "-")
    return tag if re.fullmatch(r"[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*", tag) else None


def title_of(fields: Iterable[Field]) -> str:
    return next((f.value.strip() for f in fields if f.name == "dc.title" and f.value.strip()), "")


def empty_record(name: str) -> Element:
    if name == "DC":
        return etree.Element(f"{{{OAI_DC}}}dc", nsmap={"oai_dc": OAI_DC, "dc": DC})
    return etree.Element(f"{{{DIM}}}dim", nsmap={"dim": DIM})


def _compared(field: Field) -> tuple[str, str, str | None]:
    return field.name, field.value, language_tag(field.language)


def _home(name: str) -> str:
    return "DC" if name.startswith("dc.") and name[3:] in DC_ELEMENTS else "DIM"


def _append(root: Element, record: str, field: Field) -> Element:
    if record == "DC":
        element = etree.SubElement(root, f"{{{DC}}}{field.name[3:]}")
        if language := language_tag(field.language):
            element.set(XML_LANG, language)
    else:
        parts = check_xml_text(field.name, "A field's name").split(".", 2)
        element = etree.SubElement(
            root, f"{{{DIM}}}field", dict(zip(("mdschema", "element", "qualifier"), parts, strict=False))
        )
        if field.language:
            element.set("lang", check_xml_text(field.language, "A language"))
    element.text = check_xml_text(field.value, f"The value of {field.name}")
    return element


def _entries(record: str, root: Element | None) -> Iterator[tuple[Field, Element]]:
    for element in [] if root is None else child_elements(root):
        namespace, local = split_tag(element)
        if record == "DC" and namespace in (DC, DCTERMS):
            name, language = f"{'dc' if namespace == DC else 'dcterms'}.{local}", element.get(XML_LANG)
        elif record == "DIM" and (namespace, local) == (DIM, "field"):
            parts = (element.get("mdschema", "dc"), element.get("element"), element.get("qualifier"))
            name, language = ".".join(part for part in parts if part), element.get("lang")
        else:
            continue
        yield Field(name, text_of(element), language or None), element
