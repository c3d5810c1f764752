from datetime import date

import pytest

from gitrepo_packagers import import_, meta_export, meta_import
from gitrepo_store import AccessError, Client, FieldValue, Grant, Identity, Store
from gitrepo_store.batch import Batch
from gitrepo_web import Tokens
from tests.faults.scenarios import check_sound
from tests.packagers.formats.bagit.support import fields, policies
from tests.packagers.formats.spreadsheet.support import members, read_csv, told, values, write_csv
from tests.support import configured, write_folder
from tests.web.site import serving

ITEMS = ("demo:2", "demo:3", "demo:4")


@pytest.fixture
def edited(store, tmp_path):
    """Three released items in the released demo:1, exported. Gives their sheet with other cells, by serial."""
    store.create(title="Box", container=True)
    for number in (2, 3, 4):
        with store.new() as edit:
            edit.meta_set("title", f"Leter {number}")
            edit.meta_add("title", "Brief", language="de")
            edit.meta_set("subject", "maps", "quays")
            edit.meta_set("dc.date.accessioned", "2001")
    with store.edit("demo:1") as edit:
        edit.member_add(*ITEMS)
    store.tag_release("demo:1", recursive=True)
    meta_export(store, tmp_path / "out.csv", within="demo:1")

    def save(cells, without=()):
        rows = (row | cells.get(int(row["id"][5:]), {}) for row in read_csv(tmp_path / "out.csv"))
        return write_csv(tmp_path / "in.csv", [{k: v for k, v in row.items() if k not in without} for row in rows])

    return save


def versions(store):
    return [store.show(each).version for each in ITEMS]


def revisions(store):
    return [len(store.revisions(each)) for each in ("demo:1", *ITEMS)]


def test_a_changed_row_makes_one_version_and_the_others_none(store, edited):
    sheet = edited({2: {"dc.title": "Letter", "dc.subject": "", "creator": "A||B"}}, without=["dc.title[de]", "access"])
    assert meta_import(store, sheet, message="Typos").counts() == {"updated": 1, "unchanged": 2}
    assert fields(store, "demo:2") == [
        ("dc.creator", "A"), ("dc.creator", "B"), ("dc.date.accessioned", "2001"), ("dc.title", "Brief"),
        ("dc.title", "Letter"),
    ]  # fmt: skip
    assert (store.show("demo:2").title, store.show("demo:2").message, revisions(store)) == ("Letter", "Typos", [1] * 4)
    assert (meta_import(store, sheet).counts(), versions(store)) == ({"unchanged": 3}, [2, 1, 1])
    check_sound(store.root)


def test_a_dry_run_shows_each_change(gitrepo, store, edited):
    sheet = edited({3: {"dc.subject": "maps||piers", "access": "private", "container": ""}})
    assert gitrepo("meta", "import", sheet, "--dry-run", "--release").data.decode().splitlines() == [
        "row 3: demo:3", "  dc.subject (F3)", "    - quays", "    + piers",
        "  access (G3)", "    - everyone", "    + nobody", "  container (I3)", "    - demo:1",
        "3 rows: 2 unchanged, 1 updated. 1 to release. Dry run: nothing was changed.",
    ]  # fmt: skip
    assert (versions(store), members(store, "demo:1")) == ([1, 1, 1], [*ITEMS])


def test_changes_since_the_export_are_merged_and_a_clash_fails_its_row_alone(gitrepo, store, edited):
    for ref, field in (("demo:2", "subject"), ("demo:3", "title"), ("demo:4", "title")):
        with store.edit(ref) as edit:
            edit.meta_set(field, "Theirs")
    sheet = edited({2: {"dc.title": "Ours"}, 3: {"dc.title": "Ours", "dc.subject": "x", "access": "staff"}})
    result = gitrepo("meta", "import", sheet, code=13)
    assert "row 3: demo:3 has changed since version 1" in result.err
    assert "Cell C3 (dc.title) has 'Ours', and the object now has 'Theirs'" in result.err
    assert [values(store, each, "title")[0] for each in ITEMS] == ["Ours", "Theirs", "Theirs"]
    assert [values(store, each, "subject") for each in ITEMS[:2]] == [["Theirs"], ["maps", "quays"]]
    assert policies(store, "demo:3") == {None: (Grant("staff"),)}, "it still closes"
    gitrepo("meta", "import", edited({3: {"dc.title": "Ours", "version": ""}}, without=["access"]))
    assert store.show("demo:3").title == "Ours"


