"""What holds for every complete format: recursive and public exports, detection and `inspect`."""

import base64
import hashlib
import re
import zipfile

import pytest

from gitrepo_packagers import export, import_, inspect
from gitrepo_store import NotFoundError, Store
from tests.packagers.formats.mets.support import FAR, FORMATS, entries, exported, make, thesis
from tests.support import Command, cat, git_refs, read_folder

pytestmark = pytest.mark.parametrize("kind", FORMATS)


def everything_in(package):
    """Its names and bytes, unzipped and with base64 decoded."""
    if package.is_dir():
        files = read_folder(package)
    else:
        files = entries(package) if zipfile.is_zipfile(package) else {"": package.read_bytes()}
    data = b"\n".join(name.encode() + b"\n" + (content or b"") for name, content in files.items())
    encoded = re.findall(rb"(?:binData|binaryContent)>([A-Za-z0-9+/=\s]+)</", data)
    return b"\n".join([data, *map(base64.b64decode, encoded)])


def test_a_recursive_export_brings_back_the_whole_tree(store, empty_store, tmp_path, kind):
    shared, draft, former = make(store, "Shared"), make(store, "Draft", release=False), make(store, "Former")
    inner = make(store, "Inner", members=[shared, draft])
    outer = make(store, "Outer", members=[inner, shared, former])
    with store.edit(outer) as edit:
        edit.member_remove(former)
    with store.edit(child := make(store, "Names its parent")) as edit:
        edit.relate("isMemberOf", inner)
    make(store, "Unrelated")
    written = export(store, outer, tmp_path / "out", recursive=True, **FORMATS[kind])
    ids = [shared, draft, former, inner, outer, child]
    assert sorted(each.id for each in written) == ids
    assert {each.outcome for each in import_(empty_store, tmp_path / "out", jobs=1).objects} == {"created"}
    assert [git_refs(empty_store, each) for each in ids] == [git_refs(store, each) for each in ids]
    assert empty_store.member_list(outer, recursive=True) == store.member_list(outer, recursive=True)


def test_inspect_needs_no_store_and_no_telling_name(store, tmp_path, kind):
    package = exported(store, thesis(store), tmp_path, kind).rename(tmp_path / "holiday.jpg")
    (found,) = inspect(package)
    assert (found.id, found.format, found.refs) == ("demo:1", FORMATS[kind]["format"], git_refs(store, "demo:1"))
    assert [(v.version, v.pid) for v in found.versions] == [(3, None), (2, "hdl:12345/1.2"), (1, "hdl:12345/1.1")]
    assert "Correct the text" in Command()("inspect", package).out


def test_a_public_export_has_nothing_of_a_draft_or_of_restricted_content(store, empty_store, tmp_path, kind):
    drafter = Store(store.root, author="Hidden Drafter <hidden@example.org>")
    object_id = make(store, "Report", {"open.txt": b"Open content", "embargoed.txt": b"Hidden by an embargo"})
    with drafter.edit(object_id, message="Hidden message between revisions") as edit:
        edit.put("hidden-name.txt", b"Hidden between revisions")
    with store.edit(object_id, message="Open message") as edit:
        edit.rm("hidden-name.txt")
        edit.put("closed.txt", b"Hidden by a later draft")
        edit.embargo_set(FAR, file="embargoed.txt")
        edit.meta_set("dc.description.provenance", "Hidden submitter")
    store.tag_release(object_id)
    with drafter.edit(object_id, message="Hidden message of the draft") as edit:
        edit.put("open.txt", b"Hidden in the draft")
        edit.meta_set("dc.title", "Hidden title")
        edit.policy_set([], file="closed.txt")
    drafter.submit(object_id, message="Hidden remark")
    digests = [hashlib.sha256(data).hexdigest().encode() for data in (b"Hidden by an embargo", b"Hidden in the draft")]
    secrets = [b"idden", b"author@example.org", *digests]

    (tmp_path / "whole").mkdir()
    whole = everything_in(exported(store, object_id, tmp_path / "whole", kind))
    assert all(secret in whole for secret in (*secrets, b"Hidden in the draft"))
    package = exported(store.view(), object_id, tmp_path, kind)
    assert [secret for secret in secrets if secret in everything_in(package)] == []

    (found,) = inspect(package)
    assert (found.public, found.refs, [version.version for version in found.versions]) == (True, {}, [3, 1])
    (copy,) = import_(empty_store, package).objects
    assert empty_store.show(copy.id).copy_of == object_id
    assert [file.path for file in empty_store.ls(copy.id)] == ["open.txt"]
    assert cat(empty_store, copy.id, "open.txt") == b"Open content"


def test_a_public_recursive_export_leaves_out_what_was_never_released(store, tmp_path, kind):
    draft = make(store, "Hidden", release=False, id="hidden:1")
    container = make(store, "Container", members=[make(store, "Open"), draft])
    written = export(store.view(), container, tmp_path / "out", recursive=True, **FORMATS[kind])
    assert [each.id for each in written] == [container, "demo:1"]
    assert not any(b"idden" in everything_in(each.path) for each in written)
    with pytest.raises(NotFoundError):
        exported(store.view(), draft, tmp_path, kind)
