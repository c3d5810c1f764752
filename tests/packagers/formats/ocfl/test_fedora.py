import hashlib
import json

import pytest

from gitrepo_packagers import import_
from gitrepo_store import AccessError
from gitrepo_store.model.relations import RDF
from tests.packagers.formats.bagit.support import contents, fields, imported, policies, record, unpacked
from tests.packagers.formats.ocfl.support import extracted, make_object, read_inventory
from tests.support import write_folder

ACL = "http://www.w3.org/ns/auth/acl#"
EVERYONE = f"<{ACL}agentClass> <http://xmlns.com/foaf/0.1/Agent>"
STAFF = f'<{ACL}agent> "staff"'
BOOK = "info:fedora/book"
CONTAINER_ACL = "fcr-container~fcr-acl.nt"


def header(model, **facts):
    return json.dumps({"interactionModel": f"http://www.w3.org/ns/ldp#{model}", **facts})


def container(name, **facts):
    title = f'<{name}> <http://purl.org/dc/terms/title> "Caf\\u00E9 \\"A\\""@fr .\n'
    return {".fcrepo/fcr-root.json": header("BasicContainer", objectRoot=True, **facts), "fcr-container.nt": title}


def binary(path):
    return {f".fcrepo/{path}.json": header("NonRDFSource", contentPath=path, mimeType="image/tiff"), path: path}


def relations(name, statement):
    rdf = f'<r:RDF xmlns:r="{RDF}" xmlns="urn:example#"><r:Description r:about="{BOOK}">{statement}</r:Description>'
    return binary(name) | {name: f"{rdf}</r:RDF>"}


def acl(holder, who, *, mode="Read", scopes=("accessTo", "default")):
    facts = [who, f"<{ACL}mode> <{ACL}{mode}>", *(f"<{ACL}{scope}> <{holder}>" for scope in scopes)]
    return "".join(f"<{holder}/fcr:acl#rule> {fact} .\n" for fact in facts)


def in_root(root, name, files):
    digest = hashlib.sha256(name.encode()).hexdigest()
    write_folder(root, {"0=ocfl_1.1": "ocfl_1.1\n"})
    return make_object(root / digest[:3] / digest[3:6] / digest[6:9] / digest, name, files)


def test_the_samples_arrive_as_ocfl_py_reads_them(store, corpus, tmp_path):
    roots = sorted(unpacked(corpus, "ocfl/fedora6-migrated-objects", tmp_path / "samples").rglob("ocfl-root"))
    counts = {}
    for root in roots:
        object_id, _ = imported(store, root)
        folder = next(root.rglob("0=ocfl_object_1.0")).parent
        inventory = read_inventory(folder)
        counts[store.resolve(inventory["id"]).id] = len(store.log(object_id))
        for name in inventory["versions"]:
            files = extracted(folder, name, tmp_path / f"{len(counts)}-{name}")
            assert contents(store, f"{object_id}:{name[1:]}") == files
        assert store.show(object_id).valid
    assert counts == {"1711.dl:UWPAbout": 1, "1711.dl:FEG6WWJ664RHQ8X": 3, "fixture:deleted-datastream-1": 3}
    assert store.resolve("fixture:deleted-datastream-1").timestamp.isoformat() == "2021-04-16T22:33:15.147872+00:00"
    store.tag_release("1711.dl:UWPAbout")
    public, details = store.view(), store.show("1711.dl:UWPAbout")
    assert (details.title, details.container) == ("History of UW\u2013Platteville", True)
    assert {file.path for file in public.ls(details.id)} == {"ADMINMD", "BIB0", "DC", "REF", "RELS-EXT", "THUMB"}
    assert public.ls(details.id, "THUMB")[0].media_type == "image/jpeg"
    assert record(public, details.id, "RELS-EXT") == contents(public, details.id)["RELS-EXT"]


def test_descriptions_and_external_content(store, tmp_path):
    film = {".fcrepo/film.json": header("NonRDFSource", externalUrl="https://example.org/film")}
    files = container(BOOK, archivalGroup=True) | binary("page") | film
    imported(store, make_object(tmp_path / "object", BOOK, files), release=True)
    assert fields(store, BOOK) == [("dc.identifier", BOOK), ("dc.title", 'Caf\u00e9 "A"')]
    assert [(f.path, f.url or f.media_type) for f in store.view().ls(BOOK)] == [
        ("film", "https://example.org/film"),
        ("page", "image/tiff"),
    ]


