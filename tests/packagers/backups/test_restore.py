import shutil
import subprocess
from datetime import date

import pytest

from gitrepo_packagers import backup, export, import_, restore
from gitrepo_store import ConflictError, GoneError, Grant, InputError, NotFoundError, Store
from gitrepo_store.bulk_transfer import BulkTransfer
from tests.docs.examples import run_page
from tests.packagers.backups.helpers import aip, all_refs, answer, change, outcomes, save
from tests.support import AWKWARD_NAMES, GITREPO, PROJECT, Command, binary, cat, flip, write_folder


def contain(store, *members):
    with store.new() as edit:
        edit.describe(container=True)
        edit.meta_set("dc.title", "Container")
        edit.member_add(*members)
    return edit.record.id


@pytest.fixture(scope="session")
def archive(tmp_path_factory, corpus):
    """Nested containers, drafts, embargoes, a withdrawal, a purge, a large file and Fedora's own exports."""
    store = Store.init(tmp_path_factory.mktemp("archive"), handle_prefix="12345", doi_prefix="10.5072")
    pages = [store.create(title=f"Page {number}").id for number in range(4)]
    with store.edit(pages[0]) as edit:
        edit.put("large.tif", binary(17 * 2**20))
        for name in AWKWARD_NAMES:
            edit.put(name, b"text")
        edit.embargo_set(date(2999, 1, 1), file="large.tif")
    with store.edit(pages[1]) as edit:
        edit.policy_set([Grant("staff")])
    store.tag_release(contain(store, contain(store, *pages)), recursive=True)
    change(store, pages[0], "released")
    store.tag_release(pages[0])
    change(store, pages[0], "draft")
    store.submit(pages[0])
    store.withdraw(pages[2], message="Retracted")
    store.purge(pages[3], message="Court order")
    store.purge(store.create(title="The last id").id, message="Court order")
    imported = import_(store, corpus / "samples/foxml", allow_missing=True, release=True, jobs=1)
    assert imported.counts()["created"] > 30
    return store


def resolutions(store):
    refs = []
    for each in BulkTransfer(store).reservations():
        refs += [each.id, *(f"{each.id}:{n}" for n in ("1", "2", "3", "r1", "r2")), *each.keys]
    return {ref: [answer(view.resolve, ref) for view in (store, store.view())] for ref in refs}


