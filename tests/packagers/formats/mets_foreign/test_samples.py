import shutil

import pytest
from lxml import etree

from tests.packagers.formats.mets_foreign.packages import digests, imported, refusal, sha256, values
from tests.support import read_folder

PACKAGES = [
    ("archivematica-aip", "data", "METS.828c44bb-e631-4137-8638-bda4434218dc.xml"),
    ("goobi-pembroke", "data", "mets.xml"),
    ("ocrd-grenzboten", "data", "mets.xml"),
    ("eark-csip-minimal", "", "METS.xml"),
]


@pytest.fixture
def samples(corpus):
    return corpus / "samples/mets"


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
@pytest.mark.parametrize(("name", "folder", "manifest"), PACKAGES)
def test_a_package_arrives_with_every_file_and_its_mets(store, samples, tmp_path, name, folder, manifest, packing):
    source = shutil.make_archive(tmp_path / name, packing, samples, name) if packing else samples / name
    (result,) = imported(store, source).objects
    files = read_folder(samples / name / folder)
    assert b"".join(store.meta_cat(result.id, "METS")) == files.pop(manifest)
    assert digests(store, result.id) == {path: sha256(data) for path, data in files.items()}
    assert result.versions == 1 and store.show(result.id).valid
    assert [(each.id, each.outcome) for each in imported(store, samples / name).objects] == [(result.id, "unchanged")]


def test_remote_pages_stay_references_and_mods_gives_the_fields(store, samples):
    imported(store, samples / "goobi-pembroke", release=True)
    hrefs = etree.parse(samples / "goobi-pembroke/data/mets.xml").xpath("//*[local-name()='FLocat']/@*[.!='URL']")
    remote = {href for href in hrefs if href.startswith("http")}
    public = store.view()
    assert len(remote) > 100
    assert {file.url for file in public.ls("demo:1") if file.storage == "external"} == remote
    assert public.show("demo:1").title.startswith("Des Grafen und der Gräfin von Pembrock")
    assert values(public, "demo:1", "dc.rights") == ["CC BY-NC-SA 4.0 International"]
    assert {record.path for record in public.meta_list("demo:1")} == {"DC", "DIM", "MODS"}


def test_the_eark_link_in_another_case_warns(store, samples):
    case, line_ends = imported(store, samples / "eark-csip-minimal").warnings
    assert "'schemas/METS.xsd', which differs in case from the file 'schemas/mets.xsd'" in case
    assert "only with other line ends" in line_ends


@pytest.mark.parametrize(
    ("name", "storage"),
    [
        ("kitodo/metsFromKitodo.xml", "missing"),
        ("mets-board/hathitrust-mets1.xml", "missing"),
        *((f"mets-board/{name}.xml", "external") for name in ("sample-mets1", "simple-mets1", "complex-mets1")),
        ("mets-board/simple-mets2.xml", "external"),
    ],
)
def test_a_bare_document(store, samples, name, storage):
    if storage == "missing":
        assert "--allow-missing" in refusal(store, samples / name)
    (result,) = imported(store, samples / name, allow_missing=storage == "missing").objects
    count = int(etree.parse(samples / name).xpath("count(//*[local-name()='file'])"))
    assert [file.storage for file in store.ls(result.id)] == [storage] * count
    assert b"".join(store.meta_cat(result.id, "METS")) == (samples / name).read_bytes()


@pytest.mark.parametrize(("part", "cause"), [("", "the bag's manifest"), ("data", "METS.828c44bb")])
def test_damage_is_found_by_the_bag_or_by_premis(store, samples, tmp_path, part, cause):
    copy = shutil.copytree(samples / "archivematica-aip", tmp_path / "aip", copy_function=shutil.copyfile)
    (copy / "data/objects/hello.txt").write_text("hullo!\n")
    reason = refusal(store, copy / part)
    assert "hello.txt" in reason and cause in reason
