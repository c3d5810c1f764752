import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from gitrepo_store import Store
from tests.faults.scenarios import check_sound
from tests.support import SOAK, Command, git_refs

ROUNDS = 40 if SOAK else 4


def write(root, writer):
    store, created = Store(root, author=f"Writer {writer}"), []
    for n in range(ROUNDS):
        with store.edit("shared:item") as edit:
            edit.put(f"{writer}/{n}", b"x")
            edit.meta_add("subject", f"{writer}/{n}")
        created.append(store.create(title="New").id)
        with store.edit(f"page:{writer}") as edit:
            edit.put("text", b"%d" % n)
        store.tag_release(f"page:{writer}")
    return created


def tend(root, arguments, done):
    runs = 0
    while not (runs and done.exists()):
        Command(root)(*arguments)
        runs += 1
    return runs


def test_eight_writers_beside_a_backup_a_compact_and_a_reindex(store, tmp_path):
    store.create(id="shared:item", title="Shared")
    pages = [store.create(id=f"page:{n}", title="Page").id for n in range(8)]
    books = {"book:a": pages[:6], "book:b": pages[:1:-1], "book:all": ["book:a", "book:b"]}
    for name, members in books.items():
        with store.new(id=name) as edit:
            edit.describe(container=True)
            edit.meta_set("title", "Book")
            edit.member_add(*members)
    store.tag_release("book:all", recursive=True)
    upkeep = (["backup", tmp_path / "backup", "-j", "1"], ["compact"], ["reindex", "-j", "1"], ["verify", "-j", "1"])
    with ProcessPoolExecutor(12, multiprocessing.get_context("fork")) as pool:
        tending = [pool.submit(tend, store.root, arguments, tmp_path / "done") for arguments in upkeep]
        writing = [pool.submit(write, store.root, writer) for writer in range(8)]
        try:
            created = [name for future in writing for name in future.result()]
        finally:
            (tmp_path / "done").touch()
        assert all(future.result() for future in tending)
    assert sorted(created) == sorted(f"demo:{n + 1}" for n in range(8 * ROUNDS))
    assert len(store.ls("shared:item")) == len(store.meta_get("shared:item", "subject")) == 8 * ROUNDS
    assert store.resolve("shared:item").version == 8 * ROUNDS + 1
    assert [store.resolve(name).revision for name in books] == [6 * ROUNDS + 1, 6 * ROUNDS + 1, 8 * ROUNDS + 1]
    assert {m.revision for m in store.member_list("book:all", recursive=True) if m.depth == 2} == {ROUNDS + 1}
    check_sound(store.root)
    Command(store.root)(*upkeep[0])
    Command(tmp_path / "restored")("restore", tmp_path / "backup", "-j", "1")
    restored = Store(tmp_path / "restored")
    assert all(git_refs(restored, name) == git_refs(store, name) for name in ("shared:item", *books))
