"""Each row of a sheet as an object, with the files that it names."""

import hashlib
import json
import os
import posixpath
import shlex
from collections.abc import Iterator, Mapping

from gitrepo_store import FieldValue, InputError
from gitrepo_store.model.codec import dump
from gitrepo_store.model.fields import DC_ELEMENTS, plain_field
from gitrepo_store.packaging import Description, File, History, HistoryBuilder, Policy

from ...archives.reader import is_desktop_junk
from ..base import Candidate, ReadContext, Source
from ..common.access import apply_access
from ..common.rights import may_restrict
from ..common.unmapped_data import field_records, keep
from . import columns as c
from . import dialects
from .access import embargo_day, free_text, row_policy
from .doubts import doubts_about, summarised
from .items import Item, items_of
from .named_files import Beside, read_files
from .sheet import SUFFIXES, Layout, Sheet, not_understood, read_sheet
from .values import row_values

RECORD, FINGERPRINT = "CSV", "csv:"
MESSAGE = "Import a row of a spreadsheet"
# In an object's notes of its source: the sheet's name, the containers that its row has named, and what it left out.
SHEET_NOTE, CONTAINERS_NOTE, LEFT_OUT_NOTE = "csv.sheet", "csv.containers", "csv.left-out"
_KEPT_ROLES = (c.UNKNOWN, c.KEPT, c.IGNORE, c.KEY, c.KIND, c.COLLECTION, c.AGENTS)
_DSPACE_ELEMENTS = ("provenance", "embargo")
_MOST_PROBED = 20


def find(candidate: Candidate) -> list[Source] | None:
    suffix = os.path.splitext(candidate.path)[1].lower()
    if not candidate.named or suffix not in SUFFIXES or os.path.isdir(candidate.path):
        return None
    layout = Layout(candidate.mapping, candidate.separator)
    sheet = read_sheet(candidate.path, candidate.name, candidate.limits, layout)
    if suffix == ".txt" and not (sheet and sheet.has(c.FOLDER, c.FILE, c.ID, c.KEY)):
        return None
    if sheet is None:
        raise InputError(
            "It has no column headed 'folder', 'file' or 'title'. Add one, or say what a column means, as in "
            "--map 'Scan=file'."
        )
    return sources_of(sheet, candidate, candidate.path)


def sources_of(sheet: Sheet, candidate: Candidate, kept_at: str) -> list[Source]:
    beside = Beside(candidate.path, sheet.dialect, candidate.limits)
    _check_describes_objects(sheet, beside)
    items = items_of(sheet, beside, candidate.name, kept_at)
    warnings = (*sheet.warnings, *_about_columns(sheet, beside, joined=candidate.separator is None))
    return [
        Source(
            __name__,
            f"{candidate.name}, row {item.row.number}",
            beside.root,
            item,
            lacks_id=not item.id,
            id=item.id or None,
            notes=tuple(f"{candidate.name}: {each}" for each in warnings) if item is items[0] else (),
        )
        for item in items
    ]


def read(source: Source, context: ReadContext) -> History:
    item: Item = source.data
    context.warnings += (*item.warnings, *item.named.warnings)
    if item.error:
        raise item.error
    builder, row = HistoryBuilder(), item.row
    state, values = builder.state, item_values(item)
    if not any(value.name == "dc.title" for value in values):
        if item.dialect != dialects.DSPACE.name or not values:  # DSpace takes an item without one
            raise InputError("It has neither a folder nor a title.")
        context.warn("It has no title, which its object needs before it can be released.")
    state.files = dict(read_files(source.path, item.named, item.left_out, context))
    if not (state.files or item.is_container) and (row.cell(c.FOLDER) or row.cell(c.FILE)):
        context.warn("It names no folder or file, so its object has no files.")
    state.records = field_records(context, map(plain_field, values), (each for each in values if each.authority))
    policy = row_policy(row)
    unused = _unused(item)
    if (day := embargo_day(row)) and not any(grant.start == day for grant in policy or ()):
        context.warn(f"It will not open on {day}, since the row keeps the public out. The record CSV keeps that day.")
        unused.append((c.EMBARGO, str(day)))
    keep(state, context, RECORD, values=unused)
    # Only the usual phrases count towards the fingerprint, so that it stays as earlier imports have it.
    usual = () if any(may_restrict(*each) for each in free_text(row)) else policy
    prints = (fingerprint(item, usual, state.files, state.records),)
    state.description = Description(container=item.is_container, fingerprints=prints, source=notes_of(item, {}))
    apply_access(builder, item.statements, context)
    builder.commit(timestamp=context.started, author=context.agent, message=MESSAGE)
    return builder.history(item.id or None, context.spool.read)


def item_values(item: Item) -> list[FieldValue]:
    """A row with no title is called after what it names."""
    values = list(row_values(item.row))
    named = (*item.named.entries, *item.named.urls)
    if named and not any(value.name == "dc.title" for value in values):
        values.insert(0, FieldValue("dc.title", posixpath.basename(named[0].rstrip("/"))))
    return values


