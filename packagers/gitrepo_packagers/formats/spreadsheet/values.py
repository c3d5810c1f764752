"""The values of fields, to and from the text of cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from gitrepo_store import Edit, FieldValue
from gitrepo_store.model.crosswalk.roles import Agent, agent_fields
from gitrepo_store.model.fields import field_name

from .columns import AGENTS, field_heading
from .dialects import UUID
from .files.grid import trimmed
from .sheet import SEPARATOR, Cell, Row, split

# DSpace writes value::key::confidence. Its subjects have :: in them too, so the rest must look the part.
_LINKED = re.compile(
    r"(?s)(.+?)::((?:(?!::).|(?<=virtual)::|(?<=generated)::|(?<=referenced)::)+)::(-1|0|[1-6]00)"
    rf"|(.+)::({UUID.removeprefix('(?i)')}|https?://\S+|\d{{4}}-\d{{4}}-\d{{4}}-\d{{3}}[\dX])"
)
_ACCEPTED = 600
_RELATOR = re.compile(r"(?s)relators:(\w+):(?:(person|corporate_body|family):)?(.+)")
_VOCABULARY = re.compile("^(?:subject|genre|geo_location|temporal|person|corporate_body|family|tags|language):(?=\\S)")


def by_heading(values: Iterable[FieldValue]) -> dict[str, list[FieldValue]]:
    """The values of each field and language."""
    grouped: dict[str, list[FieldValue]] = {}
    for value in values:
        if value.value.strip():
            grouped.setdefault(field_heading(value.name, value.language), []).append(value)
    return grouped


def cell_text(values: Iterable[FieldValue]) -> str:
    return SEPARATOR.join(map(_text, values))


def row_values(row: Row) -> Iterator[FieldValue]:
    """In the order of the fields' names, so that moving a column is no change."""
    for cell in sorted((each for each in row.cells if each.column.is_field), key=lambda each: each.column.role):
        yield from cell_values(cell)
    for field in agent_fields(map(_agent, row.parts(AGENTS))):
        yield FieldValue(field.name, field.value)


def cell_values(cell: Cell, known: Sequence[FieldValue] = ()) -> list[FieldValue]:
    """A value that is `known` comes back as it is, though it holds a separator, or spaces that a cell loses."""
    column, text = cell.column, cell.text
    by_text = {_text(value): value for value in known}
    awkward = sorted((each for each in by_text if split(f"{each}{SEPARATOR}", column.separators) != [each]), key=len)
    stand_ins = {f"\ud800{at}\ud800": each for at, each in enumerate(reversed(awkward))}  # no file has this character
    mark = re.escape(SEPARATOR)
    for stand_in, each in stand_ins.items():
        text = re.sub(rf"(^|{mark})\s*{re.escape(each)}\s*(?={mark}|\Z)", rf"\g<1>{stand_in}", text)
    parts = (stand_ins.get(part, part) for part in split(text, column.separators))
    return [by_text.get(part) or _value(part, cell, known) for part in parts]


def _text(value: FieldValue) -> str:
    confidence = _ACCEPTED if value.confidence is None else value.confidence
    return trimmed(value.value) + (f"::{value.authority}::{confidence}" if value.authority else "")


def _value(text: str, cell: Cell, known: Sequence[FieldValue]) -> FieldValue:
    column = cell.column
    value = FieldValue(
        column.role, _VOCABULARY.sub("", text) if column.heading.startswith("field_") else text, column.language
    )
    if "::" in text and (match := _LINKED.fullmatch(text)):
        label, key = match[1] or match[4], match[2] or match[5]
        value = replace(value, value=label.strip(), authority=key.strip(), confidence=int(match[3] or _ACCEPTED))
    same = next((each for each in known if trimmed(each.value) == value.value), value)
    return replace(value, value=same.value, language=same.language)


def _agent(text: str) -> Agent:
    """Islandora writes relators:pht:person:Doe, Jane."""
    match = _RELATOR.fullmatch(text)
    return Agent(match[3].strip(), (match[1],), match[2] == "corporate_body") if match else Agent(text)


def set_values(
    edit: Edit, present: Sequence[FieldValue], cells: Mapping[str, Sequence[FieldValue]], kept: Iterable[str]
) -> None:
    """Give each field and language in `cells` its values, in the place of those that it has.

    `kept` are the fields that the store would drop from the first version after a release. A correction is no new
    deposit, so they stay.
    """
    names = {heading.partition("[")[0] for heading in cells} | set(map(field_name, kept)).intersection(
        v.name for v in present
    )
    for name in sorted(names):
        values: list[FieldValue] = []
        waiting = {heading: new for heading, new in cells.items() if heading.partition("[")[0] == name}
        for value in (each for each in present if each.name == name):
            heading = field_heading(name, value.language)
            values += waiting.pop(heading, ()) if heading in cells else [value]
        edit.meta_replace(name, [*values, *(value for new in waiting.values() for value in new)])
