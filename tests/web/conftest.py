import pytest

from tests.web.service import running
from tests.web.site import new_store, serving


@pytest.fixture
def store(tmp_path):
    return new_store(tmp_path / "store")


@pytest.fixture
def client(store):
    with serving(store) as client:
        yield client


@pytest.fixture
def service(tmp_path):
    with running(tmp_path / "service") as service:
        yield service
