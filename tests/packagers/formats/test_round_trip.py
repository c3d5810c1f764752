"""A package is complete: after export and import into an empty store, stock git finds the same refs."""

import json
import zipfile

import bagit
import pytest
from hypothesis import Phase, given, settings

from gitrepo_packagers import import_
from gitrepo_packagers.formats.common.history_document import write_document
from gitrepo_store import Store
from tests.packagers.formats.mets.support import FORMATS, assert_valid, exported, mets_of
from tests.packagers.histories import LARGE, foreign_versions, make_up, play, starts, stories
from tests.support import AWKWARD_NAMES, CORPUS, SOAK, git, git_refs, json_schema, read_folder, write_folder

EXAMPLES = settings(max_examples=300 if SOAK else 6, phases=list(Phase) if SOAK else [Phase.generate])


def carry(source, ids, folder, kind):
    """Export objects and import them into a new store, which is returned."""
    folder.mkdir()
    target = Store.init(folder / "store", namespace="other", handle_prefix="999")
    for number, object_id in enumerate(ids):
        (own := folder / str(number)).mkdir()
        package = exported(source, object_id, own, kind)
        check_standards(package, kind)
        (result,) = import_(target, package, jobs=1).objects
        assert (result.id, result.outcome) == (object_id, "created"), result.reason
    for object_id in ids:
        assert git_refs(target, object_id) == git_refs(source, object_id)
    assert target.verify(jobs=1).faults == ()
    return target


def check_standards(package, kind):
    if kind in ("mets", "embedded", "aip") and (CORPUS / "xsd").is_dir():
        assert_valid(mets_of(package))
    if kind == "aip":
        with zipfile.ZipFile(package) as opened:
            opened.extractall(package.with_name("bag"))
        bagit.Bag(str(package.with_name("bag"))).validate()


def carry_everywhere(store, ids, folder):
    for object_id in ids:
        document = json.loads(write_document(store.history(object_id)))
        json_schema(f"history-{document['format']}").validate(document)
    for kind in ("embedded", "ocfl"):
        carry(store, ids, folder / kind, kind)
    for kind in ("foxml", "mets", "aip"):  # a chain, each from the store that the one before filled
        store = carry(store, ids, folder / kind, kind)


@EXAMPLES
@given(stories)
def test_what_the_store_can_make_comes_back(tmp_path_factory, story):
    folder = tmp_path_factory.mktemp("story")
    store = Store.init(folder / "store")
    carry_everywhere(store, play(store, story), folder)


@EXAMPLES
@given(foreign_versions, starts)
def test_what_a_foreign_source_can_bring_comes_back(tmp_path_factory, versions, start):
    folder = tmp_path_factory.mktemp("foreign")
    store = Store.init(folder / "store")
    carry_everywhere(store, [make_up(store, versions, start)], folder)


@pytest.mark.parametrize("kind", FORMATS)
def test_every_awkward_name_comes_back_and_the_copy_gives_the_same_bytes(store, tmp_path, kind):
    files = {name: f"content {number}" for number, name in enumerate(AWKWARD_NAMES)} | {"empty": None, "large": LARGE}
    object_id = store.create(write_folder(tmp_path / "files", files), title="Names").id
    store.tag_release(object_id)
    copy = carry(store, [object_id], tmp_path / "carried", kind)
    copy.checkout(object_id, tmp_path / "out")
    assert read_folder(tmp_path / "out") == read_folder(tmp_path / "files")
    git("-C", copy.path(object_id), "fsck", "--strict")
    again = exported(copy, object_id, tmp_path, kind)
    first = tmp_path / "carried/0" / again.name
    assert read_folder(again) == read_folder(first) if again.is_dir() else again.read_bytes() == first.read_bytes()
