"""Progress bars, which appear only once work has gone on for a moment."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from gitrepo_store import Progress

_QUIET_FOR, _REDRAW_EVERY = 0.3, 0.1


@contextmanager
def progress_bar(label: str, in_bytes: bool) -> Iterator[Progress]:
    amount = (bars.DownloadColumn(), bars.TransferSpeedColumn()) if in_bytes else (bars.MofNCompleteColumn(),)
    columns = (bars.TextColumn(label), bars.BarColumn(), *amount, bars.TimeElapsedColumn())
    # No thread of its own draws it, since workers are forked while it shows.
    bar = bars.Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    )
    task, guard = bar.add_task(label, total=None), threading.Lock()
    pending, due = 0, time.monotonic() + _QUIET_FOR

    def report(done: int, total: int | None) -> None:
        nonlocal pending, due
        with guard:
            pending += done
            if time.monotonic() >= due:
                bar.start()
                bar.update(task, advance=pending, total=total, refresh=True)
                pending, due = 0, time.monotonic() + _REDRAW_EVERY

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
