import hashlib
import shutil
from base64 import b64decode

import bagit
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from gitrepo_packagers import export, import_, inspect
from gitrepo_store import GitrepoError, Grant, NotFoundError
from tests.packagers.formats.bagit.support import (
    contents,
    fields,
    imported,
    make_bag,
    policies,
    record,
    refusal,
    unpacked,
)
from tests.support import SOAK, binary, git_refs, read_folder, write_folder

INFO = "Contact-Name: Depositor\nContact-Email: depositor@example.org\nBagging-Date: 2020-02-03\n"
MD5 = hashlib.md5(b"a").hexdigest()
NFC, NFD = "caf\u00e9", "cafe\u0301"


def sample_bags(corpus, kind, tmp_path):
    return sorted(path.parent for path in unpacked(corpus, f"bagit/bagit-{kind}", tmp_path / kind).rglob("bagit.txt"))


@pytest.mark.parametrize(("kind", "count"), [("valid", 21), ("warning", 4)])
def test_sound_samples_arrive_as_bagit_python_reads_them(store, corpus, tmp_path, kind, count):
    bags = sample_bags(corpus, kind, tmp_path)
    assert len(bags) == count
    for folder in bags:
        object_id, warnings = imported(store, folder, existing="new")
        held, theirs = contents(store, object_id), bagit.Bag(str(folder))
        assert bool(warnings) == (kind == "warning"), folder
        assert sorted(held) == sorted(path.removeprefix("data/") for path in theirs.payload_files())
        for path, data in held.items():
            listed = theirs.entries[f"data/{path}"]
            assert listed == {name: hashlib.new(name, data).hexdigest() for name in listed}
        if theirs.info:
            kept = etree.fromstring(record(store, object_id, "BAG-INFO"))
            assert {value.get("label") for value in kept.iter("value")} == set(theirs.info)
            (info,) = kept.xpath("file[@path=$name]", name=theirs.tag_file_name)
            data = b64decode(info.text) if info.get("encoding") else info.text.encode()
            assert data == (folder / theirs.tag_file_name).read_bytes()
        assert store.show(object_id).valid


def test_invalid_samples_are_refused_with_their_cause(store, corpus, tmp_path):
    causes = {
        "baginfo-missing-encoding": "lacks the line Tag-File-Character-Encoding",
        "corrupt-data-file": "'data/bare-filename' does not match its checksum",
        "corrupt-tag-file": "'bag-info.txt' does not match its checksum",
        "invalid-version-number": "the version '.97'",
        "missing-baginfo": "'bag-info.txt', which the bag lacks",
        "same-filename-listed-twice-with-different-hashes": "twice, with different checksums",
        "bagit-with-invalid-whitespace": "white space before a colon",
        "notAllManifestsListAllFiles": "missingFromManifest.txt",
    }
    bags = sample_bags(corpus, "invalid", tmp_path)
    assert len(bags) == 9
    for folder in bags:
        assert causes[folder.name] in refusal(store, folder)


@pytest.mark.parametrize("packing", ["zip", "tar", "gztar"])
@pytest.mark.parametrize("wrapped", [True, False])
def test_a_packed_bag_is_the_same_bag(store, tmp_path, packing, wrapped):
    folder = write_folder(tmp_path / "letters", {"a.txt": "a", "sub/b.txt": "b"})
    bagit.make_bag(str(folder))
    place = (tmp_path, "letters") if wrapped else (folder, ".")
    object_id, _ = imported(store, shutil.make_archive(str(folder), packing, *place))
    assert contents(store, object_id) == {"a.txt": b"a", "sub/b.txt": b"b"}
    assert store.show(object_id).title == "letters"
    assert [(o.id, o.outcome) for o in import_(store, folder).objects] == [(object_id, "unchanged")]
    assert store.create(title="Next").id == "demo:2"


