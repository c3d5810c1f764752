"""DSpace takes our AIPs, Simple Archives and SIPs, and we take what its packager writes."""

import re
import zipfile
from types import SimpleNamespace

import pytest

from gitrepo_packagers import export, import_
from gitrepo_packagers.formats.dspace.registry import _REGISTERED
from gitrepo_store import AccessError, Audience, Store
from tests.packagers.objects import FAR, cautions, change, make, partly_closed
from tests.support import AWKWARD_NAMES, binary, cat

from .dspace import ADMIN

ANYONE = {"Anonymous"}
FIELDS = {"dc.coverage": ["Alps"], "dc.subject": ["Ice", "Snow & <rock>"], "dc.date.modified": ["2020"]}


@pytest.fixture
def tree(store):
    """A community of two collections. The second has the lower id, and they share an item."""
    files = {name: ascii(name).encode() for name in AWKWARD_NAMES} | {"scan.bin": binary(3 * 2**20)}
    plain, closed, shared = make(store, "Plain é", files, fields=FIELDS), partly_closed(store), make(store, "Shared")
    change(store, shared, {"a.txt": b"second"})
    change(store, shared, {"a.txt": b"SECRET draft"}, release=False)
    withdrawn = make(store, "Withdrawn")
    second = make(store, "Second", members=[shared])
    first = make(store, "First", members=[plain, closed, shared, withdrawn], fields={"dc.subject": ["Ice", "Snow"]})
    top = make(store, "Community", members=[first, second])
    store.withdraw(withdrawn, message="Retracted")
    return SimpleNamespace(top=top, first=first, plain=plain, files=files)


def restore(dspace, store, ref, folder):
    dspace.add_group("Staff")
    dspace.packager("-r", "-a", "-t", "AIP", export(store, ref, folder, recursive=True)[0].path)


@pytest.fixture
def collection(dspace, tmp_path):
    """An empty one. DSpace's own handles begin at 1000."""
    other = Store.init(tmp_path / "other", handle_prefix="12345")
    inner = make(other, "Collection", members=[])
    restore(dspace, other, make(other, "Community", members=[inner]), tmp_path / "containers")
    dspace.sql("select setval('handle_seq', 999)")
    return "12345/1"


def originals(dspace, handle):
    return {name: held for (bundle, name), held in dspace.files(handle).items() if bundle == "ORIGINAL"}


def check_partly_closed(dspace, handle, later=f"Anonymous from {FAR}", group="Staff"):
    assert originals(dspace, handle) == {
        "open.txt": (b"open", ANYONE),
        "staff.txt": (b"SECRET staff", {group}),
        "later.txt": (b"SECRET later", {later}),
        "none.txt": (b"SECRET", {"Administrator"}),
    }


def check_fields(dspace, handle):
    fields = dspace.fields(handle)
    assert (fields["dc.title"], fields["dc.subject"]) == (["Plain é"], FIELDS["dc.subject"])
    assert (fields["dcterms.coverage"], fields["dcterms.modified"]) == (["Alps"], ["2020"])


def test_it_restores_a_community_and_we_import_what_it_writes(dspace, store, empty_store, tree, tmp_path):
    restore(dspace, store, tree.top, tmp_path / "aips")
    assert dspace.handles() == {f"12345/{suffix}" for suffix in ("0", "1.1", "2.1", "3.2", "5", "6", "7")}
    held = originals(dspace, "12345/1.1")
    assert sorted(content for content, _ in held.values()) == sorted(tree.files.values())
    assert all(held[name.strip()] == (content, ANYONE) for name, content in tree.files.items() if name.isprintable())
    check_fields(dspace, "12345/1.1")
    check_partly_closed(dspace, "12345/2.1")
    assert originals(dspace, "12345/3.2") == {"a.txt": (b"second", ANYONE)}
    assert dspace.item("12345/3.2") == ("archived", "12345/6", {"12345/5", "12345/6"})
    assert dspace.fields("12345/6")["dc.subject"] == ["Ice; Snow"]

    (tmp_path / "back").mkdir()
    dspace.packager("-d", "-a", "-t", "AIP", "-i", "12345/7", tmp_path / "back/top.zip")
    assert not import_(empty_store, tmp_path / "back", jobs=1).failed
    public, staff = empty_store.view(), empty_store.view(Audience(groups=("Staff",)))
    assert [each.title for each in public.member_list("hdl:12345/7")] == ["First", "Second"]
    assert {each.title for each in public.member_list("hdl:12345/6")} == {"Plain é", "Partly closed", "Shared"}
    assert cat(public, "hdl:12345/1.1", "scan.bin") == tree.files["scan.bin"]
    assert cat(public, "hdl:12345/3.2", "a.txt") == b"second"
    assert cat(staff, "hdl:12345/2.1", "staff.txt") == b"SECRET staff"
    assert public.ls("hdl:12345/2.1", "later.txt")[0].until == FAR
    for name in ("staff.txt", "later.txt", "none.txt"):
        with pytest.raises(AccessError):
            cat(public, "hdl:12345/2.1", name)


