"""Granted roles: where they hold, what they show, and that no link gives anyone more."""

from datetime import date, timedelta

import pytest

from gitrepo_packagers import backup, check_backup, restore
from gitrepo_store import (
    AccessError,
    ConflictError,
    DamageError,
    GitrepoError,
    Grant,
    Identity,
    InputError,
    NotFoundError,
    StateError,
    Store,
)
from gitrepo_store.model.relations import IS_MEMBER_OF, Relation, write_relations
from gitrepo_web import Tokens
from tests.support import cat, configured, git_refs

FUTURE = date(2999, 1, 1)


def person(store, name, *groups):
    return store.acting_as(Identity(name, name.title(), groups=groups))


def made(store, title="Title", within=None, *, container=False, release=False, **files):
    with store.new(within=within) as edit:
        edit.meta_set("dc.title", title)
        edit.describe(container=container)
        for name, content in files.items():
            edit.put(name, content)
    return store.tag_release(edit.record.id)[-1].id if release else edit.record.id


def changed(store, ref, change):
    with store.edit(ref) as edit:
        change(edit)
    return edit.record


def refused(act):
    with pytest.raises(GitrepoError) as refusal:
        act()
    return refusal.value.code


@pytest.fixture
def theses(store):
    """A released container, in which ada and bob deposit, eve edits and cid curates."""
    theses = made(store, "Theses", container=True, release=True)
    for name, role in (("ada", "depositor"), ("bob", "depositor"), ("eve", "editor"), ("cid", "curator")):
        store.role_grant(name, role, within=theses)
    return theses


def test_a_role_holds_below_its_container_by_either_kind_of_link(store, theses):
    inner = made(store, "Inner", theses, container=True)
    named, listed, fixed, outside = made(store, within=inner), *(made(store, release=True) for _ in range(3))
    changed(store, inner, lambda edit: edit.member_add(listed, f"{fixed}:r1"))
    eve = person(store, "eve")
    assert [("edit" in eve.rights(each)) for each in (theses, inner, named, listed, fixed, outside)] == [
        1,
        1,
        1,
        1,
        0,
        0,
    ]
    store.role_revoke("eve", "editor", within=theses)
    assert refused(lambda: eve.show(named)) == "not-found"


def test_lists_searches_and_single_reads_agree_for_everyone(store, theses):
    ada, other = person(store, "ada"), made(store, "Other word", container=True, release=True)
    own, closed, gone = (made(ada, "Own word", theses) for _ in range(3))
    changed(ada, closed, lambda edit: edit.embargo_set(FUTURE))
    store.tag_release(closed, gone, public := made(person(store, "bob"), "Public word", theses))
    store.withdraw(gone, message="No")
    changed(store, public, lambda edit: edit.meta_set("title", "Secret word"))
    made(store, "Hidden word", other)
    ada.role_grant("coa", "editor", within=own)
    store.role_grant("all", "editor")
    expected = {"ada": {own, closed, gone}, "bob": {public}, "coa": {own}, "nobody": set()}
    for name in (*expected, "eve", "cid", "all"):
        view, shown = person(store, name), {}
        for each in store.list():
            try:
                shown[each.id] = view.show(each.id)
            except GitrepoError:
                continue
        assert [(r.id, r.version, r.author) for r in view.list()] == [
            (d.id, d.version, d.author) for d in shown.values()
        ]
        assert {r.id for r in view.search("word")} == shown.keys() - {theses}
        assert bool(view.search("secret")) == (name in ("bob", "eve", "cid", "all"))
        assert {m.id for m in view.member_list(theses)} == shown.keys() & {own, closed, gone, public}
        if name in expected:
            assert {each for each, details in shown.items() if details.author} == expected[name]
    assert [each.id for each in ada.work()] == [own]


def test_groups_hold_roles_and_a_name_cannot_pass_for_one(store, theses):
    store.role_grant("group:library", "curator", within=theses)
    store.role_grant("physics", "depositor", within=theses)
    assert "release" in person(store, "x", "library").rights(theses)
    assert "create" in person(store, "x", "physics").rights(theses)
    assert person(store, "library").rights(theses) == person(store, "group:library").rights(theses) == []
    assert store.view().list() == person(store, "nobody").list()


