"""Printing what an import or a restore did."""

from collections.abc import Iterator
from pathlib import Path

from gitrepo_packagers import ImportReport
from gitrepo_store import InputError
from gitrepo_store.disk.layout import check_output
from gitrepo_store.errors import naming
from gitrepo_store.model.history import Existing

from ..invocation import PARTLY_FAILED, Invocation
from ..parameters import UsageError
from .streams import tell
from .tables import caption, table
from .text import counted, size

_MOST_ROWS = 50
_REPORT_STARTS = ('\ufeff"id","source",'.encode(), b'{\n  "objects": ')


def existing_mode(keep_existing: bool, replace: bool, as_new: bool, force: bool) -> Existing:
    if keep_existing + replace + as_new > 1:
        raise UsageError("Choose one of --keep-existing, --replace and --as-new.")
    if force and not replace:
        raise UsageError("--force goes with --replace.")
    return "keep" if keep_existing else "replace" if replace else "new" if as_new else "update"


def check_report_path(path: Path | None) -> None:
    """Before the work, which may take days."""
    if path is not None:
        check_output(path)
    if path is not None and (path.is_dir() or not path.absolute().parent.is_dir()):
        raise InputError(f"The report cannot be written to {path}. Name a file in a folder that exists.")
    if path is not None and path.is_file():
        with path.open("rb") as stream:
            start = stream.read(24)
        if start and not start.startswith(_REPORT_STARTS):
            raise InputError(f"{path} exists and is no report, so it is not replaced. Give the report another name.")


def finish(invocation: Invocation, report: ImportReport, path: Path | None, dry_run: bool) -> None:
    """Print the report. If everything failed for one kind of reason, that is the exit code."""
    if path is not None:
        report.write(path)
    for warning in report.warnings:
        tell(f"warning: {warning}")
    for each in report.failed:
        tell(f"error: {naming(each.source, each.reason or '')}")
    invocation.print(report, lambda _: _lines(report, dry_run))
    if report.failed:
        codes = {each.code for each in report.objects if each.outcome != "ignored"}
        raise SystemExit(codes.pop() if len(codes) == 1 else PARTLY_FAILED)


def _lines(report: ImportReport, dry_run: bool) -> Iterator[str]:
    shown = report.objects if len(report.objects) <= _MOST_ROWS else report.failed
    rows = ((o.id, o.outcome, o.versions or None, size(o.bytes or None), o.source) for o in shown)
    yield from table(("id", "outcome", "versions", "size", "source"), rows)
    if kinds := report.access_counts():
        if dry_run:
            told = (each for each in report.objects if each.access)
            yield from table(("source", "access", "evidence"), ((o.source, o.access, o.evidence) for o in told))
        yield from caption(f"Access: {', '.join(f'{count:,} {kind}' for kind, count in kinds.items())}.")
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in report.counts().items())
    yield from caption(
        f"{counted(len(report.objects), 'source')}: {counts or 'nothing to do'}."
        + " Dry run: nothing was changed." * dry_run
        + " --report lists each." * (len(shown) < len(report.objects))
    )