@pytest.mark.parametrize("kind", ["folder", "s3"])
def test_a_lost_store_comes_back_identical(archive, kind, dest, tmp_path, request):
    place = dest if kind == "folder" else f"s3://{request.getfixturevalue('bucket')}/nightly"
    store = Store(shutil.copytree(archive.root, tmp_path / "store"))
    before = all_refs(store), resolutions(store), store.list(), store.view().list(), store.settings
    serial = BulkTransfer(store).next_serial()

    def gitrepo(*words):
        done = subprocess.run([*GITREPO, "--store", store.root, *words, "-j", "2"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    gitrepo("backup", place)
    shutil.rmtree(store.root)
    gitrepo("restore", place)
    store = Store(store.root)
    assert (all_refs(store), resolutions(store), store.list(), store.view().list(), store.settings) == before
    assert cat(store, "demo:1", "large.tif") == binary(17 * 2**20)
    assert not store.verify(jobs=1).faults
    assert save(store, place) == {}
    assert store.create(title="Next").id == f"demo:{serial}"


def test_the_commands_of_the_manual(tmp_path):
    assert run_page(PROJECT / "docs/guides/backup.md", tmp_path) > 15


def test_the_date_is_stated_and_the_counter_only_moves_on(small, dest, tmp_path):
    BulkTransfer(small).mint(3)
    save(small, dest)
    gitrepo = Command(tmp_path / "new")
    first = gitrepo.json("restore", dest, "--next-serial", "2")
    assert first["next_serial"] == 6 and first["date"][:10] in first["warnings"][-1]
    assert [(each["id"], each["outcome"]) for each in first["objects"]] == [
        ("demo:1", "created"),
        ("demo:2", "created"),
    ]
    gitrepo("restore", dest, "--next-serial", "100")
    assert gitrepo.json("create")["id"] == "demo:100"
    gitrepo("restore", dest, "--next-serial", 10**20, code=InputError.exit_code)


def test_a_displaced_revision_is_not_minted_again_after_a_restore(small, dest, tmp_path):
    export(small, "demo:1", tmp_path / "old.zip")
    small.tag_release("demo:1")
    import_(small, tmp_path / "old.zip", existing="replace", force=True)
    save(small, dest)
    restore(tmp_path / "new", dest, jobs=1)
    assert Store(tmp_path / "new").tag_release("demo:1")[0].pid == "hdl:12345/1.3"


def test_a_dry_run_and_a_refusal_make_no_store(small, dest, tmp_path):
    save(small, dest)
    assert restore(tmp_path / "new", dest, dry_run=True).counts() == {"created": 2}
    for refs, options in ((["demo:9"], {}), ([], {"namespace": "other"})):
        with pytest.raises(NotFoundError):
            restore(tmp_path / "new", dest, *refs, **options)
    with pytest.raises(NotFoundError, match="holds no backup"):
        restore(tmp_path / "new", tmp_path / "nowhere")
    assert not (tmp_path / "new").exists()
    with pytest.raises(ConflictError, match="not empty"):
        restore(write_folder(tmp_path / "papers", {"a.txt": "a"}), dest)


def test_a_namespace_moves_to_another_store_with_its_ids(small, dest, tmp_path):
    for name in ("theses:1", "theses:2"):
        small.tag_release(small.create(title="Thesis", id=name).id)
    small.purge("theses:2", message="Court order")
    (small.root / "state/tokens.json").write_text("{}")
    save(small, dest)
    other = Store.init(tmp_path / "other", namespace="library", handle_prefix="12345")
    assert outcomes(restore(other, dest, namespace="theses")) == {"theses:1": "created"}
    assert all_refs(other) == {"theses:1": all_refs(small)["theses:1"]}
    with pytest.raises(GoneError):
        other.resolve("hdl:12345/theses-2.1")
    assert other.tag_release(other.create(title="Own").id)[0].pid != "hdl:12345/1.1"
    assert not restore(other, dest).failed and not (other.root / "state/tokens.json").exists()


def test_another_stores_object_with_the_same_id_is_left_as_it_is(small, empty_store, dest):
    save(small, dest)
    empty_store.create(title="Unrelated")
    assert outcomes(restore(empty_store, dest, jobs=1)) == {"demo:1": "failed", "demo:2": "created"}
    assert empty_store.tag_release("demo:1")[0].revision == 1
    assert outcomes(restore(empty_store, dest, "demo:1", existing="new")) == {"demo:3": "created"}


def test_recursive_restores_what_is_missing_below_a_container_that_is_kept(small, dest, tmp_path):
    top = contain(small, contain(small, "demo:1"))
    with small.new() as edit:
        edit.relate("isMemberOf", top)
    save(small, dest)
    restore(tmp_path / "new", dest, top)
    change(Store(tmp_path / "new"), top, "mine")
    report = restore(tmp_path / "new", dest, top, recursive=True, existing="keep")
    assert outcomes(report) == {"demo:1": "created", "demo:3": "created", top: "skipped", "demo:5": "created"}


def test_where_the_object_exists(small, dest, tmp_path):
    other = Store(shutil.copytree(small.root, tmp_path / "other"))
    change(small, "demo:1", "saved")
    change(small, "demo:2", "saved")
    save(small, dest)
    change(small, "demo:1", "later")
    small.purge("demo:2", message="Court order")
    assert outcomes(restore(small, dest, jobs=1)) == {"demo:1": "ahead", "demo:2": "ahead"}
    change(other, "demo:2", "diverged")
    other.tag_release("demo:2")
    gitrepo = Command(other.root)
    assert "diverges at version 2" in gitrepo("restore", dest, code=13).err
    assert cat(other, "demo:1", "notes.txt") == b"saved"
    assert "--force" in gitrepo("restore", dest, "demo:2", "--replace", code=ConflictError.exit_code).err
    gitrepo("restore", dest, "demo:2", "--replace", "--force")
    assert cat(other, "demo:2", "notes.txt") == b"saved"


def test_a_restore_erases_nothing(small, dest, tmp_path):
    other = Store(shutil.copytree(small.root, tmp_path / "other"))
    small.purge("demo:2", message="Court order")
    save(small, dest)
    assert outcomes(restore(other, dest, existing="replace", force=True))["demo:2"] == "failed"
    assert outcomes(restore(other, dest, existing="keep"))["demo:2"] == "skipped"
    assert other.show("demo:2").title == "Draft"


@pytest.mark.parametrize("harm", ["flipped", "lost", "public"])
def test_one_bad_aip_stops_no_other_and_its_ids_stay_taken(small, dest, tmp_path, harm):
    save(small, dest)
    if harm == "public":
        export(small.view(), "demo:1", tmp_path / "public.zip")[0].path.replace(aip(dest, "demo:1"))
    else:
        flip(aip(dest, "demo:1")) if harm == "flipped" else aip(dest, "demo:1").unlink()
    report = Command(tmp_path / "new").json("restore", dest, code=13)
    assert [(each["id"], each["outcome"]) for each in report["objects"]] == [
        ("demo:1", "failed"),
        ("demo:2", "created"),
    ]
    assert BulkTransfer(Store(tmp_path / "new")).reservations() == BulkTransfer(small).reservations()


def test_a_whole_restore_into_a_store_made_with_init_says_what_it_lacks(store, empty_store, tmp_path):
    store.create(title="T")
    write_folder(tmp_path / "disk", {".DS_Store": "", "System Volume Information/x": "", "$RECYCLE.BIN": None})
    assert not backup(store, tmp_path / "disk").failed
    told = [
        ["keeps its own gitrepo.toml" in w for w in restore(s, tmp_path / "disk").warnings]
        for s in (empty_store, store)
    ]
    assert told == [[True, False], [False]]
