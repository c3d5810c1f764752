"""Importing a sheet again, after it was corrected."""

import shutil
from datetime import date

import pytest

from gitrepo_packagers import export, import_
from gitrepo_store import AccessError, Grant, Store
from tests.packagers.formats.bagit.support import contents, fields, policies, record
from tests.packagers.formats.spreadsheet.support import imported, members, outcomes, told, values
from tests.support import write_folder

FIRST = "file,title,creator,access,Shelf\na.txt,Leter,Doe,public,1\nb.txt,Minutes,,public,2\n"
BOTH = [("demo:1", "updated"), ("demo:2", "unchanged")]


@pytest.fixture
def again(store, tmp_path):
    imported(store, tmp_path / "in", FIRST, {"a.txt": "a", "b.txt": "b", "c.txt": "c"}, release=True)
    return lambda text, files=None, **options: imported(store, tmp_path / "in", text, files, **options)


def test_each_cell_is_taken_and_can_be_taken_back(store, again):
    corrected = FIRST.replace("Leter,Doe,public,1", "Something else,,public,9")
    assert outcomes(again(corrected, dry_run=True)) == BOTH and store.show("demo:1").version == 1
    assert outcomes(again(corrected, name="fixed.csv")) == BOTH
    assert (fields(store, "demo:1"), b">9<" in record(store, "demo:1", "CSV")) == (
        [("dc.title", "Something else")],
        True,
    )
    assert store.view().show("demo:1").title == "Leter"
    assert again(corrected).counts() == {"unchanged": 2}
    assert outcomes(again(FIRST)) == BOTH
    assert (values(store, "demo:1", "title"), store.show("demo:1").version, store.create().id) == (
        ["Leter"],
        3,
        "demo:3",
    )


def test_rows_may_be_sorted_added_and_removed_and_columns_left_out(store, again):
    report = again("title,file\nNew,c.txt\nLetter,a.txt\n")
    assert outcomes(report) == [("demo:3", "created"), ("demo:1", "updated")]
    assert fields(store, "demo:1") == [("dc.creator", "Doe"), ("dc.title", "Letter")]


def test_a_row_that_became_private_closes_its_object_at_once(store, again):
    assert outcomes(again(FIRST.replace("public,1", "private,1"))) == BOTH
    with pytest.raises(AccessError):
        store.view().cat("demo:1:r1", "a.txt")


def test_only_a_row_that_says_so_opens_its_object(store, again):
    again(FIRST.replace("public,1", "private,1"))
    assert "An empty cell does not open demo:1" in told(again(FIRST.replace("public,1", ",1")))
    again("file,title\na.txt,Leter")
    assert policies(store, "demo:1") == {None: ()}
    again("file,embargo\na.txt,2090-01-01")
    assert policies(store, "demo:1") == {None: (Grant(start=date(2090, 1, 1)),)}
    again(FIRST, release=True)
    assert contents(store.view(), "demo:1") == {"a.txt": b"a"}


def test_a_row_that_is_refused_still_closes_its_object(store, again):
    report = again(FIRST.replace("a.txt,Leter,Doe,public", 'a.txt,"Leter" x,Doe,private'))
    assert report.counts() == {"failed": 1, "unchanged": 1}
    assert "demo:1" in told(report) and policies(store, "demo:1") == {None: ()}


@pytest.mark.parametrize(
    ("cell", "files", "held"),
    [
        ("a.txt", {"a.txt": "rescan"}, {"a.txt": b"rescan"}),
        ("a.txt||c.txt", {}, {"a.txt": b"a", "c.txt": b"c"}),
        ("c.txt", {}, {"c.txt": b"c"}),
    ],
)
def test_files_are_corrected_too(store, again, cell, files, held):
    report = again(FIRST.replace("a.txt", cell), files)
    assert (outcomes(report), contents(store, "demo:1")) == (BOTH, held)
    assert ("stay in its revisions" in told(report)) == ("a.txt" not in held)


def test_changes_in_the_store_stay_and_a_clash_is_told(store, again):
    with store.edit("demo:1") as edit:
        edit.meta_set("creator", "Roe")
        edit.put("note.txt", b"n")
    assert outcomes(again(FIRST.replace("Leter", "Letter"))) == BOTH
    assert (values(store, "demo:1", "creator"), len(contents(store, "demo:1"))) == (["Roe"], 2)
    report = again(FIRST.replace("Leter,Doe,public", "Epistle,Poe,private"))
    assert "both this row and demo:1 have changed their dc.creator" in told(report)
    assert (values(store, "demo:1", "title"), policies(store, "demo:1")) == (["Letter"], {None: ()})
    again(FIRST.replace("Leter,Doe,public", "Epistle,Roe,private"))
    again(FIRST.replace("Leter,Doe,public", "Epistle,Poe,private"))
    assert fields(store, "demo:1") == [("dc.creator", "Poe"), ("dc.title", "Epistle")]


