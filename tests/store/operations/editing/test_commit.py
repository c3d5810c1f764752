import io
import os
import socket
import subprocess
from datetime import UTC, date, datetime, timedelta

import pytest

from gitrepo_store import ConflictError, InputError, LimitError, NotFoundError, StateError, Store
from gitrepo_store.disk import stored
from gitrepo_store.packaging import Description, HistoryBuilder, Transfer
from tests.support import AWKWARD_NAMES, GITREPO, binary, cat, git, peak_memory, read_folder, write_folder

LARGE = binary(3 * 2**20)


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "work", {"a.txt": "one\n", "sub/b.txt": "two\n"})


def paths(view, ref):
    return [file.path for file in view.ls(ref)]


def test_a_commit_mirrors_the_folder_and_earlier_versions_stay(store, folder):
    first = store.create(folder, title="T", message="first")
    (folder / "a.txt").unlink()
    write_folder(folder, {"sub/b.txt": "three\n", "empty": None})
    second = store.commit(first.id, folder, message="second")
    assert (first.id, first.version, second.version, second.status) == ("demo:1", 1, 2, "pending")
    assert paths(store, "demo:1") == ["empty", "sub/b.txt"]
    assert (cat(store, "demo:1:1", "sub/b.txt"), cat(store, "demo:1", "sub/b.txt")) == (b"two\n", b"three\n")
    assert [record.message for record in store.log("demo:1")] == ["second", "first"]
    assert git("-C", store.path("demo:1"), "rev-parse", "main").strip() == second.commit


def test_a_new_modification_time_alone_makes_no_version(store, folder):
    write_folder(folder, {"large": LARGE})
    store.create(folder)
    for name in ("a.txt", "large"):
        os.utime(folder / name, (1, 1))
    assert store.commit("demo:1", folder).version == 1


@pytest.mark.parametrize("content", [b"small", LARGE], ids=["small", "large"])
def test_a_same_size_edit_with_the_time_put_back_is_caught(store, folder, content, monkeypatch):
    monkeypatch.setattr("gitrepo_store.operations.worktree.scan._SETTLED_AFTER", -(10**12))
    path = write_folder(folder, {"f": content}) / "f"
    store.create(folder)
    before = path.stat()
    with path.open("r+b") as stream:
        stream.write(b"X")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert store.commit("demo:1", folder).version == 2
    assert cat(store, "demo:1", "f") == b"X" + content[1:]


def test_an_unchanged_large_file_is_read_again_only_with_rehash(store, folder, monkeypatch):
    monkeypatch.setattr("gitrepo_store.operations.worktree.scan._SETTLED_AFTER", -(10**12))
    store.create(write_folder(folder, {"large": LARGE}))
    opened, real_open = [], os.open
    monkeypatch.setattr(os, "open", lambda path, *rest, **more: opened.append(path) or real_open(path, *rest, **more))
    for rehash in (False, True):
        with store.edit("demo:1") as edit:
            edit.mirror(folder, rehash=rehash)
        assert (bytes(folder / "large") in opened) == rehash


def test_an_edit_is_one_version_or_none(store):
    store.create(title="T")
    with pytest.raises(ZeroDivisionError), store.edit("demo:1") as edit:
        edit.put("lost", LARGE)
        raise ZeroDivisionError
    with store.edit("demo:1") as edit:
        edit.put("a", b"1")
        edit.put("b", io.BytesIO(b"2"), label="Second", bundle="ORIGINAL")
        edit.meta_add("subject", "s")
        with pytest.raises(InputError):
            edit.put("a/below", b"3")
    assert (edit.record.version, edit.changed, paths(store, "demo:1")) == (2, True, ["a", "b"])
    assert os.listdir(store.root / "state/staging") == ["lock"]
    with pytest.raises(StateError):
        edit.put("late", b"")


