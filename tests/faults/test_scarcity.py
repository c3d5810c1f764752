"""Too little memory, an old SQLite and NFS are each named for what they are."""

import os
import resource
import shutil
import sqlite3
import subprocess

import pygit2
import pytest

from gitrepo_store import StorageError, Store, UnsupportedError
from gitrepo_store.disk.staging import Staging, sweep_staging
from tests.support import GITREPO, SOAK, write_folder

MANY = "<r>" + "<a/>" * 3_000_000 + "</r>"
FOXML = f"""<digitalObject xmlns="info:fedora/fedora-system:def/foxml#" VERSION="1.1" PID="old:1">
<datastream ID="BIG" CONTROL_GROUP="X"><datastreamVersion ID="BIG.0" MIMETYPE="text/xml">
<xmlContent>{MANY}</xmlContent></datastreamVersion></datastream></digitalObject>"""


@pytest.mark.parametrize(
    "command", ["meta put demo:2 BIG big.xml", "import old.xml -j1", *["tag-release demo:1"] * SOAK]
)
def test_sound_xml_is_not_called_malformed_for_want_of_memory(store, tmp_path, command):
    write_folder(tmp_path, {"big.xml": MANY, "old.xml": FOXML})
    store.create(title="One"), store.create(title="Two")
    if "demo:1" in command:
        subprocess.run(
            [*GITREPO, "--store", store.root, "meta", "put", "demo:1", "BIG", tmp_path / "big.xml"], check=True
        )
    done = subprocess.run(
        [*GITREPO, "--store", store.root, *command.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (300 * 2**20,) * 2),
    )
    assert (done.returncode, "not enough memory" in done.stderr) == (10, True), done.stderr
    assert "well-formed" not in done.stderr and "Traceback" not in done.stderr


def test_a_sound_pack_is_not_called_damaged_for_want_of_memory(store, monkeypatch):
    class Starved:
        def __init__(self, path):
            pass

        def read(self, oid):
            raise MemoryError

    store.create(title="T")
    monkeypatch.setattr(pygit2, "Odb", Starved)
    with pytest.raises(StorageError) as raised:
        Store(store.root).verify(jobs=1)
    assert raised.value.code == "out-of-memory"


def test_an_old_sqlite_is_named(store, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    for act in (Store(store.root).list, lambda: Store.init(tmp_path / "new")):
        with pytest.raises(UnsupportedError, match=r"SQLite 3\.27 or later"):
            act()
    assert not (tmp_path / "new").exists()


def test_no_file_of_a_staging_folder_is_open_when_it_is_removed(tmp_path, monkeypatch):
    """NFS would rename such a file in place of removing it, and so keep the folder."""
    remove, still_open = shutil.rmtree, []

    def watched(folder, **options):
        opened = (os.path.realpath(f"/proc/self/fd/{each}") for each in os.listdir("/proc/self/fd"))
        still_open.append([path for path in opened if path.startswith(folder)])
        remove(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", watched)
    (staging := Staging(str(tmp_path))).folder()
    staging.close()
    write_folder(tmp_path, {"abandoned/lock": ""})
    assert (sweep_staging(str(tmp_path)), still_open, os.listdir(tmp_path)) == (1, [[], []], ["lock"])