def test_it_imports_a_simple_archive_of_a_collection(dspace, collection, store, empty_store, tmp_path):
    files = {name: ascii(name).encode() for name in [*AWKWARD_NAMES, "contents", "handle", "metadata_x.xml"]}
    items = [make(store, "Plain é", files, fields=FIELDS), partly_closed(store), partly_closed(store, "Dean's staff")]
    export(store, make(store, members=items), tmp_path / "saf", format="saf", recursive=True)
    dspace("import", "-a", "-e", ADMIN, "-c", collection, "-s", tmp_path / "saf", "-m", tmp_path / "map")
    assert sorted((tmp_path / "map").read_text().split()[1::2]) == ["12345/1.1", "12345/2.1", "12345/3.1"]
    assert sorted(content for content, _ in originals(dspace, "12345/1.1").values()) == sorted(files.values())
    check_fields(dspace, "12345/1.1")
    check_partly_closed(dspace, "12345/2.1", "Administrator")
    check_partly_closed(dspace, "12345/3.1", "Administrator", "Administrator")

    (tmp_path / "back").mkdir()
    dspace("export", "-t", "ITEM", "-i", "12345/1.1", "-d", tmp_path / "back", "-n", "1")
    [row] = import_(empty_store, tmp_path / "back", jobs=1).objects
    assert sorted(cat(empty_store, row.id, file.path) for file in empty_store.ls(row.id)) == sorted(files.values())


def test_a_simple_archive_is_left_open_without_its_group_as_the_export_warns(dspace, collection, store, tmp_path):
    [(code, details)] = cautions(store, ref := partly_closed(store, "Absent"), tmp_path / "saf", "saf")
    assert code == "would-publish" and "'staff.txt' (Absent)" in details[ref]
    dspace("import", "-a", "-e", ADMIN, "-c", collection, "-s", tmp_path / "saf", "-m", tmp_path / "map")
    assert originals(dspace, "12345/1.1")["staff.txt"][1] == ANYONE


def test_it_ingests_a_sip(dspace, collection, store, empty_store, tmp_path):
    files = {"a b/é.txt": b"named", "scan.bin": binary(2**21)}
    for ref in (make(store, "Plain é", files, fields=FIELDS), partly_closed(store)):
        export(store, ref, tmp_path / "sip.zip", format="sword")
        dspace.packager("-s", "-t", "METS", "-p", collection, tmp_path / "sip.zip")
    assert originals(dspace, "12345/1000") == {name: (content, ANYONE) for name, content in files.items()}
    check_fields(dspace, "12345/1000")
    check_partly_closed(dspace, "12345/1001")

    dspace.packager("-d", "-t", "METS", "-i", "12345/1000", tmp_path / "back.zip")
    [row] = import_(empty_store, tmp_path / "back.zip", jobs=1).objects
    assert {name: cat(empty_store, row.id, name) for name in files} == files


def test_it_refuses_a_sip_whose_content_was_changed(dspace, collection, store, tmp_path):
    export(store, make(store), tmp_path / "sip.zip", format="sword")
    with zipfile.ZipFile(tmp_path / "sip.zip") as sound, zipfile.ZipFile(tmp_path / "bad.zip", "w") as changed:
        changed.writestr("mets.xml", sound.read("mets.xml"))
        changed.writestr("a.txt", b"opex")
    done = dspace.packager("-s", "-t", "METS", "-p", collection, tmp_path / "bad.zip", check=False)
    assert done.returncode and re.search("(?i)checksum", done.stdout)


def test_a_withdrawn_item_is_refused_as_an_aip_and_closed_as_a_sip(dspace, collection, store, tmp_path):
    store.withdraw(ref := make(store), message="Retracted")
    [aip], [sip] = (export(store, ref, tmp_path / f"{kind}.zip", format=kind) for kind in ("aip", "sword"))
    assert "To withdraw item" in dspace.packager("-r", "-t", "AIP", "-p", collection, aip.path, check=False).stdout
    dspace.packager("-s", "-t", "METS", "-p", collection, sip.path)
    assert dspace.readers("12345/1000") == originals(dspace, "12345/1000")["a.txt"][1] == {"Administrator"}


def test_the_warned_refusals_and_their_remedies(dspace, collection, tmp_path):
    """A parent outside the export, another prefix, and a field that is not registered."""
    store = Store.init(tmp_path / "migrated", handle_prefix="999")
    ref = make(store, fields={"local.shelf": ["B 12"]})
    make(store, members=[ref])
    [aip] = export(store, ref, tmp_path / "item.zip")
    restoring = ("-r", "-t", "AIP", "-p", collection, "-o", "ignoreParent=true", aip.path)
    assert "local.shelf" in dspace.packager(*restoring, check=False).stdout
    (tmp_path / "fields.xml").write_text(
        "<dspace-dc-types><dc-type><schema>local</schema><element>shelf</element></dc-type></dspace-dc-types>"
    )
    dspace("registry-loader", "-metadata", tmp_path / "fields.xml")
    assert "Identifier" in dspace.packager(*restoring, check=False).stdout
    with dspace.configured("handle.additional.prefixes = 999"):
        dspace.packager(*restoring)
    assert (dspace.item("999/1.1")[1], dspace.fields("999/1.1")["local.shelf"]) == (collection, ["B 12"])


def test_it_has_every_field_that_we_take_for_registered(dspace):
    names = "select concat_ws('.', short_id, element, qualifier) from metadatafieldregistry"
    registry = dspace.sql(f"{names} join metadataschemaregistry using (metadata_schema_id)")
    assert set(_REGISTERED.values()) <= {name for [name] in registry}
