from collections import Counter
from collections.abc import Iterator
from typing import Annotated

import gitrepo_packagers as packagers
from gitrepo_store import DamageError, StorageError
from gitrepo_store.errors import naming

from .. import options as o
from ..completion.ids import complete_id
from ..invocation import PARTLY_FAILED, Invocation
from ..output.reports import check_report_path, existing_mode, finish
from ..output.streams import tell
from ..output.text import counted, one_line, size
from ..parameters import Argument, Option, UsageError
from ..registry import command
from .maintenance import fault_line


@command("backup", "/mnt/backup", "s3://bucket/archive --incremental", "/mnt/backup --check")
def backup(
    invocation: Invocation,
    destination: Annotated[str, Argument(metavar="DEST", help="A folder, or a URL such as s3://bucket/path.")],
    check: Annotated[bool, Option("--check", help="Write nothing: reread the backup and verify it.")] = False,
    renew: Annotated[
        list[str] | None,
        Option(
            "--renew",
            metavar="ID",
            help="Write this object's AIP anew; one with another history is set aside.",
            autocompletion=complete_id,
        ),
    ] = None,
    incremental: Annotated[
        bool | None,
        Option(
            "--incremental/--no-incremental",
            help="Write a large object's change as a small supplement to its AIP. The backup remembers this.",
        ),
    ] = None,
    consolidate: Annotated[bool, Option("--consolidate", help="Fold each object's supplements into one AIP.")] = False,
    erase_now: Annotated[
        bool, Option("--erase-now", help="Erase what was purged or redacted without waiting for purge_grace_days.")
    ] = False,
    erase: Annotated[
        list[str] | None,
        Option(
            "--erase",
            metavar="PURGED",
            help="Erase all that is left of a purged or redacted object, even other histories.",
        ),
    ] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Write an archival package (AIP) for each changed object, with the store's settings, ids and tombstones."""
    if check:
        writing = {"--renew": renew, "--consolidate": consolidate, "--erase-now": erase_now, "--erase": erase}
        writing["--incremental" if incremental else "--no-incremental"] = incremental is not None
        if given := [flag for flag, value in writing.items() if value]:
            raise UsageError(f"--check writes nothing, so it does not go with {given[0]}.")
        _check(invocation, destination, jobs, scheduler)
        return
    with invocation.progress("Backing up") as progress:
        report = packagers.backup(
            invocation.store,
            destination,
            renew=renew or (),
            incremental=incremental,
            consolidate=consolidate,
            erase_now=erase_now,
            erase=erase or (),
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    for warning in report.warnings:
        tell(f"warning: {warning}")
    for each in report.failed:
        tell(f"error: {naming(each.id or '', each.reason or '')}")
    invocation.print(report, _backup_lines)
    if report.failed:
        codes = {each.code for each in report.objects} | ({0} if report.unchanged else set())
        raise SystemExit(codes.pop() if len(codes) == 1 else PARTLY_FAILED)


@command(
    "restore",
    "/mnt/backup --store /srv/archive",
    "s3://bucket/archive demo:2 --recursive --keep-existing",
    "/mnt/backup --namespace theses --dry-run",
    "/mnt/backup demo:7 --undo-purge",
)
def restore(
    invocation: Invocation,
    source: Annotated[str, Argument(metavar="SOURCE", help="A backup: a folder, or a URL.")],
    refs: o.Ids = None,
    namespace: Annotated[
        str | None, Option("--namespace", metavar="NS", help="Restore only the objects of this namespace.")
    ] = None,
    recursive: Annotated[
        bool, Option("--recursive", help="Restore the members of the chosen objects too, and theirs.")
    ] = False,
    next_serial: Annotated[
        int | None,
        Option("--next-serial", metavar="N", min=1, help="Give new objects no number below this from now on."),
    ] = None,
    undo_purge: Annotated[
        bool, Option("--undo-purge", help="Bring back the named objects although they were purged.")
    ] = False,
    keep_existing: o.KeepExisting = False,
    replace: o.Replace = False,
    as_new: o.AsNew = False,
    force: o.Force = False,
    dry_run: o.DryRun = False,
    report: o.ReportOption = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Bring back a whole store, or some objects, with every version. --store may name a new folder."""
    existing = existing_mode(keep_existing, replace, as_new, force)
    check_report_path(report)
    with invocation.progress("Restoring") as progress:
        result = packagers.restore(
            invocation.store_path or invocation.store,
            source,
            *refs or (),
            namespace=namespace,
            recursive=recursive,
            existing=existing,
            force=force,
            dry_run=dry_run,
            next_serial=next_serial,
            undo_purge=undo_purge,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    finish(invocation, result, report, dry_run)


def _check(invocation: Invocation, source: str, jobs: int | None, scheduler: str | None) -> None:
    with invocation.progress("Checking") as progress:
        result = packagers.check_backup(source, jobs=jobs, scheduler=scheduler, progress=progress)
    for warning in result.warnings:
        tell(f"warning: {warning}")
    invocation.print(result, _check_lines)
    if result.faults:
        tell("If the store is sound, run `backup` again, with `--renew ID` for each damaged AIP.")
        raise SystemExit(DamageError.exit_code)
    if result.unread:
        raise SystemExit(StorageError.exit_code)


def _backup_lines(report: "packagers.BackupReport") -> Iterator[str]:
    for each in report.objects:
        if each.until:
            yield f"{each.id} is purged, and kept for `restore --undo-purge` until {one_line(each.until)} UTC."
    counts: Counter[str] = Counter(each.outcome for each in report.objects) + Counter(unchanged=report.unchanged)
    told = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items()) or "no objects"
    written = size(sum(each.bytes for each in report.objects))
    kept = " What was kept is in the backup and not in the store." * bool(counts["kept"])
    yield f"Backup of {one_line(report.date)} UTC: {told}; {written} of AIPs written.{kept}"


def _check_lines(result: "packagers.BackupCheck") -> Iterator[str]:
    yield from (f"fault: {fault_line(fault)}" for fault in result.faults)
    yield from (f"not checked: {fault_line(fault)}" for fault in result.unread)
    dated = f" of {one_line(result.date)} UTC" if result.date else ""
    verdict = counted(len(result.faults), "fault") if result.faults else "no faults"
    verdict += f"; {len(result.unread):,} could not be read" if result.unread else ""
    yield f"Checked {counted(result.objects, 'AIP')} ({size(result.bytes)}) in the backup{dated}: {verdict}."
