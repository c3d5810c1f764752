"""Ending a server or a client in the middle of an upload or a commit."""

import hashlib
import os
import random
import shutil
import subprocess
import threading
import time
from collections import Counter
from functools import partial

import pytest

from gitrepo_store import Identity, Store
from gitrepo_store.remote.protocol import Source
from gitrepo_store.remote.service import Once, Service
from tests.faults.scenarios import check_sound
from tests.faults.test_sync_order import Disk
from tests.faults.tracing import NAMINGS, SYNCS, WRITES, trace
from tests.support import GITREPO, SOAK, Result, binary, cat, write_folder
from tests.web.service import THESES, Relay, with_people
from tests.web.site import new_store, started

MIB = 2**20
CONTENT = binary(2 * MIB)


def receive(root, kind, noted=lambda offset: None):
    """All that the server does for one deposit, as a client that resumes has it done."""
    service = Service(Store(root).acting_as(Identity("ada", "ada")))
    upload = service.uploads.create(len(CONTENT), {}, "key")
    for end in (each for each in (MIB, 2 * MIB) if each > upload.offset):
        upload = service.uploads.append(upload.id, upload.offset, [CONTENT[upload.offset : end]])
        noted(end)
    source = Source(sha256=hashlib.sha256(CONTENT).hexdigest(), upload=upload.id)
    start = (
        partial(service.store.new, within=THESES) if kind == "create" else partial(service.store.edit, "demo:2", base=1)
    )
    saved = service.change(start, lambda received: received.put({"scan": source}), Once("key", "request"))
    return Result(0, b"", saved.id)


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    with_people(store := new_store(tmp_path_factory.mktemp("begun") / "store"))
    store.acting_as(Identity("ada", "ada")).create(within=THESES)
    return store.root


@pytest.mark.parametrize("kind", ["create", "commit"])
def test_a_crash_at_any_point_and_a_second_try_make_exactly_one_version(kind, begun, tmp_path, program, count):
    program("strace")

    def run(**options):
        shutil.rmtree(tmp_path / "store", ignore_errors=True)
        root, note = shutil.copytree(begun, tmp_path / "store"), tmp_path / "acknowledged"
        note.write_bytes(b"")
        return root, note, trace(partial(receive, root, kind, partial(os.truncate, note)), tmp_path / "log", **options)

    whole = run()[2]
    assert whole.code == 0, whole.err
    disk = Disk()
    for call in whole.calls:
        if call.name.startswith("rename") and call.paths[-1].endswith((".git", "packed-refs")):
            assert not [
                path for path in disk.unsynced(str(tmp_path / "store/state/uploads")) if not path.endswith("lock")
            ]
        disk.follow(call)
    assert disk.ref_moves == 1
    made = Counter(call.name for call in whole.calls if call.name in (*WRITES, *SYNCS, *NAMINGS))
    points = [(call, n) for call in sorted(made) for n in range(1, made[call] + 1)]
    random.Random(kind).shuffle(points)
    points = points if SOAK else sorted(points, key=lambda point: not point[0].startswith("rename"))[:10]
    for call, n in points:
        root, note, _ = run(inject=f"{call}:signal=KILL:when={n}")
        uploads = Service(Store(root).acting_as(Identity("ada", "ada"))).uploads.all()
        holding = [each for each in Store(root).list() if Store(root).ls(each.id)]
        assert holding or max((each.offset for each in uploads), default=0) >= note.stat().st_size, (call, n)
        object_id, store = receive(root, kind).err, Store(root)
        assert sum(each.version for each in store.list()) == 3, (call, n)
        assert cat(store, object_id, "scan") == CONTENT
        check_sound(root)
    count("crash points", len(points))


def test_a_purge_erases_the_upload_that_a_crash_left_behind(begun, tmp_path, monkeypatch):
    root = shutil.copytree(begun, tmp_path / "store")
    with monkeypatch.context() as patch:
        patch.setattr("gitrepo_store.disk.uploads.Uploads.remove", lambda *_: None)
        object_id = receive(root, "create").err
    Store(root).purge(object_id, message="Law")
    assert not [path for path in root.rglob("*") if path.is_file() and CONTENT[:999] in path.read_bytes()]


@pytest.mark.parametrize("victim", ["client", "server"])
@pytest.mark.parametrize("moment", ["upload", "commit"])
def test_real_processes(victim, moment, tmp_path):
    """The victim is killed two thirds into the upload, or when the version is made and its answer on the way."""
    secrets = with_people(store := new_store(tmp_path / "store"))
    content, reached, killed = binary(30 * MIB), threading.Event(), threading.Event()
    folder = write_folder(tmp_path / "files", {"film": content})

    def cut(direction, data):
        due = relay.up > 20 * MIB if moment == "upload" else b'"changed":true' in data
        if due and not reached.is_set():
            reached.set()
            return killed.wait(60)
        return False

    def uploaded():
        return sum(path.stat().st_size for path in (store.root / "state/uploads").rglob("*") if path.is_file())

    def create():
        command = [*GITREPO, "--store", relay.url, "create", folder, "--in", THESES]
        return subprocess.Popen(command, env=os.environ | {"GITREPO_TOKEN": secrets["ada"]}, stdout=subprocess.PIPE)

    with started(store, (), "--write") as (server, http), Relay(http.url) as relay:
        relay.cut = cut
        with create() as first:
            assert reached.wait(60)
            deadline = time.monotonic() + 60  # a busy server lags, and what its socket still holds would die with it
            while moment == "upload" and uploaded() < 16 * MIB and time.monotonic() < deadline:
                time.sleep(0.01)
            (dying := first if victim == "client" else server).kill()
            dying.wait()
            if victim == "server":  # the same client goes on once it is back
                with started(store, (), "--write", port=http.base_url.port):
                    killed.set()
                    said = first.communicate()[0]
            else:
                killed.set()
                said = create().communicate()[0]
    assert said == b"demo:2 version 1 (pending)\n"
    assert [each.id for each in store.list()] == [THESES, "demo:2"] and cat(store, "demo:2", "film") == content
    assert relay.up < 42 * MIB or (victim, moment) == ("client", "commit"), "it went on where it had stopped"
    check_sound(store.root)
