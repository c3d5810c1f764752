"""Signatures: what they show, what they survive, and that ssh-keygen agrees."""

import hashlib
import shutil
from dataclasses import replace

import pytest

from gitrepo_packagers import backup, export, import_, inspect, meta_import, restore
from gitrepo_store import DamageError, InputError, StateError, Store, collect_warnings
from gitrepo_store.packaging import Transfer
from tests.store.operations.redaction.diary import NAME, SCAN
from tests.store.operations.signing.tools import make_key, run
from tests.support import configured, flip, git_refs
from tests.web.site import deposit

VERIFY = "ssh-keygen -Y verify -f key.signers -I archive -n gitrepo -s proof/r{0}.sig < proof/r{0}.txt"


def verdict(store, signers):
    found = store.verify(signers=signers, jobs=1)
    return found.signed, [(fault.kind, fault.problem.split()[1]) for fault in found.faults]


@pytest.mark.parametrize("kind", ["ed25519", "ecdsa -b 256", "ecdsa -b 521", "rsa -b 2048", "rsa -b 2048 -m PEM"])
def test_ssh_keygen_accepts_what_each_kind_of_key_signed(diary, tmp_path, program, kind):
    program("ssh-keygen")
    key = make_key(tmp_path / "key", f"-t {kind} -N ''")
    signing = diary.sign(key=key)
    assert signing.signed == 3 and signing.key in run("ssh-keygen -l -f key.pub", tmp_path).stdout
    diary.signatures("demo:1", folder=tmp_path / "proof")
    assert [run(VERIFY.format(number), tmp_path).returncode for number in (1, 2, 3)] == [0, 0, 0]
    assert verdict(diary, tmp_path / "key.signers") == (3, [])


def test_no_commit_or_tag_changes_and_a_second_run_adds_nothing(diary, key, gitrepo):
    refs = git_refs(diary, "demo:1")
    assert gitrepo.json("sign", "hdl:12345/1.2", "--key", key)["signed"] == 1
    assert "Signed 2 revisions" in gitrepo("sign", "--key", key).out
    signed = git_refs(diary, "demo:1")
    assert signed.items() - refs.items() == {("refs/heads/events", signed["refs/heads/events"])}
    assert (diary.sign(key=key).unchanged, git_refs(diary, "demo:1")) == (3, signed)
    assert [event.type for event in diary.view().events("demo:1")] == ["release"] * 3


def test_an_unsigned_revision_and_a_strangers_key_fail(diary, key, signers, gitrepo, tmp_path):
    diary.create(title="A draft needs none")
    diary.sign("demo:1:r1", key=key), diary.sign("demo:1:r2", key=make_key(tmp_path / "stranger"))
    told = gitrepo("verify", "--signers", signers, code=DamageError.exit_code)
    assert "revision 2 is signed by a key that is not among the signers" in told.out
    assert "revision 3 is not signed" in told.out and "repair" not in told.err
    assert [(row.result, row.signatures) for row in diary.report().fixity()] == [("sound", "unsigned"), ("sound", None)]


def test_keys_can_be_changed(diary, key, tmp_path):
    diary.sign(key=key)
    assert diary.sign(key=make_key(tmp_path / "new")).signed == 3
    assert verdict(diary, tmp_path / "new.pub") == verdict(diary, tmp_path / "key.pub") == (3, [])


def forged(store, target, change):
    """A store with demo:1 rewritten, and with every digest, git id and ledger line to match."""
    forgery = Store.init(target, handle_prefix="12345")
    with Transfer(forgery).spool() as spool, Transfer(forgery).importer() as importer:
        history = replace(store.history("demo:1"), refs={})
        for sha256 in history.contents():
            spool.add(history.read(sha256))
        assert importer.add(replace(change(history, spool), read=spool.read), spool=spool).outcome == "created"
    assert forgery.verify(jobs=1).faults == (), "without the signers, nothing shows"
    return forgery


def in_version(number, area, name, content=None, **facts):
    def change(history, spool):
        versions, version = list(history.versions), history.versions[number - 1]
        entries = dict(getattr(version.changes, area))
        entries[name] = replace(spool.add(content) if content else entries[name], **facts)
        versions[number - 1] = replace(version, changes=replace(version.changes, **{area: entries}))
        return replace(history, versions=tuple(versions))

    return change