def test_only_curators_read_restricted_files_and_only_authors_embargoed_ones(store, theses):
    ada = person(store, "ada")
    own = made(ada, within=theses, open=b"o", embargoed=b"e", restricted=b"r")
    changed(ada, own, lambda edit: (edit.embargo_set(FUTURE), edit.embargo_set(FUTURE, file="embargoed")))
    ada.role_grant("coa", "editor", within=own)
    assert ada.history(own).refs
    changed(store, own, lambda edit: edit.policy_set([Grant("board")], file="restricted"))
    readable = {
        name: "".join(f.path[0] for f in person(store, name).ls(own) if not f.restricted)
        for name in ("ada", "coa", "eve", "cid")
    }
    assert readable == {"ada": "eo", "coa": "eo", "eve": "o", "cid": "eor"}
    assert refused(lambda: ada.history(own)) == refused(lambda: cat(ada, own, "restricted")) == "restricted"


def test_a_depositor_sets_embargoes_and_nothing_else(store, theses):
    ada = person(store, "ada")
    own = made(ada, within=theses, a=b"a", b=b"b")
    changed(ada, own, lambda edit: edit.embargo_set(FUTURE))
    changed(ada, own, lambda edit: edit.policy_unset())
    changed(store, own, lambda edit: (edit.policy_set([], file="b"), edit.embargo_set(FUTURE, file="a")))
    for change in (
        lambda edit: edit.policy_set([Grant("friends")]),
        lambda edit: edit.policy_unset(file="b"),
        lambda edit: edit.embargo_set(date(2000, 1, 1), file="b"),
    ):
        assert refused(lambda: changed(ada, own, change)) == "forbidden"  # noqa: B023
    changed(ada, own, lambda edit: edit.policy_unset(file="a"))
    store.tag_release(own)
    for change in (
        lambda edit: edit.embargo_set(FUTURE),
        lambda edit: edit.embargo_set(FUTURE, file="a"),
        lambda edit: (edit.put("copy", b"a"), edit.embargo_set(FUTURE, file="copy")),
    ):
        assert refused(lambda: changed(ada, own, change)) == "forbidden"  # noqa: B023
    changed(ada, own, lambda edit: (edit.put("new", b"n"), edit.embargo_set(FUTURE, file="new")))
    assert cat(store.view(), own, "a") == b"a"


def test_a_depositor_lifts_only_an_embargo_that_was_never_released(store, theses):
    own = made(ada := person(store, "ada"), within=theses, a=b"a", b=b"b")
    changed(ada, own, lambda edit: (edit.embargo_set(FUTURE), edit.embargo_set(FUTURE, file="b")))
    assert [each.status for each in ada.embargo_lift(own)] == ["pending"]
    store.tag_release(own)
    refused(lambda: ada.embargo_lift(own, file="b"))
    assert [each.path for each in store.view().ls(own) if not each.restricted] == ["a"]


def test_a_setting_keeps_depositors_from_new_versions(store, theses):
    own = made(person(store, "ada"), within=theses)
    store = configured(store, "\n[deposit]\nnew_versions = false")
    changed(ada := person(store, "ada"), own, lambda edit: edit.put("a", b"a"))
    store.tag_release(own)
    for act in (lambda: ada.edit(own), lambda: ada.role_grant("bob", "editor", within=own)):
        with pytest.raises(AccessError, match="only an editor or a curator starts"):
            act()
    assert changed(person(store, "eve"), own, lambda edit: edit.put("b", b"b")).version == 3


def test_a_depositor_invites_to_their_own_object_alone(store, theses):
    ada, bob = person(store, "ada", "lab"), person(store, "bob")
    own = made(ada, within=theses, container=True)
    store.tag_release(own, theirs := made(bob, within=theses))
    below = made(bob, within=own)
    assert ada.role_grant("coa", "editor", within=own).invited
    coa = person(store, "coa")
    assert refused(lambda: coa.show(below)) == "not-found"
    for act in (
        lambda: ada.role_grant("coa", "curator", within=own),
        lambda: ada.role_grant("ada", "editor", within=own),
        lambda: ada.role_grant("group:lab", "editor", within=own),
        lambda: ada.role_grant("coa", "editor", within=theirs),
        lambda: ada.role_grant("coa", "editor"),
        lambda: coa.role_grant("friend", "editor", within=own),
        lambda: coa.new(within=own),
        lambda: person(store, "cid").role_grant("cid", "curator"),
    ):
        assert refused(act) == "forbidden"
    person(store, "cid").role_grant("named", "editor", within=own)
    assert refused(lambda: ada.role_revoke("named", "editor", within=own)) == "forbidden"
    assert [each.person for each in ada.role_list()] == ["ada", "coa", "named"]
    assert [each.person for each in bob.role_list()] == ["bob"]
    ada.role_revoke("coa", "editor", within=own)
    assert refused(lambda: coa.edit(own)) == "forbidden"


