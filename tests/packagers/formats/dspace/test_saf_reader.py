import pytest

from gitrepo_store import AccessError, Audience, NotFoundError
from tests.packagers.formats.mets_foreign.packages import imported, mets, readable, refusal, write_zip
from tests.support import write_folder

TITLE = '<dublin_core><dcvalue element="title" qualifier="none"> Café </dcvalue></dublin_core>'


def item(tmp_path, contents, **files):
    return write_folder(tmp_path / "item", {"dublin_core.xml": TITLE, "contents": contents, "a.txt": "a", **files})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_however_the_list_is_saved(store, tmp_path, encoding):
    lines = "a.txt\tdescription:Résumé: 1\tprimary:true\tpermissions:-r 'Reading Room'\t\r\n\r\nlicense.txt \r\n"
    imported(store, item(tmp_path, lines.encode(encoding), **{"license.txt": "terms"}), release=True)
    assert [(f.path, f.bundle, f.label, dict(f.properties)) for f in store.ls("demo:1")] == [
        ("a.txt", "ORIGINAL", "Résumé: 1", {"primary": "true"}),
        ("license.txt", "LICENSE", "", {}),
    ]
    assert store.show("demo:1").title == "Café"
    assert readable(store.view(), "demo:1") == {"license.txt"}
    assert len(readable(store.view(Audience(groups=("Reading Room",))), "demo:1")) == 2


@pytest.mark.parametrize(("permission", "is_open"), [("-r Anonymous", True), ("-w 'Anonymous'", False)])
def test_only_a_permission_to_read_opens(store, tmp_path, permission, is_open):
    imported(store, item(tmp_path, f"a.txt\tpermissions:{permission}"), release=True)
    assert bool(readable(store.view(), "demo:1")) == is_open


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.txt\tpermision:-r Staff", "line 1: 'permision' is not an option"),
        ("a.txt\tpermissions:Staff", "line 1: write the permission"),
        ("a.txt permissions:-r Staff", "must follow a tab"),
        ("a.txt\tbundle:ORIGINAL permissions:-r Staff", "must follow a tab"),
        ("a.txt\tdescription:Letter Permissions: -r Staff", "must follow a tab"),
        ("a.txt\tbundle:ORIGINAL permission:-r Staff", "must follow a tab"),
        ("a.txt\tbundle:ORIGINAL,permissions:-r Staff", "must follow a tab"),
        ("a.txt\tbundle:ORIGINAL permissions -r Staff", "must follow a tab"),
        ("a.txt\tdescription:Letter;permision:-r Staff", "must follow a tab"),
        ("a.txt\tiiif-label:Front permission:-r Staff", "must follow a tab"),
        ("b.txt", "--allow-missing"),
        ("../item/a.txt", "--allow-missing"),
        ("-r -s 0 -f big/video.mp4", "--allow-missing"),
    ],
)
def test_a_bad_line_is_refused(store, tmp_path, line, cause):
    assert cause in refusal(store, item(tmp_path, line))


@pytest.mark.parametrize("label", ["Letter: -recto", "Key: -w means west", "Permissions: ask the donor"])
def test_a_description_may_look_like_an_option(store, tmp_path, label):
    imported(store, item(tmp_path, f"a.txt\tdescription:{label}"))
    assert [file.label for file in store.ls("demo:1")] == [label]


def test_a_handle_finds_the_item_but_does_not_release_it(store, tmp_path):
    imported(store, item(tmp_path, "a.txt", handle="10673/7\n"))
    assert {store.resolve(ref).id for ref in ("10673/7", "hdl:10673/7")} == {"demo:1"}
    with pytest.raises(NotFoundError):
        store.view().resolve("10673/7")


def test_dublin_core_in_any_case(store, tmp_path):
    fields = '<dcvalue Element="Title">Letter</dcvalue>'
    fields += '<dcvalue element="description" Qualifier="Provenance">Clerk</dcvalue>'
    imported(
        store,
        item(tmp_path, "a.txt", **{"dublin_core.xml": f'<dublin_core schema="DC">{fields}</dublin_core>'}),
        release=True,
    )
    assert [field.name for field in store.meta_get("demo:1")] == ["dc.title", "dc.description.provenance"]
    assert [field.value for field in store.view().meta_get("demo:1")] == ["Letter"]


@pytest.mark.parametrize("name", ["metadata_local.xml", "Metadata_local.XML"])
def test_embargo_terms_close_the_item(store, tmp_path, name):
    terms = '<dublin_core schema="local"><dcvalue element="embargo" qualifier="terms">forever</dcvalue></dublin_core>'
    report = imported(store, item(tmp_path, "a.txt", **{name: terms}), release=True)
    assert "local.embargo.terms" in report.warnings[0]
    with pytest.raises(AccessError):
        store.view().show("demo:1")


def test_a_zip_of_items_one_of_which_holds_mets(store, tmp_path):
    files = {f"saf/{name}/dublin_core.xml": TITLE for name in "ab"}
    files |= {"saf/b/contents": "mets.xml", "saf/b/mets.xml": mets("")}
    assert imported(store, write_zip(tmp_path / "saf.zip", files)).counts() == {"created": 2}
    assert [file.path for file in store.ls("demo:2")] == ["mets.xml"]


def test_the_handle_of_an_item_is_never_minted_for_another(store, tmp_path):
    imported(store, item(tmp_path, "a.txt", handle="12345/3"), release=True)
    assert store.create(title="The next").id == "demo:4"
    [chosen] = store.tag_release(store.create(title="Chosen", id="demo:3").id)
    assert (chosen.pid, store.resolve("hdl:12345/3").id) == ("hdl:12345/demo-3.1", "demo:1")
