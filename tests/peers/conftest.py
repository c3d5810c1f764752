import pytest

from .dspace import installed_dspace
from .fedora import running_fedora


@pytest.fixture(scope="module")
def _fedora(tmp_path_factory):
    with running_fedora(tmp_path_factory.mktemp("fedora")) as fedora:
        yield fedora


@pytest.fixture
def fedora(_fedora):
    """Fedora, with no objects."""
    _fedora.purge_all()
    return _fedora


@pytest.fixture(scope="module")
def _dspace(tmp_path_factory):
    with installed_dspace(tmp_path_factory.mktemp("dspace")) as emptied:
        yield emptied


@pytest.fixture
def dspace(_dspace):
    """DSpace, with an administrator and nothing else."""
    return _dspace()
