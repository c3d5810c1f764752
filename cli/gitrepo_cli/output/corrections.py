"""Printing what `meta import` did."""

from collections.abc import Iterator

from gitrepo_packagers import CorrectedRow, CorrectionReport

from ..invocation import PARTLY_FAILED, Invocation
from .changes import value_lines
from .streams import tell
from .tables import caption, table
from .text import counted, one_line

_MOST_ROWS = 50


def finish(invocation: Invocation, report: CorrectionReport, name: str, dry_run: bool) -> None:
    """Print the report. If every row failed for one kind of reason, that is the exit code."""
    for warning in report.warnings:
        tell(f"warning: {warning}")
    for each in report.failed:
        tell(f"error: {name}, row {each.row}: {each.reason}")
    invocation.print(report, lambda _: _lines(report, dry_run))
    if report.failed:
        codes = {each.code for each in report.rows}
        raise SystemExit(codes.pop() if len(codes) == 1 else PARTLY_FAILED)


def _lines(report: CorrectionReport, dry_run: bool) -> Iterator[str]:
    touched = [each for each in report.rows if each.changes or each.released or each.outcome == "created"]
    if dry_run:
        yield from (line for row in touched for line in _changes(row))
    elif len(touched) <= _MOST_ROWS:
        rows = (
            (r.row, r.id, r.version, "released" if r.released else r.outcome, ", ".join(c.column for c in r.changes))
            for r in touched
        )
        yield from table(("row", "id", "version", "outcome", "changed"), rows)
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in report.counts().items())
    released = sum(each.released for each in report.rows)
    yield from caption(
        f"{counted(len(report.rows), 'row')}: {counts or 'nothing to do'}."
        + f" {released:,} {'to release' if dry_run else 'released'}." * bool(released)
        + " Dry run: nothing was changed." * dry_run
    )


def _changes(row: CorrectedRow) -> Iterator[str]:
    yield f"row {row.row}: {row.id or 'a new object'}"
    for change in row.changes:
        yield f"  {one_line(change.column)} ({change.cell})"
        yield from value_lines(change.old, change.new)
