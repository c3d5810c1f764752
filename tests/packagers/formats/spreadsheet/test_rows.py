"""What a row names, how rows hold each other, and what is ambiguous in them."""

import shlex

import pytest

from gitrepo_store import Grant
from tests.packagers.formats.bagit.support import contents, policies
from tests.packagers.formats.spreadsheet.support import imported, members, outcomes, told, values
from tests.support import write_folder

FILES = {"box/open.txt": "o", "box/closed.txt": "c", "box/sub/open.txt": "s", "a.txt": "a", "b;c.txt": "b"}


@pytest.fixture
def sheet(store, tmp_path):
    return lambda text, **options: imported(store, tmp_path / "in", text, FILES, **options)


@pytest.mark.parametrize(
    ("folder", "file", "paths"),
    [
        ("box", "", ["closed.txt", "open.txt", "sub/open.txt"]),
        ("", "a.txt", ["a.txt"]),
        (".", "a.txt", ["a.txt"]),
        ("box", "open.txt", ["open.txt"]),
        ("box", "box/open.txt", ["open.txt"]),
        ("box/open.txt", "open.txt", ["open.txt"]),
        ("Box\\", "OPEN.txt", ["open.txt"]),
        ("box", "open.txt || sub/open.txt", ["open.txt", "sub/open.txt"]),
        ("", "a.txt||box/sub", ["a.txt", "box/sub/open.txt"]),
        ("", "", []),
    ],
)
def test_a_row_takes_what_it_names_and_no_more(store, sheet, folder, file, paths):
    assert sheet(f"folder,filename,title\n{folder},{file},T").counts() == {"created": 1}
    assert sorted(contents(store, "demo:1")) == paths


@pytest.mark.parametrize("row", ["box,a.txt", "box,../a.txt", "box,||", ".,", "box,open.txt||absent"])
def test_a_file_that_is_not_there_does_not_become_the_folder(store, sheet, row):
    assert sheet(f"folder,filename\n{row}").counts() == {"failed": 1}


def test_a_folder_does_not_publish_what_another_row_closes(store, sheet):
    report = sheet("folder,file,access\nbox,,public\nbox,closed.txt,private\nbox/sub,,staff", release=True)
    assert list(contents(store.view(), "demo:1")) == ["open.txt"]
    assert "'box/closed.txt' belongs to row 3, which fewer may read. It is left out here." in told(report)


def test_an_address_is_a_link_and_a_name_may_hold_the_separator(store, sheet):
    sheet("file\nb;c.txt\na.txt;https://example.org/x/map%201.png", separator=";")
    assert list(contents(store, "demo:1")) == ["b;c.txt"]
    assert [(f.path, f.url) for f in store.ls("demo:2")] == [
        ("a.txt", None),
        ("map 1.png", "https://example.org/x/map%201.png"),
    ]


@pytest.mark.parametrize(
    ("heading", "book"), [("id", "x:1"), ("id", "B1"), ("key", "B1"), ("identifier", "MS 4"), ("note", "Book")]
)
def test_rows_are_containers_of_other_rows_in_any_order(store, sheet, heading, book):
    store.create(id="c:1", title="Top", container=True)
    text = f"{heading},file,title,parent\n,a.txt,Page 1,{book}\n{book},,Book,\n,box/open.txt,Page 2,{book}"
    assert sheet(text, container="c:1", release=True).counts() == {"created": 3}
    [volume] = members(store, "c:1")
    assert [each.title for each in store.view().member_list(volume)] == ["Page 1", "Page 2"]
    assert len(store.revisions(volume)) == 1
    assert sheet(text, container="c:1", release=True).counts() == {"unchanged": 3}


def test_a_row_that_states_no_access_takes_that_of_its_container(store, sheet):
    sheet("key,title,parent,access\nc,Page,b,\nb,Book,a,\na,Series,,staff\nd,Cover,b,public")
    assert [policies(store, f"demo:{n}").get(None) for n in (1, 2, 3, 4)] == [(Grant("staff"),)] * 3 + [None]


def test_like_rows_of_two_containers_are_two_objects(store, sheet):
    assert sheet("title,parent\nA,\nB,\nCover,A\nCover,B").counts() == {"created": 4}
    assert (members(store, "demo:1"), members(store, "demo:2")) == (["demo:3"], ["demo:4"])


def test_two_rows_cannot_have_one_key(sheet):
    assert "Row 2 is 'k' too" in told(sheet("key,title\nk,A\nk,B"))


def test_the_map_that_the_warning_gives_can_be_typed_as_it_is(gitrepo, store, tmp_path):
    text = 'file,Photographer,Donor\'s name,Back\na.txt,"Doe, J; Roe, R",X,box/open.txt\n'
    path = write_folder(tmp_path / "in", FILES | {"l.csv": text * 1}) / "l.csv"
    [warning] = [line for line in gitrepo("import", path, "--dry-run").err.splitlines() if "--map" in line]
    options = shlex.split(warning.partition("add: ")[2])
    assert options[1::2] == ["Photographer=dc.creator", "Donor's name=local.donorsname", "Back=file"]
    assert gitrepo("import", path, *options, "--separator", ";").err == ""
    assert (values(store, "demo:1", "creator"), len(contents(store, "demo:1"))) == (["Doe, J", "Roe, R"], 2)


