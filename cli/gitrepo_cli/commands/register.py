from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import gitrepo_packagers as packagers
from gitrepo_store.errors import naming

from .. import options as o
from ..invocation import PARTLY_FAILED, Invocation
from ..output.streams import tell
from ..parameters import Option
from ..registry import command


@command(
    "register",
    "--dry-run",
    "--handle-server https://handles.example.org:8000",
    "demo:1 --datacite https://api.test.datacite.org",
)
def register(
    invocation: Invocation,
    refs: o.Ids = None,
    datacite: Annotated[
        str | None, Option("--datacite", metavar="URL", help="DataCite's REST API. Default: from gitrepo.toml.")
    ] = None,
    handle_server: Annotated[
        str | None, Option("--handle-server", metavar="URL", help="Your Handle server. Default: from gitrepo.toml.")
    ] = None,
    handle_certificate: Annotated[
        Path | None, Option("--handle-certificate", metavar="FILE", help="Trust that server by this PEM certificate.")
    ] = None,
    base_url: Annotated[
        str | None, Option("--base-url", metavar="URL", help="Where the identifiers lead. Default: from gitrepo.toml.")
    ] = None,
    admin: Annotated[
        str | None, Option("--admin", metavar="INDEX:HANDLE", help="Who owns new handles. Default: the user.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Contact nobody, and show what would be sent.")] = False,
    recheck: Annotated[bool, Option("--recheck", help="Send everything again, as after a restore.")] = False,
) -> None:
    """Create and update DOIs at DataCite, and handles at a Handle server. Only what has changed is sent.

    Credentials come from GITREPO_DATACITE_USER and GITREPO_DATACITE_PASSWORD, and from GITREPO_HANDLE_USER and
    GITREPO_HANDLE_PASSWORD.
    """
    with invocation.progress("Registering") as progress:
        report = packagers.register(
            invocation.store,
            *refs or (),
            datacite=datacite,
            handle_server=handle_server,
            handle_certificate=handle_certificate,
            base_url=base_url,
            admin=admin,
            dry_run=dry_run,
            recheck=recheck,
            progress=progress,
        )
    for each in (each for each in report.left if each.outcome == "failed"):
        tell(f"error: {naming(each.pid or each.id, each.reason or '')}")
    for reason, count in Counter(each.reason for each in report.left if each.outcome == "waiting").items():
        tell(f"error: {reason} That leaves {count} waiting.")
    invocation.print(report, lambda _: _lines(report, lists_withheld=dry_run or bool(refs)))
    if report.left:
        sent = (each for each in report.identifiers if each.outcome not in ("withheld", "foreign"))
        codes = {each.code for each in sent}
        raise SystemExit(codes.pop() if len(codes) == 1 else PARTLY_FAILED)


def _lines(report: "packagers.RegistrationReport", *, lists_withheld: bool) -> Iterator[str]:
    would = "would be " * report.dry_run
    for each in report.identifiers:
        is_sent = each.outcome in ("registered", "updated", "hidden")
        if is_sent or (each.outcome == "withheld" and lists_withheld):
            yield f"{each.pid or each.id} {would * is_sent}{each.outcome}" + (f": {each.reason}" if each.reason else "")
    counts = Counter[str](each.outcome for each in report.identifiers) + Counter(unchanged=report.unchanged)
    words = {"foreign": "left alone under another prefix"}
    summary = ", ".join(f"{count} {words.get(outcome, outcome)}" for outcome, count in counts.items())
    yield "Dry run: " * report.dry_run + f"{summary or 'Nothing to register'}."
