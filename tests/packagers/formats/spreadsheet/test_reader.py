from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitrepo_packagers import import_, inspect
from gitrepo_store import GitrepoError, Grant, NotFoundError
from tests.packagers.formats.bagit.support import contents, fields, imported, policies, record, refusal
from tests.support import SOAK, read_folder, write_folder

FOLDERS = {"one/a.txt": "a", "one/sub/b.txt": "b", "one/hollow": None, "box/caf\u00e9/c.txt": "c"}
CLEAN = 'folder,title,creator\none,"Zo\u00eb, ""A""; B",X||Y\nbox/caf\u00e9,"Two\nlines",\n'
SEMICOLONS = 'Folder;Title;Creator\r\none;"Zo\u00eb, ""A""; B";X||Y\r\nbox\\caf\u00e9;"Two\nlines";\r\n'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="list.csv"):
        return write_folder(tmp_path / "batch", FOLDERS | {name: content}) / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        SEMICOLONS,
        "\ufeff" + SEMICOLONS,
        "sep=;\r\n" + SEMICOLONS,
        "Scans, spring;;\r\n;;\r\n" + SEMICOLONS + ";;\r\n\r\n",
        "Folder\n\n" + CLEAN,
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("folder,title,creator", " FOLDER , DC.Title , dc:creator ,,").replace("one,", "./one/ , "),
        'folder\ttitle\tauthor\none\tZo\u00eb, "A"; B\tX || Y\nbox/cafe\u0301\t"Two\nlines"'.encode("utf-16"),
    ],
)
def test_each_row_is_an_object_however_the_file_was_saved(store, saved, content):
    assert import_(store, saved(content), jobs=1).counts() == {"created": 2}
    assert fields(store, "demo:1") == [("dc.creator", "X"), ("dc.creator", "Y"), ("dc.title", 'Zo\u00eb, "A"; B')]
    assert (fields(store, "demo:2"), contents(store, "demo:2")) == ([("dc.title", "Two\nlines")], {"c.txt": b"c"})
    assert contents(store, "demo:1") == {"a.txt": b"a", "sub/b.txt": b"b"}


def test_a_guessed_encoding_and_a_title_row_are_told(store, saved):
    _, warnings = imported(store, saved("Spring scans\nfolder,title\none,Zo\u00eb".encode("cp1252")))
    assert "Windows-1252, which gives 'Zo\u00eb'" in warnings
    assert "'Spring scans'" in warnings


def test_columns(store, saved, tmp_path):
    text = "id,folder,dc.title[de],dc.date.issued,dcterms.isPartOf,Shelf mark\nlib:7,one,Briefe,1900,Papers,A <1>"
    object_id, warnings = imported(store, saved(text), release=True)
    assert [(f.name, f.value, f.language) for f in store.meta_get("lib:7")] == [
        ("dc.title", "Briefe", "de"), ("dc.date.issued", "1900", None), ("dcterms.isPartOf", "Papers", None),
    ]  # fmt: skip
    assert b'<value label="Shelf mark">A &lt;1&gt;</value>' in record(store, object_id, "CSV")
    assert "'Shelf mark'" in warnings
    with pytest.raises(NotFoundError):
        record(store.view(), object_id, "CSV")
    store.checkout(object_id, tmp_path / "out")
    assert read_folder(tmp_path / "out") == read_folder(tmp_path / "batch/one")


def test_a_row_may_name_one_file_or_none(store, saved):
    assert import_(store, saved("file,title\none/a.txt,\n,Only a record"), jobs=1).counts() == {"created": 2}
    assert [(o.title, contents(store, o.id)) for o in store.list()] == [
        ("a.txt", {"a.txt": b"a"}),
        ("Only a record", {}),
    ]


def test_rows_join_containers_in_order_and_only_once(gitrepo, store, saved):
    for title in ("Default", "Named"):
        store.create(title=title, container=True)
    source = saved("folder,title,container\none,A,\none,B,demo:2\nbox,C,")
    runs = [gitrepo.json("import", source, "--container", "demo:1")["objects"] for _ in range(2)]
    assert [{o["outcome"] for o in run} for run in runs] == [{"created"}, {"unchanged"}]
    assert runs[0][0]["source"] == f"{source}, row 2"
    members = [[member.id for member in store.member_list(each)] for each in ("demo:1", "demo:2")]
    assert members == [["demo:3", "demo:5"], ["demo:4"]]


