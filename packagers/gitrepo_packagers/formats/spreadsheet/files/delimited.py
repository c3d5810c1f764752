"""A CSV file, however a spreadsheet saved it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from gitrepo_store import InputError
from gitrepo_store.model.text import decode_text, marked_encoding

from .grid import NO_HEADER, Grid, Score, Scorer, column_letters, find_header

_DELIMITERS = ",;\t|"
_END = "\0"
_MOST_CELL_CHARACTERS = 2**24
_REMEDY = 'Put the whole cell in quotation marks and double those inside it, as in "The ""Ajax"" at sea".'


def read_delimited(data: bytes, name: str, score: Scorer) -> Grid | None:
    """None if no row looks like a header."""
    grid = Grid([])
    text = _decoded(data, name, grid.warnings)
    delimiters = _DELIMITERS
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
        delimiters, text = stated[1], text[stated.end() :]
    csv.field_size_limit(max(csv.field_size_limit(), _MOST_CELL_CHARACTERS))
    best, delimiter = max(((_score(text, each, score), each) for each in delimiters), key=lambda found: found[0])
    if best == NO_HEADER:
        return None
    _read_rows(text, delimiter, name, grid)
    return grid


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


def _score(text: str, delimiter: str, score: Scorer) -> Score:
    def rows() -> Iterator[list[str]]:
        with suppress(csv.Error):
            yield from csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

    return find_header(rows(), score)[0]


def _read_rows(text: str, delimiter: str, name: str, grid: Grid) -> None:
    lines: list[str] = []

    def noted() -> Iterator[str]:
        for line in io.StringIO(f"{text}\n{_END}"):  # the last line ends up in a cell if a quotation mark is left open
            lines.append(line)
            yield line

    try:
        for row in csv.reader(noted(), delimiter=delimiter, skipinitialspace=True):
            if '"' in (record := "".join(lines)):
                grid.faults |= {(len(grid.rows), at): fault for at, fault in _misquoted(record, row, delimiter)}
            grid.rows.append([cell.strip() for cell in row])
            lines.clear()
    except csv.Error as error:
        raise InputError(f"{name}, row {len(grid.rows) + 1}: this is not CSV ({error}).") from None
    if (last := grid.rows.pop()) != [_END]:
        number = len(grid.rows) + 1
        cell = f"{column_letters(len(last) - 1)}{number}"
        raise InputError(f"{name}, row {number}: a quotation mark is never closed, in cell {cell}. {_REMEDY}")


def _misquoted(record: str, row: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """The csv module drops a stray quotation mark without a word, and may take the next rows into the cell."""
    start = 0
    for at, cell in enumerate(row):
        match = _sound_cell(delimiter).match(record, start)
        below = cell.split("\n")[1:]
        # Lines that would each make a whole row are not a paragraph of prose.
        is_rows = len(row) > 1 and bool(below) and all(_is_tight(line, delimiter, len(row), at) for line in below)
        if match is None or is_rows:
            taken = f", which takes in the next {len(below)} lines" if below else ""
            yield at, f"has a stray quotation mark{taken}. {_REMEDY}"
            return
        start = match.end()


def _is_tight(line: str, delimiter: str, width: int, at: int) -> bool:
    return at > 0 and at <= line.count(delimiter) < width and f"{delimiter} " not in line


@cache
def _sound_cell(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(rf' *+(?:"(?:[^"]++|"")*+" *|(?!")[^{mark}\n]*+)(?:{mark}|\n|\Z)')
