"""What a release wrote opens in every later one, and what a later one writes is refused."""

import hashlib
import json
import tarfile
import zipfile

import pytest

from gitrepo_packagers import backup, check_backup, export, import_, restore
from gitrepo_packagers.backups.layout import NEWEST_FORMAT
from gitrepo_store import ConflictError, Store, UnsupportedError
from gitrepo_store.disk import writer
from gitrepo_store.packaging import FORMAT
from gitrepo_web import Statistics, Tokens
from tests.release.specimens import HERE, facts, files, public_answers
from tests.store.operations.redaction.diary import SMALL
from tests.support import Command, configured, git, git_refs, read_folder

WHOLE = ["item.foxml.xml", "item.mets.zip", "item.mets.xml", "item.aip.zip", "item-ocfl"]


@pytest.fixture(params=range(1, FORMAT + 1), ids="format-{}".format)
def specimen(request):
    return HERE / f"format-{request.param}"


@pytest.fixture
def expected(specimen):
    return json.loads((specimen / "expected.json").read_text())


@pytest.fixture
def unpack(specimen, tmp_path):
    def unpacked(name):
        with tarfile.open(specimen / f"{name}.tar.gz") as tar:
            tar.extractall(tmp_path / "kept", filter="tar")
        return tmp_path / "kept" / name

    return unpacked


def check_whole(store, expected):
    assert store.verify(jobs=1).faults == ()
    assert {record.id: facts(store, record.id) for record in store.list()} == expected["objects"]
    assert public_answers(store, expected["public"]) == expected["public"]
    assert [record.id for record in store.search("glacier")] == ["demo:1"]
    assert Tokens(store).find(expected["token"]).groups == ("staff",)
    assert [(usage.id, usage.views) for usage in Statistics(store).stats()] == [("demo:1", 1)]
    assert store.create().id == "demo:6"
    assert [record.pid for record in store.tag_release("demo:1")] == ["hdl:12345/1.3", "hdl:12345/3.3"]
    assert store.verify(jobs=1).faults == ()
    assert git("-C", store.path("demo:1"), "fsck", "--strict") == ""


def test_a_store_opens_whole_and_work_goes_on(unpack, expected):
    check_whole(Store(unpack("store")), expected)


def test_a_backup_restores_whole_and_can_be_continued(unpack, expected, tmp_path):
    kept = unpack("backup")
    assert check_backup(kept, jobs=1).faults == ()
    assert restore(tmp_path / "restored", kept, jobs=1).counts() == {"created": 5}
    check_whole(store := Store(tmp_path / "restored"), expected)
    report = backup(store, kept, jobs=1)
    assert (report.unchanged, len(report.objects), list(report.failed)) == (3, 3, [])


def test_an_incremental_backup_with_a_retained_object_restores_whole_and_can_be_continued(tmp_path):
    with tarfile.open(HERE / "format-2/backup.tar.gz") as tar:
        tar.extractall(tmp_path, filter="tar")
    kept, expected = tmp_path / "backup", json.loads((HERE / "format-2/backup-expected.json").read_text())
    assert check_backup(kept, jobs=1).faults == ()
    assert restore(tmp_path / "restored", kept, jobs=1).counts() == {"created": 4}
    store = Store(tmp_path / "restored")
    assert restore(store, kept, "demo:2", undo_purge=True).counts() == {"created": 1}
    assert {record.id: facts(store, record.id) for record in store.list()} == expected
    store.submit("demo:1")
    assert [(each.id, each.bytes < 10_000) for each in backup(store, kept, jobs=1).objects] == [("demo:1", True)]


def test_roles_own_objects_and_tokens_come_back_from_a_backup(tmp_path):
    with tarfile.open(HERE / "format-2/roles.tar.gz") as tar:
        tar.extractall(tmp_path, filter="tar")
    assert restore(tmp_path / "restored", tmp_path / "backup", jobs=1).counts() == {"created": 2}
    store = Store(tmp_path / "restored")
    rights = {token.name: store.acting_as(token.identity).rights("demo:2") for token in Tokens(store).list()}
    held = {name: [each for each in ("edit", "invite", "release") if each in rights[name]] for name in rights}
    assert held == {
        "ada": ["edit", "invite"],
        "bob": ["edit"],
        "oidc:login.example.org/7": ["edit", "invite", "release"],
    }


@pytest.mark.parametrize("name", ["store", "backup", *WHOLE])
def test_a_redacted_and_signed_object_with_a_withdrawn_revision_opens_whole(store, tmp_path, name):
    with tarfile.open(HERE / "format-2/redacted.tar.gz") as tar:
        tar.extractall(tmp_path, filter="tar")
    kept = tmp_path / "redacted"
    expected = json.loads((kept / "expected.json").read_text())
    if name == "store":
        store = Store(kept / name)
        assert [(row.puid, row.files) for row in store.report(jobs=1).formats()] == list(
            map(tuple, expected["formats"])
        )
    elif name == "backup":
        assert check_backup(kept / name, jobs=1).faults == () == restore(tmp_path / name, kept / name, jobs=1).failed
        store = Store(tmp_path / name)
    else:
        assert import_(store, kept / name).counts() == {"created": 1}
    assert facts(store, "demo:1") == expected["object"]
    assert public_answers(store, expected["public"]) == expected["public"]
    checked = store.verify(signers=kept / "key.pub", authority=kept / "root.pem", jobs=1)
    assert (checked.signed, checked.faults) == (3, ())
    with pytest.raises(ConflictError, match="was redacted"), store.edit("demo:1") as edit:
        edit.put("again", SMALL)


