"""What an incremental harvest must not miss."""

from datetime import date

import pytest
from sickle import Sickle

from gitrepo_store.model.times import now
from gitrepo_store.transactions import publish
from tests.support import flip
from tests.web.site import deposit, new_store, serving


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    store = new_store(tmp_path / "store")
    for number in (1, 2, 3):
        deposit(store, f"Page {number}", {"a.txt": b"%d" % number})
    deposit(store, "Book", members=["demo:1", "demo:2"])
    return store


def changed(store, since, **options):
    return [each.id for each in store.view().datestamps(since=since, **options)]


def test_a_long_release_is_dated_when_it_shows(store, monkeypatch):
    names, harvests, run_journal = [deposit(store, "New", release=False) for _ in range(2)], [], publish.run_journal

    def harvest_and_go_on(*arguments):
        harvests.append(now())
        run_journal(*arguments)

    monkeypatch.setattr(publish, "run_journal", harvest_and_go_on)
    store.tag_release(*names)
    assert changed(store, harvests[0]) == names


def test_joining_and_leaving_a_set_change_the_datestamp(store):
    since = now()
    with store.edit("demo:4") as edit:
        edit.member_remove("demo:1")
        edit.member_add("demo:3")
    assert changed(store, since) == []
    store.tag_release("demo:4")
    store.reindex(jobs=1)
    assert (changed(store, since), changed(store, since, container="demo:4")) == (
        ["demo:1", "demo:3", "demo:4"],
        ["demo:3"],
    )


def test_restricting_a_released_file_changes_the_datestamp_and_a_drafts_file_does_not(store):
    since = now()
    with store.edit("demo:1") as edit:
        edit.embargo_set(date(2999, 1, 1), file="a.txt")
    with store.edit("demo:2") as edit:
        edit.put("draft.txt", b"draft")
        edit.policy_set([], file="draft.txt")
    assert changed(store, since) == ["demo:1"]


def test_a_set_tells_of_the_purge_of_a_member_that_named_it(store):
    name = deposit(store, "Loose leaf", change=lambda edit: edit.relate("isMemberOf", "demo:4"))
    store.purge(name, message="By law")
    store.reindex(jobs=1)
    with serving(store) as client:
        headers = list(Sickle(f"{client.base_url}/oai").ListIdentifiers(metadataPrefix="oai_dc", set="demo_4"))
    assert [(each.deleted, each.setSpecs) for each in headers if each.identifier.endswith(name)] == [(True, ["demo_4"])]
    assert [each.id for each in store.view().member_list("demo:4")] == ["demo:1", "demo:2"]
    assert store.view().query(predicate="isMemberOf") == []


def test_a_damaged_object_does_not_stop_a_harvest(store):
    for pack in store.path("demo:3").glob("objects/pack/*.pack"):
        flip(pack, 20)
    with serving(store) as client:
        records = list(Sickle(f"{client.base_url}/oai").ListRecords(metadataPrefix="oai_dc"))
    assert [each.metadata["title"] for each in records] == [["Page 1"], ["Page 2"], ["Book"]]


def test_a_refinement_is_harvested_as_its_element(store):
    deposit(store, "Paper", change=lambda edit: edit.meta_set("dcterms.abstract", "In short"))
    with serving(store) as client:
        record = Sickle(f"{client.base_url}/oai").GetRecord(metadataPrefix="oai_dc", identifier="oai:localhost:demo:5")
    assert record.metadata["description"] == ["In short"]
