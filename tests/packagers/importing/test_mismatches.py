"""Packages that fail their own checksums."""

import hashlib

import pytest

from gitrepo_packagers import export, import_
from tests.packagers.formats.bagit.support import contents, imported, make_bag, refusal
from tests.packagers.formats.foxml.support import datastream, document, version
from tests.packagers.formats.mets_foreign.packages import listed, mets
from tests.packagers.formats.ocfl.support import make_object
from tests.support import write_folder


def damaged(kind, folder):
    if kind == "bag":
        return make_bag(folder, {"a": b"rotten"}, listed={"a": b"sound"}, info="Payload-Oxum: 5.1")
    if kind == "mets":
        return write_folder(folder, {"mets.xml": mets(listed("a", b"sound", 'SIZE="5"')), "a": b"rotten"})
    if kind == "foxml":
        digest = f'TYPE="MD5" DIGEST="{hashlib.md5(b"sound").hexdigest()}"'
        return write_folder(folder, {"o.xml": document(datastream("a", version(b"rotten", digest=digest)))})
    make_object(folder, "ark:/1/a", {"a": "sound"})
    next(path for path in (folder / "v1/content").rglob("*") if path.is_file()).write_bytes(b"rotten")
    return folder


@pytest.mark.parametrize("kind", ["bag", "mets", "foxml", "ocfl"])
def test_it_is_taken_only_on_request_and_both_digests_are_recorded_once(store, empty_store, tmp_path, kind):
    source = damaged(kind, tmp_path / "source")
    assert "--allow-mismatch" in refusal(store, source)
    ref, warnings = imported(store, source, allow_mismatch=True)
    assert (contents(store, ref), "do not match" in warnings) == ({"a": b"rotten"}, True)
    assert import_(store, source, allow_mismatch=True, jobs=1).counts() == {"unchanged": 1}
    (facts,) = (event.details for event in store.events(ref))
    digests = [hashlib.new(facts["algorithm"], data).hexdigest() for data in (b"sound", b"rotten")]
    assert ([facts["expected"], facts["found"]], store.verify().faults) == (digests, ())
    export(store, ref, tmp_path / "aip.zip")
    assert import_(empty_store, tmp_path / "aip.zip", jobs=1).counts() == {"created": 1}


def test_a_sound_copy_is_not_taken_for_the_damaged_one(store, tmp_path):
    source = damaged("bag", tmp_path / "source")
    first, _ = imported(store, source, allow_mismatch=True)
    (source / "data/a").write_bytes(b"sound")
    second, _ = imported(store, source)
    assert (contents(store, first), contents(store, second)) == ({"a": b"rotten"}, {"a": b"sound"})


def test_as_the_next_version(store, tmp_path):
    ref = store.create(title="A").id
    imported(store, damaged("bag", tmp_path / "source"), into=ref, allow_mismatch=True)
    assert [(event.type, event.version) for event in store.events(ref)] == [("checksum-mismatch", 2)]
