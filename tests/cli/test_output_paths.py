import pytest

from tests.store.operations.signing.tools import write_key
from tests.support import read_folder

COMMANDS = [
    ("export", "demo:1", "-o"),
    ("export", "demo:1", "--format", "bag", "-o"),
    ("handles", "--base-url", "https://example.org", "-o"),
    ("meta", "export", "-o"),
    ("import", "absent", "--report"),
    ("report", "--html"),
    ("signatures", "demo:1", "-o"),
]


@pytest.mark.parametrize("command", COMMANDS)
def test_no_output_lands_among_the_files_of_a_store_or_a_backup(gitrepo, store, empty_store, tmp_path, command):
    store.tag_release(store.create(title="T").id)
    store.sign(key=write_key(tmp_path / "key"))
    gitrepo("backup", tmp_path / "backup", "--jobs", 1)
    (tmp_path / "link").symlink_to(store.root / "state")
    before = read_folder(tmp_path / "backup")
    in_stores = [store.root / "gitrepo.toml", store.path("demo:1") / "packed-refs", tmp_path / "link/ledger"]
    for place in (*in_stores, empty_store.root / "objects/new"):
        assert "own files of the store" in gitrepo(*command, place, code=5).err
    for place in (tmp_path / "backup/backup.json", next((tmp_path / "backup").rglob("*.zip"))):
        assert "lies in the backup" in gitrepo(*command, place, code=5).err
    assert (store.verify().faults, read_folder(tmp_path / "backup")) == ((), before)


def test_no_store_is_made_among_the_files_of_another_or_of_a_backup(gitrepo, store, tmp_path):
    store.create(title="T")
    gitrepo("backup", backup := tmp_path / "backup", "--jobs", 1)
    for place in (store.path("demo:1") / "refs/heads/new", store.root / "state/staging/trial"):
        assert "own files of the store" in gitrepo("init", place, code=5).err
        assert "own files of the store" in gitrepo("restore", backup, "--store", place, code=5).err
        assert not place.exists()
    assert "lies in the backup" in gitrepo("restore", backup, "--store", backup / "aips/trial", code=5).err


def test_a_backup_is_not_taken_for_a_store(gitrepo, store, tmp_path):
    store.create(title="T")
    gitrepo("backup", backup := tmp_path / "backup", "--jobs", 1)
    before = read_folder(backup)
    for command in (("list",), ("verify",), ("create", "--title", "New"), ("restore", backup)):
        assert "is a backup, not a store" in gitrepo(*command, "--store", backup, code=5).err
    for command in (("init",), ("checkout", "demo:1")):
        assert "lies in the backup" in gitrepo(*command, backup / "new", code=5).err
    assert read_folder(backup) == before


def test_an_output_may_lie_beside_them(gitrepo, store):
    store.create(title="T")
    (store.root / "backup.json").write_text("{}")  # a saved report does not make it a backup
    gitrepo("export", "demo:1", "-o", store.root / "letter.zip")
    assert (store.root / "letter.zip").is_file()
