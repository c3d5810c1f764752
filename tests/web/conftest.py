import pytest

from tests.web.site import new_store, serving


@pytest.fixture
def store(tmp_path):
    return new_store(tmp_path / "store")


@pytest.fixture
def client(store):
    with serving(store) as client:
        yield client
