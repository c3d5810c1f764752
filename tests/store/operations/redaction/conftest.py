import pytest

from tests.store.operations.redaction.diary import make_diary


@pytest.fixture
def diary(store, program):
    program("git")
    return make_diary(store)
