"""The four reports, as rows, tables, CSV and a page."""

import csv
import io
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from lxml import html

from gitrepo_packagers import backup, export, import_, repair, restore
from gitrepo_store import Grant, Store, collect_warnings
from tests.store.operations.audit.test_identify import PDF, PNG
from tests.support import flip
from tests.web.browser import check_accessible, chromium
from tests.web.site import EMBARGO, STAFF_ONLY, deposit

SOON = datetime.now(UTC).date() + timedelta(days=30)
HOSTILE = '=1+1 <script>alert("x")</script>'


@pytest.fixture
def held(store):
    """demo:1 and demo:2 lie in demo:3, and that in demo:4. demo:5 stands apart."""
    deposit(store, "Maps", {"a.png": PNG, "b.png": PNG, "notes.txt": b"first"})
    deposit(store, "Maps", {"notes.txt": b"second"}, onto="demo:1", change=lambda e: e.embargo_set(SOON, file="a.png"))
    deposit(store, HOSTILE, {"scan.pdf": PDF}, change=lambda edit: edit.policy_set([*STAFF_ONLY, Grant(start=EMBARGO)]))
    deposit(store, "Box", members=["demo:1", "demo:2"])
    deposit(store, "Fonds", members=["demo:3"])
    deposit(Store(store.root, author="Other"), "Apart", {"c.png": PNG}, change=lambda edit: edit.policy_set([]))
    return store


def test_formats_counts_files_and_bytes_for_the_store_or_a_container(held):
    def counts(ref=None):
        rows = held.report(ref, jobs=1).formats()
        return {r.puid or r.media_type: (r.files, r.bytes, r.objects, r.earlier_files, r.earlier_bytes) for r in rows}

    assert counts()["image/png"] == (3, 3 * len(PNG), 2, 0, 0)
    held.identify(jobs=1)
    text, pdf = (1, 6, 1, 1, 5), (1, len(PDF), 1, 0, 0)
    assert counts() == {"fmt/18": pdf, "fmt/11": (3, 3 * len(PNG), 2, 0, 0), "x-fmt/111": text}
    assert counts("demo:4") == {"fmt/18": pdf, "fmt/11": (2, 2 * len(PNG), 1, 0, 0), "x-fmt/111": text}
    held.purge("demo:2", message="why"), held.redact("demo:1", "notes.txt", message="why")
    assert list(counts()) == ["fmt/11"]


def test_external_files_are_counted_apart(store, gitrepo):
    deposit(store, "T", {"a.txt": b"a"}, change=lambda edit: edit.put_url("film.mp4", "https://example.org/film"))
    assert [(r.name, r.files, r.held) for r in store.report().formats()] == [
        ("Not identified", 1, True),
        ("External", 1, False),
    ]
    assert "1 file (1 B). Of 1 more, the store has only an address." in gitrepo("report", "formats").out
    assert store.identify(jobs=1).identified == 1


def test_activity_says_who_imported_or_restored_a_history_of_others(held, empty_store, tmp_path):
    export(held, "demo:5", package := tmp_path / "5.zip", format="aip")
    backup(held, tmp_path / "backup", jobs=1)
    store, since = Store(empty_store.root, author="Migrator"), datetime.now(UTC)
    for dry_run in (True, False, False):
        import_(store, package, dry_run=dry_run)
    restore(store, tmp_path / "backup", "demo:1", jobs=1)
    rows = store.report().activity(since=since)
    assert [(r.agent, r.action, r.id) for r in rows] == [
        ("Migrator", "import", "demo:5"),
        ("Migrator", "restore", "demo:1"),
    ]
    assert rows[0].message == f"Created from {package}"


def test_fixity_remembers_failed_checks_and_counts_current_copies(held, tmp_path):
    def row(name):
        return next(each for each in held.report().fixity() if each.id == name)

    assert {(each.result, each.backed_up, each.copies) for each in held.report().fixity()} == {("unchecked", None, 0)}
    dates = [backup(held, tmp_path / name, jobs=1).date for name in ("near", "far", "far/../near")]
    deposit(held, "Changed since", onto="demo:5")
    flip(next(held.path("demo:2").glob("lfs/objects/*/*/*")))
    held.verify(jobs=1)
    assert [(row(n).result, row(n).copies) for n in ("demo:1", "demo:2", "demo:5")] == [
        ("sound", 2), ("failed", 2), ("sound", 0)
    ]  # fmt: skip
    assert row("demo:5").backed_up == dates[-1] and row("demo:2").problem
    repair(held, tmp_path / "near", jobs=1), held.reindex(jobs=1), held.verify(jobs=1)
    assert row("demo:2").result == "sound" and row("demo:2").failures and row("demo:2").failed < row("demo:2").sound


