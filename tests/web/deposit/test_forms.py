"""The forms without a browser: their protection, their refusals, and what they leave alone."""

import re

import pytest

from gitrepo_store import Field
from gitrepo_web.routes import ROUTES
from tests.web.service import THESES, TUS, running
from tests.web.site import deposit


def signed_in(service, name):
    """The headers of a browser, and the value that its pages carry."""
    cookie = service.http.post("/signin", data={"token": service.secrets[name]}).headers["set-cookie"]
    service.http.cookies.clear()
    headers = {"Cookie": cookie.partition(";")[0]}
    return headers, re.search(r'name="csrf" value="(\w+)"', service.http.get("/deposit", headers=headers).text)[1]


def test_a_cookie_alone_changes_nothing(service):
    cid, csrf = signed_in(service, "cid")
    others = signed_in(service, "eve")[1]
    service.store.create(title="Draft", within=THESES)
    for route in (each for each in ROUTES if each.writes):
        for method in set(route.methods) - {"GET", "HEAD"}:
            path = re.sub(r"{.*?}", "demo:2", route.path)
            for headers, given in (
                ({}, ""),
                ({"X-CSRF-Token": others}, others),
                ({"X-CSRF-Token": csrf, "Sec-Fetch-Site": "cross-site"}, csrf),
            ):
                form = {"data": {"csrf": given, "title": "T"}, "files": {"files": ("a", b"a")}}
                status = service.http.request(method, path, headers=cid | headers, **form).status_code
                assert status == (401 if route.door == "sword" else 403), (method, path)
    assert service.staged() == []
    assert (
        service.http.post("/api/uploads", headers=cid | TUS | {"X-CSRF-Token": csrf, "Upload-Length": "1"}).status_code
        == 201
    )


def test_a_second_click_makes_no_twin(service):
    def post(title):
        given = {
            "data": {"key": "k", "title": title, "within": THESES, "then": "submit"},
            "files": {"files": ("a", b"a")},
        }
        return service.send("ada", "POST", "/deposit", **given).headers["location"].partition("?")[0][-6:]

    assert [post("Twice"), post("Twice"), post("Another")] == ["demo:2", "demo:2", "demo:3"]
    assert service.staged() == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"title": " "}, "Give it a title"),
        ({"embargo": "2001-01-01"}, "Choose a day in the future"),
        ({"embargo": "02/03/2090"}, "more than one day"),
        ({"licence": "javascript:1"}, "licences on offer"),
        ({"within": ""}, "only in demo:1"),
        ({"abstract": "Bell \x07 <b>kept</b>"}, "XML cannot store"),
    ],
)
def test_a_refused_form_comes_back_with_what_was_typed_and_sent(service, change, words):
    given = {"title": "T", "within": THESES, "abstract": "<b>kept</b>"} | change
    page = service.send("ada", "POST", "/deposit", data=given, files={"files": ("C:\\Users\\a <1>.txt", b"a")})
    assert page.status_code in (400, 403) and words in page.text
    assert "&lt;b&gt;kept" in page.text and "a &lt;1&gt;.txt" in page.text
    again = {
        "title": "T",
        "within": THESES,
        "staged": re.search(r'name="staged" value="([^"]+)" checked', page.text)[1],
    }
    assert service.send("ada", "POST", "/deposit", data=again).status_code == 303
    assert [each.path for each in service.store.ls("demo:2")] == ["a <1>.txt"]


def test_a_file_past_the_limit_loses_no_typing(tmp_path):
    with running(tmp_path / "store", limits="{upload_size = 100}") as service:
        files = [("files", ("small", b"s")), ("files", ("large", bytes(101)))]
        page = service.send(
            "ada", "POST", "/deposit", data={"title": "Long thought over", "within": THESES}, files=files
        )
    assert page.status_code == 413 and "upload_size" in page.text and "Long thought over" in page.text
    assert [path.read_bytes() for path in service.staged()] == [b"s"]


def test_the_form_changes_only_what_was_typed_over(service):
    def catalogue(edit):
        edit.relate("isMemberOf", THESES)
        edit.meta_add("dc.title", "Titel", language="de")
        edit.meta_set("dc.contributor.author", "One,\n First", "Two", language="en")
        edit.meta_set("dc.rights.uri", "https://example.org/own-terms")

    deposit(service.store, "Title", {"keep": b"k", "odd \udcff\n": b"o"}, change=catalogue)
    before, page = service.store.meta_get("demo:2"), service.send("eve", "GET", "/demo:2/edit").text
    form = {"started": 1, "base": 1, "title": "Title", "creators": "One, First\r\nTwo", "licence": before[-1].value}
    assert "Say why" in service.send("eve", "POST", "/demo:2/edit", data=form).text
    assert "Nothing was changed" in service.send("eve", "POST", "/demo:2/edit", data=form | {"reason": "R"}).text
    with service.store.edit("demo:2") as edit:
        edit.put("theirs", b"t")
    form |= {"reason": "R", "creators": "One, First\r\nThree", "remove": re.search(r'value="(odd[^"]+)"', page)[1]}
    assert service.send("eve", "POST", "/demo:2/edit", data=form).headers["location"].endswith("done=merged")
    assert set(service.store.meta_get("demo:2")) ^ set(before) == {
        Field("dc.contributor.author", n, "en") for n in ("Two", "Three")
    }
    assert [each.path for each in service.store.ls("demo:2")] == ["keep", "theirs"]


def test_an_embargo_follows_the_form_and_covers_files_added_later(service):
    def saved(path, name=None, **form):
        version = len(service.store.log("demo:2")) if "edit" in path else 0
        given = {"title": "T", "within": THESES, "started": version, "base": version, "reason": "R", **form}
        assert (
            service.send(
                "ada", "POST", path, data=given, files={"files": (name or "", (name or "").encode())}
            ).status_code
            == 303
        )
        return {each.path: str(each.grants[0].start) for each in service.store.policy_list("demo:2") if each.grants}

    assert saved("/deposit", "a", embargo="2090-01-01") == {"a": "2090-01-01"}
    assert saved("/demo:2/edit", "b", embargo="2090-01-01") == dict.fromkeys("ab", "2090-01-01")
    assert saved("/demo:2/edit", embargo="2091-01-01", embargo_of="object") == {None: "2091-01-01"}
    assert saved("/demo:2/edit", embargo="") == {}
    service.store.tag_release("demo:2")
    assert saved("/demo:2/edit", "c", embargo="2092-01-01") == {"c": "2092-01-01"}


def test_a_curator_releases_only_the_version_that_they_saw(service):
    service.store.create(title="Seen", within=THESES)
    action = re.search(r'action="([^"]+/review)"', service.send("cid", "GET", "/demo:2/review").text)[1]
    deposit(service.store, "Unseen", onto="demo:2", release=False)
    page = service.send("cid", "POST", action, data={"decision": "release", "comment": "Looks right"})
    assert page.status_code == 409 and all(words in page.text for words in ("newer version", "Unseen", "Looks right"))
    assert service.store.revisions("demo:2") == []


def test_a_curator_learns_that_another_sent_it_back_meanwhile(service):
    service.store.submit(service.store.create(title="Seen", within=THESES).id)
    service.store.revise("demo:2", message="Needs a title")
    form = {"decision": "release", "status": "submitted"}
    page = service.send("cid", "POST", "/demo:2:1/review", data=form)
    assert page.status_code == 409 and "Needs a title" in page.text and service.store.revisions("demo:2") == []
    form["status"] = re.search(r'name="status" value="([^"]+)"', page.text)[1]
    assert service.send("cid", "POST", "/demo:2:1/review", data=form).status_code == 303
