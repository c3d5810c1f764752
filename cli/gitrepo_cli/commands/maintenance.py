from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Annotated

from gitrepo_store import Compaction, DamageError, Fault, Verification
from gitrepo_store.errors import REPAIR_HINT
from gitrepo_store.model.times import now

from .. import options as o
from ..durations import duration
from ..invocation import Invocation
from ..output.streams import tell
from ..output.text import counted, one_line, size
from ..parameters import Option, UsageError
from ..registry import command


@command(
    "verify", "", "--older-than 30d --time-limit 2h", "demo:1 --repair-from /mnt/backup", "--signers allowed_signers"
)
def verify(
    invocation: Invocation,
    refs: o.Ids = None,
    repair_from: Annotated[
        str | None, Option("--repair-from", metavar="BACKUP", help="Heal what is damaged from this backup.")
    ] = None,
    repair: Annotated[
        bool, Option("--repair", help="With no backup, make the most of what is left. This also undoes a git push.")
    ] = False,
    older_than: Annotated[
        str | None,
        Option("--older-than", metavar="AGE", help="Skip what was found sound within this time, such as 30d."),
    ] = None,
    time_limit: Annotated[
        str | None,
        Option("--time-limit", metavar="TIME", help="Start nothing new after this time, such as 2h."),
    ] = None,
    signers: o.Signers = None,
    authority: o.Authority = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Read every byte of every version and check it. The exit code is 6 if a fault remains."""
    age, limit = duration(older_than), duration(time_limit)
    check: Callable[..., Verification] = partial(invocation.store.verify, signers=signers, authority=authority)
    if repair or repair_from is not None:
        if signers or authority:
            raise UsageError("Repair first, and then check the signatures in a run of their own.")
        import gitrepo_packagers as packagers

        check = partial(packagers.repair, invocation.store, repair_from)
    with invocation.progress("Verifying", in_bytes=True) as progress:
        result = check(*refs or (), older_than=age, time_limit=limit, jobs=jobs, scheduler=scheduler, progress=progress)
    invocation.print(result, partial(_verification_lines, signed=signers is not None))
    if not repair and repair_from is None and any(fault.id and fault.kind == "damage" for fault in result.faults):
        tell(REPAIR_HINT)
    _exit_on(result.faults)


@command("reindex", "")
def reindex(invocation: Invocation, jobs: o.Jobs = None, scheduler: o.Scheduler = None) -> None:
    """Rebuild the index from the repositories. Readers and writers can go on meanwhile."""
    with invocation.progress("Indexing") as progress:
        count = invocation.store.reindex(jobs=jobs, scheduler=scheduler, progress=progress)
    invocation.print({"objects": count}, lambda _: f"Indexed {counted(count, 'object')}.")


@command("compact", "", "demo:1")
def compact(invocation: Invocation, refs: o.Ids = None) -> None:
    """Repack repositories with deltas, and remove what interrupted writes left. No id changes.

    Versions then share their bytes, so damage to one bit can cost every version of an object. Back up first.
    """
    with invocation.progress("Compacting") as progress:
        result = invocation.store.compact(*refs or (), progress=progress)
    invocation.print(result, _compaction_lines)
    _exit_on(result.faults)


@command("clock", "", "--accept")
def clock(
    invocation: Invocation,
    accept: Annotated[bool, Option("--accept", help="Take this computer's clock to be right from now on.")] = False,
) -> None:
    """Compare the clock with the store's last write. While they cannot both be right, writes are refused."""
    if accept:
        invocation.store.accept_clock()
    moment, last = now(), invocation.store.last_write()
    written = f"was last written at {one_line(last)} UTC" if last else "has no record of its last write"
    told = f"It is {one_line(moment)} UTC. " + ("The store accepts that." if accept else f"The store {written}.")
    invocation.print({"now": moment, "last_write": last}, lambda _: told)


def _exit_on(faults: Sequence[Fault]) -> None:
    if faults:
        raise SystemExit(DamageError.exit_code)


def _verification_lines(result: Verification, signed: bool) -> Iterator[str]:
    yield from (f"repaired: {fault_line(fault)}" for fault in result.repaired)
    yield from (f"fault: {fault_line(fault)}" for fault in result.faults)
    verdict = counted(len(result.faults), "fault") if result.faults else "no faults"
    if result.repaired:
        verdict = f"{len(result.repaired):,} repaired, {verdict} left"
    yield f"Checked {counted(result.objects, 'object')} ({size(result.bytes)}): {verdict}."
    if signed:
        yield signed_line(result.signed)
    if result.remaining:
        yield f"The time limit left {counted(result.remaining, 'object')} for the next run."


def _compaction_lines(result: Compaction) -> Iterator[str]:
    yield from (f"fault: {fault_line(fault)}" for fault in result.faults)
    yield f"Compacted {counted(result.objects, 'object')} from {size(result.before)} to {size(result.after)}."


def signed_line(count: int) -> str:
    return f"As signed by these signers: {counted(count, 'revision')}."


def fault_line(fault: Fault) -> str:
    numbers = [*map(str, fault.versions)]
    shown = ", ".join(numbers if len(numbers) <= 6 else [*numbers[:3], "...", numbers[-1]])
    where = f" (version{'s' * (len(numbers) > 1)} {shown})" if numbers else ""
    named = (name for name in (fault.id, fault.path) if name and name not in fault.problem)
    return one_line(": ".join([*named, fault.problem]) + where)
