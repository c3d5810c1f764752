"""What `resolve` prints. It needs no typer, so the entry point can call it directly."""

from gitrepo_store import GoneError
from gitrepo_store.support import to_data

from .run import Run
from .text import tombstone_line, version_line


def print_resolution(run: Run, ref: str) -> None:
    try:
        run.print(run.view.resolve(ref), version_line)
    except GoneError as error:
        tombstone = error.tombstone
        record = dict.fromkeys(("version", "commit", "revision", "pid")) | {"message": tombstone.reason}
        run.print(to_data(tombstone, defaults=True) | record, lambda _: tombstone_line(tombstone))