def test_awkward_names_survive_checkout_and_git(store, tmp_path, program):
    program("git-lfs")
    files = {name: name.encode("utf-8", "surrogateescape") for name in AWKWARD_NAMES} | {"void/folder": None}
    files |= {f"large/{name}": binary(2**20 + 1, n) for n, name in enumerate(["a b*[1]", "line\nend", ".git", 'é"#'])}
    store.create(write_folder(tmp_path / "in", files), title="T")
    store.tag_release("demo:1")
    store.lock("demo:1")
    store.checkout("demo:1", tmp_path / "out")
    assert read_folder(tmp_path / "out") == files
    fsck = subprocess.run(["git", "-C", store.path("demo:1"), "fsck", "--strict"], capture_output=True, text=True)
    assert (fsck.returncode, fsck.stdout, fsck.stderr) == (0, "", "")
    lfs = ["-c", "filter.lfs.process=git-lfs filter-process", "-c", "filter.lfs.required=true"]
    git(*lfs, "clone", "-q", store.path("demo:1"), tmp_path / "clone")
    cloned = read_folder(tmp_path / "clone/files")
    del cloned["large/.gitattributes"]
    assert sorted(cloned.values()) == sorted(content for content in files.values() if content is not None)
    assert cloned["large/a b*[1]"] == files["large/a b*[1]"]
    assert store.verify().faults == ()


@pytest.mark.parametrize(
    ("content", "storage"),
    [(b"\0" * 2**20, "blob"), (b"\0" * (2**20 + 1), "lfs"), (b"t" * 2**24, "blob"), (b"t" * (2**24 + 1), "lfs")],
    ids=range(4),
)
def test_what_goes_to_lfs(store, content, storage):
    with store.new() as edit:
        edit.put("f", content)
    assert store.ls("demo:1")[0].storage == storage
    assert cat(store, "demo:1", "f") == content
    assert b"".join(store.cat("demo:1", "f", start=5, end=2**20 - 5)) == content[5 : 2**20 - 5]


def test_a_file_that_looks_like_a_pointer_is_itself(store):
    pointer = b"version https://git-lfs.github.com/spec/v1\noid sha256:" + b"0" * 64 + b"\nsize 1\n"
    with store.new() as edit:
        edit.put("f", pointer)
    assert cat(store, "demo:1", "f") == pointer


def test_a_file_and_a_folder_can_swap_names(store, tmp_path):
    states = [{"x": b"file", "y/in": b"1"}, {"x/in": b"2", "y": b"file"}, {"x": None, "y/z/in": b"3"}, {"x/in": b"4"}]
    store.create()
    for number, files in enumerate(states):
        store.commit("demo:1", write_folder(tmp_path / str(number), files))
        store.checkout("demo:1", tmp_path / "out")
        assert read_folder(tmp_path / "out") == files
    assert store.verify().faults == ()


def test_links_sockets_and_the_store_itself_are_refused(store, folder, tmp_path, monkeypatch):
    (folder / "link").symlink_to("a.txt")
    with pytest.raises(InputError, match=r"link is a symbolic link.*--follow-symlinks"):
        store.create(folder)
    with store.new() as edit:
        edit.mirror(folder, follow_symlinks=True)
    assert (edit.record.id, cat(store, "demo:1", "link")) == ("demo:1", b"one\n")
    (folder / "loop").symlink_to(".")
    (folder / "nowhere").symlink_to("absent")
    os.mkfifo(folder / "pipe")
    monkeypatch.chdir(folder)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("socket")
    with pytest.raises(InputError) as refusal, store.new() as edit:
        edit.mirror(folder, follow_symlinks=True)
    assert all(f"{name} is a" in str(refusal.value) for name in ("loop", "nowhere", "pipe", "socket"))
    with pytest.raises(InputError, match="contains the store"):
        store.create(tmp_path)


def test_a_file_that_changes_while_it_is_read_fails_the_commit(store, folder):
    write_folder(folder, {"growing": LARGE})

    def append(done, total):
        with (folder / "growing").open("ab") as stream:
            stream.write(b"more")

    with pytest.raises(ConflictError, match="growing changed while"), store.new() as edit:
        edit.mirror(folder, progress=append)
    assert store.list() == []


@pytest.mark.parametrize("path", ["", "/a", "a//b", "../a", "a/.", "a\0"])
def test_paths_that_are_not_plain_are_refused(store, path):
    with pytest.raises(InputError), store.new() as edit:
        edit.put(path, b"")


@pytest.mark.parametrize(("path", "limit"), [("a/" * 128 + "b", "path_depth"), ("a" * 4097, "path_length")], ids=[1, 2])
def test_paths_past_a_limit_are_refused_until_it_is_raised(store, path, limit):
    with pytest.raises(LimitError, match=limit), store.new() as edit:
        edit.put(path, b"x")
    with (store.root / "gitrepo.toml").open("a") as settings:
        settings.write(f"[limits]\n{limit} = 5000\n")
    with Store(store.root).new() as edit:
        edit.put(path, b"x")
    assert paths(store, edit.record.id) == [path]