def test_an_old_sheet_undoes_no_restriction_and_no_move(store, edited):
    with store.edit("demo:2") as edit:
        edit.policy_set(())
    with store.new() as edit:
        edit.describe(container=True)
        edit.member_add("demo:2")
    meta_import(store, edited({2: {"dc.title": "Letter"}}))
    assert (policies(store, "demo:2"), members(store, "demo:5")) == ({None: ()}, ["demo:2"])
    assert "the object now has 'nobody'" in told(meta_import(store, edited({2: {"access": "staff"}})))


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("without", [[], ["version"]])
def test_a_release_gives_the_container_one_revision_also_after_an_earlier_run(store, edited, jobs, without):
    meta_import(store, edited({2: {"dc.title": "Two"}}, without))
    sheet = edited({2: {"dc.title": "Two"}, 3: {"dc.title": "Three"}}, without)
    assert [row.released for row in meta_import(store, sheet, release=True, jobs=jobs).rows] == [True, True, False]
    assert [each.title for each in store.view().member_list("demo:1")] == ["Two", "Three", "Leter 4"]
    assert not any(row.released for row in meta_import(store, sheet, release=True).rows)
    assert (revisions(store), versions(store)) == ([2, 2, 2, 1], [2, 2, 1])
    check_sound(store.root)


def test_a_release_publishes_no_other_work(store, edited):
    ada = Store(store.root, author="Ada")
    for person, ref in ((ada, "demo:1"), (ada, "demo:2"), (store, "demo:3")):
        with person.edit(ref) as edit:
            edit.put("draft.txt", b"d")
    report = meta_import(store, edited({n: {"dc.title": "New"} for n in (2, 3, 4)}), release=True)
    assert [each.title for each in store.view().member_list("demo:1")] == ["Leter 2", "Leter 3", "New"]
    assert (store.view().ls("demo:1"), store.show("demo:2").title) == ([], "New")
    assert "demo:2 has a draft by Ada\n  demo:3 has a draft that changes its files" in told(report)


def test_what_cannot_be_released_holds_nothing_else_back(store, edited):
    store.withdraw("demo:4", message="Why")
    sheet = edited({2: {"dc.title": "", "dc.title[de]": ""}, 3: {"dc.title": "New"}, 4: {"dc.title": "New"}})
    assert [row.code for row in meta_import(store, sheet, dry_run=True).rows] == [0, 0, 7]
    report = meta_import(store, sheet, release=True)
    assert (revisions(store), report.rows[2].code) == ([2, 1, 2, 1], 7)
    assert "demo:2 is invalid" in told(report) and "leaves its object with no title" in told(report)


def test_a_store_that_requires_review_gets_drafts(store, edited):
    strict = Store(configured(store, "require_review = true").root)
    assert "demo:2 must be submitted first" in told(meta_import(strict, edited({2: {"dc.title": "New"}}), release=True))
    assert (versions(store), revisions(store)) == ([2, 1, 1], [1] * 4)


@pytest.mark.parametrize("release", [False, True])
def test_a_change_at_the_same_moment_is_not_overwritten(store, edited, monkeypatch, release):
    def publish_after_another(batch, original=Batch._publish_drafts):
        with Store(store.root, author="Ada").edit("demo:2") as edit:
            edit.meta_set("creator", "Ada")
        original(batch)

    monkeypatch.setattr(Batch, "_publish_drafts", publish_after_another)
    report = meta_import(store, edited({2: {"dc.title": "New"}}), release=release, jobs=1)
    assert "Someone changed demo:2 at the same moment" in told(report)
    assert (values(store, "demo:2", "creator"), store.show("demo:2").title, revisions(store)) == (
        ["Ada"],
        "Leter 2",
        [1] * 4,
    )
    check_sound(store.root)


