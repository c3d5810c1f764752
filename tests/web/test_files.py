import base64
import hashlib
import re
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest

from tests.support import AWKWARD_NAMES, SOAK, binary, flip
from tests.web.site import deposit, new_store, serving, started

CONTENTS = {"small.txt": b"0123456789" * 10, "large.bin": binary(3 * 2**20), "empty": b""}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    store = new_store(tmp_path_factory.mktemp("files") / "store")
    deposit(store, "Files", CONTENTS)
    deposit(store, "Files", {"small.txt": b"later"}, onto="demo:1")
    with serving(store) as client:
        yield lambda name, method="GET", **headers: client.request(
            method, f"/demo:1:r1/files/{name}", headers={key.replace("_", "-"): value for key, value in headers.items()}
        )


@pytest.mark.parametrize("name", CONTENTS)
def test_a_file_comes_with_its_digest(files, name):
    digest = hashlib.sha256(CONTENTS[name])
    whole, head = files(name), files(name, "HEAD")
    assert (whole.content, head.content) == (CONTENTS[name], b"")
    for response in (whole, head):
        assert response.headers["etag"] == f'"{digest.hexdigest()}"'
        assert response.headers["repr-digest"] == f"sha-256=:{base64.b64encode(digest.digest()).decode()}:"
        assert response.headers["content-length"] == str(len(CONTENTS[name]))


@pytest.mark.parametrize("name", ["small.txt", "large.bin"])
def test_ranges(files, name):
    data = CONTENTS[name]
    size = len(data)
    parts = {"0-0": (0, 1), "5-14": (5, 15), "90-": (90, size), "-7": (size - 7, size), "1-99999999": (1, size)}
    for asked, (start, end) in parts.items():
        response = files(name, Range=f"bytes={asked}")
        assert (response.status_code, response.content) == (206, data[start:end])
        assert response.headers["content-range"] == f"bytes {start}-{end - 1}/{size}"
        assert response.headers["repr-digest"] == files(name, "HEAD").headers["repr-digest"]
    for asked in (f"{size}-", "-0"):
        response = files(name, Range=f"bytes={asked}")
        assert (response.status_code, response.headers["content-range"]) == (416, f"bytes */{size}")
    for ignored in ("bytes=9-2", "bytes=-", "bytes=0-1,5-6", "lines=1-2"):
        assert files(name, Range=ignored).content == data


def test_conditions(files):
    etag = files("small.txt").headers["etag"]
    assert files("small.txt", If_None_Match=f'"other", W/{etag}').status_code == 304
    assert files("small.txt", If_None_Match='"other"').status_code == 200
    assert files("small.txt", If_Match='"other"').status_code == 412
    assert files("small.txt", Range="bytes=0-1", If_Range=etag).status_code == 206
    assert files("small.txt", Range="bytes=0-1", If_Range='"other"').status_code == 200


def test_any_name_can_be_fetched_and_stays_text_in_headers(store, client):
    names = [*AWKWARD_NAMES, "ends\n", "what?#.txt", 'a"\r\nSet-Cookie: x=1']
    deposit(store, "Names", {name: ascii(name).encode() for name in names})
    for name in names:
        response = client.get("/demo:1/files/" + quote(name, errors="surrogateescape"))
        assert response.content == ascii(name).encode()
        assert re.fullmatch(
            r"\w+; filename=\"[^\"\\]+\"; filename\*=UTF-8''[\w%.~-]+", response.headers["content-disposition"]
        )
        assert "set-cookie" not in response.headers
    for path in ("deep", "deep/", "", "%2E%2E/%2E%2E/gitrepo.toml", "Twin/", "/Twin"):
        assert client.get(f"/demo:1/files/{path}").status_code == 404, path


def test_only_harmless_types_are_shown_and_all_are_sandboxed(store, client):
    shown = {"image/png": True, "text/plain": True, "text/html": False, "image/svg+xml": False, "text/xml": False}

    def put(edit):
        for number, media_type in enumerate(shown):
            edit.put(str(number), b"<script>alert(1)</script>", media_type=media_type)

    deposit(store, "Types", change=put)
    for number, (media_type, inline) in enumerate(shown.items()):
        headers = client.get(f"/demo:1/files/{number}").headers
        assert headers["content-type"].startswith(media_type)
        assert headers["content-disposition"].startswith("inline" if inline else "attachment")
        assert headers["content-security-policy"].startswith("sandbox;")
        assert headers["x-content-type-options"] == "nosniff"
        assert client.get(f"/demo:1/previews/{number}").status_code == (200 if "image" in media_type else 404)


def test_a_file_held_elsewhere_redirects(store, client):
    deposit(store, "External", change=lambda edit: edit.put_url("scan.png", "https://example.org/scan.png"))
    assert client.get("/demo:1/files/scan.png").headers["location"] == "https://example.org/scan.png"
    assert "/previews/" not in client.get("/demo:1").text


def test_a_metadata_record(store, client):
    deposit(store, "Title")
    record = b"".join(store.meta_cat("demo:1", "DC"))
    assert client.get("/demo:1/metadata/DC").content == record
    assert client.get("/demo:1/metadata/DC", headers={"Range": "bytes=3-9"}).content == record[3:10]


def test_damage_never_ends_as_a_whole_download(store, client):
    deposit(store, "Damaged", {"large.bin": CONTENTS["large.bin"]})
    flip(next(path for path in (store.path("demo:1") / "lfs").rglob("*") if path.is_file()))
    with pytest.raises(httpx.TransportError):
        client.get("/demo:1/files/large.bin")
    part = client.get("/demo:1/files/large.bin", headers={"Range": "bytes=0-9"})
    assert part.status_code == 500 and str(store.root) not in part.text


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="it reads the server's memory from /proc")
def test_a_large_file_is_sent_in_constant_memory(store):
    megabytes, block = 1024 if SOAK else 160, binary(2**20)
    deposit(store, "Large", {"large.bin": (block for _ in range(megabytes))})
    with started(store) as (process, client):
        for path in ("files/large.bin", "packages/aip"):
            with client.stream("GET", f"/demo:1/{path}") as response:
                assert (
                    sum(map(len, response.iter_raw())) == int(response.headers["content-length"]) >= megabytes * 2**20
                )
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text())
    assert int(peak[1]) * 1024 < 150e6


def test_text_that_is_not_utf_8_is_not_called_so(tmp_path):
    store = new_store(tmp_path / "store")
    deposit(store, "Texts", {"new.txt": "café au lait".encode(), "old.txt": "café au lait".encode("latin-1")})
    with serving(store) as client:
        kinds = [client.get(f"/demo:1/files/{name}").headers["Content-Type"] for name in ("new.txt", "old.txt")]
    assert kinds == ["text/plain; charset=utf-8", "text/plain"]