def in_revision(number, **facts):
    return lambda history, _: replace(
        history, revisions=tuple(replace(r, **facts) if r.number == number else r for r in history.revisions)
    )


@pytest.mark.parametrize(
    ("change", "rewritten"),
    [
        (in_version(1, "files", "page.txt", b"Stayed in camp"), "123"),
        (in_version(4, "files", "planted.txt", b"new"), "3"),
        (in_version(2, "files", NAME, label="Forged"), "23"),
        (in_version(2, "records", "NOTES", b"<notes/>"), "23"),
        (in_revision(2, message="Another note"), "2"),
        (in_revision(2, pids=("hdl:12345/1.9",)), "2"),
        (lambda history, _: replace(history, revisions=history.revisions[:2]), "3"),
    ],
    ids=["content", "added", "label", "record", "note", "handle", "dropped"],
)
def test_a_consistently_rewritten_revision_fails(diary, key, signers, tmp_path, change, rewritten):
    diary.sign(key=key)
    forgery = forged(diary, tmp_path / "forgery", change)
    assert verdict(forgery, signers) == (3 - len(rewritten), [("rewritten", number) for number in rewritten])
    export(forgery, "demo:1", tmp_path / "1.zip", format="aip")
    assert len(inspect(tmp_path / "1.zip", signers=signers)[0].faults) == len(rewritten)
    forgery.verify(jobs=1)
    assert [(row.result, row.signatures) for row in forgery.report().fixity()] == [("failed", "rewritten")]


def test_it_rests_on_sha_256_even_if_git_ids_were_made_to_collide(diary, key, signers, tmp_path, monkeypatch):
    from gitrepo_store.operations.signing import signatures, signing, statement

    for module in (signatures, signing):
        monkeypatch.setattr(module, "git_ids", lambda *_: statement.GitIds("0" * 40, "0" * 40))
    diary.sign(key=key)
    forgery = forged(diary, tmp_path / "forgery", in_version(2, "files", NAME, b"Another"))
    assert verdict(forgery, signers) == (2, [("rewritten", "2")])


def test_a_rewriting_is_not_signed_over_without_force(diary, key, signers, tmp_path):
    diary.sign(key=key)
    forgery = forged(diary, tmp_path / "forgery", in_revision(2, message="Another note"))
    assert [fault.kind for fault in forgery.sign(key=key).faults] == ["rewritten"]
    assert forgery.sign(key=key, force=True).signed == 1 and verdict(forgery, signers) == (3, [])


def test_a_made_up_redaction_cannot_cover_new_content(diary, key, signers, tmp_path):
    def part(content):
        return hashlib.sha256(f"{hashlib.sha256(content).hexdigest()}  files/planted.txt".encode()).hexdigest()

    def change(history, spool):
        tag, commit = (
            diary.signatures("demo:1:r3")[0].statement.split(f"git-{n}: ")[1][:40] for n in ("tag", "commit")
        )
        details = {"revision 3": f"{tag} {tag}", "version 4": f"{commit} {commit}", "parts added to 3": part(b"new")}
        event = replace(history.events[-1], type="redact", details=details)
        history = replace(history, events=(*history.events, event))
        return in_version(4, "files", "planted.txt", b"new")(history, spool)

    diary.sign(key=key)
    assert verdict(forged(diary, tmp_path / "forgery", change), signers)[0] == 2


def test_damaged_content_counts_for_no_signature(diary, key, signers):
    diary.sign(key=key)
    flip(next(path for path in diary.path("demo:1").glob("lfs/objects/*/*/*") if path.read_bytes() == SCAN))
    found = diary.verify(signers=signers, jobs=1)
    assert (found.signed, [fault.kind for fault in found.faults]) == (0, ["damage"])


@pytest.mark.parametrize("kind", ["aip", "mets", "foxml", "ocfl"])
def test_signatures_travel_in_packages(diary, key, signers, empty_store, gitrepo, tmp_path, kind):
    diary.sign(key=key)
    export(diary, "demo:1", package := tmp_path / "package", format=kind)
    assert "As signed by these signers: 3 revisions." in gitrepo("inspect", package, "--signers", signers).out
    import_(empty_store, package, jobs=1)
    assert verdict(empty_store, signers) == (3, [])


