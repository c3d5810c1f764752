import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

from gitrepo_store import DamageError, InputError, Signature, Signing

from .. import options as o
from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.streams import tell
from ..output.tables import table
from ..output.text import counted, one_line
from ..parameters import Argument, Option
from ..registry import command
from .maintenance import fault_line


@command("sign", "--key ~/.ssh/archive", "demo:1 --key archive-key --timestamp https://tsa.example.org", writes=True)
def sign(
    invocation: Invocation,
    refs: Annotated[
        list[str] | None,
        Argument(metavar="ID", help="The objects, or single revisions. Default: all.", autocompletion=complete_id),
    ] = None,
    key: Annotated[
        Path | None,
        Option("--key", metavar="FILE", help="A private SSH key. Default: the one under [signing] in gitrepo.toml."),
    ] = None,
    timestamp: Annotated[
        str | None, Option("--timestamp", metavar="URL", help="Have this RFC 3161 authority stamp each signature.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Sign a revision although it no longer matches its earlier signatures.")
    ] = False,
) -> None:
    """Sign each revision that this key has not signed yet. No version or tag changes."""
    run = partial(invocation.store.sign, *refs or (), key=key, timestamp=timestamp, force=force)

    def result(passphrase: str | None) -> Signing:
        with invocation.progress("Signing") as progress:
            return run(passphrase=passphrase, progress=progress)

    try:
        signing = result(None)
    except InputError as error:
        if error.code != "passphrase-needed" or not sys.stdin.isatty():
            raise
        from getpass import getpass

        try:
            signing = result(getpass(f"Passphrase of {one_line(error.facts['path'])}: "))
        except EOFError:
            raise error from None
    invocation.print(signing, _signing_lines)
    if signing.faults:
        raise SystemExit(DamageError.exit_code)


@command("signatures", "demo:1", "demo:1:r2 -o proof")
def signatures(
    invocation: Invocation,
    ref: o.Ref,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Write each into this new folder, for ssh-keygen and openssl."),
    ] = None,
) -> None:
    """List an object's signatures, or hand them out. To check them, use `verify --signers`."""
    invocation.print(invocation.store.signatures(ref, folder=output), _signature_table)
    if output:
        tell(f"They are in {one_line(output)}.")


def _signing_lines(signing: Signing) -> Iterator[str]:
    yield from (f"fault: {fault_line(fault)}" for fault in signing.faults)
    before = f"; it had signed {signing.unchanged:,} before" if signing.unchanged else ""
    stamped = f" Added {counted(signing.stamped, 'timestamp')}." if signing.stamped else ""
    yield f"Signed {counted(signing.signed, 'revision')} with {signing.key}{before}.{stamped}"


def _signature_table(found: list[Signature]) -> Iterator[str]:
    rows = ((each.revision, each.timestamp, each.key, "yes" if each.stamps else "", each.agent) for each in found)
    return table(("revision", "date (UTC)", "key", "timestamp", "agent"), rows)
