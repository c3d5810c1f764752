"""What someone gets who comes to a store with git alone."""

import shutil
import subprocess

import pytest

from gitrepo_store import Store
from gitrepo_store.disk import stock_git
from tests.support import PROJECT, Command, binary, cat, git, git_refs, unguard, write_folder

LARGE = binary(2**20 + 1)
AS_SOMEONE = ["-c", "user.name=Someone", "-c", "user.email=someone@example.org"]


@pytest.fixture
def large_file_from(program, tmp_path, monkeypatch):
    program("git-lfs")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / "gitconfig"))
    git("lfs", "install", "--skip-repo")

    def clone(address):
        shutil.rmtree(tmp_path / "clone", ignore_errors=True)
        git("clone", "-q", address, tmp_path / "clone")
        return (tmp_path / "clone/files/scan.tif").read_bytes()

    return clone


@pytest.mark.parametrize("object_id", ["demo:MS1", "demo:a.b", "hull.ac:3", "Demo:x~y"])
@pytest.mark.parametrize("arrives", ["at once", "later"])
def test_a_clone_has_the_large_files_whatever_the_id(store, large_file_from, tmp_path, object_id, arrives):
    folder = write_folder(tmp_path / "in", {"scan.tif": LARGE})
    if arrives == "later":
        store.create(id=object_id), store.commit(object_id, folder)
    else:
        store.create(folder, id=object_id)
    assert large_file_from(store.path(object_id)) == LARGE
    assert (store.verify(jobs=1).objects, store.reindex(jobs=1)) == (1, 1)
    store.purge(object_id, message="Court order")
    assert list(store.root.rglob("*.git")) == []


@pytest.mark.parametrize("object_id", ["demo:1", "demo:MS1", "x:%41", "demo:con", "..:1", "x:dot."])
def test_the_url_clones_wherever_the_store_lies(large_file_from, tmp_path, object_id):
    store = Store.init(tmp_path / "100% of #1?")
    store.create(write_folder(tmp_path / "in", {"scan.tif": LARGE}), id=object_id)
    assert large_file_from(Command(store.root)("path", object_id, "--url").out.strip()) == LARGE
    assert {path.name for path in store.root.iterdir()} == {"README.txt", "gitrepo.toml", "objects", "state", "cache"}


@pytest.fixture
def clone(store, tmp_path):
    """Of the released demo:1, with a commit of its own."""
    store.tag_release(store.create(write_folder(tmp_path / "in", {"a.txt": "one"}), title="T").id)
    git("clone", "-q", store.path("demo:1"), clone := tmp_path / "clone")
    (clone / "files/a.txt").write_text("two")
    git("-C", clone, *AS_SOMEONE, "commit", "-qam", "By hand")
    return clone


def push(clone, *words):
    return subprocess.run(["git", "-C", clone, "push", "origin", *words], capture_output=True, text=True)


PUSHES = [["main"], ["main:other"], ["main:refs/tags/r2"], [":refs/tags/r1"], ["--mirror"]]


@pytest.mark.parametrize("hook", ["there", "lost"])
def test_a_push_is_refused(store, clone, hook):
    if hook == "lost":
        shutil.rmtree(store.root / "state/hooks")
    before = git_refs(store, "demo:1")
    for words in PUSHES:
        refused = push(clone, *words)
        assert refused.returncode and ("gitrepo commit" if hook == "there" else "hidden ref") in refused.stderr
    assert (git_refs(store, "demo:1"), store.verify(jobs=1).faults) == (before, ())


@pytest.mark.parametrize("command", ["compact", "verify --repair-from {}", "verify --repair"])
def test_a_store_of_the_first_release_gets_the_guard_and_the_new_readme(tmp_path, command):
    for name in ("store", "backup"):
        shutil.unpack_archive(PROJECT / f"tests/release/format-1/{name}.tar.gz", tmp_path, filter="tar")
    store = Store(tmp_path / "store")
    Command(store.root)(*command.format(tmp_path / "backup").split())
    subprocess.run(["find", store.root, "-type", "d", "-empty", "-delete"], check=True)
    git("clone", "-q", store.path("demo:2"), tmp_path / "clone")
    assert "gitrepo commit" in push(tmp_path / "clone", "main:other").stderr
    assert ((store.root / "README.txt").read_bytes(), store.verify(jobs=1).faults) == (stock_git.README, ())


def test_a_readme_that_someone_wrote_stays(store):
    (store.root / "README.txt").write_text("Ask the desk.")
    store.compact()
    assert (store.root / "README.txt").read_text() == "Ask the desk."


@pytest.mark.parametrize("words", [*PUSHES, ["--force", "amended:main"]], ids=" ".join)
def test_a_push_that_got_through_is_put_right_by_the_command_that_is_named(store, gitrepo, clone, words):
    before = git_refs(store, "demo:1")
    message = git("-C", clone, "log", "-1", "--format=%B", "main~1").strip()
    git(
        "-C",
        clone,
        "branch",
        "amended",
        git("-C", clone, *AS_SOMEONE, "commit-tree", "-m", message, "main^{tree}").strip(),
    )
    unguard(store.path("demo:1"))
    assert push(clone, *words).returncode == 0
    read = gitrepo("cat", "demo:1:r1", "a.txt", "--public", code=None)
    assert read.out == "one" or "`gitrepo verify --repair`" in read.err
    assert "`gitrepo verify --repair`" in gitrepo("verify", code=6).err
    gitrepo("verify", "--repair")
    assert (git_refs(store, "demo:1"), cat(Store(store.root).view(), "hdl:12345/1.1", "a.txt")) == (before, b"one")
    assert push(clone, "main").returncode


@pytest.mark.parametrize("compacted", [False, True])
def test_a_copy_without_empty_folders_stays_whole(store, clone, tmp_path, compacted):
    if compacted:
        store.compact()
    subprocess.run(["find", store.root, "-type", "d", "-empty", "-delete"], check=True)
    git("clone", "-q", store.path("demo:1"), tmp_path / "second")
    assert (Store(store.root).verify(jobs=1).faults, Store(store.root).create().id) == ((), "demo:2")
