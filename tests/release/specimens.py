"""A store, its backup and its packages, kept as a release wrote them, and what must be found in them.

`python -m tests.release.specimens` writes the newest specimen, once. Never write one again.
"""

import hashlib
import json
import shutil
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

from gitrepo_packagers import backup, export, import_
from gitrepo_store import GitrepoError, Grant, Store
from gitrepo_web import Statistics, Tokens
from tests.store.operations.redaction.diary import NAME, NOTES, SMALL
from tests.store.operations.signing.tools import Authority, make_key
from tests.support import AWKWARD_NAMES, configured, git_refs, write_folder

HERE = Path(__file__).parent
AUTHOR = "Reading room <desk@example.org>"
PACKAGES = {
    "item.foxml.xml": {"format": "foxml"},
    "item.mets.zip": {"format": "mets"},
    "item.mets.xml": {"format": "mets", "embed": True},
    "item.aip.zip": {"format": "aip"},
    "item-ocfl": {"format": "ocfl"},
    "item-bag": {"format": "bag"},
    "item-saf": {"format": "saf"},
    "item.sword.zip": {"format": "sword"},
}
FEDORA_OBJECT = """\
<digitalObject xmlns="info:fedora/fedora-system:def/foxml#" VERSION="1.1" PID="old:7">
  <datastream ID="NOTE" CONTROL_GROUP="M">
    <datastreamVersion ID="NOTE.0" MIMETYPE="text/plain" CREATED="2009-03-01T10:00:00Z">
      <binaryContent>Zmlyc3Q=</binaryContent>
    </datastreamVersion>
    <datastreamVersion ID="NOTE.1" MIMETYPE="text/plain" CREATED="2010-03-01T10:00:00Z">
      <contentLocation TYPE="INTERNAL_ID" REF="old:7+NOTE+NOTE.1"/>
    </datastreamVersion>
  </datastream>
</digitalObject>
"""


def facts(store, object_id):
    """What a user can learn of an object. The keys are spelt out, so that a new attribute changes nothing here."""
    versions = []
    for record in reversed(store.log(object_id)):
        ref = f"{object_id}:{record.version}"
        versions.append({
            "record": [record.commit, record.timestamp.isoformat(), record.author, record.message, record.status],
            "revision": [record.revision, record.pid],
            "files": files(store, ref),
            "records": {r.path: r.sha256 and _digest(store.meta_cat(ref, r.path)) for r in store.meta_list(ref)},
        })  # fmt: skip
    return {
        "refs": git_refs(store, object_id),
        "versions": versions,
        "events": [[event.type, event.version, event.agent, event.message] for event in store.events(object_id)],
        "title": store.show(object_id).title,
    }


def files(view, ref):
    """The SHA-256 of what is read from each file, or else why there is nothing to read."""
    return {
        file.path: _digest(view.cat(ref, file.path)) if file.storage in ("blob", "lfs") else file.storage
        for file in view.ls(ref)
    }


def public_answers(store, refs):
    """What the public gets for each reference: the version, its members, and the files that it may read."""
    public = store.view()

    def answer(ref):
        try:
            record = public.show(ref)
        except GitrepoError as error:
            return error.exit_code
        members = [[m.id, m.revision] for m in public.member_list(ref)] if record.container else []
        return [record.commit, members, [file.path for file in public.ls(ref) if _readable(public, ref, file.path)]]

    return {ref: answer(ref) for ref in refs}


def _readable(view, ref, path):
    try:
        return bool(_digest(view.cat(ref, path)))
    except GitrepoError:
        return False


def _digest(chunks):
    return hashlib.sha256(b"".join(chunks)).hexdigest()


def _fill(store, scratch):
    """demo:1 is the item, in the book demo:3 beside demo:2. demo:4 is withdrawn, and demo:5 purged."""
    content = {name: name.encode("utf-8", "surrogateescape") for name in AWKWARD_NAMES}
    content |= {
        "page.txt": "one\r\n",
        "closed.txt": "closed",
        "empty": "",
        "hollow": None,
        "scan.tif": bytes(2**20 + 1),
    }
    store.create(write_folder(scratch / "in", content), title="Glacier diary", message="Deposit\n\nGitrepo-Version: 9")
    store.submit("demo:1", message="Ready")
    store.tag_release("demo:1", message="First edition")
    with store.edit("demo:1", message="Revise") as edit:
        edit.put("page.txt", b"two\n")
        edit.mv("scan.tif", "scans/1.tif")
        edit.rm("Twin")
        edit.put_url("film.mp4", "https://example.org/film.mp4", label="Film")
        edit.meta_set("dc.date.issued", "1911")
        edit.meta_put("NOTES", "<notes>caf\u00e9</notes>".encode("utf-16"))
        edit.relate("shelf", "B4")
        edit.relate("scanner", "flatbed", file="scans/1.tif")
        edit.embargo_set(date(2999, 1, 1), file="page.txt")
        edit.policy_set([Grant("staff")], file="closed.txt")
    store.create(title="Map")
    with store.new() as edit:
        edit.describe(container=True)
        edit.meta_set("dc.title", "Survey")
        edit.member_add("demo:1", "demo:2")
    store.tag_release("demo:3", recursive=True)
    with store.edit("demo:2") as edit:
        edit.put("map.txt", b"north")
    store.tag_release("demo:2")
    with store.edit("demo:1", message="A draft") as edit:
        edit.put("draft.txt", b"not public")
    store.lock("demo:2")
    store.tag_release(store.create(title="Retracted").id, store.create(title="Erased").id)
    store.withdraw("demo:4", message="Retracted")
    store.purge("demo:5", message="Court order")
    assert not import_(store, write_folder(scratch / "old", {"7.xml": FEDORA_OBJECT}), allow_missing=True).failed


