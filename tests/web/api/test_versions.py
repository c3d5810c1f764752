"""One request, one version: its base, its repetition, and what a digest does not give."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from openapi_spec_validator import validate

from gitrepo_store import Grant
from gitrepo_web.api.operations import OPERATIONS
from tests.support import binary
from tests.web.service import THESES

OBJECT = "/api/objects/demo:2"


def title(text):
    return {"op": "meta_set", "field": "dc.title", "values": [text]}


@pytest.fixture
def first(service):
    """The ETag of demo:2, which ada has made."""
    steps = [title("First"), {"op": "put", "files": {"a": service.upload("ada", b"a")}}]
    return service.send("ada", "POST", "/api/objects", json={"within": THESES, "steps": steps}).headers["etag"]


def commit(service, steps, base="*", key=None, name="ada", **more):
    headers = ({"If-Match": base} if base else {}) | ({"Idempotency-Key": key} if key else {})
    return service.send(name, "POST", f"{OBJECT}/versions", headers, json={"steps": steps, **more})


def test_the_description_is_openapi_and_every_read_answers_as_it_says(service, first):
    validate(service.http.get("/api/openapi.json").json())
    service.client("cid").tag_release("demo:2")
    commit(service, [title("Second"), {"op": "embargo_set", "until": "2999-01-01"}], name="cid")
    service.upload("cid", b"waiting")
    queries = {"search": {"text": "second"}, "content": {"path": "a"}, "list": {"status": ["pending", "released"]}}
    for each in (each for each in OPERATIONS if each.method == "GET"):
        path = each.path.replace("{ref}", THESES if each.name == "member_list" else "demo:2")
        assert service.send("cid", "GET", path, params=queries.get(each.name)).status_code == 200, each.name
    assert service.send("cid", "POST", f"{OBJECT}/contents", json={"paths": ["a", "a"]}).content == b"aa"


def test_if_match_names_the_base(service, first):
    assert service.send("ada", "GET", OBJECT).headers["etag"] == first
    assert commit(service, [title("No base")], None).json()["code"] == "if-match-needed"
    second = commit(service, [title("Second")], first)
    assert (second.status_code, second.json()["result"]["version"]) == (201, 2)
    assert service.send("ada", "GET", second.headers["location"]).json()["result"]["title"] == "Second"
    stale = [
        commit(service, [{"op": "rm", "paths": ["a"]}], first),
        commit(service, [title("Third")], first, merge=True),
        commit(service, [title("Third")], f'"{"0" * 40}"'),
    ]
    assert [(each.status_code, each.json()["code"]) for each in stale] == [
        (412, "outdated"), (412, "merge-conflict"), (412, "history-replaced")
    ]  # fmt: skip
    assert commit(service, [{"op": "rm", "paths": ["a"]}], first, merge=True).status_code == 201
    assert commit(service, [title("Second")]).status_code == 200


def test_a_request_that_is_sent_again_makes_no_twin(service, first):
    body = {"within": THESES, "steps": [{"op": "put", "files": {"b": service.upload("ada", b"b")}}]}

    def create(name="ada", **more):
        return service.send(name, "POST", "/api/objects", {"Idempotency-Key": "k"}, json=body | more).json()

    with ThreadPoolExecutor(4) as pool:
        assert {each["result"]["id"] for each in pool.map(lambda _: create(), range(4))} == {"demo:3"}
    assert create(message="Another")["code"] == "key-reused"
    assert create("bob", steps=[])["result"]["id"] == "demo:4"
    moves = [commit(service, [{"op": "mv", "source": "a", "target": "b"}], first, "m").json() for _ in range(2)]
    assert moves[0] == moves[1] and len(service.store.log("demo:2")) == 2
    service.store.purge("demo:3", message="Law")
    assert create()["status"] in (404, 410) and len(service.store.list()) == 3


@pytest.mark.parametrize("size", [9, 2**21])
def test_a_digest_alone_gives_nothing(service, first, size):
    closed, elsewhere, unknown, readable = (binary(size, seed) for seed in range(4))
    with service.store.edit("demo:2") as edit:
        edit.put("closed", closed)
        edit.put("readable", readable)
        edit.policy_set([Grant("board")], file="closed")
    with service.store.new() as edit:
        edit.put("theirs", elsewhere)
    service.upload("bob", elsewhere)

    def claim(content, op):
        return commit(service, [{"op": op, "files": {"mine": {"sha256": hashlib.sha256(content).hexdigest()}}}])

    for op in ("put", "mirror"):
        answers = [claim(each, op).json() for each in (closed, elsewhere, unknown)]
        assert answers == [answers[0]] * 3 and answers[0]["code"] == "content-needed"
    assert claim(readable, "put").status_code == 201
    assert hashlib.sha256(closed).hexdigest() not in service.send("ada", "GET", f"{OBJECT}/manifest").text
    assert service.send("ada", "POST", f"{OBJECT}/contents", json={"paths": ["closed"]}).status_code == 403


EMPTY = {"sha256": hashlib.sha256(b"").hexdigest()}


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"steps": [], "author": "Someone Else"},
        {"steps": "rm"},
        {"steps": [7]},
        {"steps": [{"op": "load"}]},
        {"steps": [{"op": ["rm"]}]},
        {"steps": [{"op": "rm", "paths": "a"}]},
        {"steps": [{"op": "mv", "source": "a"}]},
        {"steps": [{"op": "put", "files": {"x": "/etc/hostname"}}]},
        {"steps": [{"op": "meta_put", "name": "X", "content": "/etc/hostname"}]},
        {"steps": [{"op": "put", "files": {"../x": EMPTY}}]},
        {"steps": [{"op": "mirror", "files": {}, "folders": ["a/below-a-file"]}]},
        {"steps": [{"op": "mirror", "files": {"d": "A", "d/e": "A"}}]},
        {"steps": [{"op": "put", "files": {"d/e": "A", "d": "A"}}]},
        {"steps": [{"op": "put", "files": {"d/e": "A"}}, {"op": "put", "files": {"d": "A"}}]},
        {"steps": [title("Kept?"), {"op": "embargo_set", "until": "soon"}]},
        {"steps": [title("\x00")]},
        {"steps": [title("Kept?")], "message": 7},
    ],
    ids=str,
)
def test_a_malformed_request_changes_nothing(service, first, body):
    for step in (each for each in body.get("steps", ()) if isinstance(each, dict) and "files" in each):
        held = {"sha256": hashlib.sha256(b"a").hexdigest()}
        step["files"] = {path: held if source == "A" else source for path, source in step["files"].items()}
    answer = service.send("ada", "POST", f"{OBJECT}/versions", {"If-Match": "*"}, json=body)
    assert (answer.status_code, answer.json()["exit_code"], len(service.store.log("demo:2"))) == (400, 5, 1)


def test_odd_queries_and_bodies_are_refused_with_a_code(service, first):
    json = {"Content-Type": "application/json"}
    for method, path, options in (
        ("GET", "/api/objects?limit=many", {}),
        ("GET", "/api/objects?limit=1001", {}),
        ("GET", "/api/objects?status=lost", {}),
        ("GET", "/api/objects?colour=red", {}),
        ("GET", "/api/search", {}),
        ("POST", "/api/objects", {"content": b"{", "headers": json}),
        ("POST", "/api/objects", {"content": b"[" * 100_000, "headers": json}),
        ("POST", "/api/objects", {"content": b"{}"}),
        ("POST", f"{OBJECT}/revise", {"json": {}}),
    ):
        assert service.send("cid", method, path, **options).json()["code"] in ("bad-input", "wrong-media-type"), path
