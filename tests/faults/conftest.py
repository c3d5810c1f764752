import shutil

import pytest

from tests.faults import scenarios


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    scenarios.prepare(folder := tmp_path_factory.mktemp("prepared"))
    return folder


@pytest.fixture
def fresh(prepared, tmp_path):
    """Gives a new copy of the prepared folder, in place of the last. For a command, without the others' stores."""

    def copy(name=None):
        others = set(scenarios.STORES.values()) - {scenarios.STORES.get(name)} if name else ()
        shutil.rmtree(tmp_path / "copy", ignore_errors=True)
        return shutil.copytree(prepared, tmp_path / "copy", ignore=shutil.ignore_patterns(*others))

    return copy


@pytest.fixture
def count(record_property):
    """Notes a figure for the summary that `make soak` prints."""
    return lambda what, number: record_property(f"count: {what}", number)