def test_bag_info_describes_the_object_but_is_not_public(store, empty_store, tmp_path):
    info = INFO + "Title: Letters\nExternal-Description: From\n  1900\nExternal-Identifier: x-1\nDC-Creator: Anon\n"
    bag = make_bag(tmp_path / "bag", {"a.txt": b"a"}, info=info, tags={"extra/notes.txt": "a <note>\r\n"})
    object_id, _ = imported(store, bag, release=True)
    assert fields(store, object_id) == [
        ("dc.creator", "Anon"), ("dc.description", "From 1900"), ("dc.identifier", "x-1"), ("dc.title", "Letters"),
    ]  # fmt: skip
    (version,) = store.log(object_id)
    assert (version.author, str(version.timestamp.date())) == ("Depositor <depositor@example.org>", "2020-02-03")
    kept = etree.fromstring(record(store, object_id, "BAG-INFO"))
    assert {file.get("path"): file.text for file in kept.iter("file")} == {
        "bag-info.txt": info,
        "extra/notes.txt": "a <note>\r\n",
    }
    assert store.ls(object_id)[0].digests == {"md5": hashlib.md5(b"a").hexdigest()}
    with pytest.raises(NotFoundError):
        record(store.view(), object_id, "BAG-INFO")
    assert git_refs(empty_store, imported(empty_store, bag)[0])["refs/heads/main"] == version.commit


@pytest.mark.parametrize("stated", ["2001-03-25", "25/03/2001", "March 25, 2001"])
def test_the_bagging_date_in_any_spelling_dates_the_version(store, tmp_path, stated):
    object_id, _ = imported(store, make_bag(tmp_path / "bag", {}, info=f"Bagging-Date: {stated}"))
    assert store.resolve(object_id).timestamp.isoformat() == "2001-03-25T00:00:00+00:00"


def test_an_ambiguous_bagging_date_is_not_guessed(store, tmp_path):
    object_id, warnings = imported(store, make_bag(tmp_path / "bag", {}, info="Bagging-Date: 02/03/2001"))
    assert "'02/03/2001'" in warnings
    assert store.resolve(object_id).timestamp.year != 2001


def test_a_large_tag_file_becomes_a_hidden_file(store, tmp_path):
    bag = make_bag(tmp_path / "bag", {"a": b"a"}, tags={"scan.bin": binary(5 * 2**20)})
    object_id, _ = imported(store, bag, release=True)
    assert contents(store, object_id) == {"a": b"a", ".BAG-INFO/scan.bin": binary(5 * 2**20)}
    assert contents(store.view(), object_id) == {"a": b"a"}


@pytest.mark.parametrize(
    ("name", "line", "closed"),
    [
        ("bag-info.txt", "Access: Restricted", True),
        ("bag-info.txt", "Rights: Restricted, staff only", True),
        ("bag-info.txt", "Sensitivity: high", True),
        ("bag-info.txt", "Rights: No known restrictions; not restricted; for private study", False),
        ("aptrust-info.txt", "Access: Institution", True),
        ("APTrust-Info.txt", "Access: Institution", True),
        ("Bag-Info.txt", "Access: Restricted", True),
        ("dpn-tags/dpn-info.txt", "Access: Restricted", True),
        ("bag-info.txt", "Embargo-Until: 2040-01-01", True),
        ("bag-info.txt", "Open-Access: no", True),
        ("bag-info.txt", "Access: Public", False),
        ("bag-info.txt", "Access-Restrictions: none", False),
        ("bag-info.txt", "Accession-Number: 7", False),
    ],
)
def test_a_bag_that_restricts_access_arrives_closed(store, tmp_path, name, line, closed):
    object_id, warnings = imported(store, make_bag(tmp_path / "bag", {"a": b"a"}, tags={name: line}))
    assert (policies(store, object_id), line in warnings) == ({None: ()} if closed else {}, closed)


@pytest.mark.parametrize("encoding", ["UTF-8", "US-ASCII"])
def test_a_bad_line_in_a_profiles_tag_file_hides_no_restriction(store, tmp_path, encoding):
    tags = {"aptrust-info.txt": b"Description: Letters of the\nM\xfcller family\nAccess: Restricted\n"}
    object_id, _ = imported(store, make_bag(tmp_path / "bag", {"a": b"a"}, encoding=encoding, tags=tags))
    assert policies(store, object_id) == {None: ()}


def test_a_restriction_added_to_our_own_bag_closes_it(store, empty_store, tmp_path):
    store.create(write_folder(tmp_path / "letter", {"a": "a"}), title="Letter")
    export(store, "demo:1", tmp_path / "bag", format="bag")
    bag = bagit.Bag(str(tmp_path / "bag"))
    bag.info["Access"] = "Restricted"
    bag.save()
    assert policies(empty_store, imported(empty_store, tmp_path / "bag")[0]) == {None: ()}


