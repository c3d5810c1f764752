"""Nothing that was made before a redaction brings the content back, until the operator readmits it."""

import pytest

from gitrepo_packagers import export, import_, meta_export, meta_import
from gitrepo_store import ConflictError, StateError, Store
from tests.store.operations.redaction.diary import LARGE, NAME, RENAMED, SMALL
from tests.support import cat, git_refs
from tests.traces import traces

REFUSED = ConflictError.exit_code


@pytest.mark.parametrize("kind", ["aip", "foxml", "mets", "ocfl", "bag", "saf"])
def test_an_older_package_stores_nothing_however_it_is_imported(diary, tmp_path, kind):
    export(diary, "demo:1", package := tmp_path / "package", format=kind)
    diary.redact("demo:1", NAME, message="why")
    refs, outcomes = git_refs(diary, "demo:1"), []
    for options in ({}, {"existing": "replace", "force": True}, {"existing": "new"}):
        (row,) = import_(diary, package, jobs=1, **options).objects
        outcomes.append("refused" if "was redacted from" in (row.reason or "") else row.outcome)
    assert outcomes == ["refused" if kind in ("bag", "saf") else "ahead", "refused", "refused"]
    assert (traces(diary.root, "SECRET"), git_refs(diary, "demo:1")) == ([], refs)


@pytest.mark.parametrize("what", [{"field": "contributor", "value": "Quillfeather, Jane"}, {"record": "NOTES"}])
def test_nor_does_one_with_a_redacted_value_or_record(diary, tmp_path, what):
    export(diary, "demo:1", package := tmp_path / "1.zip", format="aip")
    diary.redact("demo:1", **what, message="why")
    assert import_(diary, package).counts() == {"ahead": 1}
    assert import_(diary, package, existing="replace", force=True).counts() == {"failed": 1}


def test_a_store_that_imports_the_redacted_object_keeps_the_older_one_out_too(diary, empty_store, tmp_path):
    export(diary, "demo:1", tmp_path / "old.zip", format="aip")
    diary.redact("demo:1", NAME, message="why")
    export(diary, "demo:1", tmp_path / "new.zip", format="aip")
    assert import_(empty_store, tmp_path / "new.zip").counts() == {"created": 1}
    assert import_(empty_store, tmp_path / "old.zip", existing="replace", force=True).counts() == {"failed": 1}
    assert traces(empty_store.root, "SECRET") == []


def test_a_store_with_the_older_history_is_told_to_redact(diary, empty_store, tmp_path):
    export(diary, "demo:1", tmp_path / "old.zip", format="aip")
    import_(empty_store, tmp_path / "old.zip")
    diary.redact("demo:1", NAME, message="why")
    export(diary, "demo:1", tmp_path / "new.zip", format="aip")
    assert "Redact the same here" in import_(empty_store, tmp_path / "new.zip").objects[0].reason


def test_an_older_checkout_is_refused_with_or_without_its_marker(diary, gitrepo, tmp_path):
    diary.checkout("demo:1", folder := tmp_path / "checkout")
    diary.redact("demo:1", NAME, message="why")
    (folder / "new.txt").write_text("new")
    for more in ([], ["--merge"]):
        assert "redacted" in gitrepo("commit", "demo:1", folder, "-m", "m", *more, code=REFUSED).err
    (folder / ".gitrepo-checkout.json").unlink()
    assert (
        f"{RENAMED} has content that was redacted" in gitrepo("commit", "demo:1", folder, "-m", "m", code=REFUSED).err
    )
    assert traces(diary.root, "SECRET") == []
    (folder / RENAMED).unlink()
    gitrepo("commit", "demo:1", folder, "-m", "m")
    assert {file.path: file.storage for file in diary.ls("demo:1")}[RENAMED] == "redacted"


def test_a_new_checkout_leaves_the_tombstone_alone_and_a_clean_copy_can_take_its_place(diary, gitrepo, tmp_path):
    diary.redact("demo:1", NAME, message="why")
    diary.checkout("demo:1", folder := tmp_path / "checkout")
    assert gitrepo.json("commit", "demo:1", folder, "-m", "m")["version"] == 4
    with diary.edit("demo:1") as edit:
        edit.put(RENAMED, b"blacked out")
    assert cat(diary, "demo:1", RENAMED) == b"blacked out"


@pytest.mark.parametrize("content", [SMALL, LARGE], ids=["small", "large"])
def test_the_content_is_refused_under_any_name_even_after_the_ledger_is_lost(diary, content):
    diary.redact("demo:1", NAME, message="why")
    (diary.root / "state/ledger").unlink()
    with pytest.raises(ConflictError) as refused, Store(diary.root).edit("demo:1") as edit:
        edit.put("innocent.txt", content)
    assert (refused.value.code, refused.value.remedy) == ("was-redacted", "readmit")
    assert traces(diary.root, "SECRET") == []


def test_a_value_is_refused_from_an_edit_and_from_an_older_sheet(diary, tmp_path):
    meta_export(diary, tmp_path / "sheet.csv", "demo:1")
    diary.redact("demo:1", field="contributor", value="Quillfeather, Jane", message="why")
    with pytest.raises(ConflictError, match="redacted"), diary.edit("demo:1") as edit:
        edit.meta_add("dc.contributor", "Quillfeather,  Jane")
    assert len(meta_import(diary, tmp_path / "sheet.csv", jobs=1).failed) == 1
    assert traces(diary.root, "Quillfeather") == []


def test_readmitting_lets_the_older_history_come_back(diary, gitrepo, tmp_path):
    export(diary, "demo:1", package := tmp_path / "1.zip", format="aip")
    refs = git_refs(diary, "demo:1")
    diary.redact("demo:1", NAME, message="The wrong file")
    assert "may be stored again" in gitrepo("readmit", "demo:1", "-m", "A mistake").out
    assert [event.type for event in diary.events("demo:1")[:2]] == ["readmit", "redact"]
    with pytest.raises(StateError, match="Nothing that was redacted"):
        diary.readmit("demo:1", message="Again")
    assert import_(diary, package, existing="replace", force=True).counts() == {"replaced": 1}
    assert (git_refs(diary, "demo:1"), cat(diary.view(), "hdl:12345/1.2", NAME)) == (refs, SMALL)
    assert diary.verify(jobs=1).faults == ()
