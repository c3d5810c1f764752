"""What a progress bar says."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr
from itertools import count
from types import SimpleNamespace

import pytest

from gitrepo_cli.output import progress
from gitrepo_cli.output.streams import tell
from tests.cli.terminal import on_terminal, open_terminal, read_to_end
from tests.support import binary, cat


@pytest.fixture(autouse=True)
def _ten_seconds_a_step(monkeypatch):
    """The bar reads the clock once at its start, and twice for each report that it draws."""
    clock = (10 * ((tick + 1) // 2) for tick in count())
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")


def lines_of(shown):
    return [line for line in re.split(r"[\r\n]", re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", shown)) if line]


def drawn(reports, in_bytes, message=None):
    screen, terminal = open_terminal()
    with ThreadPoolExecutor(1) as pool:
        shown = pool.submit(read_to_end, screen)
        with (
            open(terminal, "w", encoding="utf-8") as stream,
            redirect_stderr(stream),
            progress.progress_bar("Compacting", in_bytes) as report,
        ):
            for each in reports:
                report(*each)
            if message:
                tell(message)
    return lines_of(shown.result().decode())


@pytest.mark.parametrize(
    ("reports", "in_bytes", "says"),
    [
        ([(1000, 4000)], False, " 25%  1,000 of 4,000  0:00:30 left"),
        ([(10, 20), (10, 80)], False, " 25%  20 of 80  0:01:00 left"),
        ([(10, None), (10, 40), (10, None)], False, " 75%  30 of 40  0:00:10 left"),
        ([(0, 5)], False, "  0%  0 of 5  0:00:10 so far"),
        ([(7, None)], False, " 7  0:00:10 so far"),
        ([(7, 5)], False, " 7  0:00:10 so far"),
        ([(0, 0)], True, " 0 B  0 B/s  0:00:10 so far"),
        ([(10**9, 9 * 10**14)], True, "  0%  1.0 GB of 900.0 TB  100.0 MB/s  2499:59:50 left"),
    ],
)
def test_a_bar_has_the_total_and_the_time_left_if_it_can(reports, in_bytes, says):
    lines = drawn(reports, in_bytes)
    assert lines[-1].startswith("Compacting ") and lines[-1].endswith(says)
    assert max(map(len, lines)) <= 80


def test_a_warning_above_a_bar_is_escaped_and_whole():
    assert f"[red]a\\x9b\\u202e {'x' * 100}" in drawn([(1, 2)], False, f"[red]a\x9b\u202e {'x' * 100}")


def test_a_file_on_standard_input_has_a_total(store, tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(b"skipped" + b"x" * 2000)
    with open(tmp_path / "in") as stream:
        stream.buffer.seek(len("skipped"))
        monkeypatch.setattr(sys, "stdin", stream)
        shown = on_terminal("put", store.create().id, "-", "a.txt", "--store", store.root)
    assert "100%  2.0 kB of 2.0 kB" in shown
    assert cat(store, "demo:1", "a.txt") == b"x" * 2000


@pytest.mark.parametrize("method", ["verify", "reindex", "compact"])
def test_maintenance_has_a_total_from_its_first_report_and_ends_on_it(store, method):
    for size in (10, 2**20 + 1, 5000):
        with store.new() as edit:
            edit.put("scan", binary(size))
    reports = []
    options = {} if method == "compact" else {"jobs": 1}
    getattr(store, method)(progress=lambda done, total: reports.append((done, total)), **options)
    assert all(total for _, total in reports)
    assert sum(done for done, _ in reports) == reports[-1][1]
