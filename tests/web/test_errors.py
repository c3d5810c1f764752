import pytest

from gitrepo_store import AccessError, ConflictError, StateError, Store
from tests.web.site import EMBARGO, JSON, deposit


def test_an_error_in_json_has_a_code_that_tells_no_more_than_its_status(store, client):
    deposit(store, "Draft", release=False)
    deposit(store, "Later", {"text": b"t"}, change=lambda edit: edit.embargo_set(EMBARGO, file="text"))
    store.withdraw(deposit(store, "Mistake"), message="Wrong")
    answers = {
        "/demo:1": (404, "not-found"),
        "/demo:9": (404, "not-found"),
        "/demo:2/files/absent": (404, "not-found"),
        "/demo:2/files/text": (401, "embargoed"),
        "/demo:3": (410, "gone"),
    }
    for path, expected in answers.items():
        response = client.get(path, headers=JSON, follow_redirects=True)
        assert (response.status_code, response.json()["code"]) == expected, path


@pytest.mark.parametrize(
    ("error", "headers", "status", "says"),
    [
        (ConflictError("Use --merge", code="outdated", remedy="merge"), {}, 409, "newer version"),
        (ConflictError("Use --merge", code="outdated", remedy="merge"), {"If-Match": '"1"'}, 412, "newer version"),
        (StateError("Run `gitrepo revise`", code="submitted", remedy="revise"), {}, 409, "under review"),
        (AccessError("May not", code="forbidden"), {}, 401, "role"),
    ],
)
def test_a_refusal_is_worded_for_http(store, client, monkeypatch, error, headers, status, says):
    def refuse(*_):
        raise error

    deposit(store, "Title")
    monkeypatch.setattr(Store, "show", refuse)
    response = client.get("/demo:1", headers=JSON | headers, follow_redirects=True)
    assert (response.status_code, response.json()["code"]) == (status, error.code)
    assert says in response.json()["message"]
