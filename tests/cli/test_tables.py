"""Tables on a terminal: they fit, and no word is split or lost."""

import re
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from gitrepo_cli.output.tables import fitted
from tests.cli.terminal import on_terminal

PROSE = "Field diary of the glacier survey, with notes on weather, snow-depth and the well-being of the 氷河 調査 party"
LINES = [
    "list", "log demo:1", "log demo:1 --events", "ls demo:1", "search diary", "query", "member list demo:2",
    "member of demo:1", "meta get demo:1", "meta list demo:1", "show demo:1", "policy list demo:1", "token list",
    "inspect PACKAGE", "import PACKAGE --dry-run",
]  # fmt: skip


@pytest.fixture
def wordy(store):
    with store.new(message=PROSE) as edit:
        edit.meta_set("dc.title", PROSE)
        edit.meta_set("dc.description.abstract", PROSE * 3, language="en")
        edit.put("field diaries/1911/scans of the second volume/page-0003.txt", b"one")
    with store.new() as edit:
        edit.describe(container=True)
        edit.meta_set("dc.title", PROSE)
        edit.member_add("demo:1")
    store.tag_release("demo:2", recursive=True, message=PROSE)
    return store


@pytest.mark.parametrize("columns", [40, 80, 120])
def test_every_table_fits_and_keeps_its_words(gitrepo, wordy, tmp_path, monkeypatch, columns):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GITREPO_STORE", str(wordy.root))
    gitrepo("export", "demo:1", "-o", "PACKAGE")
    gitrepo("token", "create", "The reading room of the special collections", "--group", "staff")
    for line in LINES:
        piped, shown = gitrepo(*line.split()).out, on_terminal(*line.split(), columns=columns)
        assert all(cell_len(row) <= columns or len(row.split()) == 1 for row in shown.splitlines()), line
        assert not Counter(piped.split()) - Counter(shown.split()), line
        assert set(shown.split()) == set(piped.split()), line


def test_a_cell_wraps_under_its_own_column_and_only_on_a_terminal(gitrepo, wordy):
    heading, *rows = on_terminal("list", "--limit", 1, "--store", wordy.root).splitlines()
    at = heading.index("TITLE")
    assert len(rows) > 1 and rows[0].startswith("demo:1 ")
    assert [row[:at].strip() for row in rows[1:]] == [""] * (len(rows) - 1)
    assert " ".join(row[at:] for row in rows) == PROSE
    assert gitrepo("list", "--limit", 1).out.splitlines()[1].endswith(PROSE)


def test_columns_that_cannot_fit_become_blocks():
    rows = [
        ["ID", "PID", "TITLE"],
        ["demo:1", "hdl:20.500.12345/1.1", "Field diary of the survey"],
        ["demo:2", "", "B"],
    ]
    assert list(fitted(rows, 30)) == [
        "ID     demo:1",
        "PID    hdl:20.500.12345/1.1",
        "TITLE  Field diary of the",
        "       survey",
        "",
        "ID     demo:2",
        "TITLE  B",
    ]


def test_one_long_word_does_not_cost_the_table():
    rows = [["FIELD", "VALUE"], ["dc.title", "Diary"], ["dc.source", "https://example.org/diaries/1911.pdf or paper"]]
    assert list(fitted(rows, 40)) == [
        "FIELD      VALUE",
        "dc.title   Diary",
        "dc.source",
        "    https://example.org/diaries/1911.pdf",
        "           or paper",
    ]


@given(st.lists(st.lists(st.text("ab-/ 氷", max_size=60), min_size=3, max_size=3), min_size=1), st.integers(5, 100))
def test_any_table_fits_and_keeps_its_words(rows, columns):
    lines = list(fitted([["X", "Y", "Z"], *rows], columns))
    assert all(cell_len(line) <= columns or len(line.split()) == 1 for line in lines)
    shown = re.sub("[XYZ]", "", " ".join(lines)).split()
    assert Counter(shown) == Counter(word for row in rows for cell in row for word in cell.split())