def test_corrections_are_released_but_not_with_other_work(store, again):
    with Store(store.root, author="Ada").edit("demo:2") as edit:
        edit.put("draft.txt", b"d")
    corrected = FIRST.replace("Leter", "Letter").replace("Minutes", "Minute")
    again(corrected)
    report = again(corrected, release=True)
    assert [each.title for each in store.view().list()] == ["Letter", "Minutes"]
    assert "demo:2 is not released: its draft has other work in it, such as version 2 by Ada" in told(report)


def test_a_folder_that_has_moved_is_known(store, again, tmp_path):
    shutil.move(tmp_path / "in", tmp_path / "moved")
    assert outcomes(imported(store, tmp_path / "moved", FIRST.replace("Leter", "Letter"))) == BOTH


@pytest.mark.parametrize("folder", ["in", "other"])
def test_another_batch_with_the_same_names_is_not_mistaken_for_it(store, again, tmp_path, folder):
    text = FIRST.replace("Leter", "Harbour view").replace("Minutes", "Ship at anchor")
    report = imported(store, tmp_path / folder, text, {"a.txt": "x", "b.txt": "y"})
    assert (report.counts(), contents(store, "demo:1")) == ({"created": 2}, {"a.txt": b"a"})
    assert ("resembles the row that made demo:1" in told(report)) == (folder == "in")
    report = imported(store, tmp_path / folder, text.replace("Harbour view", "Quay"))
    assert outcomes(report) == [("demo:3", "updated"), ("demo:4", "unchanged")]


def test_row_numbers_as_ids_mean_nothing_in_the_next_sheet(store, tmp_path):
    text = "id,parent_id,file,title\n1,,,Report {0}\n2,1,{0}-1.txt,Page 1\n3,1,{0}-2.txt,Page 2\n"
    for year in (1990, 1991):
        files = {f"{year}-{page}.txt": f"{year} {page}" for page in (1, 2)}
        assert imported(store, tmp_path, text.format(year), files).counts() == {"created": 3}
    report = imported(store, tmp_path, text.format(1991).replace("Report 1991", "Accounts"))
    assert outcomes(report) == [("demo:4", "updated"), ("demo:5", "unchanged"), ("demo:6", "unchanged")]


def test_other_files_under_a_like_title_do_not_open_what_was_private(store, again):
    again(FIRST.replace("public,1", "private,1"))
    assert "would open it to more readers" in told(again(FIRST, {"a.txt": "another item"}))
    assert (policies(store, "demo:1"), contents(store, "demo:1")) == ({None: ()}, {"a.txt": b"a"})


def test_rows_with_no_files_and_rows_that_share_them(store, tmp_path):
    text = "folder,title,date\n,Ledger,1900\nbox,First part,1901\nbox,Second part,1902\n"
    imported(store, tmp_path, text, {"box/a": "a"})
    report = imported(store, tmp_path, text.replace("Ledger", "Ledgers").replace("Second part", "Appendix"))
    assert outcomes(report) == [("demo:1", "updated"), ("demo:2", "unchanged"), ("demo:3", "updated")]


def test_a_row_moves_to_another_container_and_keeps_those_that_it_never_named(store, tmp_path):
    for name in "abc":
        store.create(id=f"c:{name}", title=name, container=True)
    imported(store, tmp_path, "file,container\na.txt,c:a", {"a.txt": "a"})
    with store.edit("c:c") as edit:
        edit.member_add("demo:1")
    imported(store, tmp_path, "file,container\na.txt,c:b")
    assert [members(store, f"c:{name}") for name in "abc"] == [[], ["demo:1"], ["demo:1"]]


def test_an_id_updates_only_what_a_sheet_made(store, tmp_path):
    store.create(id="x:2", title="By hand")
    imported(store, tmp_path, "id,title\nx:1,Leter")
    report = imported(store, tmp_path / "other", "id,title\nx:1,Epistle\nx:2,Other")
    assert outcomes(report) == [("x:1", "updated"), ("x:2", "failed")] and "gitrepo meta import" in told(report)


@pytest.mark.parametrize(("existing", "outcome"), [("keep", ("demo:1", "skipped")), ("new", ("demo:3", "created"))])
def test_the_other_ways_with_what_exists(again, existing, outcome):
    assert outcomes(again(FIRST.replace("Leter", "Letter"), existing=existing))[0] == outcome


def test_what_was_purged_does_not_come_back_with_a_corrected_row(store, again):
    store.purge("demo:1", message="Law")
    assert again(FIRST.replace("Leter", "Letter")).counts() == {"failed": 1, "unchanged": 1}


