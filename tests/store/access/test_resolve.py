from datetime import UTC, datetime

import pytest

from gitrepo_store import NotFoundError, Store
from gitrepo_store.packaging import HistoryBuilder, Revision, Transfer
from tests.support import cat, configured


def release_twice(store):
    """Versions 1 and 3 are revisions; 2 and 4 are drafts."""
    store.create(title="T")
    for number in (2, 3, 4):
        if number != 3:
            store.tag_release("demo:1")
        with store.edit("demo:1", message=f"version {number}") as edit:
            edit.put("a b", b"%d" % number)
    return store


@pytest.mark.parametrize(
    ("scheme", "first", "second", "bare", "bare_means"),
    [
        ("canonical", "12345/1.1", "12345/1.2", "12345/1", 2),
        ("versioned", "12345/1", "12345/1.2", "12345/1", 1),
        ("escidoc", "12345/demo:1:1", "12345/demo:1:2", "12345/demo:1", 2),
    ],
)
def test_handle_schemes(tmp_path, scheme, first, second, bare, bare_means):
    store = release_twice(Store.init(tmp_path / "s", handle_prefix="12345", handle_scheme=scheme))
    assert [record.pid for record in store.log("demo:1")] == [None, f"hdl:{second}", None, f"hdl:{first}"]
    assert [store.resolve(name).revision for name in (first, second, bare)] == [1, 2, bare_means]


@pytest.mark.parametrize("first", ["canonical", "versioned", "escidoc"])
@pytest.mark.parametrize("then", ["canonical", "versioned", "escidoc"])
def test_a_change_of_scheme_or_prefix_breaks_no_handle(store, first, then):
    store = release_twice(configured(store, f'handle_scheme = "{first}"'))
    store = configured(store, f'handle_scheme = "{then}"\nhandle_prefix = "999"')
    store.tag_release("demo:1")
    revisions = store.view().log("demo:1")
    assert [store.resolve(record.pid).revision for record in revisions] == [3, 2, 1]
    assert all(record.pid.startswith("hdl:12345/") for record in revisions)


def test_every_spelling_resolves(store):
    store = release_twice(configured(store, 'doi_prefix = "10.5072"'))
    spellings = [
        "hdl:12345/1.2", "HDL:12345/1.2", "info:hdl/12345/1.2", "12345/1.2", " 12345/1 ", "demo:1:3", "demo:1:r2",
        "https://hdl.handle.net/12345/1.2", "http://hdl.handle.net/12345%2F1.2?noredirect", "/handle/12345/1.2",
        "https://example.org/xmlui/handle/12345/1.2?show=full", "doi:10.5072/1.2", "https://doi.org/10.5072/1",
        "info:doi/10.5072/1.2", "http://dx.doi.org/10.5072/1.2", "info:fedora/demo:1:3", "12345/1@2999-01-01",
    ]  # fmt: skip
    assert {name: store.resolve(name).version for name in spellings} == dict.fromkeys(spellings, 3)
    assert store.resolve("info:fedora/demo:1/a%20b").path == "a b"
    assert cat(store, "info:fedora/demo:1/a%20b", None) == b"4"
    assert b"<dc:title>T<" in cat(store, "info:fedora/demo:1/DC", None)
    for absent in ("12345/1.3", "demo:1:r3", "demo:1:0", "info:fedora/demo:1/NO", "", "12345/1@1999-01-01"):
        with pytest.raises(NotFoundError):
            store.resolve(absent)


def test_dois_ignore_case_and_handles_do_not(store):
    store = configured(store, 'doi_prefix = "10.5072"')
    for name in ("x:Ab", "x:aB"):
        store.tag_release(store.create(title="T", id=name).id)
    assert [store.show(name).pids for name in ("x:Ab", "x:aB")] == [
        ("hdl:12345/x-Ab.1", "doi:10.5072/x-Ab.1"),
        ("hdl:12345/x-aB-2.1", "doi:10.5072/x-aB-2.1"),
    ]
    assert store.resolve("doi:10.5072/X-AB.1").id == "x:Ab"
    with pytest.raises(NotFoundError):
        store.resolve("hdl:12345/X-AB.1")


def test_no_two_objects_share_a_handle(store):
    names = ["demo:1", "demo:1.1", "other:1", "a-b:c", "a:b-c", "demo:01"]
    pids = [store.tag_release(store.create(title="T", id=name).id)[0].pid for name in names]
    assert [store.resolve(pid).id for pid in pids] == names
    assert [store.resolve(pid.removesuffix(".1")).id for pid in pids] == names


def test_show_places_a_version_among_those_that_the_caller_sees(store):
    release_twice(store)
    staff, public = store.show("demo:1:3"), store.view().show("demo:1")
    assert (staff.position, staff.previous.version, staff.next.version) == ("intermediate", 2, 4)
    assert (staff.latest_version.version, staff.latest_revision.pid) == (4, "hdl:12345/1.2")
    assert (public.position, public.previous.version, public.next, public.latest_version.version) == (
        "latest",
        1,
        None,
        3,
    )
    assert (store.show("demo:1:1").position, public.author) == ("original", None)
    assert store.show(store.create().id).latest_revision is None


def test_a_draft_is_answered_like_what_does_not_exist(store):
    public = release_twice(store).view()
    store.create(title="draft only")
    for read in (public.resolve, public.show, public.log, public.ls, public.diff, public.history, public.member_list):
        answers = set()
        for ref in ("demo:1:2", "demo:1:4", "demo:1:99", "demo:2", "demo:99"):
            with pytest.raises(NotFoundError) as absence:
                read(ref)
            answers.add(str(absence.value).replace(ref, "REF"))
        assert len(answers) == 1


def test_the_public_history_and_submitters_are_configurable(store):
    public = configured(release_twice(store), "public_history = false\nshow_submitters = true").view()
    assert [(record.version, bool(record.author)) for record in public.log("demo:1")] == [(3, True)]
    assert (public.show("demo:1").previous, len(public.history("demo:1").versions)) == (None, 1)
    assert public.resolve("12345/1.1").version == 1


def test_a_handle_that_a_source_gave_twice_keeps_its_first_meaning(store):
    builder, moment = HistoryBuilder(), datetime(2009, 3, 1, tzinfo=UTC)
    for number in (1, 2):
        builder.commit(timestamp=moment, author="old", message="")
        builder.revisions.append(Revision(number=number, version=number, timestamp=moment, agent="", pids=("hdl:9/7",)))
    with Transfer(store).importer() as importer:
        importer.add(builder.history("old:7", lambda _: iter(())))
    assert store.resolve("hdl:9/7").revision == 1


def test_an_address_on_the_stores_own_site_resolves(store):
    settings = store.root / "gitrepo.toml"
    settings.write_text(settings.read_text().replace('base_url = ""', 'base_url = "https://example.org/repo/"'))
    site = Store(release_twice(store).root).view()
    paths = ("demo:1:r1", "demo%3A1?format=json", "12345/1.1", "handle/12345/1.2")
    assert [site.resolve(f"https://example.org/repo/{path}").revision for path in paths] == [1, 2, 1, 2]


def test_a_handle_meant_nothing_before_its_release(store):
    assert release_twice(store).resolve("hdl:12345/1.1@2999-01-01").revision == 1
    with pytest.raises(NotFoundError):
        store.resolve("hdl:12345/1.1@2001-01-01")