def test_a_map_may_be_a_file(gitrepo, store, tmp_path):
    lines = "# Our columns\r\n\r\n Scan = file\r\n'Titel=dc.title[de]'\r\nA=B = ignore\r\nFrei=access\r\n"
    write_folder(
        tmp_path, {"map.txt": lines.encode("utf-16"), "a.txt": "a", "l.csv": "Scan;Titel;a=b;Frei\na.txt;Kai;x;no"}
    )
    assert gitrepo("import", tmp_path / "l.csv", "--map", tmp_path / "map.txt").err == ""
    assert [(f.value, f.language) for f in store.meta_get("demo:1")] == [("Kai", "de")]
    assert policies(store, "demo:1") == {None: ()}


@pytest.mark.parametrize(
    ("option", "cause"),
    [("Scan", "is no mapping"), ("Scan=no field", "cannot be mapped"), ("Acess=access", "the sheet has only 'file'")],
)
def test_a_wrong_map_is_refused(gitrepo, store, tmp_path, option, cause):
    write_folder(tmp_path, {"a.txt": "a", "l.csv": "file\na.txt"})
    assert cause in gitrepo("import", tmp_path / "l.csv", "--map", option, code=5).err
    assert store.list() == []


def test_a_semicolon_does_not_split_prose(store, sheet):
    sheet("title,description,subject\nA; B,C; D,E; F||G", separator=";")
    assert [values(store, "demo:1", each) for each in ("title", "description", "subject")] == [
        ["A; B"],
        ["C; D"],
        [*"EFG"],
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "outcome", "message"),
    [
        ("creator", "Doe; Roe", "created", "Cell B2 (creator: 'Doe; Roe') is taken as one value"),
        ("subject", "maps|quays", "created", "separate them with ||, or add --separator '|'"),
        ("dc.date.issued", "7306", "failed", "Cell B2 (dc.date.issued) holds 7306, which is a spreadsheet's number"),
        ("date", "43831.0", "failed", "or type 2020-01-01"),
        ("embargo", "51136", "failed", "or type 2040-01-01"),
        ("access", "pubic", "created", "Cell B2 (access: 'pubic') makes the new group 'pubic'"),
        ("subject", '"Ajax" at sea', "failed", "Cell B2 has a stray quotation mark. Put the whole cell"),
        ("subject", 'Ajax"', "created", "Cell B2 (subject: 'Ajax\"') has a stray quotation mark"),
        (
            "subject",
            '"Ajax\nB,x\nC,reel of 5"',
            "failed",
            "Cell B2 has a stray quotation mark, which takes in the next 2",
        ),
        ("subject", '"Ajax', "failed", "never closed, in cell B2"),
    ],
)
def test_what_is_ambiguous_is_told_with_its_cell(sheet, heading, cell, outcome, message):
    report = sheet(f"title,{heading}\nA,{cell}\n")
    assert report.counts() == {outcome: 1}
    assert message in told(report)


def test_what_only_looks_ambiguous_is_not(store, sheet):
    with store.new() as edit:
        edit.policy_set([Grant("staff")])
    row = 'A; B,1920,https://example.org/a;b,reel of 5","One, two.\nThree, four.",staff'
    assert sheet(f"title,date,identifier,format,description,access\n{row}").warnings == ()


def test_a_doubt_about_many_cells_is_told_once(sheet):
    [warning] = sheet("title,creator\n" + "".join(f"T{n},A; B\n" for n in range(9))).warnings
    assert warning.endswith("Likewise B3, B4, B5, B6, B7 and 3 more.")


def test_a_row_goes_into_an_object_with_all_its_cells(store, sheet):
    sheet("file,title,dc.date.issued,dc.type.genre\na.txt,Leter,1900,letters")
    assert outcomes(sheet("file,title,dc.date.issued\nbox/open.txt,Letter,1901", into="demo:1")) == [
        ("demo:1", "updated")
    ]
    sheet("title,subject\n,\nLetter,maps", into="demo:1")
    assert sorted(each.value for each in store.meta_get("demo:1")) == ["1901", "Letter", "letters", "maps"]
    assert list(contents(store, "demo:1")) == ["open.txt"]


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_row_that_misses_its_container_is_not_imported(sheet, dry_run):
    report = sheet("key,parent,title,access\nS1,,Series,private\n,S 1,Part,", dry_run=dry_run)
    assert report.counts() == {"created": 1, "failed": 1}
    assert "Cell B3: the container 'S 1' is neither a row" in told(report)


def test_misspelt_headings(store, sheet):
    assert "'Acess' looks like 'access'" in told(sheet("title,Acess\nA,private")) and store.list() == []
    assert "Dublin Core has none of that name: 'dc.titel'" in told(sheet("file,dc.titel,Accession\na.txt,A,1"))