def test_objects_with_no_marks_are_known_by_their_files(store, again, empty_store, tmp_path):
    """Such are those of earlier releases, and those that came in a package."""
    for name in ("demo:1", "demo:2"):
        export(store, name, tmp_path / f"{name[-1]}.zip")
        import_(empty_store, tmp_path / f"{name[-1]}.zip")
    write_folder(tmp_path / "in", {"copy/a.txt": "a"})
    text = FIRST.replace("Leter,Doe,public", "Epistle,Doe,private") + "copy/a.txt,Leter,Doe,public,1\n"
    for dry_run in (True, False):
        report = imported(empty_store, tmp_path / "in", text, dry_run=dry_run)
        assert (outcomes(report)[:2], report.objects[2].outcome) == (BOTH, "created")
    assert policies(empty_store, "demo:1") == {None: ()}


LETTERS = ["Letter,1921,private", "Letter,1922,public", "Letter,1923,public"]


@pytest.mark.parametrize("order", [[2, 1, 0], [1, 2], [2]])
def test_like_rows_do_not_swap_their_objects_when_they_move(store, tmp_path, order):
    imported(store, tmp_path, "\n".join(["title,date,access", *LETTERS]))
    report = imported(store, tmp_path, "\n".join(["title,date,access", *(LETTERS[at] for at in order)]))
    assert outcomes(report) == [(f"demo:{at + 1}", "unchanged") for at in order]


def test_a_row_that_takes_the_place_of_a_private_one_does_not_open_it(store, tmp_path):
    imported(store, tmp_path, "\n".join(["title,date,access", *LETTERS]))
    imported(store, tmp_path, "\n".join(["title,date,access", "Letter,1932,public", LETTERS[2]]))
    assert (policies(store, "demo:1"), values(store, "demo:1", "date")) == ({None: ()}, ["1921"])


def test_an_identifier_counts_for_more_than_a_place(store, tmp_path):
    imported(store, tmp_path, "identifier,title,date\nMS 1,Letter,1921\nMS 2,Letter,1922")
    assert outcomes(imported(store, tmp_path, "identifier,title,date\nMS 2,Note,1932")) == [("demo:2", "updated")]


def test_another_list_with_the_usual_titles_is_another_list(store, tmp_path):
    for name, year in (("rowing", 1921), ("choir", 1961)):
        text = f"title,date\nMinutes,{year}\nAccounts,{year}"
        assert imported(store, tmp_path, text, name=f"{name}.csv").counts() == {"created": 2}


@pytest.mark.parametrize("name", ["list.csv", "next.csv"])
def test_the_next_scans_under_the_same_names_are_new(store, tmp_path, name):
    first = "file,title,date\n1.tif,Letter from John Smith 3,1921\n2.tif,Photograph of the harbour,1921\n3.tif,,1921"
    second = "file,title,date\n1.tif,Letter from John Smith 4,1921\n2.tif,Photograph of the church,1921\n3.tif,,1977"
    for text, sheet in ((first, "list.csv"), (second, name)):
        scans = {f"{n}.tif": text * n for n in (1, 2, 3)}
        assert imported(store, tmp_path, text, scans, name=sheet).counts() == {"created": 3}


def test_a_moved_row_that_loses_its_name_and_becomes_private_closes_its_object(store, again, tmp_path):
    shutil.copytree(tmp_path / "in", tmp_path / "copy", copy_function=shutil.copyfile)
    text = FIRST.replace("Leter,Doe,public", "[Withheld],,private")
    assert (outcomes(imported(store, tmp_path / "copy", text)), policies(store, "demo:1")) == (BOTH, {None: ()})


BOX = "folder,file,title,access\nbox,,Box,public\n"


def test_a_private_file_stays_out_of_its_folder_when_its_row_is_misspelt_or_deleted(store, tmp_path):
    files = {"box/open.tif": "o", "box/secret.tif": "s"}
    assert imported(store, tmp_path, BOX + "box,secret.tiff,S,private", files).counts() == {"failed": 2}
    [folder, _] = imported(store, tmp_path, BOX + "box,secret.tif,S,private").objects
    report = imported(store, tmp_path, BOX.replace("Box", "Box one"), release=True)
    assert list(contents(store.view(), folder.id)) == ["open.tif"]
    assert "These stay out" in told(report)


def test_a_file_that_became_private_is_closed_in_its_folder_too(store, tmp_path):
    imported(store, tmp_path, BOX + "box,b,B,public", {"box/a": "a", "box/b": "b"}, release=True)
    imported(store, tmp_path, BOX + "box,b,B,private")
    assert [each.path for each in store.view().ls("demo:1:r1") if not each.restricted] == ["a"]
