import pytest

from tests.release.interface import PROMISED, broken, interface


def test_every_promise_is_kept():
    assert broken(PROMISED.read_text().splitlines(), interface()) == []


@pytest.mark.parametrize(
    ("promise", "now", "kept"),
    [
        ("argument 1 (required)", "argument 1", True),
        ("argument 1 (repeated) (required)", "argument 1 (repeated)", True),
        ("argument 1", "argument 1 (required)", False),
        ("argument 1 (repeated) (required)", "argument 1", False),
        ("argument 2 (required)", "argument 1", False),
        ("--message VALUE (required)", "--message VALUE", False),
    ],
)
def test_an_argument_may_become_optional_and_nothing_else_may_change(promise, now, kept):
    assert (broken([f"gitrepo log {promise}"], [f"gitrepo log {now}"]) == []) == kept


def test_nothing_is_public_by_accident():
    new = set(interface()) - set(PROMISED.read_text().splitlines())
    assert not new, "If these are meant to last for ever, run: python -m tests.release.interface"
