"""Redacting at random in generated histories, against a model that follows each file through its names."""

import hashlib
from collections import defaultdict
from contextlib import suppress
from itertools import count

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from gitrepo_packagers import backup, check_backup, export, import_, restore
from gitrepo_store import GoneError, Store
from tests.packagers.formats.test_round_trip import carry
from tests.packagers.histories import picks, play, stories
from tests.store.operations.redaction.diary import citations
from tests.support import SOAK, binary, cat, git, git_refs
from tests.traces import traces

FILLER = binary(2**20)
NAMES = ["zq-a.txt", "zq-b.bin", "sub/zq-c", "sub/zq-\u00e9 [1].txt", ".git/zq-d"]

names = st.sampled_from(NAMES)
step = st.one_of(
    *[st.tuples(st.just("put"), names, st.sampled_from([False, False, True]))] * 3,
    st.tuples(st.sampled_from(["mv", "mv", "copy"]), picks, names),
    st.tuples(st.sampled_from(["rm", "restrict"]), picks),
    st.tuples(st.sampled_from(["release", "release", "field", "compact", "back_up", "displace", "report"])),
    st.tuples(st.just("redact"), picks, st.booleans()),
    st.tuples(st.just("redact_value"), picks),
)


def examples(number):
    return settings(max_examples=400 if SOAK else number, phases=list(Phase) if SOAK else [Phase.generate])


class Archive:
    """One object and its backup. Each content and value holds a word that nothing else does."""

    def __init__(self, folder, incremental):
        self.folder, self.incremental, self.store = folder, incremental, Store.init(folder / "store")
        self.serials, self.words, self.values = count(), {}, []
        # A life is one file under all its names.
        self.life_of, self.lives_called, self.contents = {}, defaultdict(set), defaultdict(set)
        self.store.create(title="Title")
        self.put("zq-first", False)

    def put(self, name, large, content=None):
        if content is None:
            word = b"WORD-%d-WORD" % next(self.serials)
            content = FILLER + word if large else word
            self.words[hashlib.sha256(content).hexdigest()] = word
        with self.store.edit("demo:1", message=f"Put {name}") as edit:
            edit.put(name, content)
        life = self.life_of.setdefault(name, next(self.serials))
        self.lives_called[name].add(life), self.contents[life].add(hashlib.sha256(content).hexdigest())

    def copy(self, pick, name):
        if source := self.present(pick):
            self.put(name, False, cat(self.store, "demo:1", source))

    def mv(self, pick, name):
        if (source := self.present(pick)) and name not in [file.path for file in self.store.ls("demo:1")]:
            with self.store.edit("demo:1") as edit:
                edit.mv(source, name)
            self.life_of[name] = self.life_of.pop(source)
            self.lives_called[name].add(self.life_of[name])

    def rm(self, pick):
        if name := self.present(pick):
            with self.store.edit("demo:1") as edit:
                edit.rm(name)

    def restrict(self, pick):
        if name := self.present(pick):
            with self.store.edit("demo:1") as edit:
                edit.policy_set([], file=name)

    def field(self):
        self.values.append(f"Person{next(self.serials)}x, Given")
        with self.store.edit("demo:1", message=f"Thank {self.values[-1]}") as edit:
            edit.meta_add("dc.contributor.other", self.values[-1])

    def release(self):
        self.store.tag_release("demo:1")

    def compact(self):
        self.store.compact("demo:1")

    def report(self):
        self.store.report(jobs=1).formats()

    def back_up(self):
        assert not backup(self.store, self.folder / "backup", incremental=self.incremental, jobs=1).failed

    def displace(self):
        export(self.store, "demo:1", package := self.folder / "package.zip", format="aip")
        with self.store.edit("demo:1") as edit:
            edit.describe(label=f"Set aside {next(self.serials)}")
        assert import_(self.store, package, existing="replace").counts() == {"replaced": 1}
        package.unlink()

    def redact(self, pick, hide):
        before = self.files()
        if known := sorted({path for files in before.values() for path, digest in files.items() if digest}):
            name = known[pick % len(known)]
            erased = {digest for life in self.lives_called[name] for digest in self.contents[life]}
            result = self.erase([*map(self.words.get, erased), *[name] * hide], path=name, hide_name=hide)
            assert self.files() == {
                version: {
                    result.hidden.get(path, path): None if digest in erased else digest
                    for path, digest in files.items()
                }
                for version, files in before.items()
            }
            for hidden in result.hidden:
                self.life_of.pop(hidden, None), self.lives_called.pop(hidden, None)

    def redact_value(self, pick):
        if self.values:
            value, before = self.values.pop(pick % len(self.values)), self.files()
            word = value.partition(",")[0]
            self.erase([word, word.lower()], field="dc.contributor.other", value=value)
            left = [each.value for each in self.store.meta_get("demo:1", "dc.contributor.other")]
            assert (self.files(), [each for each in left if each != "[redacted]"]) == (before, self.values)

    def erase(self, words, **what):
        cited = citations(self.store)
        result = self.store.redact("demo:1", **what, message="Personal data")
        assert traces(self.store.root, *words) == []
        self.back_up()
        assert traces(self.folder / "backup", *words) == []
        assert citations(self.store) == cited
        for version, revision, pid, *_ in cited:
            assert not revision or self.store.view().resolve(pid).version == version
        return result

    def present(self, pick):
        paths = [file.path for file in self.store.ls("demo:1") if file.sha256]
        return paths[pick % len(paths)] if paths else None

    def files(self):
        """By version and path, the digest of what is read, or None for a tombstone."""

        def digest(ref, path):
            with suppress(GoneError):
                return hashlib.sha256(cat(self.store, ref, path)).hexdigest()

        refs = {record.version: f"demo:1:{record.version}" for record in self.store.log("demo:1")}
        return {n: {file.path: digest(ref, file.path) for file in self.store.ls(ref)} for n, ref in refs.items()}


