"""What the user saw in a workbook and calamine does not tell: formats, merged cells, and cells with no value."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import product

from lxml import etree

from gitrepo_store import LimitError
from gitrepo_store.model.xml import Element, parse_xml, split_tag

from ....archives.reader import Archive
from .number_formats import plain_number, shown, shown_date

MOST_CELLS = 20_000_000
_UNCALCULATED = "has a formula whose result was not saved. Open the file in a spreadsheet, and save it again."
# The formats that xlsx knows by number alone. Those for dates differ by country, and only their parts matter here.
_BUILT_IN = dict.fromkeys(map(str, (14, 15, *range(27, 32), 36, *range(50, 59))), "ymd") | {
    "1": "0", "2": "0.00", "3": "#,##0", "4": "#,##0.00", "9": "0%", "10": "0.00%", "16": "dm", "17": "my",
    "18": "h:m", "19": "h:m:s", "20": "h:m", "21": "h:m:s", "22": "ymd h:m", "45": "m:s", "46": "[h]:m:s",
}  # fmt: skip

Place = tuple[int, int]


@dataclass
class Appearance:
    """Of one sheet, by row and column. `merged` leads from each covered cell to the one above that covers it."""

    texts: dict[Place, str] = field(default_factory=dict)
    faults: dict[Place, str] = field(default_factory=dict)
    merged: dict[Place, Place] = field(default_factory=dict)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int, name: str) -> None:
        """Calamine makes room for every cell up to the last, and ends the process if there is none."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if self.height * self.width > MOST_CELLS:
            raise LimitError(f"{name} spans more than {MOST_CELLS:,} cells. Delete stray cells, or split the sheet.")

    def merge(self, rows: range, columns: range, name: str) -> None:
        """A value that spans rows, such as `private`, holds for each of them."""
        if len(rows) > 1:
            self.reach(rows[-1], columns[-1], name)
            self.merged |= {(row, columns[0]): (rows[0], columns[0]) for row in rows[1:]}


def of_xlsx(archive: Archive) -> dict[str, Appearance]:
    def part(entry: str) -> Element:
        return parse_xml(archive.read(entry) if archive.has(entry) else b"<none/>", archive.name, archive.limits)

    book, styles = part("xl/workbook.xml"), part("xl/styles.xml")
    codes = _BUILT_IN | {
        each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")
    }
    formats = {str(at): codes.get(xf.get("numFmtId", ""), "") for at, xf in enumerate(styles.iterfind("{*}cellXfs/*"))}
    targets = {each.get("Id"): each.get("Target", "") for each in part("xl/_rels/workbook.xml.rels")}
    from_1904 = any(each.get("date1904") in ("1", "true") for each in book.iter("{*}workbookPr"))
    is_calc = any(each.get("appName") == "Calc" for each in book.iter("{*}fileVersion"))

    def text(value: float, style: str) -> str:
        # Excel counts a 29 February 1900, which there never was.
        zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30) + timedelta(0 < value < 60 and not is_calc)
        return shown(value, formats.get(style, ""), zero)

    found = {}
    for sheet in book.iter("{*}sheet"):
        target = targets.get(_attributes(sheet).get("id"), "")
        found[sheet.get("name", "")] = seen = Appearance()
        row, column = 0, -1
        for element in _elements(archive, target[1:] if target[:1] == "/" else f"xl/{target}", "row", "mergeCell"):
            if span := element.get("ref"):
                (top, left), (bottom, right) = _place(span.partition(":")[0]), _place(span.rpartition(":")[2])
                seen.merge(range(top, bottom + 1), range(left, right + 1), archive.name)
                continue
            row, column = int(element.get("r", row + 1)), -1
            for cell in element.iterfind("{*}c"):
                place = _place(ref) if (ref := cell.get("r")) else (row - 1, column + 1)
                column, kind, value = place[1], cell.get("t", "n"), cell.findtext("{*}v")
                if len(cell):
                    seen.reach(*place, archive.name)
                if kind == "e":
                    seen.faults[place] = _failed(value or "")
                elif kind == "n" and value and math.isfinite(float(value)):
                    seen.texts[place] = text(float(value), cell.get("s", "0"))
                elif not value and kind != "str" and cell.find("{*}f") is not None:
                    seen.faults[place] = _UNCALCULATED
    return found


