"""The rows of a CSV file, however a spreadsheet saved it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.model.text import decode_text, marked_encoding

from .columns import FOLDER, column_for

_DELIMITERS = ",;\t|"
_END = "\0"
_MOST_ROWS_ABOVE_HEADER = 50
_MOST_CELL_CHARACTERS = 2**24


class Table(NamedTuple):
    """A parsed CSV file.

    `rows` are numbered as the spreadsheet shows them. Cells are trimmed, and empty rows left out.
    """

    header: list[str]
    rows: list[tuple[int, list[str]]]
    warnings: list[str]


def read_table(data: bytes, name: str) -> Table | None:
    """None if no row looks like a header, which has a column for the folder."""
    warnings: list[str] = []
    text = _decoded(data, name, warnings)
    delimiters = _DELIMITERS
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
        delimiters, text = stated[1], text[stated.end() :]
    csv.field_size_limit(max(csv.field_size_limit(), _MOST_CELL_CHARACTERS))
    score, at, delimiter = max((_header(text, each) for each in delimiters), key=lambda found: found[0])
    if not score:
        return None
    rows = _rows(text, delimiter, name)
    above = [cell for row in rows[:at] for cell in row if cell]
    if above:
        warnings.append(f"What stands above the header, in row {at + 1}, is not imported: {' '.join(above)!r:.100}")
    return Table(rows[at], [(number, row) for number, row in enumerate(rows[at + 1 :], at + 2) if any(row)], warnings)


def _decoded(data: bytes, name: str, warnings: list[str]) -> str:
    try:
        return decode_text(data, name)
    except InputError:
        # A file that is UTF-8 in part is damaged, and in Windows-1252 would be misread.
        if marked_encoding(data) or not data.decode("utf-8", "ignore").isascii():
            raise
    text = decode_text(data, name, encoding="cp1252")
    sample = next(word for word in re.split(r"[ \t\n,;\"]", text) if not word.isascii())
    warnings.append(
        f"The file is not UTF-8, so it is read as Windows-1252, which gives {sample!r:.60}. "
        "If that is wrong, save it as CSV UTF-8."
    )
    return text


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _header(text: str, delimiter: str) -> tuple[int, int, str]:
    """How many known columns the likeliest header has, and its index."""
    best = (0, 0, delimiter)
    with suppress(csv.Error):
        for at, row in enumerate(islice(_reader(text, delimiter), _MOST_ROWS_ABOVE_HEADER)):
            known = {column.role for column in map(column_for, row) if column}
            if FOLDER in known and len(known) > best[0]:
                best = (len(known), at, delimiter)
                if len(known) > 1:
                    break
    return best


def _rows(text: str, delimiter: str, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        # The last line ends up in a cell if a quotation mark was left open.
        rows.extend([cell.strip() for cell in row] for row in _reader(f"{text}\n{_END}", delimiter))
    except csv.Error as error:
        raise InputError(f"{name}, row {len(rows) + 1}: this is not CSV ({error}).") from None
    if rows.pop() != [_END]:
        raise InputError(f"{name}, row {len(rows) + 1}: a quotation mark is never closed.")
    return rows
