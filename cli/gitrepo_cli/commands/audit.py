from collections.abc import Iterator, Sequence
from dataclasses import fields
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import gitrepo_packagers as packagers
from gitrepo_store import AccessRow, ActivityRow, DamageError, FileFormat, FixityRow, FormatRow, Identification
from gitrepo_store.model.output import csv_text
from gitrepo_store.model.times import parse_end, parse_time

from .. import options as o
from ..completion.ids import complete_id
from ..durations import duration
from ..invocation import Invocation
from ..output import report_tables
from ..output.streams import tell, write
from ..output.tables import caption, table
from ..output.text import counted, one_line
from ..parameters import Argument, Option, UsageError
from ..registry import command
from .maintenance import fault_line

Kind = Literal["formats", "fixity", "access", "activity"]

_ROWS: dict[str, Any] = {"formats": FormatRow, "fixity": FixityRow, "access": AccessRow, "activity": ActivityRow}


@command("identify", "", "demo:1")
def identify(invocation: Invocation, refs: o.Ids = None, jobs: o.Jobs = None, scheduler: o.Scheduler = None) -> None:
    """Find the PRONOM format of each file, and flag names that belie the content. No git id changes."""
    with invocation.progress("Identifying") as progress:
        result = invocation.store.identify(*refs or (), jobs=jobs, scheduler=scheduler, progress=progress)
    invocation.print(result, _identification_lines)
    if result.faults:
        raise SystemExit(DamageError.exit_code)


@command(
    "report",
    "formats",
    "access --in demo:2 --soon 30d",
    "activity --since 2026-01-01 --until 2026-06-30 --format csv",
    "--html holdings.html",
)
def report(
    invocation: Invocation,
    kind: Annotated[Kind | None, Argument(metavar="KIND", help="The report.")] = None,
    container: Annotated[
        str | None,
        Option("--in", metavar="ID", help="Report on this container and all below it.", autocompletion=complete_id),
    ] = None,
    format: Annotated[Literal["table", "csv", "json"], Option("--format", "-f", help="How to print it.")] = "table",
    html: Annotated[
        Path | None, Option("--html", metavar="FILE", help="Write all four reports as one page with charts.")
    ] = None,
    since: Annotated[str | None, Option("--since", metavar="DATE", help="For activity: the first day.")] = None,
    until: Annotated[str | None, Option("--until", metavar="DATE", help="For activity: the last day.")] = None,
    soon: Annotated[
        str | None,
        Option("--soon", metavar="TIME", help="For access: mark embargoes that end within this. Default: 90d."),
    ] = None,
    jobs: o.Jobs = None,
) -> None:
    """Say what the store holds by format, when it was checked and backed up, what is closed, or who did what."""
    if (kind is None) == (html is None):
        raise UsageError("Name one report (formats, fixity, access or activity), or write all four with --html FILE.")
    for flag, value, needed in (
        ("--since", since, "activity"),
        ("--until", until, "activity"),
        ("--soon", soon, "access"),
    ):
        if value is not None and kind not in (None, needed):
            raise UsageError(f"{flag} goes with the report {needed}.")
    start, end = parse_time(since) if since else None, parse_end(until) if until else None
    if start and end and end < start:
        raise UsageError("--until lies before --since.")
    near = timedelta(days=90) if (given := duration(soon)) is None else given
    with invocation.progress("Reading histories") as progress:
        if html is not None:
            packagers.report_html(
                invocation.store, html, container, since=start, until=end, soon=near, jobs=jobs, progress=progress
            )
            invocation.print({"path": html}, lambda _: f"Wrote {one_line(html)}.")
            return
        options: dict[Any, Any] = {"access": {"soon": near}, "activity": {"since": start, "until": end}}
        source = invocation.store.report(container, jobs=jobs, progress=progress)
        rows = getattr(source, str(kind))(**options.get(kind, {}))
    invocation.json = invocation.json or format == "json"
    if format == "csv" and not invocation.json:
        write([_csv(_ROWS[str(kind)], rows).encode("utf-8", "replace")])
    else:
        invocation.print(rows, getattr(report_tables, str(kind)))
    if kind == "formats" and any(row.name == "Not identified" for row in rows):
        tell("Some files are not identified yet. Run `gitrepo identify`.")


def _csv(kind: Any, rows: Sequence[object]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, datetime):
            return f"{value.isoformat(timespec='seconds')[:19]}Z"
        return (
            "; ".join(value) if isinstance(value, tuple) else str(value).lower() if isinstance(value, bool) else value
        )

    names = [field.name for field in fields(kind)]
    return csv_text([names, *([cell(getattr(row, name)) for name in names] for row in rows)])


def _note(found: FileFormat) -> str:
    if not found.mismatch:
        return found.warning
    return "the name belies the content" if found.puid else "damaged, or not what its name says"


def _identification_lines(result: Identification) -> Iterator[str]:
    rows = (
        (
            each.id,
            each.path + ("" if each.current else " (earlier)"),
            each.format.puid or "unknown",
            f"{each.format.name} {each.format.version}".strip(),
            _note(each.format),
        )
        for each in result.files
    )
    yield from table(("id", "path", "pronom", "format", "note"), rows)
    yield from (f"fault: {fault_line(fault)}" for fault in result.faults)
    misnamed = sum(each.format.mismatch for each in result.files)
    yield from caption(
        f"Identified {counted(result.identified, 'content')}, and knew {result.known:,} already: "
        f"{result.unknown:,} of no known format, {counted(misnamed, 'misleading name')}."
    )