def test_a_vanished_object_has_its_row(held):
    shutil.rmtree(held.path("demo:5"))
    held.verify(jobs=1)
    assert [(each.id, each.result) for each in held.report().fixity()][-1] == ("demo:5", "failed")


def test_access_lists_what_is_closed_and_what_opens_soon(held, set_clock):
    def rows():
        return [(r.id, r.path, r.revision, r.access, r.opens, r.soon, r.groups) for r in held.report().access()]

    held.withdraw("demo:1:r1", message="why", only_revision=True)
    twins = [("demo:1", path, None, "embargoed", SOON, True, ()) for path in ("a.png", "b.png")]
    rest = [
        ("demo:2", None, None, "embargoed", EMBARGO, False, ("staff",)),
        ("demo:1", None, 1, "withdrawn", None, False, ()),
        ("demo:5", None, None, "restricted", None, False, ()),
    ]
    assert rows() == twins + rest
    set_clock(days=31)
    assert rows() == rest


def test_activity_says_who_did_what_between_two_dates(held, set_clock, gitrepo):
    set_clock(days=2)
    held.lock("demo:1", message="Mine"), held.purge("demo:5", message="Law")
    set_clock(days=4)
    held.unlock("demo:1")
    today = datetime.now(UTC).date()
    rows = gitrepo.json("report", "activity", "--since", today + timedelta(1), "--until", today + timedelta(2))
    assert [(r["action"], r["id"], r["message"]) for r in rows] == [
        ("lock", "demo:1", "Mine"),
        ("purge", "demo:5", "Law"),
    ]
    acts = [(each.action, each.version) for each in held.report("demo:1").activity()]
    assert acts == [("create", 1), ("release", 1), ("change", 2), ("release", 2), ("lock", 2), ("unlock", 2)]


def test_no_report_reads_content_and_later_ones_open_no_object(held, tmp_path):
    def everything():
        report = Store(held.root).report(jobs=1)
        return report.formats(), report.fixity(), report.access(), report.activity()

    shutil.rmtree(held.path("demo:2") / "lfs")
    with collect_warnings() as warnings:
        first = everything()
        for pack in held.root.glob("objects/*/*/*.git/objects/pack/*"):
            pack.unlink()
        assert (everything(), warnings) == (first, [])


def test_a_damaged_index_of_holdings_is_made_again(held):
    rows = held.report(jobs=1).activity()
    (held.root / "cache/holdings.sqlite").write_bytes(b"not a database" * 99)
    assert held.report(jobs=1).activity() == rows


def test_a_damaged_log_fails_no_check_or_backup(held, gitrepo, tmp_path):
    (held.root / "state/audit.sqlite").write_bytes(b"not a database" * 99)
    assert "could not be noted" in gitrepo("backup", tmp_path / "backup", "--jobs", "1").err
    gitrepo("verify", "--jobs", "1")
    assert "move it away" in gitrepo("report", "fixity", code=10).err


@pytest.mark.parametrize("kind", ["formats", "fixity", "access", "activity"])
def test_table_csv_and_json_give_the_same_rows(held, gitrepo, kind):
    rows = gitrepo.json("report", kind)
    cells = list(csv.DictReader(io.StringIO(gitrepo("report", kind, "--format", "csv").out)))
    assert [list(each) for each in cells] == [list(each) for each in rows] != []
    assert not [cell for each in cells for cell in each.values() if cell.startswith("=")]
    assert len(gitrepo("report", kind).out.splitlines()) > len(rows)


def test_an_empty_store_has_empty_reports(store, gitrepo, tmp_path):
    assert [gitrepo.json("report", kind) for kind in ("formats", "fixity", "access", "activity")] == [[]] * 4
    gitrepo("report", "--html", tmp_path / "page.html")


def test_the_page_has_all_four_with_charts_and_needs_nothing_else(held, gitrepo, tmp_path, program):
    held.identify(jobs=1), held.verify(jobs=1)
    gitrepo("report", "--html", path := tmp_path / "page.html")
    document = html.parse(path)
    assert [each.findtext("h2") for each in document.iterfind(".//section") if each.find(".//svg") is not None] == [
        "Formats", "Fixity", "Access", "Activity"
    ]  # fmt: skip
    assert document.xpath("//script | //link | //img | //@src | //@href[not(starts-with(., '#'))]") == []
    assert HOSTILE in document.getroot().text_content()
    with chromium(program) as tab, tab(tmp_path.as_uri(), viewport={"width": 360, "height": 700}) as page:
        page.goto(path.as_uri())
        check_accessible(page)
