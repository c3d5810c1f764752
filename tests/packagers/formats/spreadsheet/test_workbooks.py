import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from gitrepo_packagers import import_, inspect
from gitrepo_packagers.formats.spreadsheet.files.number_formats import shown
from tests.packagers.formats.bagit.support import contents, make_bag, policies, refusal
from tests.packagers.formats.spreadsheet.support import saved_by_libreoffice, told, values, workbook
from tests.support import write_folder

# A value, its format, and what the user saw. Dates have the year first, whatever the computer's habit.
CELLS = [
    (1858, "General", "1858"),
    (9781234567897, "General", "9781234567897"),
    (46.725562, "General", "46.725562"),
    (42, "0000", "0042"),
    (3.5, "0.00", "3.50"),
    (2.675, "0.00", "2.68"),
    (0.25, "0%", "25%"),
    (1234567.5, "#,##0.00", "1,234,567.50"),
    (12, '"MS "000', "MS 012"),
    (123456, "000\\-000", "123-456"),
    (-4, "0;(0)", "(4)"),
    (date(1920, 3, 5), "dd/mm/yyyy", "1920-03-05"),
    (date(1920, 3, 5), "mm-dd-yy", "1920-03-05"),
    (date(1858, 11, 17), "yyyy-mm-dd", "1858-11-17"),
    (date(1920, 3, 1), "mmm yyyy", "1920-03"),
    (date(1920, 1, 1), "yyyy", "1920"),
    (datetime(1999, 12, 31, 23, 30), "yyyy-mm-dd hh:mm", "1999-12-31 23:30"),
    (time(14, 5), "hh:mm", "14:05"),
    (True, "General", "TRUE"),
    ("007", "@", "007"),
    ("two  spaces\nand a line", "General", "two  spaces\nand a line"),
]


def test_a_cell_gives_what_the_user_saw_in_xlsx_and_as_libreoffice_saves_it(store, program, tmp_path):
    rows = [["title", "description"], *([f"Row {at}", value] for at, (value, _, _) in enumerate(CELLS))]
    first = workbook(tmp_path / "list.xlsx", rows, {f"B{at}": code for at, (_, code, _) in enumerate(CELLS, 2)})
    again = (saved_by_libreoffice(program("soffice"), tmp_path / kind, kind, first)[0] for kind in ("xlsx", "ods"))
    for path in (first, *again):
        report = import_(store, path, jobs=1, existing="new")
        assert [values(store, each.id, "description")[0] for each in report.objects] == [seen for *_, seen in CELLS]


@pytest.mark.parametrize(
    ("value", "code", "seen"),
    [
        (0.5, "#.##", ".5"),
        (0, "0", "0"),
        (5, "[$€-407]#,##0.00;[Red]-0", "€5.00"),
        (1.5, "[h]:mm", "36:00"),
        (7370, "d-mmm", "5 Mar"),
        (1e300, "yyyy", "1" + "0" * 300),
        (12345, "0.00E+00", "12345"),
        (7, 'General" cm"', "7 cm"),
    ],
)
def test_rarer_number_formats(value, code, seen):
    assert shown(value, code, datetime(1899, 12, 30)) == seen


def test_a_merged_cell_holds_for_each_of_its_rows(store, program, tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "l.xlsx", [["title", "access"], ["A", "private"], ["B"], ["C"]]))
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "l.xlsx")
    for path in (
        tmp_path / "l.xlsx",
        *saved_by_libreoffice(program("soffice"), tmp_path / "o", "ods", tmp_path / "l.xlsx"),
    ):
        report = import_(store, path, jobs=1, existing="new")
        assert [policies(store, each.id) for each in report.objects] == [{None: ()}, {None: ()}, {}]


