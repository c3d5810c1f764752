from datetime import date

import bagit
import pytest

from gitrepo_packagers import import_
from gitrepo_store import AccessError, Audience, GoneError, InputError
from tests.packagers.formats.dspace.aips import EMBARGO, PUBLIC, READ, aip, group
from tests.packagers.formats.mets_foreign.packages import digests, imported, readable, refusal, sha256
from tests.support import cat, write_folder

VERSIONS = ["10673/100", "10673/100.2", "10673/100.3"]


@pytest.fixture
def export(tmp_path):
    return tmp_path / "export"


def version(folder, handle, **options):
    return aip(folder, handle, files=[("a.txt", handle.encode())], **options)


def test_versions_join_into_one_object(store, export):
    for handle in VERSIONS:
        version(export, handle, parents=["10673/2"])
    aip(export, "10673/2", "COLLECTION", children=[("10673/100.3", "ITEM")])
    assert [each.versions for each in imported(store, export).objects] == [1, 3]
    public = store.view()
    for number, handle in enumerate(VERSIONS, 1):
        assert (public.resolve(handle).id, public.resolve(handle).revision) == ("hdl.10673:100", number)
        assert cat(public, handle, "a.txt") == handle.encode()
    assert [member.pid for member in public.member_list("10673/2")] == ["hdl:10673/100.3"]
    assert imported(store, export).counts() == {"unchanged": 2}


def test_an_export_with_a_further_version_extends_the_object(store, export):
    for handle, outcome in zip(VERSIONS, ["created", "updated", "updated"], strict=True):
        version(export, handle)
        assert imported(store, export).counts() == {outcome: 1}
    assert [each.pid for each in store.log("10673/100")] == [f"hdl:{handle}" for handle in reversed(VERSIONS)]


def test_a_lone_later_version_keeps_its_number_and_the_next_release_follows_it(store, export):
    imported(store, version(export, "10673/100.3"))
    assert store.resolve("10673/100.3").revision == 3
    with store.edit("hdl.10673:100") as edit:
        edit.meta_set("title", "Changed")
    assert store.tag_release("hdl.10673:100")[0].pid == "hdl:10673/100.4"


def test_a_canonical_bare_handle_means_the_newest(store, export):
    for handle in ("10673/100", "10673/100.1"):
        version(export, handle)
    imported(store, export)
    assert [cat(store, f"10673/100{end}", "a.txt") for end in (".1", ".2", "")] == [b"10673/100.1", *[b"10673/100"] * 2]


def test_a_mapped_item_is_in_both_collections_whichever_arrives_first(store, export):
    (warning,) = imported(store, aip(export, "10673/2", "COLLECTION", children=[("10673/100", "ITEM")])).warnings
    assert "child 10673/100 is not in" in warning
    imported(store, version(export, "10673/100", parents=["10673/2", "10673/3"]))
    imported(store, aip(export, "10673/3", "COLLECTION", children=[("10673/100", "ITEM")]))
    for collection in ("10673/2", "10673/3"):
        assert [member.pid for member in store.view().member_list(collection)] == ["hdl:10673/100"]


def test_withdrawal(store, export):
    imported(store, version(export, "10673/100", withdrawn=True))
    with pytest.raises(GoneError):
        store.view().ls("10673/100")
    assert cat(store, "10673/100", "a.txt") == b"10673/100"


@pytest.mark.parametrize(
    "rights",
    [
        "",
        EMBARGO,
        group("Staff"),
        group("public"),
        f'<Context CONTEXTCLASS="GENERAL PUBLIC" end-date="2001-01-01">{READ}</Context>',
        PUBLIC.replace("/>", ' OTHER="true" OTHERPERMITTYPE="READ FILE CONTENTS"/>'),
    ],
)
def test_what_is_restricted_never_arrives_public(store, export, rights):
    aip(export, "10673/1", rights=rights)
    aip(export, "10673/2", files=[("open", b"1"), ("closed", b"2", rights)])
    imported(store, export)
    with pytest.raises(AccessError):
        store.view().show("10673/1")
    assert readable(store.view(), "10673/2") == {"open"}


def test_an_embargo_keeps_its_day_and_its_groups(store, export):
    imported(store, aip(export, "10673/1", files=[("a", b"1", EMBARGO + group("Staff"))]))
    assert [file.until for file in store.view().ls("10673/1")] == [date(2999, 1, 1)]
    assert cat(store.view(Audience(groups=("Staff",))), "10673/1", "a") == b"1"