def of_ods(archive: Archive) -> dict[str, Appearance]:
    found, seen, row = {}, Appearance(), 0
    for element in _elements(archive, "content.xml", "table-row", "table"):
        facts = _attributes(element)
        if split_tag(element)[1] == "table":
            found[facts.get("name", "")], seen, row = seen, Appearance(), 0
            continue
        rows, column = range(row, row := row + int(facts.get("number-rows-repeated", 1))), 0
        for cell in element.iterchildren("{*}table-cell", "{*}covered-table-cell"):
            facts = _attributes(cell)
            columns = range(column, column := column + int(facts.get("number-columns-repeated", 1)))
            seen.merge(range(rows[0], rows[0] + int(facts.get("number-rows-spanned", 1))), columns, archive.name)
            if len(cell) or "value-type" in facts or "formula" in facts:
                seen.reach(rows[-1], columns[-1], archive.name)
                _note_ods_cell(seen, cell, facts, product(rows, columns))
    return found


def _note_ods_cell(seen: Appearance, cell: Element, facts: dict[str, str], places: Iterator[Place]) -> None:
    """The file holds the text that each cell showed."""
    kind, text = facts.get("value-type"), " ".join(str(each.xpath("string()")) for each in cell.iterfind("{*}p"))
    if kind == "error":
        seen.faults |= dict.fromkeys(places, _failed(text))
    elif kind is None and "formula" in facts and not len(cell):
        seen.faults |= dict.fromkeys(places, _UNCALCULATED)
    elif kind == "date":
        seen.texts |= dict.fromkeys(places, _ods_date(facts.get("date-value", ""), text))
    elif "value" in facts and (not text or re.search(r"\dE[+-]\d|^#+$", text)):
        seen.texts |= dict.fromkeys(places, plain_number(float(facts["value"])))
    elif kind not in (None, "string", "boolean") and text:
        seen.texts |= dict.fromkeys(places, text)


def _ods_date(value: str, text: str) -> str:
    with suppress(ValueError):
        moment, clock = datetime.fromisoformat(value), re.search(r"\d+:\d\d(:\d\d)?.*", text)
        parts = re.findall(r"\d+|[^\W\d_]+", text[: clock.start() if clock else None])
        is_whole = len(parts) > 2 or not text or any(len(part) > 4 for part in parts if part.isdigit())
        if is_whole or (len(parts) == 2 and {str(moment.year), f"{moment.year % 100:02}"}.intersection(parts)):
            return shown_date(
                moment, year=True, month=True, day=is_whole, time=bool(clock), seconds=bool(clock and clock[1])
            )
    return text or value


def _failed(error: str) -> str:
    return f"shows the error {error:.20}. Mend its formula, or type the value."


def _elements(archive: Archive, entry: str, *names: str) -> Iterator[Element]:
    """Each is dropped once it has been looked at, since a sheet's XML is many times larger than its text."""
    tags = [f"{{*}}{name}" for name in names]
    parser = etree.XMLPullParser(("end",), tag=tags, resolve_entities=False, no_network=True, huge_tree=True)
    for chunk in archive.chunks(entry):
        parser.feed(chunk)
        for _, element in parser.read_events():
            assert isinstance(element, Element)
            yield element
            element.clear()
    parser.close()


def _attributes(element: Element) -> dict[str, str]:
    return {str(name).rpartition("}")[2]: str(value) for name, value in element.items()}


def _place(ref: str) -> Place:
    letters, column = ref.rstrip("0123456789"), 0
    for letter in letters.upper()[:8]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(ref[len(letters) :]) - 1, column - 1