def rels_ext(target):
    return write_relations([Relation("info:fedora/x:1", IS_MEMBER_OF, f"info:fedora/{target}")])


WAYS_TO_NAME_A_PARENT = {
    "relation": lambda edit, ref: edit.relate("isMemberOf", ref),
    "uri": lambda edit, ref: edit.relate("dcterms:isPartOf", f"info:fedora/{ref}", kind="uri"),
    "record": lambda edit, ref: edit.meta_put("RELS-EXT", rels_ext(ref)),
    "field": lambda edit, ref: edit.meta_set("dcterms.isPartOf", f"info:fedora/{ref}"),
}


@pytest.mark.parametrize("way", WAYS_TO_NAME_A_PARENT.values(), ids=WAYS_TO_NAME_A_PARENT)
def test_naming_a_parent_gives_no_right_and_tells_of_no_draft(store, theses, way):
    mine, foreign = (made(store, container=True, release=True) for _ in range(2))
    draft, ada = made(store, container=True), person(store, "ada")
    store.role_grant("ada", "curator", within=mine)
    before = git_refs(store, own := made(ada, within=theses))
    for parent in (mine, foreign):
        assert refused(lambda: changed(ada, own, lambda edit: way(edit, parent))) == "forbidden"  # noqa: B023
    answers = []
    for parent in (draft, "demo:99"):
        with pytest.raises(NotFoundError) as refusal:
            changed(ada, own, lambda edit: way(edit, parent))  # noqa: B023
        answers.append(str(refusal.value).replace(parent, "ID"))
    assert answers[0] == answers[1] and git_refs(store, own) == before
    with pytest.raises(AccessError), ada.new(within=mine) as edit:  # she could release it into the other
        way(edit, theses)


def test_a_field_passes_no_role(store, theses):
    changed(store, outside := made(store), lambda edit: WAYS_TO_NAME_A_PARENT["field"](edit, theses))
    assert refused(lambda: person(store, "cid").show(outside)) == "not-found"


def test_naming_a_member_gives_no_right_and_tells_of_no_draft(store, theses):
    foreign, draft = made(store, release=True), made(store)
    for name in ("ada", "eve", "cid"):
        box = made(actor := person(store, name), within=theses, container=True)
        assert refused(lambda: changed(actor, box, lambda edit: edit.member_add(foreign))) == "forbidden"  # noqa: B023
        assert refused(lambda: changed(actor, box, lambda edit: edit.member_add(draft))) == "not-found"  # noqa: B023
        with pytest.raises(AccessError), actor.new(within=theses) as edit:
            edit.describe(container=True)
            edit.member_add(foreign)
        changed(actor, box, lambda edit: edit.member_add(f"{foreign}:r1", made(actor, within=theses)))
        assert actor.rights(foreign) == []
    changed(store, theses, lambda edit: edit.member_add(f"{draft}:1"))
    assert draft not in str(person(store, "eve").member_list(theses)) + str(person(store, "eve").diff(theses))


def test_an_old_version_cannot_bring_a_member_back_for_its_editor(store, theses):
    foreign = made(store, release=True)
    with_it = changed(store, theses, lambda edit: edit.member_add(foreign)).version
    changed(store, theses, lambda edit: edit.member_remove(foreign))
    assert refused(lambda: person(store, "eve").revert(f"{theses}:{with_it}")) == "forbidden"


def test_a_deposit_cannot_leave_its_curators(store, theses):
    ada, other = person(store, "ada"), made(store, container=True)
    own = made(ada, within=theses)
    for change in (lambda edit: edit.unrelate("isMemberOf"), lambda edit: edit.meta_put("RELS-EXT", b"<broken")):
        assert refused(lambda: changed(ada, own, change)) == "forbidden"  # noqa: B023
    store.role_grant("ada", "depositor", within=other)
    changed(ada, own, lambda edit: edit.meta_put("RELS-EXT", rels_ext(other)))
    assert [each.id for each in store.member_of(own)] == [other]
    assert [place.id for place in ada.places()] == [theses, other]


