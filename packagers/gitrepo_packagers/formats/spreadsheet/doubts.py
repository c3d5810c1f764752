"""Cells that may not mean what they seem to. Each message names the cell and the remedy."""

import re
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.work_dates import DATE_FIELDS

from ..common.rights import SPREADSHEET_DAY_ZERO
from .sheet import SEPARATOR, Cell, is_prose

_LAST_LIKELY_YEAR, _LAST_LIKELY_DAY = 2200, 110_000


class Doubt(NamedTuple):
    """`told` continues a sentence about the cell. Doubts that differ only in `cell` and `text` are told once."""

    cell: str
    text: str
    heading: str
    told: str

    @classmethod
    def of(cls, cell: Cell, told: str, text: str | None = None) -> "Doubt":
        return cls(cell.name, cell.text if text is None else text, cell.column.heading, told)


def summarised(doubts: Iterable[Doubt]) -> Iterator[str]:
    kinds: dict[tuple[str, str], dict[str, Doubt]] = {}
    for doubt in doubts:
        kinds.setdefault((doubt.heading, doubt.told), {}).setdefault(doubt.cell, doubt)
    for first, *others in (each.values() for each in kinds.values()):
        named = ", ".join(each.cell for each in others[:5]) + f" and {len(others) - 5:,} more" * (len(others) > 5)
        text = first.text if len(first.text) <= 60 else f"{first.text[:57]}..."
        yield f"Cell {first.cell} ({first.heading}: {text!r}) {first.told}" + f" Likewise {named}." * bool(others)


def doubts_about(cell: Cell, values: Iterable[str], *, joined: bool) -> Iterator[Doubt]:
    """`joined` is false once the user has named the separator."""
    for value in values:
        marks = "|" if is_prose(cell.column.role) else "|;"
        if joined and (mark := next((m for m in marks if re.search(rf"\S\s*[{m}]\s*\S", _plain(value))), None)):
            remedy = f"If they are several, separate them with {SEPARATOR}, or add --separator '{mark}'."
            yield Doubt.of(cell, f"is taken as one value, but looks like values joined by '{mark}'. {remedy}", value)
        if xml_safe(value) != value:
            yield Doubt.of(cell, "has a control character, which cannot be stored and is replaced. Remove it.", value)
        if _has_stray_quote(value):
            yield Doubt.of(cell, "has a stray quotation mark, which is kept. Remove it if it does not belong.", value)


def check_no_day_number(cell: Cell, values: Iterable[str]) -> None:
    """A date that has lost its format shows as a number of days, which would be cited as a year."""
    role = cell.column.role
    if "." in role and role not in DATE_FIELDS and not re.search(r"(?i)\.(?:date|available|modified)", role):
        return
    for value in values:
        match = re.fullmatch(r"([1-9][0-9]{3,5})(?:[.,]\d+)?", value)
        if match and _LAST_LIKELY_YEAR < int(match[1]) < _LAST_LIKELY_DAY and value != "9999":
            day = SPREADSHEET_DAY_ZERO + timedelta(int(match[1]))
            raise InputError(
                f"Cell {cell.name} ({cell.column.heading}) holds {value}, which is a spreadsheet's number for the day "
                f"{day}. Format the column as dates, or type {day}. Write a year of another calendar as [{match[1]}].",
                code="bad-date",
                facts={"text": value},
            )


def _plain(value: str) -> str:
    """Without what has such marks of its own: addresses, DOIs, entities and asides."""
    return re.sub(r"\b(?:https?://|10\.\d+/)\S+[^\s;|]|&#?\w+;|\([^()]*\)", "x", value)


def _has_stray_quote(value: str) -> bool:
    is_at_edge = value.startswith('"') or bool(re.search(r'\D"$', value))  # after a digit it means inches
    return (is_at_edge and value.count('"') % 2 == 1) or '""' in value
