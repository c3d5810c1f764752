"""ocfl-java and rocfl find our OCFL valid, and we import theirs."""

import shutil

import pytest

from gitrepo_packagers import export, import_
from tests.packagers.objects import change, make, partly_closed
from tests.support import AWKWARD_NAMES, binary, cat, flip, write_folder

from .programs import OCFL_JAVA, class_path, java, rocfl, run

STATES = [
    {"a.txt": b"one", "sub/é b.bin": binary(2**21), "empty": b""},
    {"a.txt": b"two", "moved.bin": binary(2**21), "twin.txt": b"two"},
]


class OcflJava:
    names = AWKWARD_NAMES

    def is_valid(self, folder):
        output = java("Ocfl.java", class_path(OCFL_JAVA), "validate", folder)
        assert f"checked {folder}" in output
        return not any(line.startswith("error ") for line in output.splitlines())

    def write(self, root, name, folders):
        java("Ocfl.java", class_path(OCFL_JAVA), "write", root, name, *folders)


class Rocfl:
    # Its validator takes a path for no string at all if JSON has to escape one of its characters.
    names = tuple(name for name in AWKWARD_NAMES if name.isprintable() and not {*name} & {*'"\\'})

    def is_valid(self, folder):
        output = run(rocfl(), "-S", "-r", folder.parent, "validate", "--paths", folder.name, check=False).stdout
        assert " is valid" in output or " is invalid" in output, output
        return " is valid" in output

    def write(self, root, name, folders):
        command = (rocfl(), "-r", root)
        run(*command, "init")
        run(*command, "new", name)
        for number, folder in enumerate(folders, 1):
            if number > 1:
                run(*command, "rm", "-r", name, "*")
            run(*command, "cp", "-r", name, *folder.iterdir(), "--", "/")
            run(*command, "commit", "-n", "Curator", "-a", "mailto:c@example.org", "-m", f"Step {number}", name)


PEERS = pytest.mark.parametrize("peer", [OcflJava(), Rocfl()], ids=["ocfl-java", "rocfl"])


@PEERS
def test_our_objects_are_valid(peer, store, tmp_path):
    awkward = make(store, files={name: ascii(name).encode() for name in peer.names} | STATES[0])
    with store.edit(awkward, message='Two "lines"\nof é') as edit:
        edit.put("more", b"")
    change(store, awkward, STATES[1], release=False)
    closed = partly_closed(store)
    written = export(store, make(store, members=[closed]), tmp_path / "tree", format="ocfl", recursive=True)
    written += export(store, awkward, tmp_path / "awkward", format="ocfl")
    written += export(store.view(), closed, tmp_path / "public", format="ocfl")
    assert [peer.is_valid(each.path) for each in written] == [True] * 4
    damaged = shutil.copytree(tmp_path / "awkward", tmp_path / "damaged")
    flip(max(damaged.rglob("*"), key=lambda path: path.stat().st_size))
    assert not peer.is_valid(damaged)


@PEERS
def test_we_import_its_storage_root(peer, store, tmp_path):
    (root := tmp_path / "root").mkdir()
    peer.write(root, "urn:example:1", [write_folder(tmp_path / str(at), files) for at, files in enumerate(STATES)])
    [row] = (each for each in import_(store, root, jobs=1).objects if each.outcome != "skipped")
    for number, files in enumerate(STATES, 1):
        ref = f"{row.id}:{number}"
        assert {file.path: cat(store, ref, file.path) for file in store.ls(ref)} == files
    latest = store.log(row.id)[0]
    assert (latest.message, latest.author) == ("Step 2", "Curator <c@example.org>")
