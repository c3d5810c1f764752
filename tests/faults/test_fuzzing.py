"""Whatever the bytes, a parser ends in success or in one of our own errors."""

import io
import random
import re
import shutil
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitrepo_packagers import export, import_
from gitrepo_packagers.formats.common.history_document import read_document, write_document
from gitrepo_store import GitrepoError, Grant, Store
from gitrepo_store.disk import git_objects, manifests
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.settings import parse_settings
from gitrepo_store.packaging import Spool, check_package
from tests.support import SOAK, git, git_refs, write_folder

TOKENS = [
    b"", b"0", b"-1", b"9" * 30, b"1e999", b"null", b"true", b"[]", b"{}", b'""', b"..", b"../x", b"/", b"%", b"%00",
    b"\0", b"\xff", b"\n", b"&", b"&#0;", b"<", b'"', b"\\ud800", b"\\u0000", b"0001-01-01T00:00:00+23:59",
    b"9999-12-31T23:59:59-23:59", b"a" * 300, "\u0660".encode(), "\u00b2".encode(), b" ", b":", b"#", b"http://[",
]  # fmt: skip
_UNITS = [
    rb'(?<=")[^"<>\n]*(?=")',
    rb"(?<=>)[^<>]+(?=<)",
    rb"[\w.-]+",
    rb"<[^<>]*/>|<([\w:]+)[^<>]*>[^<>]*</\1>",
    rb".*\n",
]


def mutated(data, chance):
    """Mostly changes that keep the syntax, since those reach deepest."""
    for _ in range(chance.choice((1, 1, 2, 4))):
        spans = [match.span() for match in re.finditer(chance.choice(_UNITS), data)]
        if spans and chance.random() < 0.9:
            (start, end), other = chance.choice(spans), chance.choice(spans)
            new = chance.choice(
                [chance.choice(TOKENS), chance.choice(TOKENS), data[slice(*other)], data[start:end] * 2, b""]
            )
        else:
            start = chance.randrange(len(data) + 1)
            end, new = chance.choice((start + 1, len(data))), chance.randbytes(1)
        data = data[:start] + new + data[end:]
    return data


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    store = Store.init(tmp_path_factory.mktemp("rich") / "store", author="A", doi_prefix="10.5072")
    store.tag_release(store.create(title="Member").id)
    with store.new() as edit:
        edit.describe(container=True)
        edit.meta_set("title", "T")
        edit.meta_set("dc.date.issued", "1911")
        edit.put("a/b.txt", b"text")
        edit.put_url("remote", "https://example.org/r")
        edit.policy_set([Grant("staff", parse_day("2030-01-01"))], file="a/b.txt")
        edit.relate("cites", "demo:1")
        edit.member_add("demo:1")
    store.tag_release("demo:2")
    with store.edit("demo:2") as edit:
        edit.mv("a", "c")
    store.submit("demo:2")
    return store


PIECES = [
    "demo",
    ":",
    "1",
    "2",
    "r",
    "@",
    "/",
    ".",
    "%",
    "hdl:",
    "doi:",
    "info:fedora/",
    "https://",
    "/handle/",
    "-",
    "T",
]
PIECES += [
    "123456789",
    "2024-05-01",
    "9999-12-31",
    "0001-01-01",
    "+23:59",
    "Z",
    " ",
    "\0",
    "\udcff",
    "\ud800",
    "\u0660",
]


@settings(max_examples=20_000 if SOAK else 300)
@given(text=st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8).map("".join))
def test_identifiers_dates_and_queries(rich, text):
    public = rich.view()
    for read in (rich.resolve, public.resolve, parse_day, public.search, lambda t: public.query(predicate=t, object=t)):
        with suppress(GitrepoError):
            read(text)


def test_the_stores_own_documents(rich, tmp_path, count):
    def stored(name):
        return git("-C", rich.path("demo:2"), "cat-file", "-p", name).encode()

    history = rich.history("demo:2")

    def document(data):
        with Spool(tmp_path) as spool:
            check_package(read_document(data, "the document", history.read), spool)

    parsers = [
        (stored("main:manifest/files.jsonl"), lambda data: manifests.Manifest.parse("files", data).write()),
        (stored("main:object.json"), manifests.parse_object),
        (stored("main:policies.json"), manifests.parse_policies),
        (stored("main:members/00000.json"), manifests.parse_members),
        (stored("main"), lambda data: git_objects.parse_version(data, "a commit")),
        (stored("events"), lambda data: git_objects.parse_event(data, "an event")),
        (stored("r1"), lambda data: git_objects.parse_revision(data, "a tag")),
        ((rich.root / "gitrepo.toml").read_bytes(), lambda data: parse_settings(data, "gitrepo.toml")),
        (write_document(history), document),
    ]
    rounds = 5000 if SOAK else 100
    for number, (data, parse) in enumerate(parsers):
        parse(data)
        for seed in range(rounds):
            with suppress(GitrepoError):
                parse(mutated(data, random.Random(f"{number} {seed}")))
    count("inputs fuzzed", rounds * len(parsers))


