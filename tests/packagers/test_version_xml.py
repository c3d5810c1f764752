import pytest
from lxml import etree

from gitrepo_packagers.version_xml import details_xml, log_xml
from gitrepo_schemas import schema_path
from gitrepo_store import NotFoundError
from tests.support import AUTHOR, schema


def valid(data, name):
    root = etree.fromstring(data)
    schema(schema_path(name)).assertValid(root)
    return root


def details(view, ref):
    return valid(details_xml(view, ref), "version-details-1.xsd")


def log(view, ref):
    return valid(log_xml(view, ref), "version-log-1.xsd")


def texts(root, *paths):
    return [root.findtext("/".join(f"{{*}}{step}" for step in path.split("/"))) for path in paths]


@pytest.fixture
def three_versions(store):
    """The second is released."""
    store.create(title="One", message="Secret")
    with store.edit("demo:1", message="<b>\x01 & more") as edit:
        edit.meta_set("dc.title", "Two")
    store.submit("demo:1")
    store.tag_release("demo:1", message="Approved")
    with store.edit("demo:1", message="Secret") as edit:
        edit.meta_unset("dc.title")
    return store


def test_details_place_a_version(three_versions):
    root = details(three_versions, "demo:1:2")
    assert root.find("{*}current-version").get("position") == "intermediate"
    assert texts(root, "current-version/version-status", "current-version/comment") == ["released", "<b>\ufffd & more"]
    assert texts(root, "previous-version/number", "next-version/number", "latest-version/number") == ["1", "3", "3"]
    assert texts(root, "latest-revision/number", "latest-revision/version-number") == ["1", "2"]
    assert texts(root, "latest-revision/pid", "pid") == ["hdl:12345/1.1", "hdl:12345/1"]
    latest = details(three_versions, "demo:1")
    assert texts(latest, "public-status", "current-version/valid-status") == ["released", "invalid"]
    assert "title" in texts(latest, "current-version/problem")[0]


def test_an_object_never_released_has_no_latest_revision(store):
    store.create(title="Box", container=True)
    root = details(store, "demo:1")
    assert etree.QName(root).localname == "container"
    assert texts(root, "public-status", "latest-revision") == ["pending", None]


def test_a_withdrawal_gives_its_reason(three_versions):
    three_versions.withdraw("demo:1", message="Retracted")
    root = details(three_versions, "demo:1")
    assert texts(root, "public-status", "public-status-comment") == ["withdrawn", "Retracted"]


def test_log_lists_versions_and_events_newest_first(three_versions):
    root = log(three_versions, "demo:1")
    assert [(each.get("objid"), [event.get("type") for event in each.find("{*}events")]) for each in root] == [
        ("demo:1:3", ["update"]),
        ("demo:1:2", ["release", "submit", "update"]),
        ("demo:1:1", ["create"]),
    ]
    assert texts(root[1], "pid", "events/event/agent", "events/event/comment") == ["hdl:12345/1.1", AUTHOR, "Approved"]


def test_the_public_sees_no_draft_and_no_submitter(three_versions):
    public = three_versions.view()
    assert texts(details(public, "demo:1"), "latest-version/number", "previous-version") == ["2", None]
    assert [each.get("objid") for each in log(public, "demo:1")] == ["demo:1:2"]
    both = details_xml(public, "demo:1") + log_xml(public, "demo:1")
    assert b"Secret" not in both and b"example.org" not in both
    with pytest.raises(NotFoundError):
        details_xml(public, "demo:1:3")


def test_commands(three_versions, gitrepo):
    assert gitrepo("show", "demo:1:2", "--xml").data == details_xml(three_versions, "demo:1:2")
    assert gitrepo("log", "demo:1", "--xml", "--public").data == log_xml(three_versions.view(), "demo:1")
