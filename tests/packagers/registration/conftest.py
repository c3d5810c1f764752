import time
from types import SimpleNamespace

import pytest

from gitrepo_packagers.registration import client
from tests.packagers.registration.stand_ins import ENVIRONMENT, SITE, DataCite, HandleServer, running
from tests.support import configured


@pytest.fixture
def store(store, monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    return configured(store, f'doi_prefix = "10.12345"\nbase_url = "{SITE}"')


@pytest.fixture
def datacite():
    with running(DataCite()) as service:
        yield service


@pytest.fixture
def handle_server():
    with running(HandleServer()) as service:
        yield service


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The seconds that the client would have slept. Its clock moves on by them."""
    slept = []
    monkeypatch.setattr(
        client, "time", SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept), time=time.time)
    )
    return slept