@pytest.mark.parametrize(
    ("heading", "value", "policy"),
    [
        ("access", "Public", None),
        ("access", "", None),
        ("access", "private", ()),
        ("access", "staff||readers", (Grant("staff"), Grant("readers"))),
        ("Embargo until", "2040-03-02", (Grant(start=date(2040, 3, 2)),)),
        ("embargo", "02.03.2040", (Grant(start=date(2040, 3, 2)),)),
        ("embargo", "3/25/2040", (Grant(start=date(2040, 3, 25)),)),
        ("embargo", "25/03/2040", (Grant(start=date(2040, 3, 25)),)),
        ("embargo", "25-Mar-2040", (Grant(start=date(2040, 3, 25)),)),
        ("dc.date.available", "25/03/2940", ()),
        ("Restricted?", "yes", ()),
        ("Restricted?", "no", None),
        ("Open access", "no", ()),
        ("Staff only", "Yes", ()),
        ("rights", "CC-BY||Private", ()),
        ("dcterms.accessRights", "Reading room only", ()),
        ("Accession number", "12", None),
    ],
)
def test_a_row_that_restricts_access_does_not_arrive_public(store, saved, heading, value, policy):
    assert policies(store, imported(store, saved(f"folder,{heading}\none,{value}"))[0]).get(None) == policy


@pytest.mark.parametrize(
    ("access", "policy"),
    [("Embargoed", (Grant(start=date(2040, 3, 2)),)), ("staff", (Grant("staff"),)), ("closed", ())],
)
def test_an_embargo_opens_only_what_is_meant_to_be_public(store, saved, access, policy):
    object_id, warnings = imported(store, saved(f"folder,access,embargo\none,{access},2040-03-02"))
    assert policies(store, object_id) == {None: policy}
    if access != "Embargoed":
        assert "will not open on 2040-03-02" in warnings
        assert b"2040-03-02" in record(store, object_id, "CSV")


def test_a_list_of_groups_with_commas_warns(store, saved):
    assert "counts as one group" in imported(store, saved('folder,access\none,"staff, students"'))[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,title\none,A", "no column headed 'folder'"),
        ("folder,title\n", "no row below its header"),
        ("folder,title\nabsent,A", "'absent' does not exist"),
        ("folder,title\n../store,A", "not below the folder of the CSV file"),
        ("folder,title\none,A, with a comma", "more cells than the header"),
        ('folder,title\none,"A\nbox,B', "row 2: a quotation mark is never closed"),
        ("folder,embargo\none,02/03/2040", "The embargo '02/03/2040' may mean more than one day"),
        ("folder,embargo\none,soon", "'soon' is not a date"),
        ("folder,id\none,7", "not a system id"),
        ("folder,creator\n,X", "neither a folder nor a title"),
        ("folder,title\none,Zo\u00eb ".encode() + b"\xeb", "line 2"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(store, saved, content, cause):
    assert cause in refusal(store, saved(content))


def test_a_link_is_not_followed(store, saved, tmp_path):
    source = saved("folder\nlink")
    (source.parent / "link").symlink_to(write_folder(tmp_path / "elsewhere", {"x": "x"}))
    assert "symbolic link" in refusal(store, source)


def test_moving_a_column_makes_no_second_object(store, saved):
    imported(store, saved("folder,title,creator,A,B\none,T,C,1,2"))
    assert import_(store, saved("B,A,creator,title,folder\n2,1,C,T,one")).counts() == {"unchanged": 1}


def test_a_bad_row_does_not_stop_the_others(store, saved):
    assert import_(store, saved("folder\nabsent\none"), jobs=1).counts() == {"failed": 1, "created": 1}


def test_a_file_that_the_user_did_not_name_is_not_read(store, saved):
    assert "nothing to import" in refusal(store, saved(CLEAN).parent)


PIECES = [",", ";", "\n", '"', "one", "title", "id", "embargo", "access", "[", "]", ".", "/", "\0", "||", "sep="]


@settings(max_examples=5000 if SOAK else 60)
@given(st.lists(st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=2)).map(b"".join), st.booleans())
def test_any_file_ends_in_objects_or_our_own_error(saved, data, has_header):
    try:
        found = inspect(saved(b"folder," + b"title,embargo\n" * has_header + data))
    except GitrepoError:
        return
    assert {len(each.versions) for each in found} == {1}


def test_a_desktops_litter_makes_no_second_object(store, saved):
    table = saved(CLEAN)
    import_(store, table)
    write_folder(table.parent, {"one/.DS_Store": "x", "one/sub/Thumbs.db": "y"})
    assert import_(store, table).counts() == {"unchanged": 2}


def test_equal_rows_are_an_object_each(store, saved):
    report = import_(store, table := saved("folder,title\none,Untitled\none,Untitled\n"))
    assert (report.counts(), report.warnings) == ({"created": 2}, (f"{table}, row 3: It is the same as row 2.",))
    assert import_(store, table).counts() == {"unchanged": 2}


def test_columns_that_are_easily_mistaken(store, saved):
    assert "'identifier'" in refusal(store, saved("folder,ID\none,MS-001\n"))
    [warning] = import_(store, saved("folder,Donor.phone,dc.date.issued\none,123,1911\n")).warnings
    assert warning.endswith("which are public: 'Donor.phone'.")