def test_where_a_new_object_may_lie_and_what_it_may_be_called(store, theses):
    ada, serial = person(store, "ada"), made(store)
    changed(store, serial, lambda edit: edit.relate("isMemberOf", "info:fedora/x:absent", kind="uri"))
    with pytest.raises(AccessError, match=f"only in {theses}"):
        ada.create(title="Nowhere")
    assert refused(lambda: ada.create(within=theses, id="demo:900000")) == "forbidden"
    with pytest.raises(ConflictError):
        person(store, "eve").create(within=theses, id="x:absent")
    assert ada.create(within=theses, id="demo:thesis").id == "demo:thesis"
    assert store.create().id == "demo:3", "no refusal used up an id"
    with pytest.raises(StateError, match="not a container"):
        store.create(within=serial)


def test_a_role_that_ends_while_an_edit_is_open_stops_it(store, theses):
    ada = person(store, "ada")
    own = made(ada, within=theses)
    for begin in (lambda: ada.new(within=theses), lambda: ada.edit(own)):
        with pytest.raises((AccessError, NotFoundError)), begin() as edit:
            edit.put("late", b"l")
            store.role_revoke("ada", "depositor", within=theses)
        store.role_grant("ada", "depositor", within=theses)
    assert [each.version for each in store.list()] == [1, 1]


def test_a_backup_keeps_roles_and_whose_deposit_each_object_is(store, theses, tmp_path):
    own = made(person(store, "ada"), within=theses)
    backup(store, tmp_path / "backup", jobs=1)
    assert not check_backup(tmp_path / "backup", jobs=1).faults
    restore(tmp_path / "new", tmp_path / "backup", jobs=1)
    assert (again := Store(tmp_path / "new")).role_list() == store.role_list()
    assert [[each.id for each in person(again, name).work()] for name in ("ada", "bob")] == [[own], []]
    (store.root / "state/roles.json").unlink()
    backup(store, tmp_path / "backup", jobs=1)
    restore(tmp_path / "newer", tmp_path / "backup", jobs=1)
    assert Store(tmp_path / "newer").role_list() == []


def test_a_damaged_file_of_roles_closes(store, theses):
    (store.root / "state/roles.json").write_text('{"format":2,"roles":[{"person":"ada"')
    with pytest.raises(DamageError, match="grant the roles again"):
        person(store, "ada").create(within=theses)
    assert store.view().show(theses) and store.create().id


def test_a_token_expires_and_one_from_before_roles_never_holds_any(store, theses, set_clock):
    token, secret = (tokens := Tokens(store)).create("ada", expires=timedelta(days=90))
    assert "create" in store.acting_as(token.identity).rights()
    path = store.root / "state/tokens.json"
    path.write_text(path.read_text().replace(token.id, token.id[:12]))
    assert store.acting_as(tokens.find(secret).identity).rights() == []
    set_clock(days=91)
    assert (tokens.find(secret), tokens.list()) == (None, [])
    with pytest.raises(InputError):
        tokens.create("ada", expires=timedelta())


def test_the_commands(gitrepo, theses):
    assert gitrepo("role", "grant", "dan", "editor").out == "dan is editor in the whole store.\n"
    assert gitrepo.json("role", "grant", "dan", "editor") == gitrepo.json("role", "list", "dan")[0]
    assert [each["person"] for each in gitrepo.json("role", "list", "--in", theses)] == ["ada", "bob", "eve", "cid"]
    assert "role list" in gitrepo("role", "revoke", "dan", "editor", "--in", theses, code=3).err
    gitrepo("role", "grant", "dan", "editor", "--in", "demo:9", code=3)
    gitrepo("role", "grant", " ", "editor", code=5)
    gitrepo("purge", theses, "-m", "Law", "--yes")
    gitrepo("role", "revoke", "ada", "depositor", "--in", theses)
    assert gitrepo.json("token", "create", "dan", "--expires", "90d")["expires"]
    gitrepo("token", "create", "dan", "--expires", "soon", code=2)