def test_rows_move_between_containers_which_get_one_revision_each(store, edited, tmp_path):
    store.tag_release(store.create(title="Other box", container=True).id)
    store.tag_release(store.create(title="Names its parent", within="demo:1").id, "demo:1")
    meta_export(store, tmp_path / "out.csv", "demo:1", within="demo:1")
    sheet = edited(
        {1: {"dc.title": "Crate"}, 2: {"container": "12345/5"}, 3: {"dc.title": "New"}, 6: {"container": "demo:5"}}
    )
    for _ in range(2):
        assert not meta_import(store, sheet, release=True).failed
    public = store.view()
    assert [members(public, ref) for ref in ("demo:1:r3", "demo:5:r2")] == [["demo:3", "demo:4"], ["demo:2", "demo:6"]]
    assert (revisions(store), len(store.revisions("demo:5")), public.show("demo:1").title) == ([3, 1, 2, 1], 2, "Crate")
    check_sound(store.root)


@pytest.mark.parametrize(
    ("cells", "policy"),
    [
        ({"embargo": ""}, None),
        ({"embargo": "2.1.2091"}, (Grant(start=date(2091, 1, 2)),)),
        ({"access": "Private"}, ()),
        ({"access": "public||staff"}, (Grant(start=date(2090, 1, 1)), Grant("staff"))),
        ({"access": "Open"}, (Grant(start=date(2090, 1, 1)),)),
    ],
)
def test_access_and_embargo(store, edited, tmp_path, cells, policy):
    with store.edit("demo:2") as edit:
        edit.embargo_set(date(2090, 1, 1))
    meta_export(store, tmp_path / "out.csv", "demo:2")
    assert not meta_import(store, edited({2: cells}, without={"access", "embargo"} - set(cells))).failed
    assert policies(store, "demo:2").get(None) == policy


@pytest.mark.parametrize(
    ("cells", "outcome", "message"),
    [
        ({"id": "demo:99"}, "failed", "demo:99 was not found"),
        ({"id": "demo:3"}, "failed", "Rows 2, 3 are all demo:3"),
        ({"id": ""}, "failed", "It has no id"),
        ({"version": "9"}, "failed", "Cell B2: demo:2 has no version '9'"),
        ({"container": "demo:3"}, "failed", "Cell I2: 'demo:3' is no container"),
        ({"dc.date.accessioned": "43831"}, "failed", "number for the day 2020-01-01"),
        ({"dc.title": "bell\a"}, "failed", "Cell C2 holds the character"),
        ({"action": "expunge"}, "failed", "what no sheet can do here"),
        ({"dc.subject": "maps; piers"}, "updated", "Cell F2 (dc.subject: 'maps; piers') is taken as one value"),
        ({"access": "pubilc"}, "updated", "makes the new group 'pubilc'"),
        ({"dcterms.accessRights": "Restricted"}, "updated", "a field keeps nobody out"),
        ({"Photographer": "Doe"}, "unchanged", "--map Photographer=dc.creator"),
        ({"container": "demo:2"}, "failed", "is no container that it can be in"),
        ({"Restricted": "yes"}, "unchanged", "speaks of a restriction, but closes nothing"),
        ({"file": "a.txt"}, "unchanged", "Only `gitrepo import` reads them: 'file'"),
    ],
)
def test_no_edit_is_dropped_or_misread_without_a_word(store, edited, cells, outcome, message):
    report = meta_import(store, edited({2: cells}))
    assert report.rows[0].outcome == outcome
    assert message in told(report)


def test_a_cell_that_is_changed_back_is_told(store, edited):
    meta_import(store, edited({2: {"dc.title": "Slip"}}))
    assert "Cell C2 (dc.title: 'Leter 2') is as it was exported" in told(meta_import(store, edited({})))


def test_dspaces_field_for_an_embargo_closes_and_its_collection_may_be_unknown(store, edited, tmp_path):
    write_folder(tmp_path, {"a.csv": "id,collection,local.embargo.terms\ndemo:2,9999/2,2090-01-01"})
    assert "stays where it is" in told(meta_import(store, tmp_path / "a.csv"))
    assert (policies(store, "demo:2"), members(store, "demo:1")) == ({None: (Grant(start=date(2090, 1, 1)),)}, [*ITEMS])