@pytest.mark.parametrize("name", WHOLE)
def test_a_package_opens_whole_with_its_ids(unpack, expected, store, name):
    assert import_(store, unpack("packages") / name).counts() == {"created": 1}
    assert facts(store, "demo:1") == expected["objects"]["demo:1"]
    refs = [ref for ref in expected["public"] if "/1" in ref]
    assert public_answers(store, refs) == {ref: expected["public"][ref] for ref in refs}


@pytest.mark.parametrize("name", ["item-bag", "item-saf", "item.sword.zip"])
def test_a_package_of_one_version_gives_its_content(unpack, expected, store, name):
    (imported,) = import_(store, unpack("packages") / name).objects
    wanted, found = expected["objects"]["demo:1"]["versions"][-1]["files"], files(store, imported.id)
    assert set(wanted.values()) - set(found.values()) == (set() if name == "item-bag" else {"external", "folder"})
    assert (found["page.txt"], store.show(imported.id).title) == (wanted["page.txt"], "Glacier diary")


def test_a_public_export_opens_as_a_copy(unpack, store):
    (imported,) = import_(store, unpack("packages") / "public.aip.zip").objects
    found = files(store, imported.id)
    assert (imported.outcome, imported.versions) == ("copied", 2)
    assert found["scans/1.tif"] == hashlib.sha256(bytes(2**20 + 1)).hexdigest()
    assert not {"draft.txt", "closed.txt", "page.txt"} & found.keys()


def as_newer(path, mark):
    """Raise the number in a package's mark. A newer format may change all else, so seals and manifests stay stale."""
    old, new = (mark % number for number in (FORMAT, NEWEST_FORMAT + 1))
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            entries = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in entries.items():
                archive.writestr(name, data.replace(old, new))
    else:
        path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize(
    ("options", "inside", "mark"),
    [
        ({"format": "foxml"}, "", b"urn:gitrepo:foxml:%d:"),
        ({"format": "mets"}, "", b"urn:gitrepo:mets:%d"),
        ({"format": "mets", "embed": True}, "", b"urn:gitrepo:mets:%d"),
        ({"format": "aip"}, "", b"Gitrepo-AIP-Version: %d"),
        ({"format": "ocfl"}, "logs/gitrepo-history.json", b'{"format":%d'),
        ({"format": "bag"}, "gitrepo.json", b'"format":%d'),
    ],
    ids=["foxml", "mets", "embedded", "aip", "ocfl", "bag"],
)
def test_a_newer_package_is_refused(store, empty_store, tmp_path, options, inside, mark):
    export(store, store.create(title="T").id, package := tmp_path / "package", **options)
    as_newer(package / inside, mark)
    if inside:
        (package / inside).write_bytes((package / inside).read_bytes().replace(b"{", b'{"novelty":1,', 1))
        for manifest in package.glob("tagmanifest-*"):
            manifest.unlink()
    for arguments in (["import", package], ["inspect", package]):
        refusal = Command(empty_store.root if arguments[0] == "import" else None)(*arguments, code=12)
        assert f"has format {NEWEST_FORMAT + 1}" in refusal.err and "Upgrade gitrepo" in refusal.err
    assert empty_store.list() == []


def test_a_newer_store_is_refused_and_left_alone(store):
    store.create(title="T")
    with pytest.raises(UnsupportedError, match="Upgrade gitrepo"):
        configured(store, f"format = {FORMAT + 1}\nnovelty = true")
    before = read_folder(store.root)
    for command in ("list", "create", "verify", "reindex", "compact"):
        assert "Upgrade gitrepo" in Command(store.root)(command, code=12).err
    assert read_folder(store.root) == before


def test_a_newer_version_is_neither_read_nor_built_on(store, gitrepo, monkeypatch):
    store.create(title="T")
    with monkeypatch.context() as newer:
        newer.setattr(writer, "format_for", lambda *_: NEWEST_FORMAT + 1)
        newer.setattr("gitrepo_store.disk.git_objects.NEWEST_FORMAT", NEWEST_FORMAT + 1)
        gitrepo("meta", "set", "demo:1", "title", "Newer")
    refs = git_refs(store, "demo:1")
    for arguments in (["show", "demo:1"], ["meta", "set", "demo:1", "title", "Older"], ["tag-release", "demo:1"]):
        assert "Upgrade gitrepo" in gitrepo(*arguments, code=12).err
    assert git_refs(store, "demo:1") == refs


def test_a_newer_backup_is_refused_and_left_alone(store, gitrepo, tmp_path, monkeypatch):
    store.create(title="T")
    with monkeypatch.context() as newer:
        newer.setattr("gitrepo_packagers.backups.saving.FORMAT", NEWEST_FORMAT + 1)
        backup(store, folder := tmp_path / "backup", jobs=1)
    before = read_folder(folder)
    for arguments in (["backup", folder], ["backup", folder, "--check"], ["restore", folder]):
        assert "Upgrade gitrepo" in gitrepo(*arguments, code=12).err
    assert read_folder(folder) == before
