from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import gitrepo_packagers as packagers
from gitrepo_packagers.formats.registry import FormatName
from gitrepo_store import DamageError

from .. import options as o
from ..column_map import column_map
from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.reports import check_report_path, existing_mode, finish
from ..output.streams import tell
from ..output.tables import caption, table
from ..output.text import counted, size
from ..parameters import Argument, Option
from ..registry import command
from .maintenance import fault_line, signed_line

AllowMissing = Annotated[
    bool, Option("--allow-missing", help="Record content that the source lacks as missing, and go on.")
]


@command(
    "export",
    "demo:1 --format foxml -o demo-1.xml",
    "demo:2 --format aip --recursive -o book",
    "demo:1 --format mets --public -o shared.zip",
    public=True,
)
def export(
    invocation: Invocation,
    ref: o.Ref,
    output: Annotated[Path, Option("--output", "-o", metavar="PATH", help="The file or folder to write.")],
    format: Annotated[
        FormatName,
        Option("--format", "-f", help="The kind of package. bag, saf and sword hold one version; the others hold all."),
    ] = "aip",
    recursive: Annotated[bool, Option("--recursive", help="Export all members too, as a folder of packages.")] = False,
    embed: Annotated[bool, Option("--embed", help="For METS: write one XML file that holds the content.")] = False,
) -> None:
    """Write an object, with its whole history, as a self-contained package."""
    with invocation.progress("Exporting", in_bytes=True) as progress:
        done = packagers.export(
            invocation.view, ref, output, format=format, recursive=recursive, embed=embed, progress=progress
        )
    invocation.print(done, lambda _: (f"{each.id} -> {each.path}" for each in done))


@command(
    "import",
    "demo-1.aip.zip",
    "/srv/fedora/data --report migration.csv",
    "exports/ --allow-missing --dry-run",
    "photos.xlsx --map 'Photographer=dc.creator' --separator ';'",
    "new-scans.zip --into demo:3",
    writes=True,
)
def import_(
    invocation: Invocation,
    sources: Annotated[
        list[Path], Argument(metavar="SOURCE", help="Packages, exports, folders of them, or spreadsheets.")
    ],
    allow_missing: AllowMissing = False,
    allow_mismatch: Annotated[
        bool, Option("--allow-mismatch", help="Take content that fails its checksum, and record both digests.")
    ] = False,
    access: Annotated[
        str | None,
        Option(
            "--access",
            metavar="WHO",
            help="Who may read a source that does not say: public, closed or a group. Default: public, once released.",
        ),
    ] = None,
    release: Annotated[bool, Option("--release", help="Release new objects, and those of corrected rows.")] = False,
    container: Annotated[
        str | None,
        Option("--container", metavar="ID", help="Add the objects to this container.", autocompletion=complete_id),
    ] = None,
    into: Annotated[
        str | None,
        Option(
            "--into", metavar="ID", help="Make the package the next version of this object.", autocompletion=complete_id
        ),
    ] = None,
    datastreams: Annotated[
        Path | None,
        Option("--datastreams", metavar="DIR", help="The folder of Fedora's datastreams, if they lie apart."),
    ] = None,
    mapping: o.Map = None,
    separator: o.Separator = None,
    keep_existing: o.KeepExisting = False,
    replace: o.Replace = False,
    as_new: o.AsNew = False,
    force: o.Force = False,
    dry_run: o.DryRun = False,
    report: o.ReportOption = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Take in gitrepo's packages, or what Fedora, DSpace, OCFL, BagIt, METS or a sheet give. It detects which."""
    existing = existing_mode(keep_existing, replace, as_new, force)
    check_report_path(report)
    with invocation.progress("Importing") as progress:
        result = packagers.import_(
            invocation.store,
            *sources,
            existing=existing,
            force=force,
            dry_run=dry_run,
            allow_missing=allow_missing,
            allow_mismatch=allow_mismatch,
            access=access,
            release=release,
            container=container,
            into=into,
            datastreams=datastreams,
            mapping=column_map(mapping),
            separator=separator,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    finish(invocation, result, report, dry_run)


@command("inspect", "demo-1.aip.zip", "demo-1.aip.zip --signers allowed_signers", store=False)
def inspect(
    invocation: Invocation,
    package: Annotated[Path, Argument(metavar="PACKAGE", help="A package, or a folder of them.")],
    allow_missing: AllowMissing = False,
    signers: o.Signers = None,
    authority: o.Authority = None,
) -> None:
    """Check every byte of a package and show its versions. No store is needed."""
    found = packagers.inspect(package, allow_missing=allow_missing, signers=signers, authority=authority)
    for each in found:
        for warning in each.warnings:
            tell(f"warning: {each.source}: {warning}")
    invocation.print(found, _inspection_lines)
    if any(each.faults for each in found):
        raise SystemExit(DamageError.exit_code)


def _inspection_lines(found: list["packagers.Inspection"]) -> Iterator[str]:
    for each in found:
        kind = f"public {each.format}" if each.public else each.format
        held = f"{counted(len(each.versions), 'version')}, {counted(each.events, 'event')}, {size(each.bytes)}"
        yield from caption(f"{each.source}: a sound {kind} package of {each.id or 'a new object'}, with {held}")
        rows = ((v.version, v.timestamp, v.pid, v.author, v.message) for v in each.versions)
        yield from table(("version", "date (UTC)", "pid", "author", "message"), rows)
        yield from (f"fault: {fault_line(fault)}" for fault in each.faults)
        yield from [signed_line(each.signed)] if each.signed or each.faults else []
