"""Taking one revision from the public, while the others stand."""

import pytest

from gitrepo_packagers import cite, export, import_
from gitrepo_store import AccessError, GoneError, InputError, StateError
from tests.packagers.formats.test_round_trip import carry_everywhere
from tests.support import cat, git_refs
from tests.traces import traces
from tests.web.site import JSON, STAFF_ONLY, deposit, serving


@pytest.fixture
def three(store):
    deposit(store, "Alpha", {"a.txt": b"first"})
    deposit(store, "Beta", {"a.txt": b"second"}, onto="demo:1")
    deposit(store, "Gamma", {"a.txt": b"WRONG third"}, onto="demo:1")
    return store


def withdraw(store, *numbers):
    for number in numbers:
        store.withdraw(f"hdl:12345/1.{number}", message=f"Mistake {number}", only_revision=True)


def test_its_handle_gives_a_tombstone_and_the_floating_one_falls_back(three, gitrepo):
    refs, public = git_refs(three, "demo:1"), three.view()
    assert "revision 3 (withdrawn)" in gitrepo("withdraw", "demo:1:r3", "--only-revision", "-m", "Wrong scans").out
    for ref in ("hdl:12345/1.3", "demo:1:r3", "demo:1:3", "demo:1@2999-01-01"):
        with pytest.raises(GoneError) as gone:
            cat(public, ref, "a.txt")
        stone = gone.value.tombstone
        assert (stone.revision, stone.pids, stone.reason, stone.agent) == (3, ("hdl:12345/1.3",), "Wrong scans", None)
    assert (public.resolve("hdl:12345/1").revision, cat(public, "demo:1", "a.txt")) == (2, b"second")
    assert [record.revision for record in public.log("demo:1")] == [2, 1]
    assert (public.show("demo:1").next, public.show("demo:1").latest_revision.revision) == (None, 2)
    assert ([each.title for each in public.list()], public.search("gamma")) == (["Beta"], [])
    assert "Beta" in cite(three, "demo:1", floating=True)
    assert cat(three, "demo:1:r3", "a.txt") == b"WRONG third", "staff still read it"
    assert refs.items() <= git_refs(three, "demo:1").items()
    gitrepo("reinstate", "demo:1:r3", "--only-revision")
    assert (public.resolve("hdl:12345/1").revision, [each.title for each in public.list()]) == (3, ["Gamma"])


def test_one_in_the_middle_leaves_a_gap(three):
    withdraw(three, 2)
    public = three.view()
    assert (public.show("demo:1:r1").next.revision, public.show("demo:1").previous.revision) == (3, 1)
    with pytest.raises(GoneError):
        public.diff("demo:1:r1", "demo:1:r2")


def test_with_none_left_each_handle_keeps_its_own_reason(three):
    withdraw(three, 3, 1, 2)
    reasons = []
    for ref in ("hdl:12345/1", "hdl:12345/1.1", "hdl:12345/1.3"):
        with pytest.raises(GoneError) as gone:
            three.view().resolve(ref)
        reasons.append(gone.value.tombstone.reason)
    assert (reasons, three.view().list()) == (["Mistake 2", "Mistake 1", "Mistake 3"], [])


def test_work_goes_on_and_its_number_is_not_used_again(three):
    withdraw(three, 3)
    with pytest.raises(StateError, match="has not changed since revision 3"):
        three.tag_release("demo:1")
    deposit(three, "Delta", {"a.txt": b"fourth"}, onto="demo:1")
    assert three.view().resolve("hdl:12345/1").pid == "hdl:12345/1.4"


def test_what_it_opened_is_closed_again(store):
    deposit(store, "Closed", {"a.txt": b"a"}, change=lambda edit: edit.policy_set(STAFF_ONLY, file="a.txt"))
    deposit(store, "Opened by mistake", onto="demo:1", change=lambda edit: edit.policy_unset(file="a.txt"))
    assert cat(store.view(), "demo:1:r1", "a.txt") == b"a"
    withdraw(store, 2)
    with pytest.raises(AccessError):
        cat(store.view(), "demo:1", "a.txt")


def test_a_container_follows_the_fall_back_and_its_citation_shows_the_gap(three):
    deposit(three, "Book", members=["demo:1"])
    withdraw(three, 3)
    public = three.view()
    assert [(each.revision, each.title) for each in public.member_list("demo:2")] == [(2, "Beta")]
    assert [(each.status, each.title) for each in public.member_list("hdl:12345/2.1")] == [("withdrawn", "")]


def test_a_cascade_does_not_publish_a_containers_withdrawn_revision_again(store):
    deposit(store, "Page")
    deposit(store, "Book", members=["demo:1"])
    deposit(store, "WRONG title", onto="demo:2")
    store.withdraw("demo:2:r2", message="Wrong", only_revision=True)
    deposit(store, "Page, corrected", onto="demo:1")
    assert (store.view().show("demo:2").revision, store.view().show("demo:2").title) == (3, "Book")


def test_the_site_and_harvesters_get_the_one_that_stands(three):
    with serving(three) as client:
        withdraw(three, 3)
        for path in ("/demo:1:r3", "/demo:1:r3/files/a.txt", "/12345/1.3"):
            assert client.get(path, headers=JSON, follow_redirects=True).status_code == 410
        assert "Revision 3 of demo:1" in client.get("/demo:1:r3", headers={"Accept": "text/html"}).text
        harvested = client.get("/oai?verb=ListRecords&metadataPrefix=oai_dc").text
        for page in (client.get("/12345/1", follow_redirects=True).text, harvested):
            assert "Beta" in page and "Gamma" not in page


def test_whole_packages_carry_it_and_public_ones_leave_it_out(three, empty_store, tmp_path):
    export(three, "demo:1", tmp_path / "before.zip", format="aip")
    withdraw(three, 3)
    carry_everywhere(three, ["demo:1"], tmp_path)
    (folder := tmp_path / "public").mkdir()
    export(three.view(), "demo:1", folder / "1.zip", format="aip")
    assert traces(folder, "WRONG", "Gamma") == [] != traces(folder, "second")
    assert "withdrawal of r3" in import_(three, tmp_path / "before.zip", existing="replace").failed[0].reason


def test_a_slip_is_refused_with_the_remedy(three):
    with pytest.raises(InputError, match="demo:1:r1"):
        three.withdraw("demo:1", message="why", only_revision=True)
    with pytest.raises(InputError, match="--only-revision"):
        three.withdraw("demo:1:r2", message="why")
    withdraw(three, 2)
    with pytest.raises(StateError, match="withdrawn already"):
        withdraw(three, 2)
    with pytest.raises(StateError, match="reinstate demo:1:r2 --only-revision"):
        three.reinstate("demo:1")


def test_reinstating_the_object_does_not_reinstate_the_revision(three):
    withdraw(three, 3)
    three.withdraw("demo:1", message="All"), three.reinstate("demo:1")
    assert three.view().resolve("demo:1").revision == 2
