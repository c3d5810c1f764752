"""The index filters lists and searches in SQL, and `access/` filters everything else. The two must agree."""

from contextlib import suppress
from datetime import date
from itertools import product

import pytest

from gitrepo_store import AccessError, Audience, GoneError, Grant, InputError, NotFoundError, Store

POLICIES = [
    None,
    [],
    [Grant("staff")],
    [Grant("Anonymous", start=date(2999, 1, 1))],
    [Grant("Anonymous", start=date(2000, 1, 1))],
    [Grant("staff", end=date(2000, 1, 1))],
]
STATES = ["draft", "released", "released, then closed in a draft", "released, then opened in a draft", "withdrawn"]
AUDIENCES = [
    Audience(groups=groups, drafts=drafts, submitters=submitters, unrestricted=unrestricted)
    for groups, drafts, submitters, unrestricted in product([(), ("staff",)], *[(False, True)] * 3)
]


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    store = Store.init(tmp_path_factory.mktemp("varied"), author="Cataloguer")
    for policy, state in product(POLICIES, STATES):
        with store.new() as edit:
            edit.meta_set("title", "Glacier first")
            edit.policy_set(policy)
        name = edit.record.id
        if state != "draft":
            store.tag_release(name)
        if state == "withdrawn":
            store.withdraw(name, message="Mistake")
        elif "then" in state:
            with store.edit(name) as edit:
                edit.meta_set("title", "Glacier second")
                edit.policy_set([] if "closed" in state else None)
    return store


@pytest.mark.parametrize("audience", AUDIENCES, ids=repr)
def test_lists_and_searches_show_what_a_read_shows(varied, audience):
    view, readable = varied.view(audience), {}
    for each in varied.list():
        with suppress(NotFoundError, GoneError, AccessError):
            shown = view.show(each.id)
            readable[each.id] = (shown.version, shown.title, shown.author, shown.status)
    assert readable
    for listed in (view.list(), view.search("glacier")):
        assert {each.id: (each.version, each.title, each.author, each.status) for each in listed} == readable
    titles = {(each.subject, each.object) for each in view.query(predicate="dc:title")}
    assert titles == {(f"info:fedora/{name}", title) for name, (_, title, *_) in readable.items()}


@pytest.mark.parametrize("groups", [(), ("staff",)])
def test_an_audience_that_sees_everything_gets_the_whole_history_whatever_its_groups(varied, groups):
    view = varied.view(Audience(groups=groups, drafts=True, submitters=True, unrestricted=True))
    for each in varied.list():
        history = view.history(each.id)
        assert (history.public, len(history.versions)) == (False, each.version)


def test_the_list_can_be_filtered_by_status(varied):
    everything = varied.list()
    for wanted in ("pending", "released", "withdrawn", ("pending", "withdrawn")):
        expected = [each for each in everything if each.status in wanted]
        assert varied.list(status=wanted) == expected != []
        assert varied.list(status=wanted, offset=1, limit=2) == expected[1:3]
    assert varied.view().list(status="pending") == []
    with pytest.raises(InputError, match="submitted"):
        varied.list(status="draft")


def test_a_title_cannot_pass_for_a_status(store):
    store.create(title='"status":"released"', message='"status":"released"')
    assert store.list(status="released") == []
