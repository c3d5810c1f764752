import os
import shutil
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from gitrepo_store import Store
from gitrepo_store.model import times
from tests.support import AUTHOR, CORPUS, SOAK, Command

if (CORPUS / "xsd/catalog.xml").exists():
    os.environ["XML_CATALOG_FILES"] = str(CORPUS / "xsd/catalog.xml")

# Waiting for the disk is half of the tests' time. `make soak` does wait, and so does a run with TMPDIR set.
with suppress(OSError):
    _memory = os.statvfs("/dev/shm")
    _is_usable = _memory.f_bavail * _memory.f_frsize > 4 * 2**30 and not _memory.f_flag & os.ST_NOEXEC
    if _is_usable and not SOAK and "TMPDIR" not in os.environ:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")

# Seeded, so that CI gives the same answer each time; `make soak` explores.
settings.register_profile(
    "gitrepo", deadline=None, database=None, derandomize=not SOAK, suppress_health_check=list(HealthCheck)
)
settings.load_profile("gitrepo")


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path_factory):
    monkeypatch.delenv("GITREPO_TOKEN", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))
    monkeypatch.delenv("GITREPO_STORE", raising=False)
    monkeypatch.setenv("GITREPO_AUTHOR", AUTHOR)


@pytest.fixture
def store(tmp_path):
    return Store.init(tmp_path / "store", handle_prefix="12345")


@pytest.fixture
def empty_store(tmp_path):
    """A second store, to import into."""
    return Store.init(tmp_path / "other-store", handle_prefix="12345")


@pytest.fixture
def gitrepo(store):
    """The command line, on `store`."""
    return Command(store.root)


@pytest.fixture
def set_clock(monkeypatch):
    """Moves the clock that gitrepo reads in this process, by so much from the true time."""

    def shift(**amount):
        now = lambda zone: datetime.now(zone) + timedelta(**amount)  # noqa: E731
        monkeypatch.setattr(times, "datetime", SimpleNamespace(now=now, fromisoformat=datetime.fromisoformat))

    return shift


@pytest.fixture(scope="session")
def corpus() -> Path:
    if not (CORPUS / "samples").is_dir():
        pytest.skip(f"the samples and official schemas are not at {CORPUS}; set GITREPO_CORPUS")
    return CORPUS


@pytest.fixture(scope="session")
def program():
    """Finds a system program, or skips the test."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("GITREPO_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nA skipped test is a failure when GITREPO_NO_SKIPS is set.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    """Add up the figures that tests noted with the fixture `count`."""
    totals = Counter()
    for report in terminalreporter.stats.get("passed", ()):
        totals.update({name[7:]: value for name, value in report.user_properties if name.startswith("count: ")})
    for name, total in sorted(totals.items()):
        terminalreporter.write_line(f"{name}: {total:,}")
