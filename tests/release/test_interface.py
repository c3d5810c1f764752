from tests.release.interface import PROMISED, interface


def test_every_promise_is_kept():
    assert sorted(set(PROMISED.read_text().splitlines()) - set(interface())) == []


def test_nothing_is_public_by_accident():
    new = set(interface()) - set(PROMISED.read_text().splitlines())
    assert not new, "If these are meant to last for ever, run: python -m tests.release.interface"
