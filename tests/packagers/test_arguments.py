"""A wrong argument is refused at the call, before anything is written."""

import pytest

from gitrepo_packagers import (
    ImportReport,
    backup,
    check_backup,
    cite,
    details_xml,
    export,
    handles,
    import_,
    inspect,
    log_xml,
    repair,
    restore,
)
from gitrepo_store import InputError
from gitrepo_store.errors import WrongTypeError
from tests.packagers.formats.mets.support import make

WRONG_TYPES = [
    ("sources", lambda store, path: import_(store, [path, path])),
    ("store", lambda store, path: import_(store.root, path)),
    ("jobs", lambda store, path: import_(store, path, jobs="2")),
    ("path", lambda store, path: inspect([path])),
    ("ref", lambda store, path: export(store, 1, path)),
    ("progress", lambda store, path: export(store, "demo:1", path, progress=True)),
    ("renew", lambda store, path: backup(store, path, renew=[1])),
    ("store", lambda store, path: backup(store.view(), path)),
    ("source", lambda store, path: check_backup(store)),
    ("refs", lambda store, path: restore(path, path, ["demo:1"])),
    ("older_than", lambda store, path: repair(store, path, older_than=30)),
    ("view", lambda store, path: cite("demo:1", "demo:1")),
    ("since", lambda store, path: handles(store, since="2020-01-01")),  # without asking for a block
    ("ref", lambda store, path: details_xml(store, None)),
    ("ref", lambda store, path: log_xml(store, store.show("demo:1"))),
    ("path", lambda store, path: ImportReport(objects=()).write(1)),
]


@pytest.mark.parametrize(("argument", "call"), WRONG_TYPES)
def test_a_wrong_type_is_named(store, tmp_path, argument, call):
    make(store, "Report")
    with pytest.raises(WrongTypeError, match=f"`{argument}`") as caught:
        call(store, tmp_path / "out")
    assert caught.value.facts == {"argument": argument}
    assert not (tmp_path / "out").exists()


def test_a_misspelt_choice_writes_nothing(store, empty_store, tmp_path):
    export(store, make(store, "Report"), tmp_path / "report.zip")
    backup(store, tmp_path / "backup", jobs=1)
    with pytest.raises(InputError, match="update, keep, replace, new"):
        import_(empty_store, tmp_path / "report.zip", existing="replcae")
    with pytest.raises(InputError, match="update, keep, replace, new"):
        restore(tmp_path / "new", tmp_path / "backup", existing="replcae")
    assert empty_store.list() == [] and not (tmp_path / "new").exists()


@pytest.mark.parametrize("several", [list, set, iter])
def test_paths_may_be_text_and_ids_any_collection(store, tmp_path, several):
    object_id, destination = make(store, "Report"), str(tmp_path / "backup")
    backup(store, destination, jobs=1)
    assert [each.outcome for each in backup(store, destination, renew=several([object_id])).objects] == ["updated"]
    assert restore(str(tmp_path / "new"), destination, jobs=1).counts() == {"created": 1}
