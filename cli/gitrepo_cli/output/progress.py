"""Progress bars, which appear only once work has gone on for a moment."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.table import Column

from gitrepo_store import Progress

from .text import size

_QUIET_FOR, _REDRAW_EVERY = 0.3, 0.1


@contextmanager
def progress_bar(label: str, in_bytes: bool) -> Iterator[Progress]:
    # The bar takes the room that the words leave. No thread of its own draws it, since workers are forked meanwhile.
    bar = bars.Progress(
        bars.TextColumn(label),
        bars.BarColumn(None, table_column=Column(ratio=1)),
        bars.TextColumn("{task.description}"),
        console=Console(stderr=True, soft_wrap=True),
        expand=True,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task, guard, start = bar.add_task("", total=None), threading.Lock(), time.monotonic()
    done, due = 0, start + _QUIET_FOR
    known: int | None = None

    def report(more: int, total: int | None) -> None:
        nonlocal done, known, due
        with guard:
            done, known = done + more, known if total is None else total
            if (now := time.monotonic()) >= due:
                bar.update(task, completed=done, total=known, description=figures(done, known, now - start, in_bytes))
                bar.start()
                bar.refresh()
                due = time.monotonic() + _REDRAW_EVERY

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def figures(done: int, total: int | None, seconds: float, in_bytes: bool) -> str:
    """The time left is our own estimate, since rich forgets the speed whenever the total is revised."""
    amount = size if in_bytes else "{:,}".format
    speed = [f"{size(int(done / seconds))}/s"] if in_bytes and seconds else []
    elapsed = f"{_clock(seconds)} so far"
    if not total or done > total:
        return "  ".join([amount(done), *speed, elapsed])
    left = f"{_clock(seconds * (total - done) / done)} left" if done else elapsed
    return "  ".join([f"{100 * done // total:3}%", f"{amount(done)} of {amount(total)}", *speed, left])


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
