"""A sheet as rows of cells, each of which knows what its column means."""

import os
import re
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.model.fields import DC_ELEMENTS
from gitrepo_store.packaging import Limits

from . import columns as c
from . import dialects
from .columns import Column, folded, mapped_meaning, meaning
from .dialects import Dialect
from .files.delimited import read_delimited
from .files.grid import Grid, Score, Scorer, column_letters, find_header
from .files.saving import unguarded

SEPARATOR = "||"
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".ods", ".xls")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ALL_WORDS = {word: role for dialect in dialects.ALL for word, role in dialect.words.items()}
_ANCHORS = {c.FOLDER, c.FILE, c.ID, c.KEY}
_REPEATABLE = {c.FILE, c.CONTAINER, c.COLLECTION, c.MEMBERS, c.AGENTS, c.KEPT, c.IGNORE, c.UNKNOWN}
_GUESSES = {
    "dc.creator": "photographer|artist|maker|author|composer|writer",
    "dc.description": "caption|summary|abstract",
    "dc.identifier": "shelf|callnumber|reference|signatur",
    "dc.coverage.spatial": "place",
    "dc.date": "year",
    c.FILE: "scan|image$",
}


@dataclass(frozen=True)
class Layout:
    """What the user says of a sheet: what some headings mean, and the mark between values."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    separator: str | None = None

    def __post_init__(self) -> None:
        for heading, target in self.mapping.items():
            mapped_meaning(heading, target)
        if self.separator == "":
            raise InputError("The separator cannot be empty. Name the mark between values, such as ';'.")


class Cell(NamedTuple):
    column: Column
    row: int
    text: str

    @property
    def name(self) -> str:
        return f"{column_letters(self.column.at)}{self.row}"

    @property
    def parts(self) -> list[str]:
        """Its values."""
        return split(self.text, self.column.separators)


class Row(NamedTuple):
    """`number` is the one that the spreadsheet shows. `cells` has the empty ones too. `fault` refuses the row."""

    number: int
    cells: list[Cell]
    fault: str | None = None

    def filled(self, *roles: str) -> list[Cell]:
        return [cell for cell in self.cells if cell.text and cell.column.role in roles]

    def cell(self, role: str) -> Cell | None:
        return next((cell for cell in self.cells if cell.column.role == role), None)

    def text(self, role: str) -> str:
        return cell.text if (cell := self.cell(role)) else ""

    def parts(self, *roles: str) -> list[str]:
        return list(dict.fromkeys(part for cell in self.filled(*roles) for part in cell.parts))


class Sheet(NamedTuple):
    dialect: Dialect
    columns: list[Column]
    rows: list[Row]
    warnings: list[str]

    def has(self, *roles: str) -> bool:
        return any(column.role in roles for column in self.columns)


def read_sheet(
    path: str, name: str, limits: Limits, layout: Layout, words: Mapping[str, str] | None = None
) -> Sheet | None:
    """None if no row looks like a header. `words` are headings that the caller knows besides."""
    mapping = {folded(heading): mapped_meaning(heading, target) for heading, target in layout.mapping.items()}

    def score(row: list[str]) -> Score:
        roles = {
            (mapping.get(folded(text)) or meaning(text, {**_ALL_WORDS, "id": c.ID}))[0] for text in row[:500] if text
        }
        known = {role for role in roles if role and ("." not in role or role.partition(".")[0] in c.USUAL_SCHEMAS)}
        return not _ANCHORS.isdisjoint(known), len(known)

    if (grid := _grid(path, name, limits, score)) is None:
        return None
    at = find_header(grid.rows, score)[1]
    header, below = grid.rows[at], grid.rows[at + 1 :]
    if fault := next(((column, fault) for (row, column), fault in grid.faults.items() if row == at), None):
        raise InputError(f"Cell {column_letters(fault[0])}{at + 1} {fault[1]}")
    if above := [cell for row in grid.rows[:at] for cell in row if cell]:
        grid.warnings.append(
            f"The header is in row {at + 1}, and what stands above it is not read: {' '.join(above)!r:.100}"
        )
    grid.warnings += _unused(layout, header)
    names = [folded(heading) for heading in header]
    ids = {row[names.index("id")] for row in below if "id" in names[: len(row)] and "id" not in mapping}
    dialect = dialects.dialect_of(names, ids)
    columns = list(_columns(header, dialect, {**dialect.words, **(words or {})}, mapping, layout.separator))
    _check_spelling(columns)
    return Sheet(dialect, columns, list(_rows(grid, at, columns, dialect)), grid.warnings)


def split(text: str, separators: Sequence[str]) -> list[str]:
    parts = [text]
    for separator in separators:
        parts = [piece for part in parts for piece in part.split(separator)]
    return [part for part in map(str.strip, parts) if part]


def is_prose(role: str) -> bool:
    """Whether a comma or a semicolon in such a column is ordinary punctuation."""
    return bool(re.search(r"\.(?:title|alternative|description|abstract|rights|source|note|citation|extent)", role))


def not_understood(columns: Sequence[Column], fate: str, files: Collection[str] = ()) -> list[str]:
    """One warning for all columns with no meaning, with the option that gives them one. `files` seem to name files."""
    unknown = list(dict.fromkeys(column.heading for column in columns if column.heading and column.role == c.UNKNOWN))
    options = " ".join(
        f"--map {shlex.quote(f'{heading}={c.FILE if heading in files else _guess(heading)}')}" for heading in unknown
    )
    told = f"These columns name no field, and {fate}: {', '.join(map(repr, unknown))}."
    return [f"{told} For those that should be public, add: {options}"] if unknown else []


def _grid(path: str, name: str, limits: Limits, score: Scorer) -> Grid | None:
    if os.path.isdir(path):
        raise InputError(f"{name} is a folder. Name the sheet itself.")
    with open(path, "rb") as stream:
        if (start := stream.read(4)) == _OLD_EXCEL:
            raise InputError(f"{name} is in Excel's old format, or has a password. Save it as xlsx, with no password.")
        if start == b"PK\3\4":
            from .files.workbook import read_workbook

            return read_workbook(path, name, limits, score)
        if os.path.getsize(path) > limits.xml_size:
            raise limits.exceeded("xml_size", name)
        return read_delimited(start + stream.read(limits.xml_size), name, score)


def _unused(layout: Layout, header: list[str]) -> Iterator[str]:
    present = set(map(folded, header))
    for heading, target in layout.mapping.items():
        if folded(heading) not in present:
            others = ", ".join(map(repr, filter(None, header)))
            told = f"--map names the column {heading!r}, and the sheet has only {others}."
            if mapped_meaning(heading, target)[0] in (c.ACCESS, c.EMBARGO):  # to go on could publish what is private
                raise InputError(told)
            yield told


def _columns(
    header: list[str],
    dialect: Dialect,
    words: Mapping[str, str],
    mapping: Mapping[str, tuple[str, str | None]],
    separator: str | None,
) -> Iterator[Column]:
    """Of two columns for something that an object has one of, the second has no meaning."""

    def rank(heading: str, role: str) -> int:
        return 0 if folded(heading) in mapping else 1 if heading.lower() == role else 2

    numbered = r"_\d+$" if dialect is dialects.BULKRAX else "$^"
    meanings = [mapping.get(folded(each)) or meaning(re.sub(numbered, "", each), words) for each in header]
    places = sorted(range(len(header)), key=lambda at: rank(header[at], meanings[at][0]))
    first = {meanings[at][0]: at for at in reversed(places)}
    marks = (separator,) if separator else dialect.separators
    for at, (heading, (role, language)) in enumerate(zip(header, meanings, strict=True)):
        if "." not in role and role not in _REPEATABLE and first[role] != at:
            role = c.UNKNOWN
        is_title = role == "dc.title" and not separator
        own = (mark for mark in marks if not (is_title or (is_prose(role) and mark.strip() in (";", ","))))
        yield Column(at, heading, role, language, tuple(sorted({SEPARATOR, *own}, key=lambda mark: (-len(mark), mark))))


def _check_spelling(columns: Sequence[Column]) -> None:
    """To pass over a column `Acess` would publish what it closes."""
    for column in (each for each in columns if each.role == c.UNKNOWN):
        word = folded(column.heading)
        for meant in get_close_matches(word, (c.ACCESS, c.EMBARGO, "visibility"), 1, 0.8):
            if not word.startswith(meant):
                option = shlex.quote(f"{column.heading}=")
                raise InputError(
                    f"The heading {column.heading!r} looks like {meant!r}. Correct it or, if it means something else, "
                    f"add --map {option}ignore."
                )


def _rows(grid: Grid, header_at: int, columns: list[Column], dialect: Dialect) -> Iterator[Row]:
    read = {column.at for column in columns if column.role != c.IGNORE}
    faults = {
        row: f"Cell {column_letters(at)}{row + 1} {fault}"
        for (row, at), fault in reversed(grid.faults.items())
        if at in read or "quotation" in fault
    }
    header = grid.rows[header_at]
    for at, texts in enumerate(grid.rows[header_at + 1 :], header_at + 1):
        is_comment = dialect is dialects.WORKBENCH and texts[:1] and texts[0].startswith("#")
        if (not any(texts) and at not in faults) or is_comment or texts == header:
            continue
        if any(texts[len(columns) :]):
            faults.setdefault(at, "It has more cells than the header. Put quotation marks round text with a delimiter.")
        cells = [Cell(column, at + 1, unguarded(text)) for column, text in zip(columns, texts, strict=False)]
        yield Row(at + 1, cells, faults.get(at))


def _guess(heading: str) -> str:
    word = folded(heading).removeprefix("field")
    likely = (role for role, pattern in _GUESSES.items() if re.search(pattern, word))
    close = (f"dc.{each}" for each in get_close_matches(word, sorted(DC_ELEMENTS), 1, 0.75))
    return next(likely, None) or next(close, None) or f"local.{re.sub('[^a-z0-9]', '', word) or 'note'}"