def _pack(folder, archive):
    """An archive, since git would drop the empty folders and refuse the name `.git`."""

    def anonymous(entry):
        return entry.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(archive, "w:gz") as tar:
        tar.add(folder, folder.name, filter=anonymous)


def write_format_1(target, scratch):
    store = Store.init(scratch / "store", handle_prefix="12345", doi_prefix="10.5072", author=AUTHOR)
    _fill(store, scratch)
    secret = Tokens(store).create("Staff", groups=["staff"])[1]
    with (statistics := Statistics(store)).saving():
        statistics.count("demo:1", 1, "views")
    store.verify()
    assert not backup(store, scratch / "backup").failed
    (packages := scratch / "packages").mkdir()
    for name, options in PACKAGES.items():
        export(store, "demo:1", packages / name, **options)
    export(store.view(), "demo:1", packages / "public.aip.zip", format="aip")
    refs = [f"{base}{n}{r}" for base in ("hdl:12345/", "doi:10.5072/") for n in range(1, 6) for r in ("", ".1", ".2")]
    expected = {
        "objects": {record.id: facts(store, record.id) for record in store.list()},
        "public": public_answers(store, refs),
        "token": secret,
    }
    target.mkdir()
    for name in ("store", "backup", "packages"):
        _pack(scratch / name, target / f"{name}.tar.gz")
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


def write_format_2(target, scratch):
    """An incremental backup. demo:1 has two supplements, and demo:2 is purged but retained."""
    store = Store.init(scratch / "store", handle_prefix="12345", doi_prefix="10.5072", author=AUTHOR)
    _fill(store, scratch)
    assert not backup(store, scratch / "backup", incremental=True).failed
    store.tag_release("demo:1")
    assert not backup(store, scratch / "backup").failed
    with store.edit("demo:1", message="Add a page") as edit:
        edit.put("later.txt", b"later")
        edit.mv("scans/1.tif", "scans/first.tif")
    store.lock("demo:1"), store.unlock("demo:1")
    expected = {record.id: facts(store, record.id) for record in store.list()}
    store.purge("demo:2", message="By mistake")
    assert not backup(configured(store, "purge_grace_days = 36500"), scratch / "backup").failed
    assert len(list((scratch / "backup").rglob("*.supplement.zip"))) == 2
    target.mkdir()
    _pack(scratch / "backup", target / "backup.tar.gz")
    (target / "backup-expected.json").write_text(json.dumps(expected, indent=1) + "\n")


def write_redacted(target, scratch):
    """Format 2 in an object. It was signed and stamped, then lost a file, a record and a value, and revision 3."""
    (kept := scratch / "redacted").mkdir()
    store = Store.init(kept / "store", handle_prefix="12345", author=AUTHOR)
    store = Store(configured(store, "purge_grace_days = 36500").root, author=AUTHOR)
    with store.new() as edit:
        edit.meta_set("dc.title", "Diary")
        edit.meta_set("dc.contributor.other", "Doe, Jane", "Survey office")
        edit.meta_put("NOTES", NOTES)
        edit.put(NAME, SMALL), edit.put("scan.tif", bytes(2**20 + 1)), edit.put("not-utf8-\udcff", b"odd")
        edit.policy_set([Grant("staff")], file="scan.tif")
    for number in range(3):
        with store.edit("demo:1") as edit:
            edit.put("page.txt", b"page %d" % number, label="Page")
        store.tag_release("demo:1", message="Edition")
    with Authority(scratch).serving() as authority:
        store.sign(key=make_key(scratch / "key", "-t ed25519 -N '' -C archive"), timestamp=authority.url)
    assert not backup(store, kept / "backup").failed
    store.redact("demo:1", NAME, hide_name=True, message="Personal data")
    store.redact("demo:1", record="NOTES", message="Personal data")
    store.redact("demo:1", field="dc.contributor.other", value="Doe, Jane", message="On request")
    store.withdraw("demo:1:r3", message="A mistake", only_revision=True)
    store.identify()
    assert not backup(store, kept / "backup").failed
    for name, options in list(PACKAGES.items())[:5]:
        export(store, "demo:1", kept / name, **options)
    shutil.copy(scratch / "key.pub", kept), shutil.copy(authority.root, kept)
    expected = {
        "object": facts(store, "demo:1"),
        "public": public_answers(store, [f"hdl:12345/1{each}" for each in ("", ".1", ".2", ".3")]),
        "formats": [[row.puid, row.files] for row in store.report().formats()],
    }
    (kept / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
    with closing(sqlite3.connect(kept / "store/state/audit.sqlite")) as log, log:
        log.execute("PRAGMA secure_delete = ON"), log.execute("UPDATE backups SET destination = '/backup'")
    _pack(kept, target / "redacted.tar.gz")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_redacted(HERE / "format-2", Path(folder))
