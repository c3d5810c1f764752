"""Describing a new object from the records that came with it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from lxml import etree

from gitrepo_store import Field, InputError
from gitrepo_store.model.crosswalk.description import completed, kind_of
from gitrepo_store.model.crosswalk.records import Record
from gitrepo_store.model.fields import title_of
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import Element, parse_xml, serialise_xml
from gitrepo_store.packaging import File, State

from ..base import ReadContext
from .unmapped_data import field_records, xml_record

# All that these say becomes fields. Any other record is kept beside them.
AS_FIELDS = ("DC", "DIM", "EPDCX")


def joined_fields(own: Sequence[Field], records: Sequence[Record]) -> list[Field]:
    """`own`, with all else that the first record says, and what is still lacking from the others."""
    present = {kind_of(field.name) for field in own}
    more = [field for record in records[:1] for field in record.fields if kind_of(field.name) not in present]
    return completed([*own, *more], (record.fields for record in records))


def describe(state: State, context: ReadContext, fields: Iterable[Field], name: str) -> list[Field]:
    """Write DC and DIM. With no title, `name` stands in for one. It is the label too, which marks it as that."""
    fields = list(fields)
    if name and not title_of(fields):
        fields.insert(0, Field("dc.title", name))
        state.description = replace(state.description, label=xml_safe(name))
    state.records |= field_records(context, fields)
    return fields


def describe_files(state: State, context: ReadContext, described: Mapping[str, Iterable[Field]]) -> None:
    """Put the descriptions of single files, by path, in a public record, where a search finds them."""
    root = etree.Element("files")
    for path, fields in sorted(described.items()):
        if distinct := dict.fromkeys(fields):
            entry = etree.SubElement(root, "file", path=xml_safe(path))
            for field in distinct:
                etree.SubElement(entry, "field", name=xml_safe(field.name)).text = xml_safe(field.value)
    if len(root):
        state.records["FILES"] = xml_record(context, serialise_xml(root))


def xml_of(file: File | None, context: ReadContext) -> Element | None:
    """Spooled content as XML, if it is that."""
    if file is None or file.sha256 is None or (file.size or 0) > context.limits.xml_size:
        return None
    try:
        return parse_xml(b"".join(context.spool.read(file.sha256)), "", context.limits)
    except InputError:
        return None
