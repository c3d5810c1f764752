"""An exported sheet that comes back untouched changes nothing."""

from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitrepo_packagers import import_, meta_export, meta_import
from gitrepo_store import FieldValue, Grant, InputError, LimitError, Store
from tests.packagers.formats.spreadsheet.support import read_csv, saved_by_libreoffice, values, write_csv
from tests.support import SOAK

AWKWARD = [
    "=1+1", "=HYPERLINK(\"x\")", "+44 20", "-5", "@home", "007", "0", "1.10", "1e5", "1,000", "12345678901234567890",
    "1901", "1901-05-03", "1901-05", "3/4", "5 March 1901", "Mar-20", "12:30", "50%", "$5", "(5)", "true",
    "'007", "''", "'s-Hertogenbosch", "'", 'say "hi"', '"', "a,b;c", "a||b", "a|", " padded ",
    "cr\r\nlf", "a  b", "Zoë 日本 \U0001f600", "_x000D_", "<r>x</r>", "a::b::600",
    "#N/A", "tab\there", "two\nlines", "http://example.org/?a=1&b", "\u00a0x", "7306", "x" * 5000,
]  # fmt: skip
POLICIES = [
    (), [Grant("staff"), Grant(start=date(2090, 1, 2))], [Grant(end=date(2090, 1, 2))], [Grant("private")],
    [Grant("a", date(2030, 1, 1), date(2031, 1, 1))], [Grant()],
]  # fmt: skip


@pytest.fixture
def awkward(store):
    store.create(title="Box", container=True)
    for at, value in enumerate(AWKWARD):
        with store.new(within="demo:1") as edit:
            edit.meta_set("title", f"Item {at}")
            edit.meta_set("description", value)
            edit.meta_set("dc.subject.other", value, "second", language="de-CH")
            edit.meta_set("local.Odd", value)
            edit.policy_set(POLICIES[at] if at < len(POLICIES) else None)
    return store


def versions(store):
    return [(each.id, each.version) for each in store.list()]


def test_also_after_libreoffice_has_opened_and_saved_it(awkward, program, tmp_path):
    before, sheets = versions(awkward), []
    for kind in ("csv", "xlsx"):
        meta_export(awkward, path := tmp_path / f"from-{kind}.{kind}")
        saved = (saved_by_libreoffice(program("soffice"), tmp_path / to, to, path) for to in ("csv", "xlsx", "ods"))
        sheets += [path, *(each for [each] in saved)]
    for path in sheets:
        report = meta_import(awkward, path, release=True, jobs=1)
        assert ([row.changes or row.reason for row in report.rows if row.outcome != "unchanged"], report.warnings) == (
            [],
            (),
        ), path
    assert (versions(awkward), awkward.view().list()) == (before, [])
    for path in (tmp_path / "from-xlsx.xlsx", tmp_path / "xlsx/from-csv.xlsx"):
        cells = [
            cell for row in openpyxl.load_workbook(path).active.iter_rows() for cell in row if cell.value is not None
        ]
        assert {cell.value for cell in cells if cell.data_type != "s"} <= {1, 1901, 7306}, (
            "whole numbers come to no harm"
        )


def test_a_value_beside_an_edited_one_comes_back_as_it_was(awkward, tmp_path):
    meta_export(awkward, path := tmp_path / "all.csv", within="demo:1")
    rows = read_csv(path)
    for row in rows:
        row["dc.subject.other[de-CH]"] = row["dc.subject.other[de-CH]"].replace("second", "third")
    assert meta_import(awkward, write_csv(path, rows), jobs=1).counts() == {"updated": len(AWKWARD)}
    assert [values(awkward, row["id"], "dc.subject.other") for row in rows] == [[each, "third"] for each in AWKWARD]


def test_no_cell_of_a_csv_file_runs_as_a_formula(awkward, tmp_path):
    meta_export(awkward, tmp_path / "all.csv")
    assert not [
        cell for row in read_csv(tmp_path / "all.csv") for cell in row.values() if cell.startswith(tuple("=+-@"))
    ]


TEXTS = st.lists(st.sampled_from([*"'=|:\"0 1a,\n\r\t-", "||", "::600", "_x0041_", "é"]), min_size=1, max_size=6).map(
    "".join
)


@settings(max_examples=2000 if SOAK else 25)
@given(st.lists(st.tuples(TEXTS, st.sampled_from([None, "en", "en_US"]), st.none() | st.just("k")), max_size=4))
def test_any_values_come_back(tmp_path_factory, entries):
    store = Store.init((folder := tmp_path_factory.mktemp("any")) / "store")
    with store.new() as edit:
        edit.meta_replace("dc.title.x", [FieldValue("dc.title.x", *entry) for entry in entries])
    for name in ("a.csv", "a.xlsx"):
        meta_export(store, folder / name)
        assert meta_import(store, folder / name).counts() == {"unchanged": 1}


def test_real_objects_come_back(store, corpus, tmp_path):
    for sample in ("dspace/aip-site-6.2", "foxml", "mets"):
        import_(store, corpus / "samples" / sample, allow_missing=True, jobs=1)
    for name in ("all.csv", "all.xlsx"):
        assert meta_export(store, tmp_path / name).rows == len(store.list()) > 30
        assert meta_import(store, tmp_path / name, jobs=1).counts() == {"unchanged": len(store.list())}


def test_the_columns_and_which_objects_get_a_row(gitrepo, store, tmp_path):
    store.create(title="Top", container=True)
    store.create(title="Box", container=True, within="demo:1")
    with store.new(within="demo:2") as edit:
        edit.meta_set("title", "Brief", language="de")
        edit.meta_set("creator", "A", "B")
        edit.embargo_set(date(2090, 1, 1))
    store.tag_release(store.create(title="Loose").id)
    gitrepo("meta", "export", "--in", "demo:1", "-o", path := tmp_path / "a.csv")
    assert read_csv(path)[1] == {
        "id": "demo:3", "version": "1", "dc.title": "", "dc.title[de]": "Brief", "dc.creator": "A||B",
        "access": "public", "embargo": "'2090-01-01", "container": "demo:2", "was in": "demo:2",
    }  # fmt: skip
    for arguments, ids in (
        ([], "1234"),
        (["--in", "demo:1"], "23"),
        (["12345/4", "demo:2", "demo:4"], "42"),
        (["--public"], "4"),
    ):
        gitrepo("meta", "export", *arguments, "-o", path)
        assert [row["id"] for row in read_csv(path)] == [f"demo:{n}" for n in ids]
    gitrepo("meta", "export", "--in", "demo:4", "-o", path, code=7)


def test_what_cannot_be_written_leaves_no_file(store, tmp_path):
    store.create(title="x" * 40_000)
    with pytest.raises(LimitError, match=r"Cell C2 \(dc.title of demo:1\)"):
        meta_export(store, tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"must end in \.csv or \.xlsx"):
        meta_export(store, tmp_path / "a.ods")
    assert [each.name for each in tmp_path.iterdir()] == ["store"]
