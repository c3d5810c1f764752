"""Damage and edits, for METS and for the AIP, which holds METS."""

import base64
import random
import re
import zipfile

import pytest
from lxml import etree

from gitrepo_packagers import import_, inspect
from gitrepo_store import GitrepoError, Store
from tests.packagers.formats.mets.support import entries, exported, make, rezip, thesis
from tests.support import SOAK, git_refs, write_folder

ZIPPED = pytest.mark.parametrize("kind", ["mets", "aip"])
ALL = pytest.mark.parametrize("kind", ["mets", "embedded", "aip"])


def refusal(store, package, **options):
    (result,) = import_(store, package, jobs=1, **options).objects
    assert result.outcome == "failed"
    assert store.list() == []
    return result.reason


def assert_restores(store, other, package):
    (result,) = import_(other, package, jobs=1).objects
    assert result.outcome == "created", result.reason
    assert git_refs(other, "demo:1") == git_refs(store, "demo:1")


@pytest.fixture
def small(store):
    object_id = make(store, "Small", {"caf\u00e9.txt": b"first text", "b.txt": b"other text"})
    with store.edit(object_id, message="A correction") as edit:
        edit.put("b.txt", b"second text")
    return object_id


@ZIPPED
@pytest.mark.parametrize("harm", ["edited", "emptied", "removed"])
def test_harm_to_any_entry_is_refused_by_name(store, empty_store, small, tmp_path, kind, harm):
    files = entries(exported(store, small, tmp_path, kind))
    for name, data in files.items():
        harmed = {"edited": {name: data[:9] + b"7" + data[9:]}, "emptied": {name: b""}, "removed": {}}[harm]
        package = rezip(tmp_path / "harmed.zip", {n: d for n, d in files.items() if n != name} | harmed)
        assert name in refusal(empty_store, package, allow_missing=True)


@ZIPPED
@pytest.mark.parametrize("name", ["extra.txt", "data/extra.txt", "content/extra.txt", "../outside", "/absolute"])
def test_an_added_entry_is_refused(store, empty_store, small, tmp_path, kind, name):
    package = exported(store, small, tmp_path, kind)
    assert name in refusal(empty_store, rezip(package, entries(package) | {name: b"added"}))


@ALL
def test_a_package_that_is_cut_short_is_refused(store, empty_store, small, tmp_path, kind):
    package = exported(store, small, tmp_path, kind)
    data = package.read_bytes()
    for length in (len(data) // 4, len(data) // 2, len(data) - 30, len(data) - 3):
        package.write_bytes(data[:length])
        assert "cut short" in refusal(empty_store, package)


@ALL
def test_no_flipped_bit_changes_what_is_read(store, small, tmp_path, kind):
    package = exported(store, small, tmp_path, kind)
    data, sound, chance, refused = package.read_bytes(), inspect(package), random.Random(1), 0
    for _ in range(flips := 5000 if SOAK else 100):
        harmed = bytearray(data)
        harmed[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        package.write_bytes(harmed)
        try:
            assert inspect(package) == sound
        except GitrepoError:
            refused += 1
    assert refused > 0.85 * flips  # the rest hit a zip's dates and attributes


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (base64.b64encode(b"second text"), base64.b64encode(b"forged text"), "content/v2/files/b.txt"),
        (b"A correction", b"A forgery", "does not match its seal"),
        (b"<dc:title>Small", b"<dc:title>Large", "does not match its seal"),
        (b' PROFILE="[^"]*"', b"", "does not match its seal"),
        (b"<!--.*-->", b"", "lacks the seal"),
        (b'(?s)<fileGrp USE="history">.*?</fileGrp>', b"", "history.json"),
        (b"(?s)<FContent>.*?</FContent>", b"", "history.json"),
    ],
)
def test_an_edit_of_embedded_mets_is_refused(store, empty_store, small, tmp_path, old, new, named):
    package = exported(store, small, tmp_path, "embedded")
    package.write_bytes(re.sub(old, new, package.read_bytes()))
    assert named in refusal(empty_store, package)


@ZIPPED
def test_an_edited_history_is_refused_even_where_no_refs_vouch_for_it(store, empty_store, small, tmp_path, kind):
    package = exported(store.view(), small, tmp_path, kind)
    files = {name: data.replace(b'"Make Small"', b'"Forged"') for name, data in entries(package).items()}
    assert "history.json" in refusal(empty_store, rezip(package, files))


@pytest.mark.parametrize(
    "save",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.decode().encode("utf-8-sig"),
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.decode().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        lambda data: etree.tostring(etree.fromstring(data).getroottree(), encoding="utf-8", pretty_print=True),
    ],
)
def test_embedded_mets_may_be_saved_another_way(store, empty_store, small, tmp_path, save):
    package = exported(store, small, tmp_path, "embedded")
    package.write_bytes(save(package.read_bytes()))
    assert_restores(store, empty_store, package)


@ZIPPED
def test_it_is_read_unpacked_and_zipped_again_as_on_a_mac(store, small, tmp_path, kind):
    files = {n.replace("\u00e9", "e\u0301"): d for n, d in entries(exported(store, small, tmp_path, kind)).items()}
    files[".DS_Store"] = b"Finder"
    wrapped = rezip(tmp_path / "again.zip", {f"wrapper/{name}": data for name, data in files.items()})
    folder = write_folder(tmp_path / "unpacked", files)
    for number, source in enumerate([wrapped, folder, folder / "mets.xml"]):
        assert_restores(store, Store.init(tmp_path / f"store-{number}"), source)


def test_a_large_entry_is_checked(store, empty_store, tmp_path):
    package = exported(store, thesis(store), tmp_path, "mets")
    with zipfile.ZipFile(package) as opened:
        at = opened.getinfo("content/v1/files/scans/1.bin").header_offset + 5000
    data = bytearray(package.read_bytes())
    data[at] ^= 1
    package.write_bytes(data)
    assert "scans/1.bin" in refusal(empty_store, package)
