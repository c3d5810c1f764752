"""The Handle client's own parser reads our batch file."""

import pytest

from gitrepo_packagers import handles
from gitrepo_store import Store
from tests.packagers.objects import change, make

from .programs import HANDLE_CLIENT, class_path, java

SITE = "https://archive.example.org"


def requests(store, tmp_path, **options):
    (tmp_path / "batch").write_text("".join(handles(store, base_url=SITE, **options)))
    output = java("HandleBatch.java", class_path(HANDLE_CLIENT), tmp_path / "batch", tmp_path / "scratch")
    found = [tuple(line.split("\t")[1:]) for line in output.splitlines() if line.startswith("request\t")]
    count = len({each[1] for each in found})
    assert f"Successes/Total Entries: {count}/{count}" in output
    return found


@pytest.mark.parametrize(
    ("scheme", "suffixes"), [("canonical", ["1", "1.1", "1.2"]), ("escidoc", ["demo:1", "demo:1:1", "demo:1:2"])]
)
def test_each_handle_is_created_with_its_address_and_its_administrator(tmp_path, scheme, suffixes):
    store = Store.init(tmp_path / "store", handle_prefix="12345", handle_scheme=scheme)
    change(store, make(store), {"a.txt": b"second"})
    assert requests(store, tmp_path) == [
        ("create", f"12345/{suffix}", *value)
        for suffix in suffixes
        for value in (("100", "HS_ADMIN", "rwr-", "300:0.NA/12345"), ("1", "URL", "rwr-", f"{SITE}/12345/{suffix}"))
    ]


def test_an_address_is_modified(store, tmp_path):
    make(store)
    expected = [("modify", f"12345/{suffix}", "1", "URL", "rwr-", f"{SITE}/12345/{suffix}") for suffix in ("1", "1.1")]
    assert requests(store, tmp_path, modify=True) == expected