def spoil(path, chance):
    """Change a file, an entry of a zip or a file in a folder, mostly one that describes the others."""
    if path.is_dir():
        files = sorted(each for each in path.rglob("*") if each.is_file())
        weights = [1 if each.stat().st_size > 10**5 or "data" in each.parts[-2:] else 8 for each in files]
        (chosen,) = chance.choices(files, weights)
        return chosen.unlink() if chance.random() < 0.05 else spoil(chosen, chance)
    data = path.read_bytes()
    if zipfile.is_zipfile(path) and chance.random() < 0.9:
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(path, "w") as new:
            names = old.namelist()
            (chosen,) = chance.choices(names, [10 if name.endswith(("mets.xml", ".json")) else 1 for name in names])
            for name in names:
                new.writestr(name, mutated(old.read(name), chance) if name == chosen else old.read(name))
        return None
    return path.write_bytes(mutated(data, chance))


def fuzz_import(source, tmp_path, rounds, same_as=None):
    """What does get in must verify, and a package of our own must be what it was."""
    for seed in range(rounds):
        folder = write_folder(tmp_path / f"round {seed}", {})
        copy = (shutil.copytree if source.is_dir() else shutil.copyfile)(source, folder / source.name)
        for path in copy.rglob("*") if copy.is_dir() else ():
            path.chmod(0o755)
        spoil(copy / "rows.csv" if (copy / "rows.csv").exists() else copy, random.Random(f"{source.name} {seed}"))
        store = Store.init(folder / "store")
        print("seed", seed)
        import_(store, copy / "rows.csv" if (copy / "rows.csv").exists() else copy, allow_missing=True, jobs=1)
        assert store.verify(jobs=1).faults == ()
        for record in store.list():
            store.show(record.id)
            export(store, record.id, folder / "again", format=("foxml", "aip", "mets")[seed % 3])
            if same_as and record.id == "demo:2" and record.commit == same_as["refs/heads/main"]:
                assert git_refs(store, record.id) == same_as
        shutil.rmtree(folder)


@pytest.mark.parametrize("format", ["foxml", "mets", "embedded", "aip", "ocfl", "bag", "saf", "sword"])
def test_each_format_that_we_write(rich, format, tmp_path, count):
    options = {"format": "mets", "embed": True} if format == "embedded" else {"format": format}
    (package,) = export(rich, "demo:2", tmp_path / format, **options)
    fuzz_import(package.path, tmp_path, rounds := 300 if SOAK else 6, git_refs(rich, "demo:2"))
    count("inputs fuzzed", rounds)


SAMPLES = [
    "foxml/escidoc/*", "foxml/fedora2-foxml10/*", "foxml/argo/*", "foxml/mets-ext/*", "foxml/store-akubra",
    "foxml/store-legacy", "dspace/aip-item-1.7/*", "dspace/aip-site-6.2/*", "dspace/aip-bagit/*", "dspace/sword-sip/*",
    "dspace/saf-restricted", "mets/archivematica-aip", "mets/eark-csip-minimal", "mets/mets-board/*",
]  # fmt: skip


@pytest.mark.parametrize("pattern", SAMPLES)
def test_each_format_that_others_write(corpus, pattern, tmp_path, count):
    found = sorted((corpus / "samples").glob(pattern))
    sources = random.Random(pattern).sample(found, min(len(found), 4 if SOAK else 1))
    rounds = (120 if SOAK else 4) // len(sources)
    for source in sources:
        fuzz_import(source, tmp_path, rounds)
    count("inputs fuzzed", rounds * len(sources))


def test_a_csv(tmp_path, count):
    rows = 'folder,dc.title,dc.date.issued,dc.subject\na,"One, two",1911-08-03,x||y\nb,Three,,z\n'
    source = write_folder(tmp_path / "sheet", {"rows.csv": rows, "a/f": "1", "b/f": "2"})
    fuzz_import(source, tmp_path, rounds := 300 if SOAK else 6)
    count("inputs fuzzed", rounds)
