"""The date of a work, as cataloguers write it: EDTF, `[192-?]`, `19th century`, `n.d.` or `1200 BC`."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from .days import possible_days
from .fields import Field

# In order of preference. When a repository took the work in is not among them.
DATE_FIELDS = (
    *("dc.date.issued", "dcterms.issued", "dc.date", "dcterms.date", "dc.date.created", "dcterms.created"),
    *("dc.date.copyright", "dcterms.dateCopyrighted"),
)
NO_DATE = "n.d."

_UNDATED = r"(?i)\W*(n\W*d|s\W*[da]|o\W*j|z\W*j|no date|undated|(date )?unknown|[ux]{4}|date .*not identified|)\W*"
_BC = r"(?:b\.? ?c\.?(?: ?e\.?)?(?![a-z])|v\. ?chr|av\. ?j|a\. ?c\.)"
_CENTURY = r"(?<!\d)(\d\d?)(?:st|nd|rd|th|e|ème|de|\.)?[ -]*(?:cent|c\.|jh|jahrh|si[eè]cle|eeuw|stol)"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LONGEST = 200


class WorkDate(NamedTuple):
    """A date, which may be vague.

    label: what a citation prints for its year. parts: the year, month and day, as far as they are certain to name
    one of each. first, last: the years between which it lies, if any are known. 1 BC is -1.
    """

    label: str
    parts: tuple[int, ...] = ()
    first: int | None = None
    last: int | None = None

    @classmethod
    def of_day(cls, day: date) -> "WorkDate":
        return cls(str(day.year), (day.year, day.month, day.day), day.year, day.year)


def stated_date(fields: Iterable[Field]) -> WorkDate | None:
    """The best date among the fields: the first that gives a year, or else the first."""
    dated = sorted((f for f in fields if f.name in DATE_FIELDS), key=lambda field: DATE_FIELDS.index(field.name))
    dates = [parse_work_date(field.value) for field in dated if field.value.strip()]
    return min(dates, key=lambda each: each.first is None, default=None)


def parse_work_date(written: str) -> WorkDate:
    """What is not understood keeps its wording, and has no year."""
    text = " ".join(written.split())[:_LONGEST]
    if re.fullmatch(_UNDATED, text) or re.fullmatch(r"0000[-0]*|9999", text):
        return WorkDate(NO_DATE)
    days = possible_days(text)
    if len(days) == 1:
        return WorkDate.of_day(days[0])
    if days:  # 5/3/1901 has its year, and 5/3/01 has not
        return _years(days[0].year) if days[0].year == days[-1].year else WorkDate(text)
    lowered = text.lower()
    return _before_christ(lowered) or _period(lowered) or _common_era(lowered) or WorkDate(text)


def _years(first: int, last: int | None = None, label: str = "") -> WorkDate:
    def named(year: int) -> str:
        return str(year) if year > 0 else f"{-year} BC"

    if last is None or last <= first:
        return WorkDate(named(first), (first,), first, first)
    return WorkDate(label or f"{named(first)}–{named(last)}", (), first, last)


def _before_christ(text: str) -> WorkDate | None:
    if match := re.fullmatch(r"[y\[]?-(\d{4,9})(?:-\d\d){0,2}[?~%\]]*(?:/(-?\d{4})\S*)?", text):
        # EDTF and ISO 8601 have a year 0, which is 1 BC.
        last = None if match[2] is None else int(match[2]) - (int(match[2]) <= 0)
        return _years(-int(match[1]) - 1, last)
    if not re.search(rf"(?<![a-z]){_BC}", text):
        return None
    if century := re.search(_CENTURY, text):
        number = int(century[1])
        return _years(-100 * number, -100 * number + 99, f"{_ordinal(number)} century BC") if number else None
    if match := re.search(rf"(\d[\d,]*)(?: ?(?:{_BC})? ?(?:[-–/]|to) ?(\d+))? ?{_BC}", text):
        return _years(-int(match[1].replace(",", "")), -int(match[2]) if match[2] else None)
    return None


def _period(text: str) -> WorkDate | None:
    if re.search(r"(?<!\d)\d{4}(?![\d]|'?s\b|er\b)", text):
        return None
    if match := re.search(r"(?<!\d)(\d{3})(?:[xu?_]|-(?!\d)|0'?s\b|0er\b)", text):
        start = int(match[1]) * 10
        return _years(start, start + (99 if match[0].endswith("00s") and start < 2000 else 9), f"{start}s")
    if match := re.search(r"(?<!\d)(\d\d)(?:xx|uu|--|\?\?|__)", text):
        return _years(int(match[1]) * 100, int(match[1]) * 100 + 99, f"{match[1]}00s")
    if (match := re.search(_CENTURY, text)) and (number := int(match[1])):
        return _years(number * 100 - 99, number * 100, f"{_ordinal(number)} century")
    return None


def _common_era(text: str) -> WorkDate | None:
    if corrected := re.search(r"i\. ?e\.,? ?(\d{4})", text):
        return _years(int(corrected[1]))
    years = [int(each) for each in re.findall(r"(?<!\d)(?!0000|9999)(\d{4})(?!\d)", text)]
    if not years:
        early = re.fullmatch(
            r"\W*(?:(?:ca?|circa|a\.? ?d)\.? ?)?(\d{1,3})(?:[-–/](\d{3}))?\W*(?:a\.? ?d|c\.? ?e)?\W*", text
        )
        return _years(int(early[1]), int(early[2] or 0)) if early and int(early[1]) else None
    if len(set(years)) > 1 and re.search(r"\d{4}\S{0,16} ?(?:[-–/]|\.\.|to|and|or|bis) ?\D{0,4}\d{4}", text):
        return _years(years[0], years[1])
    year = _years(years[0])
    numbered = re.search(rf"{years[0]:04}[-/.](\d\d?)(?:[-/.](\d\d?))?(?!\d)", text)
    named = re.search(rf"\b({'|'.join(_MONTHS)})[a-z]*\.?,? {years[0]}", text)
    rest = (
        [int(each) for each in numbered.groups() if each]
        if numbered
        else [_MONTHS.index(named[1]) + 1]
        if named
        else []
    )
    try:
        date(*(years[0], *rest, 1, 1)[:3])
    except ValueError:
        return year
    return year._replace(parts=(years[0], *rest))


def _ordinal(number: int) -> str:
    return f"{number}{'th' if 10 < number < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"
