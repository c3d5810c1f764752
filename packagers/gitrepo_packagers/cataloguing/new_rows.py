"""The rows of a corrected sheet that are new objects, as DSpace marks them with + for an id."""

import os
from dataclasses import replace

from gitrepo_store import AccessError
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.model.times import now
from gitrepo_store.util.workers import Workers

from ..formats.base import Candidate
from ..formats.spreadsheet import columns as c
from ..formats.spreadsheet.dialects import NEW
from ..formats.spreadsheet.reader import sources_of
from ..formats.spreadsheet.sheet import Sheet
from ..importing.batches import Options, run_import
from ..importing.pipeline import concluded
from .correcting import Done, Run, other_work
from .moves import Move
from .report import CorrectedRow, failure


def create_rows(run: Run, sheet: Sheet, path: str, warnings: list[str]) -> list[Done]:
    """They are imported, so that a repeated run knows them again."""
    rows, transfer = [row for row in sheet.rows if row.text(c.ID) == NEW], run.through
    if not rows or not isinstance(transfer, BulkTransfer):
        error = AccessError("Only the operator makes new objects from a sheet. Use `gitrepo create`.", code="forbidden")
        return [Done(failure(CorrectedRow(row=row.number, id=None, outcome="failed"), error), []) for row in rows]
    columns = [each for each in sheet.columns if each.role != c.UNKNOWN]  # those have had their warning
    store, only_new = transfer.store, sheet._replace(columns=columns, rows=rows, warnings=[])
    candidate = Candidate(os.path.abspath(path), path, store.settings.limits, None)
    sources = sources_of(only_new, candidate, path)
    options = Options(transfer, "update", False, run.dry_run, False, now() if run.dry_run else transfer.clock.check())
    with Workers(jobs=1) as workers:
        report, placements = run_import(options, sources, workers, None, None)
    report = concluded(options, report, placements, None, release=False)
    warnings += report.warnings
    done = []
    for row, imported in zip(rows, report.objects, strict=True):
        result = CorrectedRow(
            row=row.number, id=imported.id, outcome="failed", reason=imported.reason, code=imported.code
        )
        if imported.outcome in ("created", "updated", "unchanged"):
            result = replace(result, outcome=imported.outcome)
        done.append(
            _with_draft(run, Done(result, []), tuple(filter(None, map(run.containers.get, row.parts(c.CONTAINER)))))
        )
    return done


def _with_draft(run: Run, done: Done, containers: tuple[str, ...]) -> Done:
    if done.row.outcome == "failed" or not done.row.id or run.dry_run:
        return done
    entry = run.store.catalogue_entry(done.row.id)
    held = other_work(run.store, entry) if run.release else None
    to_release = run.release and bool(entry.draft_authors) and not held
    return done._replace(
        row=replace(done.row, version=entry.version),
        to_release=to_release,
        held=held,
        move=Move(named=containers * to_release),
    )