def test_a_simple_archive_in_a_bag_is_closed_and_its_folder_keeps_the_permissions(store, tmp_path):
    item = {"item/dublin_core.xml": b"<dublin_core/>", "item/contents": b"a\tpermissions:-r Staff", "item/a": b"a"}
    object_id, warnings = imported(store, make_bag(tmp_path / "bag", item))
    assert (policies(store, object_id), "folder `data`" in warnings) == ({None: ()}, True)
    assert policies(store, imported(store, tmp_path / "bag/data")[0]) == {"a": (Grant("Staff"),)}


def test_a_bag_can_be_the_next_version(gitrepo, store, tmp_path):
    store.create(write_folder(tmp_path / "first", {"old.txt": "old"}), title="Catalogued")
    bag = make_bag(tmp_path / "bag", {"new.txt": b"new"}, info=INFO)
    outcomes = [gitrepo.json("import", bag, "--into", "demo:1")["objects"][0]["outcome"] for _ in range(2)]
    assert outcomes == ["updated", "unchanged"]
    assert (contents(store, "demo:1:1"), contents(store, "demo:1:2")) == ({"old.txt": b"old"}, {"new.txt": b"new"})
    assert store.show("demo:1").title == "Catalogued"
    assert b"Depositor" in record(store, "demo:1", "BAG-INFO")


@pytest.mark.parametrize(
    ("version", "name", "listed", "warning"),
    [
        ("1.0", NFC, NFD, "Unicode normalisation"),
        ("0.97", f"{NFD}/a", f"{NFC}/a", "Unicode normalisation"),
        ("1.0", "Read.me", "READ.ME", "differs in case"),
        ("1.0", "100%.txt", "100%25.txt", ""),
        ("1.0", "100%.txt", "100%.txt", ""),
        ("1.0", "%0A", "%250A", ""),
        ("1.0", "a\r\nb", "a%0D%0ab", ""),
        ("1.0", "a%2Fb", "a%2Fb", ""),
        ("0.97", "100%25", "100%25", ""),
        ("0.97", "50%\n", "50%%0A", ""),
        ("1.0", "Icon\r", "Icon%0D", ""),
        ("0.97", "Icon\r", "Icon%0D", ""),
        ("0.96", "Icon\r", "Icon\r", ""),
        ("1.0", "ends in a space ", "ends in a space ", ""),
        ("1.0", "a\u2028b\x0c", "a\u2028b\x0c", ""),
        ("1.0", "raw-\udcff", "raw-\udcff", ""),
        ("0.97", "sub/a", "sub\\a", ""),
    ],
)
def test_a_file_keeps_its_name_however_the_manifest_spells_it(store, tmp_path, version, name, listed, warning):
    bag = make_bag(tmp_path / "bag", {name: b"x"}, listed={listed: b"x"}, version=version)
    object_id, warnings = imported(store, bag)
    assert contents(store, object_id) == {name: b"x"}
    assert warning in warnings if warning else not warnings


def test_a_manifest_from_md5sum_with_a_comment(store, tmp_path):
    manifest = {"manifest-md5.txt": f"# by hand\n\\{MD5.upper()} *./data/a\\nb\\\\c\n"}
    object_id, _ = imported(store, make_bag(tmp_path / "bag", {"a\nb\\c": b"a"}, tags=manifest))
    assert contents(store, object_id) == {"a\nb\\c": b"a"}


def test_twins_stay_apart(store, tmp_path):
    payload = {NFC: b"1", NFD: b"2", "A": b"3", "a": b"4"}
    assert contents(store, imported(store, make_bag(tmp_path / "bag", payload))[0]) == payload


@pytest.mark.parametrize("has_folder", [True, False])
def test_a_bag_with_no_payload_is_an_object_without_files(store, tmp_path, has_folder):
    bag = make_bag(tmp_path / "bag", {}, info="Payload-Oxum: 0.0\n")
    if not has_folder:  # as git and many zip tools leave it
        (bag / "data").rmdir()
    assert store.ls(imported(store, bag)[0]) == []


def test_empty_files_and_folders_arrive(store, tmp_path):
    bag = make_bag(tmp_path / "bag", {"empty": b""}, tags={"data/hollow": None})
    store.checkout(imported(store, bag)[0], tmp_path / "out")
    assert read_folder(tmp_path / "out") == {"empty": b"", "hollow": None}


