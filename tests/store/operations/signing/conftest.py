import pytest

from tests.store.operations.redaction.diary import make_diary
from tests.store.operations.signing.tools import Authority, make_key


@pytest.fixture
def key(tmp_path, program):
    program("ssh-keygen")
    return make_key(tmp_path / "key")


@pytest.fixture
def signers(key):
    return key.with_suffix(".signers")


@pytest.fixture
def diary(store):
    return make_diary(store)


@pytest.fixture
def authority(tmp_path, program):
    program("openssl")
    (folder := tmp_path / "authority").mkdir()
    with Authority(folder).serving() as serving:
        yield serving
