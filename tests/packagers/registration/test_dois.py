import shutil
from urllib.parse import urlsplit

import httpx
import pytest

from gitrepo_packagers import register
from gitrepo_store import Grant
from tests.packagers.objects import FAR, change, make
from tests.packagers.registration.stand_ins import SITE
from tests.support import configured, schema
from tests.web.site import serving

FLOATING, FIRST, SECOND = "10.12345/1", "10.12345/1.1", "10.12345/1.2"


@pytest.fixture
def run(store, datacite):
    def outcomes(*refs, store=store, **options):
        report = register(store, *refs, datacite=datacite.url, **options)
        return {each.pid and each.pid.removeprefix("doi:"): each.outcome for each in report.identifiers}

    return outcomes


def states(datacite):
    return {doi: record["state"] for doi, record in datacite.held.items()}


def pages(store, datacite):
    """What the site has at each address that was registered."""

    def get(site, url):
        page = httpx.get(site.url + urlsplit(url).path)
        return get(site, page.headers["Location"]) if page.is_redirect else page

    with serving(store) as site:
        assert all(each["url"] == f"{SITE}/{doi}" for doi, each in datacite.held.items())
        return [get(site, each["url"]) for each in datacite.held.values()]


def test_only_the_difference_is_sent(store, datacite, run, corpus):
    ref, other = make(store, "First title"), make(store)
    assert run(dry_run=True) == dict.fromkeys([FLOATING, FIRST, "10.12345/2", "10.12345/2.1"], "registered")
    assert (datacite.sent(), list(store.root.glob("state/registered*"))) == ([], [])
    assert run(ref) == {FLOATING: "registered", FIRST: "registered"}
    assert set(run()) == {"10.12345/2", "10.12345/2.1"}
    assert set(states(datacite).values()) == {"findable"} and len(datacite.sent()) == 4
    change(store, other, {"b": b"a draft"}, release=False)
    assert (run(), datacite.sent()) == ({}, [])

    with store.edit(ref) as edit:
        edit.meta_set("dc.title", "Second title")
    store.tag_release(ref)
    assert run() == {FLOATING: "updated", FIRST: "updated", SECOND: "registered"}
    assert datacite.relations(FLOATING) == {("HasVersion", FIRST), ("HasVersion", SECOND)}
    assert datacite.relations(FIRST) == {("IsVersionOf", FLOATING), ("IsPreviousVersionOf", SECOND)}
    assert datacite.relations(SECOND) == {("IsVersionOf", FLOATING), ("IsNewVersionOf", FIRST)}
    titles = [datacite.held[doi]["xml"].findtext(".//{*}title") for doi in (FLOATING, FIRST, SECOND)]
    assert titles == ["Second title", "First title", "Second title"]
    store.withdraw(other, message="Retracted")
    run()
    for record in datacite.held.values():
        schema(next(corpus.glob("xsd/datacite/**/metadata.xsd"))).assertValid(record["xml"])


def test_nothing_of_a_draft_or_a_closed_record_is_sent(store, datacite, handle_server, run, set_clock):
    draft = make(store, "SECRET", release=False)
    make(store, "SECRET", policies={None: [Grant("staff")]})
    make(store, "Embargoed", policies={None: [Grant("public", FAR)]})
    assert set(run(handle_server=handle_server.url).values()) == {"withheld"}
    assert run(draft) == {None: "withheld"}
    assert datacite.sent() + handle_server.sent() == []

    shown = make(store, fields={"dc.description.provenance": ["SECRET"]}, policies={"a.txt": []})
    with store.edit(shown) as edit:
        edit.meta_set("dc.title", "SECRET")
    set_clock(days=366 * 1000)
    assert [doi for doi, outcome in run().items() if outcome == "registered"] == [
        f"10.12345/{suffix}" for suffix in ("3.1", "3", "4.1", "4")
    ]
    assert "SECRET" not in datacite.everything()


