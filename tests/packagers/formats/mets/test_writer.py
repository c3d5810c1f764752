import base64
import hashlib
from urllib.parse import unquote

import metsrw
import pytest
from lxml import etree

from gitrepo_packagers.formats.mets.revision import revision_element
from tests.packagers.formats.mets.support import FAR, SCAN, assert_valid, entries, exported, find, make, mets_of, thesis
from tests.support import AUTHOR, cat

BOTH = pytest.mark.parametrize("kind", ["mets", "embedded"])
NAMES = ["with space.txt", "a+b [1].txt", "100%.txt", "%20", "caf\u00e9.txt", "a#b?c;d&e.txt"]


def content_of(root, package, file_id):
    (file,) = find(root, f"//m:file[@ID='{file_id}']")
    if embedded := find(file, "m:FContent/m:binData/text()"):
        data = base64.b64decode(embedded[0])
    else:
        data = entries(package)[unquote(find(file, "m:FLocat/@xlink:href")[0])]
    assert (file.get("CHECKSUM"), int(file.get("SIZE"))) == (hashlib.sha256(data).hexdigest(), len(data))
    return data


@BOTH
def test_it_is_valid_mets_with_premis_and_dc(store, tmp_path, corpus, kind):
    root = mets_of(exported(store, thesis(store), tmp_path, kind))
    assert_valid(root)
    assert find(root, "m:dmdSec//dc:title/text()") == ["Unpublished title"]
    assert find(root, "//p:eventType/text()") == [
        *("creation", "publication", "modification", "publication", "modification", "submit")
    ]
    assert "Correct the text" in find(root, "//p:eventDetail/text()")
    assert find(root, "//p:agentIdentifierValue/text()") == [AUTHOR]
    assert set(find(root, "//p:linkingAgentIdentifierValue/text()")) == {AUTHOR}
    second = find(root, "m:amdSec[@ID='version-2']//p:object")[0]
    assert find(second, ".//p:objectIdentifierValue/text()") == ["demo:1:2", "12345/1.2"]
    assert find(second, "p:relationship[p:relationshipType='derivation']//p:relatedObjectIdentifierValue/text()") == [
        "demo:1:1"
    ]
    assert hashlib.sha256(SCAN).hexdigest() in find(root, "//p:messageDigest/text()")


@BOTH
def test_metsrw_reads_the_latest_version(store, tmp_path, kind):
    document = metsrw.METSDocument.fromtree(mets_of(exported(store, thesis(store), tmp_path, kind)))
    files = {entry.label: entry for entry in document.all_files() if entry.type == "Item"}
    assert files.keys() == {"1.bin", "license.txt", "text.txt", "unpublished.txt"}
    assert files["1.bin"].parent.label == "scans"
    assert files["text.txt"].checksum == hashlib.sha256(b"second text").hexdigest()
    assert files["license.txt"].use == "LICENSE"
    assert len(files["text.txt"].get_premis_objects()) == 1


def test_hrefs_lead_to_the_content_however_they_are_decoded(store, tmp_path, corpus):
    package = exported(store, make(store, "Names", {name: name.encode() for name in NAMES}), tmp_path, "mets")
    assert_valid(root := mets_of(package))
    for div in find(root, "//m:div[@TYPE='Item']"):
        assert content_of(root, package, div[0].get("FILEID")) == div.get("LABEL").encode()
    by_metsrw = [entry for entry in metsrw.METSDocument.fromtree(root).all_files() if entry.type == "Item"]
    assert sorted(entries(package)[entry.path].decode() for entry in by_metsrw) == sorted(NAMES)


@BOTH
def test_the_history_map_alone_rebuilds_every_version(store, tmp_path, kind):
    package = exported(store, thesis(store), tmp_path, kind)
    root, files = mets_of(package), {}
    versions = find(root, "m:structMap[@LABEL='History']//m:div[@TYPE='version']")
    assert [version.get("ORDERLABEL") for version in versions] == ["r1", "r2", None]
    for version in versions:
        for change in find(version, "m:div[starts-with(@TYPE, 'file')]"):
            assert (change.get("LABEL") in files) == (change.get("TYPE") != "file added")
            files.pop(change.get("LABEL"), None)
            files.update((change.get("LABEL"), content_of(root, package, fptr.get("FILEID"))) for fptr in change)
        ref = f"demo:1:{version.get('ORDER')}"
        assert files == {file.path: cat(store, ref, file.path) for file in store.ls(ref)}


def test_rights_members_and_other_records(store, tmp_path, corpus):
    object_id = make(store, "Series", {"a.txt": b"a", "b.txt": b"b"}, members=[make(store, "Part")])
    with store.edit(object_id) as edit:
        edit.embargo_set(FAR, file="a.txt")
        edit.meta_put("MODS", b"<mods/>")
    package = exported(store, object_id, tmp_path, "mets")
    assert_valid(root := mets_of(package))
    (rights,) = find(root, "//m:div[@TYPE='Item']/@ADMID")
    assert find(root, f"m:amdSec[@ID='{rights}']//r:Context/@start-date") == ["2999-01-01"]
    assert find(root, "m:structMap[@LABEL='Members']//m:mptr/@xlink:href") == ["info:fedora/demo:1:r1"]
    assert entries(package)[find(root, "//m:mdRef[@MDTYPE='MODS']/@xlink:href")[0]] == b"<mods/>"


@pytest.mark.parametrize("kind", ["mets", "embedded", "aip"])
def test_size_grows_with_the_changes(store, tmp_path, kind):
    def growth(files):
        object_id = make(store, "Many", {f"{number}.txt": b"%d" % number for number in range(files)})
        before = exported(store, object_id, tmp_path, kind).stat().st_size
        for number in range(5):
            with store.edit(object_id) as edit:
                edit.put("0.txt", b"change %d" % number)
        return exported(store, object_id, tmp_path, kind).stat().st_size - before

    assert growth(200) < 1.5 * growth(1)


def test_a_revision_for_harvesters_has_urls_and_no_history(store, corpus):
    ids = [thesis(store), make(store, "Other", {"a.txt": b"a"})]
    roots = [revision_element(store.view().history(i), lambda path: f"https://example.org/{path}") for i in ids]
    assert_valid(roots[0])
    assert sorted(find(roots[0], "//m:FLocat/@xlink:href")) == [
        f"https://example.org/{path}" for path in ("license.txt", "scans/1.bin", "text.txt")
    ]
    assert find(roots[0], "//dc:title/text()") == ["Thesis"]
    assert b"npublished" not in etree.tostring(roots[0])
    assert not find(roots[0], "//p:event")
    assert set(find(roots[0], "//@ID")).isdisjoint(find(roots[1], "//@ID"))
