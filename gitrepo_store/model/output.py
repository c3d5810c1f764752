"""Values as JSON and CSV for other programs to read, and sizes for people."""

import json
from collections.abc import Iterable

from .codec import to_data


def json_text(value: object) -> str:
    """Indented JSON with every field. A byte that was not UTF-8 appears as an escape from \\udc80 to \\udcff."""
    text = json.dumps(to_data(value, defaults=True), ensure_ascii=False, indent=2)
    return text.encode("utf-8", "backslashreplace").decode() + "\n"


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV that is safe to open in a spreadsheet: text that would run as a formula gets an apostrophe before it."""
    import csv
    import io

    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows([_cell(cell) for cell in row] for row in rows)
    return stream.getvalue()


def size_text(count: int) -> str:
    power = min((len(str(count)) - 1) // 3, 5)
    return f"{count / 1000**power:.1f} {' kMGTP'[power]}B" if power else f"{count} B"


def _cell(value: object) -> object:
    is_formula = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r"))
    return f"'{value}" if is_formula else value
