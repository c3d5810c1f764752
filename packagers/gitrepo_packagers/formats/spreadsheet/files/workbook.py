"""An xlsx or ods file."""

from datetime import datetime

from lxml import etree
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gitrepo_store import GitrepoError, InputError
from gitrepo_store.packaging import Limits

from ....archives.reader import open_archive
from .appearance import Appearance, of_ods, of_xlsx
from .grid import NO_HEADER, Grid, Scorer, find_header, trimmed
from .number_formats import plain_number


def read_workbook(path: str, name: str, limits: Limits, score: Scorer) -> Grid | None:
    """The first visible sheet that has the likeliest kind of header. None if no sheet has one."""
    try:
        grids = _grids(path, name, limits)
    except (GitrepoError, OSError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # calamine's panics are no Exception
        cause = error.msg if isinstance(error, etree.XMLSyntaxError) else error
        raise InputError(
            f"{name} is a damaged workbook ({cause}). Open it in a spreadsheet, and save it again."
        ) from None
    scores = {sheet: find_header(grid.rows, score)[0] for sheet, grid in grids.items()}
    chosen = max(grids, key=lambda sheet: (scores[sheet][0], min(scores[sheet][1], 2)), default=None)
    if chosen is None or scores[chosen] == NO_HEADER:
        return None
    if others := [repr(sheet) for sheet, grid in grids.items() if sheet != chosen and any(map(any, grid.rows))]:
        told = f"Only the sheet {chosen!r} is read, and not {', '.join(others)}."
        grids[chosen].warnings.append(f"{told} To read another, save it as a file of its own.")
    return grids[chosen]


def _grids(path: str, name: str, limits: Limits) -> dict[str, Grid]:
    with open_archive(path, name, limits) as archive:
        if sum(archive.size(entry) or 0 for entry in archive.walk()[0] if entry.endswith(".xml")) > limits.xml_size:
            raise limits.exceeded("xml_size", f"What {name} unpacks to")
        if not (archive.has("content.xml") or archive.has("xl/workbook.xml")):
            raise InputError(f"{name} is no xlsx or ods workbook. Save it as one of those, or as CSV UTF-8.")
        seen = of_ods(archive) if archive.has("content.xml") else of_xlsx(archive)
    with open(path, "rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
        shown = (each for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible)
        names = [each.name for each in shown if each.typ == SheetTypeEnum.WorkSheet]
        values = {sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False) for sheet in names}
    return {
        sheet: _grid([[_text(cell) for cell in row] for row in rows], seen[sheet]) for sheet, rows in values.items()
    }


def _grid(rows: list[list[str]], seen: Appearance) -> Grid:
    rows += ([] for _ in range(len(rows), seen.height))
    for row in rows:
        row += [""] * (seen.width - len(row))
    for (at, column), text in seen.texts.items():
        rows[at][column] = text.strip()
    for (at, column), (top, _) in seen.merged.items():
        if any(rows[at]):
            rows[at][column] = rows[top][column]
    return Grid(rows, seen.faults)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return plain_number(value)
    return trimmed(str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else str(value))
