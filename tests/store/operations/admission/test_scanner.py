"""The scanner: the real ClamAV with a signature of our own, and programs that fail in each way."""

import io
import json
import sys
import zipfile

import pytest

from gitrepo_packagers import backup, export, import_, restore
from gitrepo_store import Client, GitrepoError, InputError, StorageError
from gitrepo_web import Tokens
from tests.support import binary, configured, write_folder
from tests.traces import traces
from tests.web.site import bearer, serving

BAD = b"a harmless marker for these tests"


def scanning(store, *command, more=""):
    return configured(store, f"[scanner]\ncommand = {json.dumps(list(map(str, command)))}\n{more}")


@pytest.fixture
def clamav(tmp_path, program):
    (database := tmp_path / "own.ndb").write_text(f"Test.Marker:0:*:{BAD.hex()}\n")
    return [program("clamscan"), "--no-summary", "--database", database]


@pytest.fixture
def guarded(store, clamav):
    return scanning(store, *clamav, more="files_at_once = 50")


def zipped(data):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.txt", data * 9)
    return stream.getvalue()


@pytest.mark.parametrize("content", [BAD, binary(2**20 + 1) + BAD, zipped(BAD)], ids=["small", "large", "zipped"])
def test_a_hit_refuses_the_version_and_names_the_file(guarded, gitrepo, tmp_path, content):
    folder = write_folder(tmp_path / "in", {"clean.txt": "clean", "-rf $(x).doc": content})
    told = gitrepo("create", folder, code=InputError.exit_code).err
    assert "-rf $(x).doc: Test.Marker" in told and "clean.txt" not in told and str(guarded.root) not in told
    assert (guarded.list(), traces(guarded.root, content)) == ([], [])
    (folder / "-rf $(x).doc").unlink()
    assert guarded.create(folder).id == "demo:1"
    with pytest.raises(InputError) as refused, guarded.edit("demo:1") as edit:
        edit.put("later.bin", content)
    assert (refused.value.code, refused.value.facts["paths"]) == ("scanner-refused", ("later.bin",))
    assert guarded.verify(jobs=1).faults == () and len(guarded.log("demo:1")) == 1
    scans = [(row.action, row.id, row.message) for row in guarded.report().activity() if "scan" in row.action]
    assert [each[:2] for each in scans] == [("scan-refused", None), ("scan", None), ("scan-refused", "demo:1")]
    assert "Test.Marker" in scans[0][2] and "$(x)" not in scans[0][2]


def test_a_refused_upload_does_not_stay_on_the_server(guarded):
    guarded.role_grant("ada", "depositor")
    with serving(guarded, write=True) as site:
        client = Client(site.url, token=Tokens(guarded).create("ada")[1])
        with pytest.raises(InputError, match=r"Test\.Marker"), client.new() as edit:
            edit.put("clean.txt", b"clean"), edit.put("small.txt", BAD), edit.put("large.bin", binary(2**20) + BAD)
    assert traces(guarded.root, BAD) == []


def test_the_form_comes_back_with_the_scanners_words_and_what_was_typed(guarded):
    guarded.role_grant("ada", "depositor")
    with serving(guarded, write=True) as site:
        given = {"data": {"title": "Kept title"}, "files": {"files": ("a.doc", BAD)}}
        page = site.post("/deposit", headers=bearer(Tokens(guarded).create("ada")[1]), **given)
    assert page.status_code == 400 and "a.doc: Test.Marker" in page.text and "Kept title" in page.text
    assert traces(guarded.root, BAD) == []


def test_a_record_is_scanned_too(guarded):
    with pytest.raises(InputError, match="The record NOTES"), guarded.new() as edit:
        edit.meta_put("NOTES", b"<notes>%s</notes>" % BAD)


def test_an_import_refuses_only_the_object_with_a_hit_in_any_version(guarded, empty_store, tmp_path):
    (folder := tmp_path / "packages").mkdir()
    for content in (BAD, b"clean"):
        with empty_store.new() as edit:
            edit.put("a.txt", content)
        with empty_store.edit(edit.record.id) as edit:
            edit.put("a.txt", b"replaced")
        export(empty_store, edit.record.id, folder / f"{edit.record.id[-1]}.zip", format="aip")
    rows = import_(guarded, folder, jobs=2).objects
    assert [row.outcome for row in rows] == ["failed", "created"] and "a.txt: Test.Marker" in rows[0].reason


def test_a_corrected_row_of_a_sheet_is_scanned(guarded, tmp_path):
    write_folder(tmp_path, {"sheet.csv": "id,title,file\nx:1,T,a.txt\n", "a.txt": "clean"})
    assert import_(guarded, tmp_path / "sheet.csv", jobs=1).counts() == {"created": 1}
    (tmp_path / "a.txt").write_bytes(BAD)
    assert "a.txt: Test.Marker" in import_(guarded, tmp_path / "sheet.csv", jobs=1).failed[0].reason


def test_a_restore_needs_no_scanner(store, tmp_path):
    store.create(write_folder(tmp_path / "in", {"a.txt": "a"}))
    backup(scanning(store, tmp_path / "not-installed"), tmp_path / "backup", jobs=1)
    assert restore(tmp_path / "restored", tmp_path / "backup", jobs=1).counts() == {"created": 1}


@pytest.mark.parametrize(
    ("script", "told"),
    [
        (None, "cannot be run"),
        ("import os; os.kill(os.getpid(), 9)", "ended with the code -9"),
        ("import time; time.sleep(60)", "timeout_seconds = 1"),
        ("clamav", "ended with the code 2"),
    ],
)
def test_a_failed_scan_refuses_the_content(store, clamav, tmp_path, script, told):
    clamav[-1].unlink()
    command = {None: [tmp_path / "absent"], "clamav": clamav}.get(script, [sys.executable, "-c", script])
    store = scanning(store, *command, more="timeout_seconds = 1" * ("sleep" in (script or "")))
    with pytest.raises(StorageError, match=told) as failed, store.new() as edit:
        edit.put("a.txt", b"clean")
    assert (failed.value.code, store.list()) == ("scan-failed", [])


def test_only_new_content_is_scanned(store, tmp_path):
    folder = write_folder(tmp_path / "in", {"old.txt": "old"})
    store.create(folder)
    note = f"import sys; open({str(tmp_path / 'seen')!r}, 'a').write(open(sys.argv[1]).read() + ' ')"
    with scanning(store, sys.executable, "-c", note).edit("demo:1") as edit:
        edit.mirror(write_folder(folder, {"new.txt": "new", "twin.txt": "new"}))
        edit.meta_set("dc.title", "Fields are no content")
    assert (tmp_path / "seen").read_text() == "new "


@pytest.mark.parametrize("table", ["command = []", 'command = "clamscan"', 'command = ["x"]\nfiles_at_once = 0', ""])
def test_a_malformed_setting_is_refused_and_not_ignored(store, table):
    with pytest.raises(
        GitrepoError, match=r"needs a command|scanner: command|files_at_once must|scanner: it lacks 'command'"
    ):
        configured(store, f"[scanner]\n{table}")
