import shutil
import zipfile

from gitrepo_packagers import backup, restore
from gitrepo_packagers.backups.layout import aip_name
from gitrepo_store import GitrepoError, Store
from gitrepo_store.bulk_transfer import BulkTransfer
from tests.support import git_refs


def all_refs(store):
    return {each: git_refs(store, each) for each in BulkTransfer(store).ids()}


def change(store, object_id, text):
    with store.edit(object_id) as edit:
        edit.put("notes.txt", text.encode())


def outcomes(report):
    return {each.id: each.outcome for each in report.objects}


def save(store, dest, **options):
    return outcomes(backup(store, dest, jobs=1, **options))


def aip(dest, object_id):
    return dest / aip_name(object_id)


def lfs_file(store, object_id):
    return next(path for path in (store.path(object_id) / "lfs").rglob("*") if path.is_file())


def answer(question, *arguments):
    """The result, or the error in its place."""
    try:
        return question(*arguments)
    except GitrepoError as error:
        return type(error), str(error)


def supplements(dest):
    return sorted((dest / "aips").rglob("*.supplement.zip"))


def holds(dest, text):
    """Whether any package in a backup has this content, by Python's own unzipping."""
    for path in dest.rglob("*.zip"):
        with zipfile.ZipFile(path) as package:
            if any(package.read(name) == text.encode() for name in package.namelist()):
                return True
    return False


def stale(store, dest):
    """The store, lost and restored from `dest`."""
    shutil.rmtree(store.root)
    assert not restore(store.root, dest, jobs=1).failed
    return Store(store.root)
