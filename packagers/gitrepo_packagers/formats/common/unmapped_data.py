"""Keeping what the model has no place for, in a record that the public never sees."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import replace
from urllib.parse import quote

from lxml import etree

from gitrepo_store import Field, FieldValue
from gitrepo_store.model.fields import write_fields
from gitrepo_store.model.paths import from_bytes, to_bytes
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import serialise_xml
from gitrepo_store.packaging import File, State

from ..base import ReadContext

_MOST_IN_A_RECORD = 4 * 2**20


def keep(
    state: State,
    context: ReadContext,
    record: str,
    *,
    values: Iterable[tuple[str, str]] = (),
    files: Mapping[str, File] | None = None,
) -> None:
    """Add the record, with labelled `values` and the bytes of `files`, which must be in the spool.

    A file too large for a record becomes a hidden file of the object, in a folder named after the record.
    """
    root = etree.Element("kept")
    for label, value in values:
        etree.SubElement(root, "value", label=xml_safe(label)).text = xml_safe(value)
    room = _MOST_IN_A_RECORD
    for path, file in sorted((files or {}).items()):
        element = etree.SubElement(root, "file", path=quote(to_bytes(path)), sha256=file.sha256 or "")
        if (file.size or 0) > room:
            place = f".{record}/{path}"
            while place in state.files:
                place = "_" + place
            state.files[place] = replace(file, internal=True)
            element.set("href", quote(to_bytes(place)))
            continue
        room -= file.size or 0
        data = b"".join(context.spool.read(file.sha256 or ""))
        if xml_safe(text := from_bytes(data)) != text:
            element.set("encoding", "base64")
            text = b64encode(data).decode()
        element.text = text
    if len(root):
        state.records[record] = replace(xml_record(context, serialise_xml(root)), internal=True)


def field_records(context: ReadContext, fields: Iterable[Field], linked: Iterable[FieldValue] = ()) -> dict[str, File]:
    """The records DC and perhaps DIM, for fields that may hold any character."""
    safe = (Field(field.name, xml_safe(field.value), field.language) for field in fields)
    keys = [replace(each, value=xml_safe(each.value), authority=xml_safe(each.authority or "")) for each in linked]
    return {name: xml_record(context, data) for name, data in write_fields(safe, keys).items()}


def xml_record(context: ReadContext, data: bytes) -> File:
    return context.take("record.xml", data)
