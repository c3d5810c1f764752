"""Moments: always UTC, never the locale."""

import re
from datetime import UTC, datetime, timedelta

from ..errors import InputError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
_YEAR_FIRST = r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?!\d)"


def now() -> datetime:
    return datetime.now(UTC)


def format_time(moment: datetime) -> str:
    """The one stored spelling: `2024-05-01T12:00:00.000000Z`."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds")[:-6] + "Z"


def parse_time(text: str) -> datetime:
    """Read an ISO 8601 moment. Without a zone it is UTC; a day alone is its first instant."""
    try:
        moment = as_written(text)
        return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{text!r} is not a date. Write the year first, as in 2024-05-01 or 2024-05-01T12:00Z.",
            code="bad-date",
            facts={"text": text},
        ) from None


def parse_end(text: str) -> datetime:
    """Like `parse_time`, but a day alone is its last instant, so that "until that day" includes it."""
    moment = parse_time(text)
    is_day = len(text.strip()) <= len("2024-05-01") and moment.year < 9999
    return moment + timedelta(days=1) - MICROSECOND if is_day else moment


def as_written(text: str) -> datetime:
    """A moment that begins with its year, in the zone that it states. Raises ValueError for any other text."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return datetime.fromisoformat(_tidy(text))


def _tidy(text: str) -> str:
    text = re.sub(r"\s*(UTC|GMT)$", "Z", text.strip().upper())
    if match := re.match(_YEAR_FIRST, text):
        year, month, day = match.groups()
        return f"{year}-{month:0>2}-{day:0>2}{text[match.end() :]}"
    return text


def from_nanoseconds(nanoseconds: int) -> datetime | None:
    """A file's modification time, or None when it lies outside the calendar."""
    try:
        return EPOCH + timedelta(microseconds=nanoseconds // 1000)
    except OverflowError:
        return None


def to_nanoseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND * 1000