def test_mv_rm_revert_and_the_log_of_a_file(store, folder):
    store.create(folder, title="T")
    with store.edit("demo:1") as edit:
        edit.put("a.txt", b"one\nmore\n", label="Notes")
    with store.edit("demo:1") as edit:
        edit.rm("sub")
    with store.edit("demo:1") as edit:
        edit.mv("a.txt", "notes/")
    assert [(file.path, file.label) for file in store.ls("demo:1")] == [("notes/a.txt", "Notes")]
    assert [record.version for record in store.log("demo:1", "notes/a.txt")] == [4, 2, 1]
    assert [record.version for record in store.log("demo:1", "sub/b.txt")] == [3, 1]
    assert store.revert("demo:1:1").version == 5
    trees = git("-C", store.path("demo:1"), "rev-parse", "main^{tree}", "main~4^{tree}").split()
    assert trees[0] == trees[1]
    with pytest.raises(NotFoundError):
        store.log("demo:1", "never")


def test_a_folder_commit_keeps_external_files(store, folder):
    store.create(folder)
    with store.edit("demo:1") as edit:
        edit.put_url("remote/film.mp4", "https://example.org/film.mp4")
    assert store.commit("demo:1", write_folder(folder, {"remote": None})).version == 2
    with pytest.raises(NotFoundError, match="outside the store"):
        store.cat("demo:1", "remote/film.mp4")


def test_diff_tells_files_fields_and_lines(store, folder):
    store.create(write_folder(folder, {"gone": "g"}), title="Old")
    with store.edit("demo:1") as edit:
        edit.put("a.txt", b"one\nmore\n")
        edit.mv("sub/b.txt", "c.txt")
        edit.rm("gone")
        edit.put("new", b"n")
        edit.meta_set("title", "New")
    changes = {change.name: change for change in store.diff("demo:1:1", "demo:1:2")}
    kinds = {"dc.title": "changed", "a.txt": "changed", "c.txt": "renamed", "gone": "removed", "new": "added"}
    assert {name: change.kind for name, change in changes.items()} == kinds
    assert (changes["dc.title"].old, changes["dc.title"].new, changes["c.txt"].old) == (
        ("Old",),
        ("New",),
        ("sub/b.txt",),
    )
    assert changes["a.txt"].lines == ("@@ -1 +1,2 @@", " one", "+more")
    assert store.diff("demo:1") == list(changes.values())


def test_a_date_names_the_version_of_that_moment(store):
    records = [store.create(title="T")]
    for n in range(2):
        with store.edit("demo:1") as edit:
            edit.put("f", b"%d" % n)
        records.append(edit.record)
    for record in records:
        assert store.resolve(f"demo:1@{record.timestamp.isoformat()}").version == record.version
    with pytest.raises(NotFoundError):
        store.resolve(f"demo:1@{(records[0].timestamp - timedelta(microseconds=1)).isoformat()}")


@pytest.mark.parametrize(
    "text",
    ['x\n\nGitrepo-Version: 9\nGitrepo-Author: "Else"\n', "\n\n", "a <b> <c>\nparent 0", "", "\r\nGitrepo-Pids: []"],
)
def test_a_message_or_author_forges_nothing(store, text):
    writer = Store(store.root, author=text + "A")
    writer.create(title="T", message=text)
    writer.tag_release("demo:1", message=text)
    writer.lock("demo:1", message=text)
    record = Store(store.root).resolve("demo:1")
    assert (record.version, record.author, record.message, record.pid) == (1, text + "A", text, "hdl:12345/1.1")
    assert [(event.agent, event.message) for event in store.events("demo:1")] == [(text + "A", text)] * 2
    assert git("-C", store.path("demo:1"), "fsck", "--strict") == ""


def test_chosen_ids_move_the_counter_and_are_never_taken_twice(store):
    assert [store.create(id=name).id for name in ("demo:7", "Other:a.b%2f", None)] == [
        "demo:7",
        "Other:a.b%2F",
        "demo:8",
    ]
    with pytest.raises(ConflictError):
        store.create(id="demo:7")
    assert store.create(id="other:a.b%2F").version == 1
    assert str(store.path("Other:a.b%2F")).lower() != str(store.path("other:a.b%2F")).lower()


