"""An object's description: its own fields, completed from its other records."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from ..fields import DC_ELEMENTS, FIELD_RECORDS, Field, has_fields
from ..files import File
from ..history import Description
from ..names import CORPORATE_FIELD
from ..relations import RELATION_RECORDS
from ..text import git_safe
from ..work_dates import DATE_FIELDS
from ..xml import Element

if TYPE_CHECKING:
    from .records import Document

# A property of the record DC: the fields that someone has set or removed, where a record would otherwise have a say.
SETTLED = "settled-fields"
MOST_IN_A_DATASTREAM = 4 * 2**20

# Fields that say the same thing. One that the object has keeps all of its kind from being taken from elsewhere.
_KINDS = (
    ("dc.title",),
    ("dc.title.alternative", "dcterms.alternative"),
    ("dc.creator", "dc.contributor.author", "dcterms.creator"),
    ("dc.contributor.editor",),
    (CORPORATE_FIELD,),
    DATE_FIELDS,
    ("dc.subject", "dcterms.subject"),
    ("dc.description.abstract", "dcterms.abstract", "dc.description", "dcterms.description"),
    ("dc.identifier", "dcterms.identifier", "dc.identifier.doi", "dc.identifier.isbn", "dc.identifier.uri"),
    ("dc.rights", "dc.rights.uri", "dcterms.license", "dcterms.rights"),
    ("dc.language", "dc.language.iso", "dcterms.language"),
    ("dc.publisher", "dcterms.publisher"),
    ("dc.type", "dcterms.type"),
)
_KIND_OF = {name: kind for kind in _KINDS for name in kind}
_MAKERS = r"dc\.creator\..+|dc\.contributor\.(?:artist|cartographer|composer|creator|director|photographer|illustrator)"
_FILE_NAME = (
    r"(?i).*[^\s.]\.(?:pdf|docx?|xlsx?|pptx?|od[tsp]|rtf|txt|csv|xml|html?|json|zip|tar|gz|7z|tiff?|jpe?g|jp2|png|gif"
    r"|wav|mp[34]|mov|avi|mkv|flac|ogg|epub)"
)
_NO_TITLE = r"(?i)\W*(?:untitled|no title|unknown|(?:uuid:|urn:uuid:)?[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})?\W*"


def kind_of(name: str) -> tuple[str, ...]:
    return _KIND_OF.get(name, (name,))


def settled_fields(record: File | None) -> set[str]:
    return set(record.properties.get(SETTLED, "").split()) if record else set()


def may_be_a_record(name: str, file: File) -> bool:
    """Whether a file at the top of an object may be a Fedora datastream that describes it.

    Those that Fedora managed arrive as files, under an ID that has no extension as a rule.
    """
    from_fedora = "fedora.DATASTREAM" in file.source
    is_text = re.search("xml|triples|rdf|turtle|text/plain", file.media_type) or (from_fedora and not file.media_type)
    is_small = file.has_content and (file.size or 0) <= MOST_IN_A_DATASTREAM
    return bool(is_text) and is_small and not file.internal and (from_fedora or "." not in name)


def stand_ins(fields: Iterable[Field], object_id: str, description: Description) -> set[Field]:
    """The titles that are only a file's name, an id or the label, and the identifiers that only repeat the id."""
    fields = list(fields)
    ids = {object_id, *description.aliases}
    named = {*ids, description.label.strip(), *(f.value.strip() for f in fields if f.name.startswith("dc.identifier"))}

    def stands_in(name: str, value: str) -> bool:
        if name == "dc.title":
            return value in named or bool(re.fullmatch(_FILE_NAME, value) or re.fullmatch(_NO_TITLE, value))
        return name == "dc.identifier" and value in ids

    return {field for field in fields if stands_in(field.name, field.value.strip())}


def describe(
    own: Sequence[Field],
    documents: Sequence["Document"],
    object_id: str,
    description: Description,
    settled: Collection[str] = (),
) -> list[Field]:
    """`own`, completed from `documents`, all of which the public must be allowed to read."""
    records = []
    if documents:
        from .records import read_record  # most objects have none, and are spared loading the vocabularies

        records = sorted(filter(None, map(read_record, documents)), key=lambda record: record.rank)
    return completed(own, (record.fields for record in records), object_id, description, settled)


def is_further_record(name: str, root: Element) -> bool:
    """Whether a record may say more than `read_fields` finds. DC and DIM may have been put in another vocabulary."""
    if name in FIELD_RECORDS:
        return len(root) > 0 and not has_fields(name, root)
    return name not in RELATION_RECORDS


def completed(
    own: Sequence[Field],
    records: Iterable[Sequence[Field]],
    object_id: str = "",
    description: Description | None = None,
    settled: Collection[str] = (),
) -> list[Field]:
    """`own`, with each kind of field that it lacks from the first of `records` that has it."""
    description = description or Description()
    sources = [_implied(own), *([*each, *_implied(each)] for each in records)]
    fields = list(own)
    if any(sources):
        weak = {field for field in stand_ins(own, object_id, description) if field.name not in settled}
        present = {kind_of(field.name) for field in own if field.value.strip() and field not in weak}
        offered = [[field for field in map(_as_element, source) if field.name not in settled] for source in sources]
        for kind in (kind for kind in _KINDS if kind not in present):
            taken = _best(kind, offered, object_id, has_stand_in=any(field.name in kind for field in weak))
            if kind == ("dc.title",) and taken:
                fields = [*taken, *(field for field in fields if field.name != "dc.title")]
            else:
                fields += [field for field in taken if field not in own]
    if description.label.strip() and not any(field.name == "dc.title" and field.value.strip() for field in fields):
        fields.insert(0, Field("dc.title", git_safe(description.label)))
    return fields


def _best(
    kind: Sequence[str], sources: Iterable[Sequence[Field]], object_id: str, *, has_stand_in: bool
) -> list[Field]:
    fallback: list[Field] = []
    for source in sources:
        if values := [field for field in source if field.name in kind]:
            weak = stand_ins(values, object_id, Description())
            if real := [field for field in values if field not in weak]:
                return real
            fallback = fallback or values
    return [] if has_stand_in else fallback


def _as_element(field: Field) -> Field:
    """dcterms.creator as dc.creator, which is what a reader asks for."""
    term = field.name.removeprefix("dcterms.")
    return Field(f"dc.{term}", field.value, field.language) if term in DC_ELEMENTS else field


def _implied(fields: Iterable[Field]) -> list[Field]:
    """A title or a maker under another name."""
    names = ((field, "dc.title" if field.name == "dcterms.title" else "dc.creator") for field in fields)
    return [
        Field(name, field.value, field.language)
        for field, name in names
        if field.value.strip() and (name == "dc.title" or re.fullmatch(_MAKERS, field.name))
    ]