@pytest.mark.parametrize(
    ("cell", "cause"), [("=A2", "formula whose result was not saved"), ("#REF!", "the error #REF!")]
)
def test_a_cell_with_no_value_is_not_taken_for_an_empty_one(store, tmp_path, cell, cause):
    reason = refusal(store, workbook(tmp_path / "l.xlsx", [["title", "access"], ["A", cell]]))
    assert "Cell B2" in reason and cause in reason


def test_the_sheet_with_a_header_is_read_and_the_others_are_named(store, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["How to fill this in"])
    for row in (["Photographs"], [], ["File", "Title"], ["a.txt", "Quay"]):
        (book["List"] if "List" in book else book.create_sheet("List")).append(row)
    book.save(write_folder(tmp_path / "in", {"a.txt": "a"}) / "l.xlsx")
    report = import_(store, tmp_path / "in/l.xlsx")
    assert (report.objects[0].source[-5:], store.show("demo:1").title) == ("row 4", "Quay")
    assert "Only the sheet 'List' is read, and not 'Sheet'" in told(report)


def test_a_stray_cell_far_away_is_refused_before_room_is_made_for_it(store, tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "l.xlsx", [["title"], ["A"]]))
    book.active["XFD1000000"] = "x"
    book.save(tmp_path / "l.xlsx")
    assert "spans more than 20,000,000 cells" in refusal(store, tmp_path / "l.xlsx")


@pytest.mark.parametrize("entry", ["xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/styles.xml"])
def test_a_damaged_workbook_is_refused(store, tmp_path, entry):
    with zipfile.ZipFile(workbook(tmp_path / "good.xlsx", [["title"], ["A"]])) as good:
        parts = {name: good.read(name) for name in good.namelist()}
    with zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as bad:
        for name, data in parts.items():
            bad.writestr(name, data[: len(data) // 2] if name == entry else data)
    assert "bad.xlsx" in refusal(store, tmp_path / "bad.xlsx")


def test_a_file_is_read_by_its_content_and_the_old_format_is_named(store, tmp_path):
    workbook(tmp_path / "w.xlsx", [["title"], ["A"]]).rename(tmp_path / "w.csv")
    write_folder(tmp_path, {"c.xlsx": "title\nB\n", "old.xls": b"\xd0\xcf\x11\xe0" + bytes(600)})
    assert import_(store, tmp_path / "w.csv", tmp_path / "c.xlsx").counts() == {"created": 2}
    assert "Save it as xlsx" in refusal(store, tmp_path / "old.xls")


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize("wrapper", ["", "batch/"])
def test_a_sheet_may_be_zipped_with_its_files(store, tmp_path, wrapper):
    sheet = workbook(tmp_path / "l.xlsx", [["file", "title"], ["data.csv||s/a.txt", "Survey"]]).read_bytes()
    files = {"l.xlsx": sheet, "~$l.xlsx": "lock", "data.csv": "file,size\nx,1\n", "s/a.txt": "a", "unnamed.txt": "u"}
    path = zipped(tmp_path / "b.zip", {wrapper + name: data for name, data in files.items()})
    assert [each.format for each in inspect(path)] == ["csv"]
    assert [import_(store, path).counts() for _ in range(2)] == [{"created": 1}, {"unchanged": 1}]
    assert contents(store, "demo:1").keys() == {"data.csv", "s/a.txt"}


def test_a_zip_with_two_sheets_is_refused_and_one_with_packages_gives_those(store, tmp_path):
    two = zipped(tmp_path / "two.zip", {"a.csv": "file\nx\n", "b.csv": "file\nx\n", "x": "1"})
    assert "several sheets: 'a.csv', 'b.csv'" in refusal(store, two)
    make_bag(bag := tmp_path / "bag", {"f": b"1"})
    files = {f"bag/{each.relative_to(bag)}": each.read_bytes() for each in bag.rglob("*") if each.is_file()}
    import_(store, zipped(tmp_path / "bags.zip", files | {"index.csv": "folder,title\nbag,A\n"}))
    assert [list(contents(store, each.id)) for each in store.list()] == [["f"]]
