"""Knowing a descriptive record by its content, whatever it is called and whatever wraps it."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError
from ..fields import Field
from ..limits import Limits
from ..relations import RDF, Relation
from ..text import marked_encoding, xml_safe
from ..triples import read_triples
from ..xml import Element, child_elements, parse_xml, split_tag
from . import dans, datacite, dublin_core, ead, kitodo, marc, mods
from .reading import found

# Parsed XML, or N-Triples.
Document = Element | Sequence[Relation]


class Vocabulary(NamedTuple):
    """`name` is that of the record in which an import keeps one."""

    name: str
    begins_at: Callable[[Element], bool]
    read: Callable[[Element], Iterable[Field]]


class Record(NamedTuple):
    """What one document says. A lower `rank` is a fuller vocabulary. `root` is None for N-Triples."""

    rank: int
    name: str
    fields: list[Field]
    root: Element | None = None


def _named(*names: str, holding: str = "") -> Callable[[Element], bool]:
    return lambda element: split_tag(element)[1] in names and (not holding or bool(found(element, holding)))


_VOCABULARIES = (
    Vocabulary("DIM", dublin_core.is_dim, dublin_core.dim_fields),
    Vocabulary("DIM", _named("dublin_core", holding="dcvalue"), dublin_core.dcvalue_fields),
    Vocabulary("EPDCX", _named("descriptionSet"), dublin_core.epdcx_fields),
    Vocabulary("DDM", _named("DDM"), dans.fields),
    Vocabulary("DATACITE", _named("resource", holding="titles"), datacite.fields),
    Vocabulary("RDF", lambda element: element.tag == f"{{{RDF}}}RDF", dublin_core.rdf_fields),
    Vocabulary("MODS", _named("mods"), mods.fields),
    Vocabulary("KITODO", _named("kitodo", "goobi"), kitodo.fields),
    Vocabulary("EAD", _named("ead", "eadc", "ead-c", "archdesc"), ead.fields),
    Vocabulary("MARC", _named("record", holding="datafield"), marc.fields),
    Vocabulary("DC", dublin_core.is_wrapper, dublin_core.fields),
)
# These hold terms that are about single files, or about the making of a copy.
_NOT_ABOUT_THE_WORK = {"files", "fits", "jhove", "xmpmeta", "premis", "amdSec", "fileSec", "alto", "svg", "html"}
_DEEPEST_WRAPPING = 6
_TELLING = rb"purl\.org/dc/|datacite|kitodo|goobi|MARC21|[<:](?:mods|ead|dcvalue|dc|dim|dublincore|metadata)[\s>]"


def parse_document(data: bytes, limits: Limits) -> Document | None:
    """None if it is neither XML nor N-Triples."""
    try:
        return parse_xml(data, "", limits)
    except InputError:
        return list(read_triples(data.removeprefix(BOM_UTF8))) or None


def descriptive_document(data: bytes, limits: Limits) -> Document | None:
    """A file's content, if it is a description. A first look spares parsing a transcript or a page's OCR."""
    document = parse_document(data, limits) if marked_encoding(data) or re.search(_TELLING, data[:8192]) else None
    return document if document is not None and read_record(document) else None


def texts_of(document: Document) -> Iterable[str]:
    return map(str, document.itertext()) if isinstance(document, Element) else (t.object for t in document if t.literal)


def read_record(document: Document) -> Record | None:
    """The outermost description in a document. None if it has none."""
    if not isinstance(document, Element):
        fields = _filled(dublin_core.triple_fields(document))
        return Record(len(_VOCABULARIES), "RDF", fields) if fields else None
    level = [document]
    for _ in range(_DEEPEST_WRAPPING):
        level = [element for element in level if split_tag(element)[1] not in _NOT_ABOUT_THE_WORK]
        for element in level:
            for rank, vocabulary in enumerate(_VOCABULARIES):
                if vocabulary.begins_at(element):
                    fields = _filled(vocabulary.read(element))
                    return Record(rank, vocabulary.name, fields, element) if fields else None
        level = [child for element in level for child in child_elements(element)[:50]]
    return None


def _filled(fields: Iterable[Field]) -> list[Field]:
    return [Field(field.name, xml_safe(field.value), field.language) for field in fields if field.value.strip()]