@pytest.mark.parametrize(
    ("more", "closed"),
    [
        ({}, set()),
        ({CONTAINER_ACL: acl(BOOK, EVERYONE)}, set()),
        ({CONTAINER_ACL: acl(BOOK, STAFF)}, {None, "page", "part/page"}),
        ({CONTAINER_ACL: acl(BOOK, EVERYONE, mode="Append")}, {None, "page", "part/page"}),
        ({CONTAINER_ACL: acl(BOOK + "s", EVERYONE)}, {None, "page", "part/page"}),
        ({CONTAINER_ACL: "not triples"}, {None, "page", "part/page"}),
        ({CONTAINER_ACL: acl(BOOK, EVERYONE, scopes=["accessTo"])}, {"page", "part/page"}),
        ({"page~fcr-acl.nt": acl(f"{BOOK}/page", STAFF)}, {"page"}),
        ({"page~fcr-acl.nt": acl(f"{BOOK}/page", EVERYONE)}, set()),
        ({f"part/{CONTAINER_ACL}": acl(f"{BOOK}/part", STAFF)}, {"part/page"}),
        ({"page~fcr-desc.nt": '<x> <http://fedora.info/definitions/1/0/access/objState> "I" .'}, {"page"}),
        (binary("POLICY"), {None}),
        (relations("RELS-EXT", "<policy>policy:private</policy>"), {None}),
        (relations("RELS-EXT", "<policy>policy:public</policy>"), set()),
        (relations("RELS-INT", "<isViewableByRole>curator</isViewableByRole>"), {None}),
        (relations("RELS-EXT", "<unclosed>"), {None}),
    ],
)
def test_what_fedora_restricts_arrives_closed(store, tmp_path, more, closed):
    files = container(BOOK, archivalGroup=True) | binary("page") | binary("part/page") | more
    _, warnings = imported(store, make_object(tmp_path / "object", BOOK, files), release=True)
    assert (policies(store, BOOK), "closed to all" in warnings) == (dict.fromkeys(closed, ()), bool(closed))
    for path in closed:
        with pytest.raises(AccessError):
            list(store.view().cat(BOOK, path or "page"))


@pytest.mark.parametrize("holder", ["info:fedora", "info:fedora/shelf"])
@pytest.mark.parametrize("who", [STAFF, EVERYONE])
def test_resources_nest_and_inherit_access_across_a_storage_root(store, tmp_path, holder, who):
    shelf, scan = "info:fedora/shelf", "info:fedora/shelf/scan"
    for name in ("info:fedora", shelf):
        in_root(tmp_path / "root", name, container(name) | ({CONTAINER_ACL: acl(name, who)} if name == holder else {}))
    files = {".fcrepo/fcr-root.json": header("NonRDFSource", objectRoot=True, contentPath="scan"), "scan": "scan"}
    in_root(tmp_path / "root", scan, files)
    assert import_(store, tmp_path / "root", jobs=1).counts() == {"created": 3}
    assert policies(store, scan) == ({None: ()} if who == STAFF else {})
    assert [member.id for member in store.member_list(shelf)] == [store.resolve(scan).id]
    assert store.ls(scan, "scan")[0].size == 4


def test_a_resource_without_its_parent_arrives_closed(store, tmp_path):
    name = "info:fedora/shelf/book"
    _, warnings = imported(store, make_object(tmp_path / "object", name, container(name)))
    assert policies(store, name) == {None: ()}
    assert "its parent info:fedora/shelf" in warnings


def test_an_object_that_fedora_deleted_since_is_closed_at_once(store, tmp_path):
    files = container(BOOK, archivalGroup=True) | binary("page") | binary("properties")
    imported(store, make_object(tmp_path / "before", BOOK, files), release=True)
    assert [file.path for file in store.view().ls(BOOK)] == ["page"]
    _, warnings = imported(store, make_object(tmp_path / "after", BOOK, files, container(BOOK, deleted=True)))
    assert "its state is deleted" in warnings
    with pytest.raises(AccessError):
        store.view().ls(BOOK)
