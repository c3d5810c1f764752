"""tus, by tuspy and by hand, and the limits on what may be staged."""

import base64
import hashlib
import io
import select
import socket

import pytest
from tusclient.client import TusClient

from gitrepo_store import LimitError
from gitrepo_store.disk import uploads
from gitrepo_store.remote.service import discard_expired
from tests.support import binary, cat, write_folder
from tests.web.service import DATA, THESES, TUS, running
from tests.web.site import bearer

MIB = 2**20


def announce(service, length, name="ada", **headers):
    return service.send(name, "POST", "/api/uploads", TUS | {"Upload-Length": str(length), **headers})


def create(service, source, name="ada"):
    body = {"within": THESES, "steps": [{"op": "put", "files": {"file": source}}]}
    return service.send(name, "POST", "/api/objects", json=body)


def test_tuspy_stops_and_resumes_and_the_upload_becomes_a_version(service):
    content = binary(5 * MIB)
    tus = TusClient(f"{service.http.url}/api/uploads", headers=bearer(service.secrets["ada"]))
    first = tus.uploader(
        file_stream=io.BytesIO(content), chunk_size=MIB, metadata={"filename": "é"}, upload_checksum=True
    )
    first.upload(stop_at=2 * MIB)
    source = {"upload": first.url.rpartition("/")[2], "sha256": hashlib.sha256(content).hexdigest()}
    assert create(service, source).json()["code"] == "upload-unfinished"
    uploads._digests.clear()  # as after a restart
    second = tus.uploader(file_stream=io.BytesIO(content), url=first.url, chunk_size=2 * MIB)
    assert second.offset == 2 * MIB
    second.upload()
    assert service.send("ada", "GET", "/api/uploads").json()["result"][0]["metadata"] == {"filename": "é"}
    assert cat(service.store, create(service, source).json()["result"]["id"], "file") == content
    assert service.staged() == []


def test_the_protocols_refusals(service):
    url = announce(service, 6).headers["location"]

    def patch(offset, data, **headers):
        return service.send(
            "ada", "PATCH", url, DATA | {"Upload-Offset": str(offset), **headers}, content=data
        ).status_code

    right = "sha256 " + base64.b64encode(hashlib.sha256(b"abc").digest()).decode()
    assert patch(1, b"abc") == 409
    assert patch(0, b"abc", **{"Tus-Resumable": "0.2.2"}) == 412
    assert patch(0, b"abc", **{"Content-Type": "text/plain"}) == 415
    assert patch(0, b"abcdefg") == patch(0, iter([b"abcdefg"])) == 413
    assert patch(0, b"abd", **{"Upload-Checksum": right}) == 460
    assert patch(0, b"abc", **{"Upload-Checksum": "crc32 AAAA"}) == patch("-1", b"abc") == 400
    assert patch(0, b"abc", **{"Upload-Checksum": right}) == 204
    override = DATA | {"Upload-Offset": "3", "X-HTTP-Method-Override": "PATCH"}
    assert service.send("ada", "POST", url, override, content=b"def").headers["upload-offset"] == "6"
    head = service.send("ada", "HEAD", url, TUS).headers
    assert (head["upload-offset"], head["upload-length"], head["cache-control"]) == ("6", "6", "private, no-store")
    assert "checksum" in service.send(None, "OPTIONS", "/api/uploads").headers["tus-extension"]
    assert [service.send("ada", "DELETE", url, TUS).status_code for _ in range(2)] == [204, 404]


def test_content_that_is_not_what_was_said_is_refused_and_discarded(service):
    for content in (b"small", binary(2 * MIB)):
        answer = create(service, service.upload("ada", content) | {"sha256": "0" * 64}).json()
        assert (answer["status"], answer["code"], service.staged()) == (400, "digest-mismatch", [])
    assert create(service, service.upload("ada", b"abc") | {"offset": 2, "size": 2}).status_code == 400
    assert len(service.store.list()) == 1