def test_an_open_version_does_not_open_the_file_that_it_replaced(store, export):
    aip(export, "10673/100", files=[("a", b"secret", group("Staff")), ("b", b"opened", EMBARGO)])
    aip(export, "10673/100.2", files=[("a", b"redacted"), ("b", b"opened")])
    aip(export, "10673/100.3", files=[("a", b"redacted again"), ("b", b"opened")])
    imported(store, export)
    assert [readable(store.view(), handle) for handle in VERSIONS] == [{"b"}, {"a", "b"}, {"a", "b"}]


@pytest.mark.parametrize("earlier", [{"withdrawn": True}, {"rights": group("Staff")}])
def test_an_open_version_does_not_open_a_closed_one(store, export, earlier):
    version(export, "10673/100", **earlier)
    version(export, "10673/100.2")
    assert "the whole object is restricted" in imported(store, export).warnings[-1]
    with pytest.raises(AccessError):
        store.view().show("10673/100")


def test_an_empty_entry_under_its_old_checksum_is_an_error(store, export):
    path = aip(export, "10673/1", files=[("thesis.pdf", b"%PDF")], entries={"bitstream_0": b""})
    assert "'bitstream_0' is empty, and does not match its checksum" in refusal(store, path, allow_missing=True)


def test_an_absent_file_is_supplied_later(store, export):
    files = [("a", b"1", EMBARGO)]
    path = aip(export, "10673/1", files=files, entries={"bitstream_0": None})
    assert "--allow-missing" in refusal(store, path)
    imported(store, path, allow_missing=True)
    assert imported(store, aip(export, "10673/1", files=files)).counts() == {"supplied": 1}
    assert cat(store, "10673/1", "a") == b"1" and not readable(store.view(), "10673/1")


def test_clashing_and_unsafe_names_and_unlisted_entries_all_arrive(store, export):
    names = ["a.txt", "a.txt", "a.txt", "a.txt/b", "../c", ""]
    files = [("a.txt", b"thumbnail", PUBLIC, "THUMBNAIL"), *((name, b"%d" % at) for at, name in enumerate(names))]
    report = imported(store, aip(export, "10673/1", files=files, entries={"stray": b"stray"}))
    assert sorted(digests(store, "10673/1").values()) == sorted(sha256(file[1]) for file in [*files, ("", b"stray")])
    assert cat(store, "10673/1", "a.txt") == b"0" and cat(store, "10673/1", "THUMBNAIL/a.txt") == b"thumbnail"
    assert "stray" in report.warnings[0] and "stray" not in readable(store.view(), "10673/1")


def test_an_authority_stays_with_its_value(store, export):
    imported(store, aip(export, "10673/1", fields=[("contributor", "author", "An Author", 'authority="key-1"')]))
    assert b'authority="key-1"' in b"".join(store.meta_cat("10673/1", "DIM"))
    assert len(store.meta_get("10673/1")) == 2


@pytest.mark.parametrize("handle", ["20.500.1/a.b/c~é", "1/" + "x" * 80])
def test_any_handle_resolves(store, export, handle):
    imported(store, aip(export, handle))
    assert store.resolve(f"hdl:{handle}").pid == f"hdl:{handle}"


def test_two_different_aips_with_one_handle(store, export):
    aip(export / "a", "10673/1")
    aip(export / "b", "10673/1")
    aip(export / "c", "10673/1", day="2021-01-01")
    report = import_(store, export, jobs=1)
    assert report.counts() == {"created": 1, "failed": 1} and "Import one of them" in report.failed[0].reason


def test_the_policies_of_a_bagit_aip(store, export):
    policy = '<policies><policy action="READ" group="Anonymous" {}/><policy action="WRITE" group="Staff"/></policies>'
    files = {
        "object.properties": "bagType  AIP\nobjectType  item\nobjectId  10673/1\nownerId  10673/2\notherIds  10673/3",
        "policy.xml": policy.format(""),
        "ORIGINAL/bitstream_1.pdf": "%PDF",
        "ORIGINAL/bitstream_1-metadata.xml": '<metadata><value name="name">thesis.pdf</value></metadata>',
        "ORIGINAL/bitstream_1-policy.xml": policy.format('start-date="2999-01-01"'),
    }
    bagit.make_bag(str(write_folder(export, files)), checksums=["md5"])
    imported(store, export)
    listing = store.view(Audience(groups=("Staff",))).ls("10673/1")
    assert [(file.path, file.until) for file in listing] == [("thesis.pdf", date(2999, 1, 1))]
    assert {each.object for each in store.relations("10673/1")} == {f"info:fedora/hdl.10673:{n}" for n in (2, 3)}
    write_folder(export, {"data/ORIGINAL/bitstream_1.pdf": "%PDX"})
    assert "checksum" in refusal(store, export)