@pytest.mark.parametrize("encoding", ["UTF-16", "UTF-16BE", "ISO-8859-1", "UTF-8-SIG"])
def test_tag_files_in_other_encodings(store, tmp_path, encoding):
    bag = make_bag(tmp_path / "bag", {NFC: b"x"}, info="Title: Zo\u00eb\r\n", encoding=encoding)
    object_id, warnings = imported(store, bag)
    assert (contents(store, object_id), store.show(object_id).title, warnings) == ({NFC: b"x"}, "Zo\u00eb", "")


def test_latin_1_that_claims_to_be_utf_8_is_read_with_a_warning(store, tmp_path):
    bag = make_bag(tmp_path / "bag", {NFC: b"x"}, listed={"caf\udce9": b"x"}, tags={"bag-info.txt": b"Title: Zo\xeb"})
    object_id, warnings = imported(store, bag)
    assert (contents(store, object_id), store.show(object_id).title) == ({NFC: b"x"}, "Zo\u00eb")
    assert "Windows-1252" in warnings


def test_what_fetch_txt_names_is_missing_until_a_complete_bag_supplies_it(store, tmp_path):
    elsewhere = write_folder(tmp_path / "elsewhere", {"b": b"b"}) / "b"
    fetch = {"fetch.txt": f"{elsewhere.as_uri()} 1 data/b\n"}
    bag = make_bag(tmp_path / "bag", {"a": b"a"}, listed={"a": b"a", "b": b"b"}, tags=fetch)
    assert "never follows fetch.txt" in refusal(store, bag)
    object_id, _ = imported(store, bag, allow_missing=True)
    assert [file.storage for file in store.ls(object_id)] == ["blob", "missing"]
    assert elsewhere.as_uri().encode() in record(store, object_id, "BAG-INFO")
    shutil.copy(elsewhere, bag / "data")
    assert [(o.id, o.outcome) for o in import_(store, bag).objects] == [(object_id, "supplied")]
    assert contents(store, object_id) == {"a": b"a", "b": b"b"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data/a": ""}, "'data/a' is empty, and does not match"),
        ({"data/stray": "x"}, "'data/stray'"),
        ({"bag-info.txt": "Payload-Oxum: 2.1"}, "the payload has 1 bytes in 1 files"),
        ({"bag-info.txt": "no colon"}, "bag-info.txt, line 1"),
        ({"manifest-sha1.txt": ""}, "not in manifest-sha1.txt"),
        ({"manifest-md5.txt": f"{MD5} data/a\n{MD5} data/a"}, "twice"),
        ({"manifest-md5.txt": f"{MD5} data/../../outside"}, "not a plain path inside the bag"),
        ({"manifest-md5.txt": f"{MD5} bagit.txt"}, "outside the folder data"),
        ({"manifest-md5.txt": "data/a"}, "manifest-md5.txt, line 1"),
        ({"fetch.txt": "urn:x - data/unlisted"}, "fetch.txt lists files that no manifest does"),
        ({"bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: rot13"}, "'rot13', which is unknown"),
        ({"bagit.txt": "BagIt-Version: 2.0\nTag-File-Character-Encoding: UTF-8"}, "'2.0'"),
    ],
)
def test_an_invalid_bag_is_refused_with_its_cause(store, tmp_path, changes, cause):
    assert cause in refusal(store, make_bag(tmp_path / "bag", {"a": b"a"}, tags=changes))


@pytest.mark.parametrize(
    ("name", "cause"), [("bagit.txt", "bagit.txt"), ("manifest-md5.txt", "no payload manifest"), ("data/a", "'data/a'")]
)
def test_a_bag_that_lacks_a_part_is_refused(store, tmp_path, name, cause):
    (make_bag(tmp_path / "bag", {"a": b"a"}) / name).unlink()
    assert cause in refusal(store, tmp_path / "bag")


PIECES = ["\n", "\r", " ", ":", "%0A", "*", "\\", "data/", "a", "..", "\0", MD5, "Title", "Payload-Oxum", "1.1", "-"]


@settings(max_examples=5000 if SOAK else 60)
@given(
    name=st.sampled_from(["bagit.txt", "bag-info.txt", "manifest-md5.txt", "tagmanifest-md5.txt", "fetch.txt"]),
    data=st.lists(st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3)).map(b"".join),
)
def test_any_tag_file_ends_in_the_right_payload_or_our_own_error(tmp_path_factory, name, data):
    bag = make_bag(tmp_path_factory.mktemp("bag"), {"a": b"a"}, tags={name: data})
    try:
        (found,) = inspect(bag)
    except GitrepoError:
        return
    assert len(found.versions) == 1
