from gitrepo_packagers import backup
from gitrepo_packagers.backups.layout import aip_name
from gitrepo_store import GitrepoError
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