def test_an_upload_is_its_senders_alone(service):
    source = service.upload("ada", b"secret")
    assert service.send("bob", "HEAD", f"/api/uploads/{source['upload']}", TUS).status_code == 404
    assert create(service, source, "bob").json()["code"] == "no-such-upload"
    assert (
        create(
            service, source | {"upload": f"../{service.staged()[0].parent.name}/{source['upload']}"}, "bob"
        ).status_code
        == 404
    )
    keyed = [announce(service, 9, name, **{"Idempotency-Key": "k"}).headers["location"] for name in ("ada", "ada")]
    assert keyed[0] == keyed[1] and service.send("bob", "HEAD", keyed[0], TUS).status_code == 404


def test_an_unused_upload_expires(service, set_clock):
    source = service.upload("ada", b"old")
    set_clock(hours=71)
    discard_expired(service.store)
    assert len(service.staged()) == 1
    set_clock(hours=73)
    assert create(service, source).json()["code"] == "no-such-upload"
    discard_expired(service.store)
    assert [path.name for path in service.store.root.glob("state/uploads/*/*")] == ["lock"]


@pytest.fixture
def strict(tmp_path):
    limits = (
        "{upload_size = 1000, staged_bytes = 1500, staged_uploads = 3, request_size = 2000, requests_per_minute = 30}"
    )
    with running(tmp_path / "strict", limits=limits) as service:
        yield service


def test_limits_on_what_is_staged_hold_for_each_person(strict, tmp_path):
    answers = [announce(strict, length) for length in (1001, 1000, 501, 1, 1, 1)]
    assert [each.status_code for each in answers] == [413, 201, 413, 201, 201, 413]
    assert [answers[at].json()["facts"]["limit"] for at in (0, 2, 5)] == [
        "upload_size",
        "staged_bytes",
        "staged_uploads",
    ]
    assert announce(strict, 1000, "bob").status_code == 201
    with pytest.raises(LimitError, match="upload_size"):
        strict.client("eve").create(write_folder(tmp_path / "files", {"big": binary(2 * MIB)}), within=THESES)


@pytest.mark.parametrize(
    ("name", "path", "status"),
    [("ada", "/api/objects", 413), ("ada", "/sword/collections/demo:1", 413), ("rex", "/api/objects", 403)],
)
def test_a_refusal_does_not_wait_for_the_body(strict, name, path, status):
    with socket.create_connection((strict.http.base_url.host, strict.http.base_url.port), timeout=20) as raw:
        headers = f"Host: x\r\nAuthorization: Bearer {strict.secrets[name]}\r\nContent-Length: {10**9}"
        raw.sendall(f"POST {path} HTTP/1.1\r\n{headers}\r\n\r\n".encode())
        assert raw.recv(12) == b"HTTP/1.1 %d" % status


def test_too_many_requests_are_refused_for_that_person_alone(strict):
    answers = [strict.send("ada", "GET", "/api/") for _ in range(31)]
    assert [each.status_code for each in answers] == [200] * 30 + [429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 61
    assert strict.send("bob", "GET", "/api/").status_code == strict.send("ada", "GET", "/").status_code == 200


def test_stalled_senders_hold_up_nobody_else(service):
    stalled = []
    for path in [announce(service, 9).headers["location"].removeprefix(service.http.url) for _ in range(17)]:
        headers = DATA | bearer(service.secrets["ada"]) | {"Host": "x", "Upload-Offset": 0, "Content-Length": 9}
        stalled.append(socket.create_connection((service.http.base_url.host, service.http.base_url.port)))
        stalled[-1].sendall(
            (f"PATCH {path} HTTP/1.1\r\n" + "".join(f"{k}: {v}\r\n" for k, v in headers.items()) + "\r\n").encode()
        )
    try:
        assert select.select(stalled, [], [], 30)[0][0].recv(100).startswith(b"HTTP/1.1 429")
        assert create(service, service.upload("bob", b"b"), "bob").status_code == 201
    finally:
        for each in stalled:
            each.close()
