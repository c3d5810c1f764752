"""Permissions, pipes, and a user's own configuration, with the real command."""

import errno
import os
import stat
import subprocess
import threading

import pytest

from gitrepo_packagers import export
from gitrepo_store import StorageError, Store
from tests.support import GITREPO, binary, git_refs, read_folder, write_folder

FILES = {"text.txt": b"one\r\ntwo\n", "café.bin": binary(2**21), "raw-\udcff": b"x"}


@pytest.fixture
def run(store, tmp_path, program):
    """Runs the command bound by file permissions, which root is not until it drops its capabilities."""
    store.tag_release(store.create(write_folder(tmp_path / "in", FILES), title="Glacier").id)
    bound = [program("setpriv"), "--bounding-set=-all", "--inh-caps=-all"] if os.getuid() == 0 else []

    def command(*arguments, code=0, **options):
        words = [*bound, *GITREPO, "--store", store.root, *arguments]
        done = subprocess.run(words, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options)
        assert (done.returncode, b"Traceback" in done.stderr) == (code, False), done.stderr
        return done

    return command


def close_to_writing(root, way):
    for path in (root, *root.rglob("*")):
        if way == "another owner" and os.getuid() == 0:
            os.chown(path, 54321, 54321)
        else:
            path.chmod(path.stat().st_mode & ~0o222)


@pytest.mark.parametrize(("way", "lost"), [("read-only", None), ("another owner", "cache/index.sqlite")])
def test_a_store_that_cannot_be_written_can_be_read(store, run, tmp_path, way, lost):
    if lost:
        (store.root / lost).unlink()
    close_to_writing(store.root, way)
    before = read_folder(store.root)
    assert run("cat", "hdl:12345/1.1", "text.txt").stdout == FILES["text.txt"]
    assert b"demo:1" in run("search", "glacier").stdout
    run("verify")
    run("export", "demo:1", "-o", tmp_path / "out.zip")
    for arguments in (["create", tmp_path / "in"], ["withdraw", "demo:1", "-m", "why"], ["compact"]):
        assert b"Permission denied" in run(*arguments, code=10).stderr
    assert read_folder(store.root) == before


def test_an_unreadable_source_file_is_named(store, run, tmp_path):
    write_folder(tmp_path / "in", {"new": "n", "secret": "s"})
    (tmp_path / "in/secret").chmod(0)
    assert b"in/secret" in run("commit", "demo:1", tmp_path / "in", code=10).stderr
    assert (store.resolve("demo:1").version, os.listdir(store.root / "state/staging")) == (1, ["lock"])


def test_a_closed_pipe_ends_quietly_and_a_full_output_is_named(store, run):
    reader, writer = os.pipe()
    os.close(reader)
    for arguments in (["cat", "demo:1", "café.bin"], ["meta", "set", "demo:1", "title", "Kept"]):
        assert run(*arguments, stdout=writer, code=141).stderr == b""
    os.close(writer)
    assert store.show("demo:1").title == "Kept"
    with open("/dev/full", "wb") as full:
        assert b"No space left" in run("log", "demo:1", stdout=full, code=10).stderr


@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_every_file_respects_the_umask(tmp_path, umask):
    before = os.umask(umask)
    try:
        store = Store.init(tmp_path / "shared")
        store.create(write_folder(tmp_path / "in", FILES), title="T")
        store.commit("demo:1", write_folder(tmp_path / "in", {"more": binary(2**21, 1)}))
        store.tag_release("demo:1")
        store.purge(store.create().id, message="law")
        store.compact(), store.reindex(), store.verify()
    finally:
        os.umask(before)
    for path in store.root.rglob("*"):
        unchanging = path.suffix in (".pack", ".idx") or "lfs" in path.parts
        wanted = 0o777 if path.is_dir() or path.name == "pre-receive" else 0o444 if unchanging else 0o666
        assert stat.S_IMODE(path.stat().st_mode) == wanted & ~umask, path


def test_git_configuration_locale_and_time_zone_change_nothing(store, empty_store, run, tmp_path):
    hook = write_folder(tmp_path / "template", {"hooks/reference-transaction": "#!/bin/sh\nexit 1\n"})
    (hook / "hooks/reference-transaction").chmod(0o755)
    configuration = f"""
        [core]\n autocrlf = true\n hooksPath = {hook}/hooks\n compression = 0\n ignorecase = true
        [init]\n defaultBranch = trunk\n templateDir = {hook}\n[pack]\n indexVersion = 1\n[commit]\n gpgsign = true
    """
    home = write_folder(tmp_path / "home", {".gitconfig": configuration, ".config/git/attributes": "* text"})
    odd = {"HOME": str(home), "TZ": "Pacific/Kiritimati", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    odd = os.environ | odd | {"GIT_DIR": str(tmp_path / "absent"), "GIT_OBJECT_DIRECTORY": str(tmp_path / "absent")}
    run("commit", "demo:1", write_folder(tmp_path / "in", {"more": "m\r\n"}), env=odd)
    run("meta", "set", "demo:1", "title", "Zürich", "-m", "Zürich", env=os.environ | {"LC_ALL": "C"})
    assert (store.show("demo:1").message, store.show("demo:1").title) == ("Zürich", "Zürich")
    assert run("log", "demo:1", "--json", env=odd).stdout == run("log", "demo:1", "--json").stdout
    run("compact", env=odd)
    run("checkout", "demo:1", tmp_path / "out", env=odd)
    assert read_folder(tmp_path / "out") == FILES | {"more": b"m\r\n"}
    for name, environment in (("odd", odd), ("plain", None)):
        run("export", "demo:1", "-o", tmp_path / f"{name}.zip", env=environment)
    assert (tmp_path / "odd.zip").read_bytes() == (tmp_path / "plain.zip").read_bytes()
    run("import", tmp_path / "plain.zip", "--store", empty_store.root, env=odd)
    assert git_refs(empty_store, "demo:1") == git_refs(store, "demo:1")


@pytest.mark.parametrize("work", ["commit", "aip", "foxml"])
def test_a_lost_write_that_only_an_early_sync_hears_of_fails_the_work(empty_store, tmp_path, monkeypatch, work):
    folder, fsync = write_folder(tmp_path / "large", {"a": binary(17 * 2**20)}), os.fsync
    empty_store.create(None if work == "commit" else folder)

    def fail_aside(descriptor):
        if threading.current_thread() is not threading.main_thread():
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", fail_aside)
    with pytest.raises(StorageError, match="Input/output error"):
        if work == "commit":
            empty_store.commit("demo:1", folder)
        else:
            export(empty_store, "demo:1", tmp_path / "package", format=work)
    assert empty_store.show("demo:1").version == 1 and not (tmp_path / "package").exists()