def test_an_emptied_access_cell_opens_nothing(store, edited, tmp_path):
    meta_import(store, edited({2: {"access": "private"}}))
    meta_export(store, tmp_path / "out.csv", "demo:2")
    assert "Write public to open demo:2" in told(meta_import(store, edited({2: {"access": ""}})))


def test_a_batch_of_dspace_finds_items_by_handle_and_keeps_languages_and_keys(store, corpus, tmp_path):
    import_(store, corpus / "samples/dspace/aip-site-6.2", jobs=1)
    item, before = store.resolve("123456789/6").id, len(store.list())
    [uri], [collection] = values(store, item, "dc.identifier.uri"), store.member_of(item)
    handle = store.show(collection.id).floating[0][4:] if store.show(collection.id).floating else collection.id
    text = (
        "id,collection,dc.identifier.uri,dc.title[en_US],dc.contributor.author[],dc.subject[de]\n"
        f'0b8f3c1e-5a7d-4e62-9c14-2f6a8d9e7b30,{handle},{uri},Mended,"Okafor, Ada::k-1::600||Roe, R",'
        "Karten::gnd-7::500\n"
        f"+,{handle},,Brand new,,\n"
    )
    sheet = write_folder(tmp_path, {"batch.csv": text}) / "batch.csv"
    assert meta_import(store, sheet, release=True).counts() == {"updated": 1, "created": 1}
    assert {
        FieldValue("dc.contributor.author", "Okafor, Ada", None, "k-1", 600),
        FieldValue("dc.contributor.author", "Roe, R"),
        FieldValue("dc.subject", "Karten", "de", "gnd-7", 500),
    } <= set(store.view().catalogue_entry(item).values)
    assert values(store, item, "title") == ["Mended"]
    assert "Brand new" in [each.title for each in store.view().member_list(collection.id)]
    assert (meta_import(store, sheet, release=True).counts(), len(store.list())) == ({"unchanged": 2}, before + 1)
    meta_export(store, tmp_path / "out.csv", item)
    assert read_csv(tmp_path / "out.csv")[0]["dc.subject[de]"] == "Karten::gnd-7::500"


def test_a_sheet_from_elsewhere_loses_no_key_and_no_zero(store, tmp_path):
    with store.new() as edit:
        edit.meta_replace("dc.creator", [FieldValue("dc.creator", "Doe", None, "k", 600)])
        edit.meta_set("identifier", "007")
        edit.meta_set("date", "1901-05-03")
        edit.meta_set("title", "Letter", language="en")
    write_folder(tmp_path, {"a.csv": "id,creator,identifier,date,title\ndemo:1,Doe,7,5/3/1901,Note"})
    report = meta_import(store, tmp_path / "a.csv")
    assert [change.column for change in report.rows[0].changes] == ["dc.title"]
    assert [warning[:7] for warning in report.warnings] == ["Cell C2", "Cell D2", "Cell E2"]


def test_people_correct_through_a_server_within_their_roles(store, edited, tmp_path):
    with store.edit("demo:4") as edit:
        edit.policy_set([Grant(), Grant("staff")])
    store.role_grant("eve", "editor", within="demo:1")
    store.role_grant("cy", "curator", within="demo:1")
    with serving(store, write=True) as site:
        eve, cy = (Client(site.url, Tokens(store).create(name)[1]) for name in ("eve", "cy"))
        assert "access" not in meta_export(eve, tmp_path / "eve.xlsx", within="demo:1").columns
        sheet = edited({2: {"dc.title": "Eve's"}, 3: {"access": "private"}})
        assert [row.code for row in meta_import(eve, sheet).rows] == [0, AccessError.exit_code, 0]
        with pytest.raises(AccessError):
            meta_import(eve, sheet, release=True)
        report = meta_import(cy, edited({2: {"dc.subject": "x"}, 3: {"dc.title": "Cy's"}}), release=True)
    assert (revisions(store), "demo:2 has a draft by eve" in told(report)) == ([2, 1, 2, 1], True)
    with pytest.raises(AccessError):  # a path on the store's computer is the operator's alone
        meta_import(store.acting_as(Identity("cy", "cy")), sheet)
