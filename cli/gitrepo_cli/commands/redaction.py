from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated

from gitrepo_store import Redaction

from .. import options as o
from ..invocation import Invocation
from ..output.streams import tell
from ..output.tables import caption, facts
from ..output.text import counted, one_line, size
from ..parameters import Argument, Option, UsageError
from ..registry import command


@command(
    "redact",
    "demo:1 letters/passport.pdf --dry-run",
    "demo:1 letters/passport.pdf --hide-name -m 'Personal data'",
    "demo:1 --record NOTES -m 'Personal data'",
    "demo:1 --field creator --value 'Doe, Jane' -m 'On request'",
    writes=True,
)
def redact(
    invocation: Invocation,
    ref: o.Id,
    path: Annotated[str | None, Argument(metavar="PATH", help="The file, under any name that it ever had.")] = None,
    message: Annotated[
        str, Option("--message", "-m", metavar="TEXT", help="The reason, which the public may read. It is required.")
    ] = "",
    record: Annotated[
        str | None, Option("--record", metavar="NAME", help="Erase this metadata record instead.")
    ] = None,
    field: Annotated[str | None, Option("--field", metavar="NAME", help="Erase a value of this field instead.")] = None,
    value: Annotated[str | None, Option("--value", metavar="TEXT", help="With --field: the whole value.")] = None,
    hide_name: Annotated[
        bool, Option("--hide-name", help="Remove the name too, also from messages and records.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what it would reach, and change nothing.")] = False,
    yes: o.Yes = False,
) -> None:
    """Erase one file, record or value from every version for good. Citations and all else stay."""
    if not dry_run and not message.strip():
        raise UsageError("Give the reason with -m. The public may read it.")
    run = partial(invocation.store.redact, ref, path, record=record, field=field, value=value, hide_name=hide_name)

    def result(*, dry_run: bool) -> Redaction:
        with invocation.progress("Looking for other copies") as progress:
            return run(message=message, dry_run=dry_run, progress=progress)

    asks = not (dry_run or yes)
    if asks and (planned := result(dry_run=True)).reaches_anything:
        for line in _reach(planned):
            tell(line)
        invocation.confirm(ref, "redaction", f"This erases that from every version of {planned.id} for good.")
    invocation.print(result(dry_run=dry_run), partial(_lines, shown=asks))


@command("readmit", "demo:1 -m 'Redacted by mistake'", writes=True)
def readmit(invocation: Invocation, ref: o.Id, message: o.Reason) -> None:
    """Let what was redacted from an object be stored again. This brings nothing back itself."""
    moments = invocation.store.readmit(ref, message=message)
    told = f"What {counted(len(moments), 'redaction')} erased from {one_line(ref)} may be stored again."
    invocation.print({"redactions": moments}, lambda _: told)


def _lines(redaction: Redaction, shown: bool) -> Iterator[str]:
    if redaction.reaches_anything:
        yield from () if shown else _reach(redaction)
        done = "It is erased from the store. Run `gitrepo backup` to erase it from each backup."
        yield from caption(done if redaction.timestamp else "Dry run: nothing was erased.")


def _reach(redaction: Redaction) -> Iterator[str]:
    def each(name: str, values: Sequence[str]) -> list[tuple[str, object]]:
        return [("" if at else name, value) for at, value in enumerate(values)]

    def named(name: str) -> str:
        return f"{name}, whose name becomes {redaction.hidden[name]}" if name in redaction.hidden else name

    erased = f"{counted(redaction.contents, 'content')}, {size(redaction.bytes)}"
    return facts(
        [
            ("Object", redaction.id),
            ("Erased", f"a value of {redaction.name}" if redaction.kind == "value" else erased),
            *each("Files", [*map(named, redaction.paths)]),
            *each("Records", [*map(named, redaction.records)]),
            *each("Reworded", redaction.reworded),
            ("Versions", _ranges(redaction.versions)),
            ("Revisions", _ranges(redaction.revisions)),
            ("New git ids", len(redaction.git_ids) or None),
            *each("Set aside", redaction.displaced),
            *each("Erased whole", [f"state/displaced: {name}, which cannot be read" for name in redaction.discarded]),
            ("Also held by", ", ".join(redaction.others)),
            *each("Left, to look at", redaction.remains),
        ]
    )


def _ranges(numbers: Sequence[int]) -> str:
    present = set(numbers)
    ends = zip((n for n in numbers if n - 1 not in present), (n for n in numbers if n + 1 not in present), strict=True)
    return ", ".join(f"{a} to {z}" if z > a + 1 else ", ".join(map(str, range(a, z + 1))) for a, z in ends)