def test_packs_stay_few_and_compact_changes_no_id(store):
    store.create(title="T")
    lines = [b"line %d of a text that changes a little\n" % n for n in range(2000)]
    for n in range(60):
        with store.edit("demo:1") as edit:
            edit.put("text", b"".join(lines) + b"%d" % n)
    packs = store.path("demo:1") / "objects/pack"
    assert len(list(packs.glob("*.pack"))) <= 13
    before = store.log("demo:1")
    stray = write_folder(store.path("demo:1"), {"lfs/objects/aa/bb/aabb": "x", "objects/pack/pack-half.pack": "x"})
    compaction = store.compact()
    assert compaction.after < compaction.before / 4
    assert (len(list(packs.iterdir())), (stray / "lfs/objects/aa/bb/aabb").exists()) == (2, False)
    assert (store.log("demo:1"), store.verify().faults) == (before, ())
    assert git("-C", store.path("demo:1"), "fsck", "--strict") == ""


def test_memory_does_not_grow_with_a_file(store, tmp_path):
    with (write_folder(tmp_path / "in", {}) / "large").open("wb") as stream:
        stream.truncate(300 * 2**20)
    commands = (
        ["create", tmp_path / "in"],
        ["cat", "demo:1", "large"],
        ["verify"],
        ["checkout", "demo:1", tmp_path / "o"],
    )
    for arguments in commands:
        assert peak_memory(*GITREPO, "--store", store.root, *arguments) < 100


def test_a_part_of_a_checkout_is_not_committed_as_the_whole(store, tmp_path):
    store.create(write_folder(tmp_path / "in", {"top": "t", "box/a": "a"}))
    store.checkout("demo:1", tmp_path / "work")
    with pytest.raises(InputError, match="only a part of the checkout"):
        store.commit("demo:1", tmp_path / "work/box")
    assert store.create(tmp_path / "work/box").id == "demo:2"


def test_a_draft_that_went_on_after_a_forced_revision_is_credited_to_its_author(store):
    with store.new() as edit:
        edit.meta_set("title", "T")
        edit.embargo_set(date(2999, 1, 1))
    store.tag_release("demo:1")
    with Store(store.root, author="Drafter").edit("demo:1") as edit:
        edit.put("draft", b"d")
    (revision,) = store.embargo_lift("demo:1")
    with (
        pytest.raises(ConflictError, match="version 4 by Drafter"),
        store.edit("demo:1", base=revision.version) as edit,
    ):
        edit.put("mine", b"m")


def test_a_field_that_is_dublin_core_but_for_its_case_warns(store, caplog):
    with store.new() as edit:
        edit.meta_set("dc.Title", "T")
    assert caplog.messages == ["dc.Title is a field of its own. Dublin Core's is dc.title."]


def test_work_on_the_latest_version_reads_few_of_many_tags(store, monkeypatch):
    def change_and_release(store):
        with store.edit("demo:1") as edit:
            edit.put("count", b"%d" % store.resolve("demo:1").version)
        return store.tag_release("demo:1")[0]

    store.create(title="T")
    for _ in range(30):
        change_and_release(store)
    read, parse = set(), stored.parse_revision
    monkeypatch.setattr(stored, "parse_revision", lambda data, name: (read.add(name), parse(data, name))[1])
    assert change_and_release(Store(store.root)).revision == 31
    assert len(read) <= 4
    assert [store.resolve(f"demo:1:{n}").revision for n in range(1, 33)] == [None, *range(1, 32)]


@pytest.mark.parametrize(
    "change",
    [
        lambda edit: edit.describe(label=1911),
        lambda edit: edit.describe(container=1),
        lambda edit: edit.describe(owner=["a"]),
        lambda edit: edit.put("a", b"a", bundle=1),
        lambda edit: edit.put_url("a", "https://example.org/a", label=1.5),
    ],
)
def test_a_value_that_could_not_be_read_back_makes_no_version(empty_store, change):
    empty_store.create(title="T")
    for block in (empty_store.edit("demo:1"), empty_store.new()):
        with pytest.raises(InputError, match="expected"), block as edit:
            change(edit)
    assert [(each.id, each.version) for each in empty_store.list()] == [("demo:1", 1)]
    assert not empty_store.verify().faults


def test_an_import_refuses_a_value_that_could_not_be_read_back(empty_store):
    builder = HistoryBuilder()
    builder.state.description = Description(properties={"pages": 12})
    builder.commit(timestamp=datetime(2009, 3, 1, tzinfo=UTC), author="old system", message="Ingest")
    with Transfer(empty_store).importer() as importer:
        result = importer.add(builder.history("old:7", lambda sha256: iter(())))
    assert "properties: expected str" in str(result.error) and empty_store.list() == []
