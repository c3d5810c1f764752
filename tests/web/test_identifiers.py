import time

import pytest
from pyhandle.client.resthandleclient import RESTHandleClient

from gitrepo_web import handle_cache
from tests.web.site import JSON, STAFF_ONLY, configured, deposit, new_store, serving


@pytest.fixture
def item(store):
    return deposit(store, "Second", onto=deposit(store, "First"))


def title_at(client, path):
    return client.get(path, headers=JSON, follow_redirects=True).json()["title"]


def test_every_spelling_leads_to_the_right_revision(client, item):
    first = ("12345/1.1", "handle/12345/1.1", "hdl:12345/1.1", "10.5072/1.1", "doi:10.5072/1.1", "12345%2F1.1")
    for path in (*first, "demo:1:1", "demo:1:r1", "demo%3A1:r1"):
        assert title_at(client, f"/{path}") == "First", path
    for path in ("12345/1", "12345/1.2", "handle/12345/1", "10.5072/1", "demo:1"):
        assert title_at(client, f"/{path}") == "Second", path
    for path in ("12345/1.3", "12345/1/", "12345/2", "demo:1:r3", "demo:1@2000-01-01", "handle/", "static/other"):
        assert client.get(f"/{path}").status_code == 404, path
    assert client.get("/12345/1.1?format=bibtex").headers["location"] == f"{client.url}/demo:1:r1?format=bibtex"


@pytest.mark.parametrize(
    ("scheme", "titles"),
    [
        ("versioned", {"12345/1": "First", "12345/1.2": "Second"}),
        ("escidoc", {"12345/demo:1:1": "First", "12345/demo:1": "Second"}),
    ],
)
def test_the_other_handle_schemes(store, scheme, titles, monkeypatch):
    monkeypatch.setattr(handle_cache, "_SETTLED_AFTER", -1)
    store = configured(store, handle_scheme=f'"{scheme}"')
    deposit(store, "Second", onto=deposit(store, "First"))
    with serving(store) as client:
        assert {handle: title_at(client, f"/{handle}") for handle in titles} == titles
        floating = (
            f"Test Archive. {client.url}/demo:1</p>" if scheme == "versioned" else "https://doi.org/10.5072/1</p>"
        )
        assert floating in client.get("/demo:1:r1").text


def test_an_id_with_an_escape_in_it(store, client):
    deposit(store, "Escaped", id="old:a%2Fb")
    assert title_at(client, "/old:a%252Fb") == title_at(client, "/" + store.resolve("old:a%2Fb").pid) == "Escaped"


def test_what_is_remembered_follows_every_change(store, item, monkeypatch):
    monkeypatch.setattr(handle_cache, "_SETTLED_AFTER", -1)
    with serving(store) as client:

        def statuses():
            found = [client.get(f"/12345/{suffix}").status_code for suffix in ("1.1", "1.3", "1.1")]
            time.sleep(0.02)  # one tick of the file system's clock
            return found

        assert statuses() == [302, 404, 302]
        deposit(store, "Third", onto=item)
        assert statuses() == [302] * 3
        assert title_at(client, "/12345/1") == "Third"
        store.withdraw(item, message="Wrong")
        assert statuses() == [410] * 3
        store.reinstate(item)
        assert statuses() == [302] * 3
        deposit(store, "Closed", onto=item, change=lambda edit: edit.policy_set(STAFF_ONLY), release=False)
        assert statuses() == [401] * 3
        store.purge(item, message="Gone")
        assert statuses() == [410] * 3


def test_memory_and_disk_give_the_same_answer(store, item, monkeypatch):
    monkeypatch.setattr(handle_cache, "_SETTLED_AFTER", -1)
    names = ("12345/1", "12345/1.1", "12345/1.2", "10.5072/1", "10.5072/1.1")
    known = handle_cache.HandleCache(store)
    assert known.recall(names[0]) is None
    assert [known.resolve(name) for name in names] == [known.recall(name) for name in names]


def test_pyhandle_reads_the_records(client, item, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    reader = RESTHandleClient.instantiate_for_read_access(client.url)
    assert reader.get_value_from_handle("12345/1.1", "URL") == f"{client.url}/demo:1:r1"
    assert reader.retrieve_handle_record("12345/1") == {"URL": f"{client.url}/demo:1"}
    assert reader.retrieve_handle_record("12345/99") is None


def test_the_response_codes_of_the_proxy(store, client, item):
    answers = {
        "12345/1.2": (200, 1),
        "10.5072/1.2": (200, 1),
        "12345/1.2?type=EMAIL&type=URL": (200, 1),
        "12345/1.2?type=EMAIL&index=1": (200, 1),
        "12345/1.2?type=EMAIL": (200, 200),
        "12345/1.2?index=7": (200, 200),
        "12345/1.2/": (404, 100),
        "12345/demo:1": (404, 100),
        "demo:1": (400, 102),
        "999/1": (400, 301),
    }
    for asked, codes in answers.items():
        response = client.get(f"/api/handles/{asked}")
        assert (response.status_code, response.json()["responseCode"]) == codes, asked
        assert response.json()["handle"] == asked.partition("?")[0]
    assert client.get("/api/handles/12345/1.2").json()["values"] == [
        {
            "index": 1,
            "type": "URL",
            "data": {"format": "string", "value": f"{client.url}/demo:1:r2"},
            "ttl": 86400,
            "timestamp": f"{store.resolve(item).released:%Y-%m-%dT%H:%M:%SZ}",
        }
    ]


def test_the_handle_of_a_withdrawn_object_leads_to_its_tombstone(store, client, item):
    store.withdraw(item, message="Wrong")
    url = client.get("/api/handles/12345/1.1").json()["values"][0]["data"]["value"]
    assert client.get(url).status_code == 410


def test_a_page_cites_one_identifier_and_the_address_that_it_is_served_at(tmp_path):
    store = new_store(tmp_path / "store", handle_scheme='"versioned"', base_url='"https://old.example"')
    deposit(store, "Title")
    with serving(store, base_url="https://new.example") as client:
        page = client.get("/demo:1:r1")
        spelt = [client.get(f"/api/handles/12345/1{end}").json()["responseCode"] for end in ("", "%20", "@2090-01-01")]
    assert '<https://doi.org/10.5072/1>; rel="cite-as"' in page.headers["Link"]
    assert "https://new.example/demo:1<" in page.text and "old.example" not in page.text
    assert spelt == [1, 100, 100]
