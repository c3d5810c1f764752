"""Days as people type them, and as spreadsheets save them again."""

import re
from contextlib import suppress
from datetime import date

from ..errors import InputError
from .times import as_written

_MONTHS = "january february march april may june july august september october november december"
_PART = r"(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?"
_YEAR_LAST = rf"{_PART}([-/., ]+){_PART}[-/., ]+(\d{{4}}|\d\d)(?:,? \d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)?"


def parse_day(text: str) -> date:
    """The calendar day that `text` names, as written, whatever time or zone follows it. It never guesses."""
    days = possible_days(text)
    if len(days) != 1:
        cause = "may mean more than one day" if days else "is not a date"
        raise InputError(
            f"{text!r} {cause}. Write the whole year first, as in 2030-05-01.", code="bad-date", facts={"text": text}
        )
    return days[0]


def possible_days(text: str) -> list[date]:
    """Each day that `text` may name, earliest first: 02/03/2040 has two, and so has 25-Mar-40."""
    with suppress(ValueError):
        return [as_written(text).date()]
    match = re.fullmatch(_YEAR_LAST, " ".join(text.lower().split()), re.ASCII)
    if not match:
        return []
    first, mark, second, year = match.groups()
    orders = [(first, second)]
    if "." not in mark or not first.isdigit():  # with dots, the day is always the first number
        orders.append((second, first))
    days = set()
    for century in ("19", "20") if len(year) == 2 else ("",):
        for day, month in orders:
            with suppress(ValueError):
                days.add(date(int(century + year), _month(month), int(day)))
    return sorted(days)


def _month(text: str) -> int:
    named = (number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(text))
    return next(named, None) or int(text)
