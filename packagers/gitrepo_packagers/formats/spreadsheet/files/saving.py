"""Writing rows of text so that a spreadsheet shows each cell as it is, and gives it back so."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

from gitrepo_store import LimitError

from .grid import column_letters

_WORDS = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?|[ap]m|[etz]"
)
# What a spreadsheet would run as a formula, or take for a number, a date, a truth value or an error.
_CONVERTED = re.compile(
    rf"(?is)\s*[=+\-@].*|<r>.*|true|false|#[a-z/0]+[!?]?|(?=\D*\d)(?:[\d\s.,:/%$€£¥()+\-]|{_WORDS})++"
)
_SAFE_NUMBER = re.compile("[1-9][0-9]{0,10}")
_MOST_CHARACTERS, _MOST_ROWS, _MOST_COLUMNS = 32_767, 1_048_576, 16_384


def unguarded(cell: str) -> str:
    """Without the apostrophe that kept it text. That of 's-Hertogenbosch is none."""
    return cell[1:] if cell.startswith("'") and _CONVERTED.fullmatch(cell.lstrip("'")) else cell


def write_csv(rows: Iterable[Sequence[str]], stream: BinaryIO) -> None:
    text = io.TextIOWrapper(stream, "utf-8-sig", "backslashreplace", newline="")  # the mark tells Excel the encoding
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_guarded, row) for row in rows)
    text.detach()


def write_xlsx(rows: Sequence[Sequence[str]], stream: BinaryIO) -> None:
    from xlsxwriter import Workbook

    _check_fits(rows)
    packed = io.BytesIO()  # XlsxWriter would hide why a disk refuses the file
    with Workbook(packed, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Objects")
        text, heading = (book.add_format({"num_format": "@", "bold": bold}) for bold in (False, True))
        for at, column in enumerate(zip(*rows[:100], strict=True)):
            sheet.set_column(at, at, min(max(map(len, column)) + 2, 50), text)  # so what is typed later stays text too
        sheet.freeze_panes(1, 1)
        for number, row in enumerate(rows):
            for at, cell in enumerate(row):
                if cell:  # XlsxWriter takes text that begins with <r> for its own markup
                    guarded = _guarded(cell) if cell.startswith(("'", "<r>")) else cell
                    sheet.write_string(number, at, guarded, text if number else heading)
    stream.write(packed.getbuffer())


def _guarded(cell: str) -> str:
    return f"'{cell}" if _CONVERTED.fullmatch(cell.lstrip("'")) and not _SAFE_NUMBER.fullmatch(cell) else cell


def _check_fits(rows: Sequence[Sequence[str]]) -> None:
    if len(rows) > _MOST_ROWS or len(rows[0]) > _MOST_COLUMNS:
        raise LimitError(f"A workbook holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns. Export fewer objects.")
    for number, row in enumerate(rows, 1):
        for at in (at for at, cell in enumerate(row) if len(cell) >= _MOST_CHARACTERS):
            told = f"Cell {column_letters(at)}{number} ({rows[0][at]} of {row[0]}) is too long for a workbook"
            raise LimitError(f"{told}, whose cells hold {_MOST_CHARACTERS:,} characters. Export to a .csv file.")
