"""Each row of a CSV file as an object, with the files of the folder that it names."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain
from typing import NamedTuple

from gitrepo_store import Field, Grant, InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.codec import dump
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.fields import title_of
from gitrepo_store.model.files import EMPTY_FOLDER
from gitrepo_store.model.ids import check_id, parse_reference
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.model.policies import PUBLIC_GROUP
from gitrepo_store.packaging import Description, File, History, HistoryBuilder, Policy

from ...archives.reader import Archive, Folder, is_desktop_junk, is_inside, join
from ..base import Candidate, ReadContext, Source
from ..common.access import apply_access, rule
from ..common.checksums import Spellings, respelling
from ..common.rights import NO, OPEN, may_restrict, plain
from ..common.statements import labelled_statements
from ..common.unmapped_data import field_records, keep
from .columns import ACCESS, CONTAINER, EMBARGO, FOLDER, ID, Column, column_for
from .table import read_table

_SEPARATOR = "||"
_EXPECTED = {FOLDER, ID, CONTAINER, ACCESS, EMBARGO, "dc", "dcterms", "local"}
_EMBARGOED = {"embargo", "embargoed", "embargoed access"}
_CLOSED = {"private", "restricted", "closed", "nobody", *_EMBARGOED, *NO}


class _Cell(NamedTuple):
    heading: str
    column: Column | None
    value: str


class _Row(NamedTuple):
    """One row. `cells` are those that are not empty. `repeats` counts the rows above that are the same."""

    cells: list[_Cell]
    warnings: list[str]
    repeats: int

    def get(self, role: str) -> str:
        return next((cell.value for cell in self.cells if cell.column and cell.column.role == role), "")


def find(candidate: Candidate) -> list[Source] | None:
    suffix = os.path.splitext(candidate.path)[1].lower()
    if not candidate.named or candidate.archive is not None or suffix not in (".csv", ".tsv", ".tab", ".txt"):
        return None
    if os.path.getsize(candidate.path) > candidate.limits.xml_size:
        raise candidate.limits.exceeded("xml_size", candidate.name)
    with open(candidate.path, "rb") as stream:
        table = read_table(stream.read(), candidate.name)
    if table is None and suffix == ".txt":
        return None
    if table is None:
        raise InputError("It has no column headed 'folder'. Add one that names each object's folder.")
    if not table.rows:
        raise InputError("It has no row below its header.")
    columns, warnings = _columns(table.header), table.warnings
    if unknown := [repr(h) for h, column in zip(table.header, columns, strict=True) if h and column is None]:
        warnings.append(f"These columns name no field, and are kept in the record CSV: {', '.join(unknown)}.")
    schemas = ((h, column.role.partition(".")[0]) for h, column in zip(table.header, columns, strict=True) if column)
    if strange := [repr(heading) for heading, schema in schemas if schema not in _EXPECTED]:
        warnings.append(f"These columns have a dot, so they become fields, which are public: {', '.join(strange)}.")
    sources: list[Source] = []
    seen: dict[tuple[_Cell, ...], list[int]] = {}
    for number, values in table.rows:
        cells = [_Cell(*cell) for cell in zip(table.header, columns, values, strict=False) if cell[2]]
        cells.sort(key=lambda cell: cell.column.role if cell.column else cell.heading)  # moving a column is no change
        above = seen.setdefault(tuple(cells), [])
        twin = [f"It is the same as row {above[0]}."] if above else []
        row = _Row(cells, twin if sources else warnings, len(above))
        above.append(number)
        surplus = InputError("It has more cells than the header. Put quotation marks round text with a delimiter.")
        sources.append(
            Source(
                __name__,
                f"{candidate.name}, row {number}",
                os.path.dirname(candidate.path),
                row,
                lacks_id=not row.get(ID),
                id=named if parse_reference(named := row.get(ID)).id == named else None,
                container=row.get(CONTAINER) or None,
                error=surplus if any(values[len(columns) :]) else None,
            )
        )
    return sources


def read(source: Source, context: ReadContext) -> History:
    row: _Row = source.data
    for warning in row.warnings:
        context.warn(warning)
    builder = HistoryBuilder()
    state, folder = builder.state, row.get(FOLDER)
    object_id, fields = _id(row), list(_fields(row))
    # Only the usual phrases count towards the fingerprint, so that it stays as earlier imports have it.
    policy = () if any(may_restrict(*each) for each in _free_text(row)) else _policy(row, context)
    if folder:
        state.files = dict(_files(source.path, folder, context))
    elif title_of(fields):
        context.warn("It names no folder, so its object has no files.")
    else:
        raise InputError("It has neither a folder nor a title.")
    title = [] if title_of(fields) else [Field("dc.title", re.split(r"[/\\]", folder.rstrip("/\\"))[-1])]
    state.records = field_records(context, [*title, *fields])
    unused = [(cell.heading, cell.value) for cell in row.cells if cell.column is None]
    if (day := _embargo(row.get(EMBARGO))) and not any(grant.start for grant in policy or ()):
        context.warn(f"It will not open on {day}, since the row keeps the public out. The record CSV keeps that day.")
        unused.append((EMBARGO, str(day)))
    keep(state, context, "CSV", values=unused)
    facts = [
        object_id,
        policy,
        *(
            {p: file.sha256 for p, file in each.items() if not is_desktop_junk(p)}
            for each in (state.files, state.records)
        ),
    ]
    fingerprint = hashlib.sha256(
        dump([folder, facts, *([row.repeats] if row.repeats and not object_id else [])])
    ).hexdigest()
    state.description = Description(fingerprints=(f"csv:{fingerprint}",))
    statements = list(labelled_statements(_free_text(row), "the row"))
    if row.get(ACCESS) or row.get(EMBARGO):
        statements.append(rule(_policy(row, context) if policy == () else policy, "the row's"))
    apply_access(builder, statements, context)
    builder.commit(timestamp=context.started, author=context.agent, message="Import a row of a spreadsheet")
    return builder.history(object_id or None, context.spool.read)


def _columns(header: list[str]) -> list[Column | None]:
    """Fields may repeat. Of two columns for anything else, the second is only kept."""
    columns: list[Column | None] = []
    roles = set()
    plain_folder = any(heading.lower() == FOLDER for heading in header)
    for heading, column in zip(header, map(column_for, header), strict=True):
        if column and "." not in column.role:
            outranked = column.role == FOLDER and plain_folder and heading.lower() != FOLDER
            if column.role in roles or outranked:
                column = None
            else:
                roles.add(column.role)
        columns.append(column)
    return columns


def _id(row: _Row) -> str:
    try:
        return row.get(ID) and check_id(row.get(ID))
    except InputError as error:
        raise with_context(error, after=" For a shelf mark or the like, head the column 'identifier'.") from None


def _values(cell: str) -> list[str]:
    return [value for value in map(str.strip, cell.split(_SEPARATOR)) if value]


def _fields(row: _Row) -> Iterator[Field]:
    for _, column, cell in row.cells:
        if column and "." in column.role:
            yield from (Field(column.role, value, column.language) for value in _values(cell))


def _free_text(row: _Row) -> list[tuple[str, str]]:
    cells = (cell for cell in row.cells if cell.column is None or "." in cell.column.role)
    return [(cell.heading, value) for cell in cells for value in _values(cell.value)]


def _policy(row: _Row, context: ReadContext) -> Policy:
    start = _embargo(row.get(EMBARGO))
    opening = OPEN | _EMBARGOED if start else OPEN
    named = [PUBLIC_GROUP if plain(name) in opening else name for name in _values(row.get(ACCESS))] or [PUBLIC_GROUP]
    groups = [group for group in dict.fromkeys(named) if plain(group) not in _CLOSED]
    if listed := next((group for group in groups if re.search("[,;]", group)), None):
        context.warn(f"Its access {listed!r:.60} counts as one group. Separate several with {_SEPARATOR}.")
    grants = tuple(Grant(group, start if group == PUBLIC_GROUP else None) for group in groups)
    return None if Grant() in grants else grants


def _embargo(text: str) -> date | None:
    try:
        return parse_day(text) if text and plain(text) not in NO else None
    except InputError as error:
        raise with_context(error, "The embargo ") from None


def _files(base: str, cell: str, context: ReadContext) -> Iterator[tuple[str, File]]:
    archive = Folder(base, "the folder of the CSV file", context.limits, shared=True)
    entry = _entry(archive, base, cell, context)
    if archive.has(entry):
        files, empty, prefix = [entry], list[str](), entry[: entry.rfind("/") + 1]
    else:
        (files, empty), prefix = archive.walk(entry), entry + "/"
    for path in files:
        file = context.take(path, archive.chunks(path))
        yield path.removeprefix(prefix), replace(file, modified=archive.modified(path))
    yield from ((path.removeprefix(prefix), EMPTY_FOLDER) for path in empty)


def _entry(archive: Archive, base: str, cell: str, context: ReadContext) -> str:
    """The folder or file that a cell names. A spreadsheet from someone else must not reach the rest of the disk."""
    path = os.path.normpath(cell.replace("\\", "/")).removeprefix(base.rstrip("/") + "/")
    if not is_inside(path):
        raise InputError(f"{cell!r} is not below the folder of the CSV file. Move the file to a folder above it.")
    entry = ""
    for name in path.split("/"):
        if os.path.lexists(os.fsencode(base) + b"/" + to_bytes(join(entry, name))):
            entry = join(entry, name)
        elif found := Spellings(partial(chain, *archive.children(entry))).find(name):
            context.warn(respelling(name, found, "The row"))
            entry = join(entry, found)
        else:
            raise InputError(f"The folder {cell!r} does not exist beside the CSV file.")
        if os.path.islink(os.fsencode(base) + b"/" + to_bytes(entry)):
            raise InputError(f"{entry!r} is a symbolic link, not a folder.")
    return entry
