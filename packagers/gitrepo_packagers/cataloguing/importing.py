"""Reading a corrected sheet back in."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from gitrepo_store import AccessError, GitrepoError, InputError, NotFoundError, Progress, Store
from gitrepo_store.bulk_transfer import BulkTransfer, Staged
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.ids import ID
from gitrepo_store.util.api import public
from gitrepo_store.util.workers import Workers, spread
from gitrepo_store.view import require_host_paths

from ..formats.common.rights import may_restrict
from ..formats.spreadsheet import columns as c
from ..formats.spreadsheet.dialects import NEW, UUID
from ..formats.spreadsheet.doubts import Doubt, summarised
from ..formats.spreadsheet.sheet import Layout, Row, Sheet, not_understood, read_sheet
from ..importing.rows.marks import objects_with_keys
from .correcting import Done, Run, correct_rows
from .finishing import change_containers, release_all
from .new_rows import create_rows
from .report import CorrectedRow, CorrectionReport, failure

_WORDS = {"version": c.VERSION, "wasin": c.WAS_IN, "collection": c.CONTAINER, "action": c.ACTION, "id": c.ID}
_READ = (c.ID, c.VERSION, c.WAS_IN, c.CONTAINER, c.ACCESS, c.EMBARGO, c.ACTION, c.IGNORE, c.UNKNOWN)


@public
@translate_os_errors()
def meta_import(
    store: Store,
    path: str | os.PathLike[str],
    *,
    dry_run: bool = False,
    release: bool = False,
    message: str = "",
    mapping: Mapping[str, str] | None = None,
    separator: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> CorrectionReport:
    """Correct objects from an exported sheet, or any with a column `id`. A changed row makes one version.

    An absent column changes nothing, and an emptied cell removes its values. Changes that were made since the row's
    `version` stay. A row that fails is a row of the report, and the rest go on. It is safe to stop, and to repeat.

    Args:
        store: The operator's store, or a `Client`.
        path: A CSV, xlsx or ods file.
        dry_run: Work out each change, and make none.
        release: Release the corrected objects together, except those whose drafts hold other work.
        message: What the versions and the releases are for.
        mapping: What some headings mean, as in `{"Photographer": "dc.creator"}`.
        separator: The mark between the values in a cell, besides "||".
        jobs: How many processes the operator uses. By default enough for all cores.
        progress: Called with the rows just done, and their total.

    Returns:
        A report with each row and its changes, and the warnings.

    Raises:
        InputError: The file is no sheet with a column `id`, or `mapping` is malformed.
        AccessError: `release` is asked for by someone who may not release.
        StorageError: The file cannot be read, the store cannot be written, or a worker ended.
    """
    require_host_paths(store)
    sheet = _read(os.fspath(path), store, Layout(mapping or {}, separator))
    if release and "release" not in store.rights():
        raise AccessError(
            f"{store.author} may not release. Leave out --release.", code="forbidden", facts={"action": "release"}
        )
    transfer = BulkTransfer(store) if store.identity.role == "operator" else None
    rows, failed = _objects(store, transfer, [row for row in sheet.rows if row.text(c.ID) != NEW])
    done, staged, warnings = list(failed), Staged(), [*sheet.warnings, *_unread(sheet)]
    with ExitStack() as stack:
        folder = stack.enter_context(transfer.spool()).scratch() if transfer and not dry_run else ""
        groups, containers = transfer.groups() if transfer else (), _containers(store, sheet)
        note = message or "Correct from a spreadsheet"
        run = Run(transfer or store, folder, note, release, dry_run, separator is None, groups, containers)
        with Workers(jobs=jobs if transfer else 1) as workers:
            for results, more, told in workers.map(partial(correct_rows, run), spread(rows, workers.jobs)):
                done += results
                warnings += (each.message for each in told)
                staged.releases += more.releases
                staged.index_files += more.index_files
                if transfer:
                    transfer.index(more.for_index)
                if progress:
                    progress(len(results), len(rows))
        done += create_rows(run, sheet, os.fspath(path), warnings)
        del sheet, rows  # the release needs the memory
        if not dry_run:
            change_containers(run, done)
        warnings += release_all(run, done, staged) if release else ()
    if transfer and not dry_run:
        transfer.index()
    done.sort(key=lambda each: each.row.row)
    warnings += summarised(doubt for each in done for doubt in each.doubts)
    return CorrectionReport(rows=tuple(each.row for each in done), warnings=tuple(dict.fromkeys(warnings)))


def _read(path: str, store: Store, layout: Layout) -> Sheet:
    if not os.path.exists(path):
        raise InputError(f"{path} does not exist.")
    sheet = read_sheet(path, path, store.settings.limits, layout, _WORDS)
    if sheet is None or not sheet.has(c.ID):
        raise InputError(
            f"{path} has no column headed 'id', which names each row's object. `gitrepo meta export` writes such a "
            "sheet. To make new objects, use `gitrepo import`."
        )
    return sheet


def _unread(sheet: Sheet) -> Iterator[str]:
    yield from not_understood(sheet.columns, "change nothing")
    if others := [repr(each.heading) for each in sheet.columns if not each.is_field and each.role not in _READ]:
        yield f"These columns change nothing here. Only `gitrepo import` reads them: {', '.join(others)}."
    unknown = (cell for row in sheet.rows for cell in row.filled(c.UNKNOWN))
    told = "speaks of a restriction, but closes nothing. Write private in a column access."
    yield from summarised(Doubt.of(cell, told) for cell in unknown if may_restrict(cell.column.heading, cell.text))
    width = max(each.at for each in sheet.columns if each.heading) + 1
    if short := [str(row.number) for row in sheet.rows if len(row.cells) < width]:
        yield f"These rows end before the last column, and what they lack changes nothing: {', '.join(short[:20])}."


def _objects(
    store: Store, transfer: BulkTransfer | None, rows: Sequence[Row]
) -> tuple[list[tuple[str, Row]], list[Done]]:
    """Each row with its object's id, and the rows that have none of their own."""
    others = {row.text(c.ID) for row in rows if not re.fullmatch(ID, row.text(c.ID))}
    known = objects_with_keys(transfer, others) if transfer else {}
    by_id: dict[str, list[Row]] = {}
    failed: list[Done] = []

    def fail(row: Row, object_id: str | None, error: GitrepoError) -> None:
        failed.append(Done(failure(CorrectedRow(row=row.number, id=object_id, outcome="failed"), error), []))

    for row in rows:
        text = row.text(c.ID)
        try:
            by_id.setdefault(known.get(text) or (_identify(store, row) if text in others else text), []).append(row)
        except GitrepoError as error:
            fail(row, None, InputError(row.fault) if row.fault else error)
    for object_id, same in by_id.items():
        numbers = ", ".join(str(row.number) for row in same[:10])
        for row in same if same[1:] else ():
            fail(row, object_id, InputError(f"Rows {numbers} are all {object_id}, so none is taken. Keep one of them."))
    return [(object_id, same[0]) for object_id, same in by_id.items() if not same[1:]], failed


def _identify(store: Store, row: Row) -> str:
    """DSpace's id is its own UUID, which no package of its holds. Its handle stands in another column."""
    cell = row.cell(c.ID)
    if cell is None or not cell.text:
        raise InputError(f"It has no id. For a new object, write {NEW} there.")
    handles = (
        row.parts("dc.identifier.uri") if re.fullmatch(f"{UUID.removeprefix('(?i)')}|[0-9]+", cell.text.lower()) else []
    )
    for ref in (cell.text, *handles):
        with suppress(NotFoundError):
            return store.catalogue_entry(ref).id
    raise NotFoundError(
        f"Cell {cell.name}: no object is {cell.text!r:.100}. Put its id or its handle there.", facts={"ref": cell.text}
    )


def _containers(store: Store, sheet: Sheet) -> dict[str, str | None]:
    found: dict[str, str | None] = dict.fromkeys(name for row in sheet.rows for name in row.parts(c.CONTAINER))
    for name in found:
        with suppress(GitrepoError):
            found[name] = details.id if (details := store.show(name)).container else None
    return found