@pytest.mark.parametrize("registered_before", [True, False])
@pytest.mark.parametrize("end", ["withdraw", "purge"])
def test_what_is_gone_keeps_an_address_that_shows_its_tombstone(store, datacite, run, end, registered_before):
    ref = make(store, "Personal data")
    if registered_before:
        run()
        assert all("Personal data" in page.text for page in pages(store, datacite))
    getattr(store, end)(ref, message="By law")
    assert run() == {FLOATING: "hidden", FIRST: "hidden"}
    assert states(datacite) == {FLOATING: "registered", FIRST: "registered"}
    assert "Personal data" not in datacite.everything()
    assert [page.status_code for page in pages(store, datacite)] == [410, 410]
    assert run() == {}
    if end == "withdraw":
        store.reinstate(ref)
        assert set(run().values()) == {"updated"} and set(states(datacite).values()) == {"findable"}


def test_a_withdrawn_revision_is_hidden_and_the_floating_doi_describes_the_one_before(store, datacite, run):
    with store.edit(ref := make(store)) as edit:
        edit.meta_set("dc.title", "Wrong")
    store.tag_release(ref), run()
    store.withdraw(f"{ref}:r2", message="A mistake", only_revision=True)
    assert run() == {FLOATING: "updated", FIRST: "updated", SECOND: "hidden"}
    assert "Wrong" not in datacite.everything() and datacite.relations(FLOATING) == {("HasVersion", FIRST)}


def test_a_redacted_value_is_taken_from_the_registered_records(store, datacite, run):
    make(store, fields={"dc.creator": ["Quillfeather, Jane"]}), run()
    store.redact("demo:1", field="dc.creator", value="Quillfeather, Jane", message="At her request")
    assert run() == {FLOATING: "updated", FIRST: "updated"} and "Quillfeather" not in datacite.everything()


@pytest.mark.parametrize("remembered", [True, False])
def test_a_record_that_is_closed_later_is_hidden(store, datacite, run, remembered):
    ref, never_sent = make(store, "Personal data"), make(store, policies={None: []})
    run()
    with store.edit(ref) as edit:
        edit.policy_set([Grant("staff")])
    if not remembered:
        (store.root / "state/registered.sqlite").unlink()
        assert set(run().values()) == {"withheld"}
    run(recheck=not remembered)
    assert states(datacite) == {FLOATING: "registered", FIRST: "registered"}
    assert "Personal data" not in datacite.everything()
    assert set(run(never_sent).values()) == {"withheld"}


def test_another_prefix_is_left_alone(store, datacite, run):
    make(store)
    assert set(run(store=configured(store, 'doi_prefix = "10.999"')).values()) == {"foreign"}
    assert datacite.sent() == []


def test_what_was_registered_under_an_earlier_prefix_is_still_hidden(store, datacite, run):
    ref = make(store, "Personal data")
    run()
    store.withdraw(ref, message="By law")
    assert set(run(store=configured(store, 'doi_prefix = "10.999"')).values()) == {"hidden"}
    assert "Personal data" not in datacite.everything()


def test_each_service_has_its_own_account_of_what_was_sent(store, datacite, run):
    make(store)
    run()
    assert register(store, datacite=datacite.url + "/", dry_run=True).unchanged == 2
    assert register(store, datacite="https://other.example.org", dry_run=True).unchanged == 0


def test_a_refusal_names_its_cause_and_is_not_retried(store, datacite, pauses):
    make(store)
    report = register(store, datacite=datacite.url, base_url="https://elsewhere.example.org")
    assert [(each.outcome, each.code) for each in report.left] == [("failed", 5)] * 2
    assert "url: URL is not allowed" in report.left[0].reason
    assert (len(datacite.sent()), pauses) == (2, [])
    assert not register(store, datacite=datacite.url).left


def test_an_event_that_was_ignored_is_a_failure(store, datacite, monkeypatch):
    make(store)
    monkeypatch.setattr(datacite, "answer", lambda *_: (201, {"data": {"attributes": {"state": "draft"}}}))
    assert "state draft" in register(store, datacite=datacite.url).left[0].reason


def test_damage_to_one_object_stops_no_other(store, datacite, run):
    shutil.rmtree(store.path(make(store)) / "objects")
    make(store)
    assert run() == {None: "failed", "10.12345/2": "registered", "10.12345/2.1": "registered"}
