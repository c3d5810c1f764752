"""A power cut keeps only what was synced. The system calls, libgit2's and SQLite's too, show what that is."""

import os
import re

import pytest

from tests.faults.scenarios import COMMANDS, arguments, exit_code
from tests.faults.tracing import WRITES, Call, trace
from tests.support import write_folder


class Disk:
    """What a power cut could lose: the content of some files, and some names in their folders."""

    def __init__(self):
        self.contents, self.names = set(), set()
        self.ref_moves = 0

    def unsynced(self, below):
        return {path for path in self.contents | self.names if (path + "/").startswith(below + "/")}

    def follow(self, call: Call):
        path = call.paths[0] if call.paths else ""
        if call.name in WRITES:
            self.contents.add(path)
        elif call.name.startswith("mkdir") or (call.name.startswith("open") and "O_CREAT" in call.text):
            self.names.add(path)
        elif call.name in ("fsync", "fdatasync"):
            self.contents.discard(path)
            self.names = {name for name in self.names if os.path.dirname(name) != path}
        elif call.name == "syncfs":
            self.contents, self.names = set(), set()
        elif call.name.startswith(("rename", "link")):
            self._name(*call.paths, keep=call.name.startswith("link"))
        elif call.name.startswith(("unlink", "rmdir")):
            if re.search(r"/objects/[^/]+/\w{3}/[^/]+\.git/objects/pack/pack-\w+\.(pack|idx)$", path):
                assert not self.unsynced(os.path.dirname(path)), f"{path} goes before its successor is safe"
            self.contents.discard(path)
            self.names.discard(path)

    def _name(self, source, target, keep):
        for paths in (self.contents, self.names):
            moved = {path for path in paths if (path + "/").startswith(source + "/")}
            paths -= {target} | (set() if keep else moved)
            paths |= {target + path.removeprefix(source) for path in moved}
        self.names.discard(target)
        if match := re.fullmatch(r"(.*)(/objects/[^/]+/\w{3}/[^/]+\.git)(/packed-refs)?", target):
            self.ref_moves += 1
            store, repository = match[1], match[1] + match[2]
            needed = self.unsynced(repository) | {name for name in self.names if repository.startswith(name + "/")}
            needed |= self.unsynced(f"{store}/state/ledger") | self.unsynced(f"{store}/state/journal")
            assert not needed, f"the ref of {repository} moves before these are synced"
        self.names.add(target)


def replay(run, folder, code=0):
    assert run.code == code, run.err
    disk = Disk()
    for call in run.calls:
        disk.follow(call)
    disposable = r"/(cache|state/(staging|locks|clock|verified))(/|$)|[/.]lock$"
    assert not [path for path in disk.unsynced(str(folder)) if not re.search(disposable, path)], "reported too early"
    return disk


@pytest.mark.parametrize("name", COMMANDS)
def test_all_that_a_ref_needs_is_synced_before_it_moves_and_the_ref_before_success(name, fresh, tmp_path, program):
    program("strace")
    folder = fresh()
    moves = {"create": 1, "commit": 1, "release": 4, "import": 2, "replace": 1, "restore": 4, "undo": 1, "repair": 1}
    moves |= {"correct": 3, "rows": 2, "redact": 1, "sign": 1}
    run = trace(arguments(name, folder), tmp_path / "log")
    assert replay(run, folder, exit_code(name)).ref_moves == moves.get(name, 0)


@pytest.mark.parametrize("name", ["create", "commit"])
def test_many_files_are_synced_by_one_call(name, fresh, tmp_path, program):
    program("strace")
    folder = fresh()
    write_folder(folder / "folder", {f"many/{n}": b"\0" * 2**20 + b"%d" % n for n in range(70)})
    run = trace(arguments(name, folder), tmp_path / "log")
    assert replay(run, folder).ref_moves == 1
    assert "syncfs" in {call.name for call in run.calls}


def test_the_check_notices_a_missing_sync(fresh, tmp_path, program):
    program("strace")
    folder = fresh()
    run = trace(arguments("commit", folder), tmp_path / "log")
    without = [call for call in run.calls if not (call.name == "fsync" and call.paths[0].endswith(".pack"))]
    with pytest.raises(AssertionError, match="moves before"):
        replay(run._replace(calls=without), folder)