def notes_of(item: Item, earlier: Mapping[str, str]) -> dict[str, str]:
    """What the object is to remember of its row. The lists only grow."""
    left_out = [path.removeprefix(item.named.prefix) for path in item.left_out]
    lists = {CONTAINERS_NOTE: item.containers, LEFT_OUT_NOTE: left_out}
    grown = {name: list(dict.fromkeys([*noted(earlier, name), *new])) for name, new in lists.items()}
    return {SHEET_NOTE: item.sheet_name} | {name: dump(texts).decode() for name, texts in grown.items() if texts}


def noted(notes: Mapping[str, str], name: str) -> list[str]:
    return list(json.loads(notes.get(name, "[]")))


def fingerprint(item: Item, policy: Policy, files: Mapping[str, File], records: Mapping[str, File]) -> str:
    """Of a row with all its values and files."""
    named = "/".join(cell.text for role in (c.FOLDER, c.FILE) for cell in item.row.filled(role))
    facts = [item.id, policy, digests(files), digests(records)]
    apart = [item.repeats] if item.repeats and not item.id else []
    return FINGERPRINT + hashlib.sha256(dump([named, facts, *apart])).hexdigest()


def digests(entries: Mapping[str, File]) -> dict[str, str | None]:
    return {path: file.sha256 or file.url for path, file in entries.items() if not is_desktop_junk(path)}


def _unused(item: Item) -> list[tuple[str, str]]:
    roles = (*_KEPT_ROLES, *([] if item.id or not item.key else [c.ID]))
    return sorted(((cell.column.heading, cell.text) for cell in item.row.filled(*roles)), key=lambda pair: pair[0])


def _check_describes_objects(sheet: Sheet, beside: Beside) -> None:
    if not sheet.rows:
        raise InputError("It has no row below its header.")
    headings = {c.folded(column.heading) for column in sheet.columns if column.role in (c.UNKNOWN, c.KEPT)}
    if headings & {"nodeid", "mediaid"} and not sheet.has(c.KIND):
        raise InputError(
            "It lists changes to what Islandora holds already, and describes no new objects. If its rows are whole "
            "objects, add --map node_id=key."
        )
    if sheet.has(c.FOLDER, c.FILE):
        return
    if sheet.has(c.ID) and c.VERSION in headings:
        raise InputError("It has the columns id and version, as an exported sheet has. Use `gitrepo meta import`.")
    for heading in _naming_files(sheet, beside, c.UNKNOWN):
        option = shlex.quote(f"{heading}=")
        raise InputError(
            f"It has no column headed 'folder' or 'file', but {heading!r} names what lies beside it. Add "
            f"--map {option}file to import that, or --map {option}ignore."
        )
    if not sheet.has("dc.title") and sheet.dialect is not dialects.DSPACE:
        raise InputError(
            "It has no column headed 'folder', 'file' or 'title'. Add one, or use --map, as in 'Name=title'."
        )


def _naming_files(sheet: Sheet, beside: Beside, *roles: str) -> Iterator[str]:
    """The headings of those columns whose first cells all name something beside the sheet."""
    for column in (each for each in sheet.columns if each.role in roles):
        texts = [cell.text for row in sheet.rows[:_MOST_PROBED] for cell in row.cells[column.at :][:1] if cell.text]
        if texts and all(map(beside.has, texts)):
            yield column.heading


def _about_columns(sheet: Sheet, beside: Beside, *, joined: bool) -> Iterator[str]:
    files = set(_naming_files(sheet, beside, c.UNKNOWN))
    yield from not_understood(sheet.columns, f"are kept in the record {RECORD}", files)
    for heading in () if sheet.has(c.FOLDER, c.FILE) else _naming_files(sheet, beside, c.ID, c.KEY):
        option = shlex.quote(f"{heading}={c.FOLDER}")
        yield f"No column names files. To take the folders that are named like the rows, add --map {option}."
    fields = [column for column in sheet.columns if column.is_field]
    if strange := [repr(each.heading) for each in fields if each.role.partition(".")[0] not in c.USUAL_SCHEMAS]:
        yield f"These columns have a dot, so they become fields, which are public: {', '.join(strange)}."
    elements = {column.heading: column.role.split(".")[1] for column in fields if column.role.startswith("dc.")}
    if odd := [
        repr(heading) for heading, element in elements.items() if element not in {*DC_ELEMENTS, *_DSPACE_ELEMENTS}
    ]:
        yield f"These columns become fields as they are, but Dublin Core has none of that name: {', '.join(odd)}."
    cells = (cell for row in sheet.rows for cell in row.cells if cell.text and cell.column.is_field)
    yield from summarised(doubt for cell in cells for doubt in doubts_about(cell, cell.parts, joined=joined))