def test_and_in_backups(diary, key, signers, tmp_path):
    backup(diary, tmp_path / "backup", incremental=True, jobs=1)
    diary.sign(key=key), backup(diary, tmp_path / "backup", jobs=1)
    restore(tmp_path / "restored", tmp_path / "backup", jobs=1)
    assert verdict(Store(tmp_path / "restored"), signers) == (3, [])


def test_a_package_that_can_hold_none_fails(diary, key, signers, gitrepo, tmp_path):
    diary.sign(key=key)
    (
        export(diary, "demo:1", tmp_path / "bag", format="bag"),
        export(diary.view(), "demo:1", tmp_path / "p.zip", format="aip"),
    )
    for name in ("bag", "p.zip"):
        told = gitrepo("inspect", tmp_path / name, "--signers", signers, code=DamageError.exit_code)
        assert "holds no signature" in told.out


def test_a_redacted_revision_can_still_be_checked_for_the_rest(diary, key, signers, tmp_path):
    diary.sign(key=key)
    diary.redact("demo:1", NAME, hide_name=True, message="why")
    diary.redact("demo:1", record="NOTES", message="why")
    with collect_warnings() as warnings:
        assert verdict(diary, signers) == (3, [])
    assert [(each.code, each.facts["revision"]) for each in warnings] == [("redacted-since", n) for n in (2, 2, 3, 3)]
    with collect_warnings() as warnings:
        diary.signatures("demo:1:r3", folder=tmp_path / "proof")
    assert [each.code for each in warnings] == ["guessable"]
    parts = (tmp_path / "proof/r3.parts").read_bytes()
    assert run(VERIFY.format(3), tmp_path).returncode == 0
    assert f"parts: {hashlib.sha256(parts).hexdigest()}" in (tmp_path / "proof/r3.txt").read_text()
    assert hashlib.sha256(f"{hashlib.sha256(SCAN).hexdigest()}  files/scan.tif".encode()).hexdigest() in parts.decode()
    forgery = forged(diary, tmp_path / "forgery", in_version(1, "files", "page.txt", b"Stayed in camp"))
    assert verdict(forgery, signers) == (0, [("rewritten", number) for number in "123"])


def test_a_text_that_a_redaction_reworded_must_be_signed_again(diary, key, signers):
    diary.sign(key=key)
    diary.redact("demo:1", field="contributor", value="Quillfeather, Jane", message="why")
    assert verdict(diary, signers) == (2, [("unsigned", "2")]), "only the note of revision 2 has new words"
    assert diary.sign(key=key).signed == 2
    with collect_warnings() as warnings:
        assert (verdict(diary, signers), warnings) == ((3, []), [])


def test_the_setting_signs_every_kind_of_release(store, key, signers, tmp_path):
    store = configured(store, f'[signing]\nkey = "../{key.name}"')
    deposit(store, "Page", change=lambda edit: edit.embargo_set(store.create().timestamp.date().replace(2999, 1, 1)))
    deposit(store, "Book", members=["demo:2"])
    store.embargo_lift("demo:2")
    (sheet := tmp_path / "sheet.csv").write_text("id,title\ndemo:2,Corrected\n")
    assert not meta_import(store, sheet, release=True, jobs=1).failed
    (sheet := tmp_path / "new.csv").write_text("title\nImported\n")
    assert not import_(store, sheet, release=True, jobs=1).failed
    assert verdict(store, signers) == (7, [])


def test_nothing_is_released_while_the_key_cannot_be_read(store, key, tmp_path):
    store = configured(store, f'[signing]\nkey = "{key}"')
    store.create(title="T"), shutil.move(key, key.with_name("away"))
    with pytest.raises(InputError, match=r"Nothing was released.*cannot be read"):
        store.tag_release("demo:1")
    (sheet := tmp_path / "new.csv").write_text("title\nImported\n")
    report = import_(store, sheet, release=True, jobs=1)
    assert report.counts() == {"created": 1} and "Nothing was released" in report.warnings[-1]
    assert store.view().list() == []


def test_a_draft_cannot_be_signed(store, key):
    with pytest.raises(StateError, match="never released"):
        store.sign(store.create(title="T").id, key=key)