@examples(12)
@given(st.lists(step, min_size=8, max_size=20), picks, st.booleans(), st.booleans())
def test_the_erased_bytes_are_nowhere_and_all_else_is_unchanged(tmp_path_factory, program, steps, pick, hide, partly):
    program("git")
    archive = Archive(folder := tmp_path_factory.mktemp("redacted"), incremental=partly)
    for action, *arguments in [*steps, ("back_up",), ("redact", pick, hide)]:
        getattr(archive, action)(*arguments)
    assert archive.store.verify(jobs=1).faults == check_backup(folder / "backup", jobs=1).faults == ()
    assert git("-C", archive.store.path("demo:1"), "fsck", "--strict") == ""
    assert not restore(folder / "restored", folder / "backup", jobs=1).failed
    assert git_refs(Store(folder / "restored"), "demo:1") == git_refs(archive.store, "demo:1")


@examples(5)
@given(stories, picks, st.booleans(), st.sampled_from(["aip", "foxml", "mets", "ocfl"]))
def test_whatever_the_store_can_make_can_be_redacted(tmp_path_factory, program, story, pick, hide, kind):
    program("git")
    store = Store.init((folder := tmp_path_factory.mktemp("story")) / "store")
    item = play(store, story)[0]
    paths = sorted({file.path for record in store.log(item) for file in store.ls(f"{item}:{record.version}")})
    cited, path = citations(store, item), paths[pick % len(paths)]
    store.redact(item, path, hide_name=hide, message="Personal data")
    left = (file for version, *_ in cited for file in store.ls(f"{item}:{version}") if file.path == path)
    assert {file.storage for file in left} == (set() if hide else {"redacted"})
    assert (citations(store, item), store.verify(jobs=1).faults) == (cited, ())
    assert git("-C", store.path(item), "fsck", "--strict") == ""
    carry(store, [item], folder / "carried", kind)
