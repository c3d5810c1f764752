"""Each long call gives its total early, and its amounts add up to that total."""

import pytest

from gitrepo_packagers import backup, check_backup, export, import_, restore
from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.util.warnings import collect_warnings
from tests.packagers.formats.mets.support import FORMATS, SCAN, make, thesis
from tests.support import read_folder, write_folder

ONE_VERSION = {name: {"format": name} for name in ("bag", "saf", "sword")}
ALL_FORMATS = FORMATS | ONE_VERSION


class Recorder:
    def __init__(self):
        self.calls = []

    def __call__(self, amount, total):
        self.calls.append((amount, total))

    def total(self):
        """The one total, which must come before any work and be reached exactly."""
        known = [call for call in self.calls if call != (0, None)]
        [total] = {total for _, total in known}
        assert known[0] == (0, total) and min(amount for amount, _ in known) >= 0
        assert sum(amount for amount, _ in known) == total
        return total


@pytest.fixture
def tree(store):
    """A container, a thesis with a history, and an item that holds one content twice."""
    members = [thesis(store), make(store, "Twins", {"a.bin": SCAN, "b.bin": SCAN})]
    return make(store, "Shelf", members=members)


def content_size(store, object_id):
    return sum(file.size for file in store.history(object_id).contents().values())


@pytest.mark.parametrize("kind", FORMATS)
def test_a_recursive_export_has_one_total(store, tree, tmp_path, kind):
    written = export(store, tree, tmp_path / "out", recursive=True, progress=(seen := Recorder()), **FORMATS[kind])
    assert len(written) == 3
    assert seen.total() == sum(content_size(store, each.id) for each in written) > 2 * len(SCAN)


@pytest.mark.parametrize("kind", ONE_VERSION)
def test_an_export_of_one_version_counts_only_that_version(store, tmp_path, kind):
    object_id = make(store, "Report", {"small.txt": b"small"})
    first = content_size(store, object_id)
    with store.edit(object_id) as edit:
        edit.put("scan.bin", SCAN)
    export(store, f"{object_id}:1", tmp_path / "out", format=kind, progress=(seen := Recorder()))
    assert seen.total() == first


@pytest.mark.parametrize("kind", ALL_FORMATS)
def test_progress_changes_no_byte_of_an_export(store, tree, tmp_path, kind):
    export(store, tree, tmp_path / "plain", recursive=True, **ALL_FORMATS[kind])
    export(store, tree, tmp_path / "told", recursive=True, progress=(seen := Recorder()), **ALL_FORMATS[kind])
    assert read_folder(tmp_path / "told") == read_folder(tmp_path / "plain")
    assert seen.total() > 2 * len(SCAN)


def test_counting_a_tree_repeats_no_warning(store, tree, tmp_path):
    store.withdraw("demo:2", message="Retracted")
    with collect_warnings() as warnings:
        export(store.view(), tree, tmp_path / "out", recursive=True, progress=(seen := Recorder()))
    assert [each.code for each in warnings] == ["member-left-out", "handles-not-kept"]
    assert len(SCAN) < seen.total() < 2 * len(SCAN)


@pytest.mark.parametrize("change", ["grows", "is withdrawn"])
def test_the_total_follows_a_member_that_changes_during_the_export(store, tree, tmp_path, change):
    calls = []

    def progress(amount, total):
        if total is not None and not calls:
            if change == "grows":
                with store.edit("demo:2") as edit:
                    edit.put("late.txt", b"late")
                store.tag_release("demo:2")
            else:
                store.withdraw("demo:2", message="Retracted")
        if total is not None:
            calls.append((amount, total))

    export(store.view(), tree, tmp_path / "out", recursive=True, progress=progress)
    assert sum(amount for amount, _ in calls) == calls[-1][1] != calls[0][1]


@pytest.mark.parametrize("options", [{}, {"existing": "new"}, {"dry_run": True}, {"jobs": 2}], ids=str)
def test_an_import_counts_each_row_once(store, empty_store, tree, tmp_path, options):
    export(store, tree, tmp_path / "in", recursive=True)
    write_folder(
        tmp_path / "in", {"notes.txt": "no source", "broken.zip": "", "item/dublin_core.xml": "<dublin_core/>"}
    )
    report = import_(empty_store, tmp_path / "in", progress=(seen := Recorder()), **{"jobs": 1, **options})
    assert report.counts() == {"created": 4, "failed": 1, "ignored": 1}
    assert seen.total() == 6


def test_an_import_into_an_object_counts_its_one_source(store, tmp_path):
    item = write_folder(tmp_path / "item", {"dublin_core.xml": "<dublin_core/>"})
    import_(store, item, into=make(store, "Target"), progress=(seen := Recorder()))
    assert seen.total() == 1


def test_a_backup_counts_an_id_that_is_only_reserved(store, tree, tmp_path):
    BulkTransfer(store).reserve([Reservation("demo:9")])
    for saved in (3, 0):
        report = backup(store, tmp_path / "backup", jobs=1, progress=(seen := Recorder()))
        assert (len(report.objects), seen.total()) == (saved, 4)


def test_a_check_and_a_restore_count_the_objects(store, tree, tmp_path):
    backup(store, tmp_path / "backup", jobs=1)
    check_backup(tmp_path / "backup", jobs=1, progress=(checked := Recorder()))
    restore(tmp_path / "all", tmp_path / "backup", jobs=1, progress=(whole := Recorder()))
    restore(tmp_path / "one", tmp_path / "backup", "demo:1", jobs=1, progress=(part := Recorder()))
    assert (checked.total(), whole.total(), part.total()) == (3, 3, 1)