def test_a_later_export_that_holds_only_the_newest_version_extends_the_tree(store, tmp_path):
    for at, handle in enumerate(VERSIONS):
        version(tmp_path / str(at), handle, parents=["10673/2"])
        aip(tmp_path / str(at), "10673/2", "COLLECTION", children=[(handle, "ITEM")])
        assert imported(store, tmp_path / str(at)).counts() == {"updated" if at else "created": 2}
    assert [cat(store.view(), handle, "a.txt").decode() for handle in VERSIONS] == VERSIONS
    assert [member.pid for member in store.view().member_list("hdl.10673:2")] == ["hdl:10673/100.3"]
    for at in range(3):
        assert imported(store, tmp_path / str(at)).counts() == {"unchanged": 2}
    assert not store.verify().faults


def test_a_changed_item_becomes_a_draft_whose_restriction_holds_at_once(store, export):
    imported(store, aip(export, "10673/1", files=[("a", b"1"), ("b", b"2")]))
    changed = aip(export, "10673/1", files=[("a", b"1", EMBARGO), ("b", b"3")], day="2021-01-01")
    assert "the change is a draft" in imported(store, changed).warnings[0]
    assert (cat(store, "10673/1", "b"), cat(store, "hdl.10673:1", "b")) == (b"2", b"3")
    assert readable(store.view(), "10673/1") == {"b"}
    assert "diverges" in refusal(store, aip(export, "10673/1", day="2020-06-01"))


def test_an_edit_made_here_is_not_overruled(store, export):
    imported(store, version(export, "10673/100"))
    with store.edit("hdl.10673:100") as edit:
        edit.meta_set("title", "Ours")
    assert "diverges" in refusal(store, version(export, "10673/100.2"))


def test_a_withdrawal_made_here_is_not_overruled(gitrepo, store, export):
    imported(store, version(export, "10673/100"))
    gitrepo("withdraw", "10673/100", "-m", "Disputed")
    version(export, "10673/100.2")
    imported(store, export)
    with pytest.raises(GoneError):
        store.view().show("10673/100.2")


def test_a_changed_item_of_the_same_date_can_close_and_never_open(store, export):
    imported(store, aip(export, "10673/1", files=[("a", b"1")]))
    imported(store, aip(export, "10673/1", files=[("a", b"1", EMBARGO)]))
    imported(store, aip(export, "10673/1", files=[("a", b"1"), ("b", b"2")]))
    assert readable(store.view(), "10673/1") == set()
    imported(store, aip(export, "10673/1", withdrawn=True))
    reason = refusal(store, aip(export, "10673/1", files=[("c", b"3")]))
    assert "diverges" in reason and "other content or policies" in reason and "Here it is withdrawn" in reason
    with pytest.raises(GoneError):
        store.view().show("10673/1")


def test_an_aip_as_the_next_version_of_another_object(store, export):
    store.create(title="Shelf", container=True)
    with store.new() as edit:
        edit.relate("isMemberOf", "demo:1")
    with pytest.raises(InputError, match="is withdrawn"):
        import_(store, aip(export, "10673/1", withdrawn=True), into="demo:2")
    report = imported(store, aip(export, "10673/1", parents=["10673/2"]), into="demo:2", container="demo:1")
    assert "replaces the relations of demo:2" in "".join(report.warnings)
    assert [(member.id, member.live) for member in store.member_list("demo:1")] == [("demo:2", False)]


@pytest.mark.parametrize(
    ("kind", "closed"),
    [("ITEM", {"rights": group("Staff")}), ("ITEM", {"files": [("a", b"1", EMBARGO)]}), ("COLLECTION", {"rights": ""})],
)
def test_a_restriction_that_comes_back_with_no_later_date_is_named(store, export, kind, closed):
    opened = {"files": [("a", b"1")]} if kind == "ITEM" else {}
    imported(store, aip(export, "10673/1", kind, **opened | closed))
    imported(store, aip(export, "10673/1", kind, **opened))
    if kind == "ITEM":
        report = imported(store, aip(export / "../again", "10673/1", **opened | closed))
        assert "would open what this AIP restricts" in report.warnings[-1]
        store.tag_release("hdl.10673:1")
    assert imported(store, export).objects[0].outcome == "unchanged"
    again = aip(export, "10673/1", kind, **opened | closed)
    assert "still open" in refusal(store, again)
    assert imported(store, again, existing="keep").objects[0].outcome == "skipped"
    with store.edit("hdl.10673:1") as edit:
        edit.policy_set([])
    assert imported(store, again).objects[0].outcome == "unchanged"


def test_a_restricted_aip_that_is_known_to_be_older_changes_nothing(store, export):
    imported(store, aip(export, "10673/1", rights=group("Staff")))
    imported(store, aip(export, "10673/1", day="2021-01-01"))
    store.tag_release("hdl.10673:1")
    assert imported(store, aip(export, "10673/1", rights=group("Staff"))).objects[0].outcome == "unchanged"
