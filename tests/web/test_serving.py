"""The commands, tokens, statistics, and the ways in which the server is deployed."""

import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import html

from gitrepo_packagers import backup
from gitrepo_store import DamageError, InputError, Store
from gitrepo_web import Statistics, Tokens, create_app, serve
from gitrepo_web.app import ROUTES
from gitrepo_web.server import listen
from tests.support import PROJECT, read_folder
from tests.web.site import JSON, PICTURE, bearer, configured, deposit, serving, started


def test_a_token_is_kept_hashed_and_works_until_it_is_revoked(store, client, gitrepo):
    draft = deposit(store, "Draft", release=False)
    secret = gitrepo("token", "create", "Editor", "--role", "author", "--group", "a", "--group", "b").out.strip()
    other = gitrepo.json("token", "create", "Editor")
    listed = gitrepo.json("token", "list")
    assert [(each["name"], each["role"], each["groups"]) for each in listed] == [
        ("Editor", "author", ["a", "b"]),
        ("Editor", "reader", []),
    ]
    assert secret not in str(listed) + str(read_folder(store.root / "state"))
    assert client.get(f"/{draft}", headers=bearer(secret)).status_code == 200
    assert client.get(f"/{draft}", headers=bearer(listed[0]["id"])).status_code == 401

    gitrepo("token", "revoke", listed[0]["id"])
    refused = client.get("/", headers=bearer(secret))
    assert (refused.status_code, refused.headers["www-authenticate"]) == (401, 'Bearer error="invalid_token"')
    assert client.get("/", headers=bearer(other["token"])).status_code == 200
    assert gitrepo.json("token", "revoke", "Editor") == listed[1:]
    gitrepo("token", "revoke", "Editor", code=3)
    gitrepo("token", "create", " ", code=5)


def test_tokens_made_at_once_are_all_kept(store):
    with ThreadPoolExecutor(4) as pool:
        secrets = list(pool.map(lambda number: Tokens(store).create(f"Reader {number}")[1], range(12)))
    assert all(map(Tokens(store).find, secrets))


def test_a_damaged_token_file_admits_nobody_and_spares_the_public(store, client, gitrepo):
    _, secret = Tokens(store).create("Admin", role="admin")
    (store.root / "state/tokens.json").write_text("{")
    assert [client.get("/", headers=headers).status_code for headers in (bearer(secret), {})] == [500, 200]
    assert "tokens.json" in gitrepo("token", "list", code=6).err


def test_signing_in(store, client):
    draft, (token, secret) = deposit(store, "Draft", release=False), Tokens(store).create("Editor", role="author")
    assert client.post("/signin", data={"token": "wrong"}).status_code == 401
    assert client.post("/signin", content=b"x" * 20_000).status_code == 413
    for foreign in ({"Origin": "https://example.org"}, {"Sec-Fetch-Site": "same-site"}):
        assert client.post("/signin", data={"token": secret}, headers=foreign).status_code == 403
    assert client.get(f"/{draft}").status_code == 404

    for back in ("https://example.org/", "//example.org", f"{client.url}.example.org/", f"{client.url}/\r\nX: y"):
        response = client.post("/signin", data={"token": secret, "back": back})
        assert response.headers["location"] == f"{client.url}/"
    assert all(flag in response.headers["set-cookie"] for flag in ("HttpOnly", "SameSite=lax"))
    assert client.get(f"/{draft}").status_code == 200
    Tokens(store).revoke(token.id)
    assert client.get(f"/{draft}").status_code == 404


def test_usage_is_counted_for_each_revision_and_survives_a_restart_and_a_backup(store, gitrepo, tmp_path):
    item = deposit(store, "First", {"a.svg": PICTURE})
    author = bearer(Tokens(store).create("Editor", role="author")[1])
    with serving(store) as client:
        client.get("/12345/1", follow_redirects=True)
        client.get("/demo:1/files/a.svg")
        deposit(store, "Second", onto=item)
    deposit(store, "Draft", onto=item, release=False)
    with serving(store) as client:
        for path in ("demo:1", "demo:1", "demo:1:r1", "demo:1/packages/aip"):
            client.get(f"/{path}")
        client.get("/demo:1/files/a.svg", headers={"Range": "bytes=0-9"})
        for uncounted in ({"Range": "bytes=10-"}, {"If-None-Match": "*"}, author):
            client.get("/demo:1/files/a.svg", headers=uncounted)
        client.head("/demo:1")
        client.get("/demo:1", headers=author)
        client.get("/demo:1", headers=JSON)
        client.get("/demo:1/previews/a.svg")
        served = client.get("/demo:1:r1/statistics").json()
    revisions = [{"revision": 1, "views": 2, "downloads": 1}, {"revision": 2, "views": 2, "downloads": 2}]
    assert served == {"id": item, "views": 4, "downloads": 3, "revisions": revisions}
    assert gitrepo.json("stats") == gitrepo.json("stats", "12345/1.1") == [served]
    assert gitrepo("stats").out.splitlines()[1].split() == [item, "all", "4", "3"]
    gitrepo("stats", "demo:9", code=3)
    assert not any(b"127.0.0.1" in (data or b"") for data in read_folder(store.root / "state").values())

    gitrepo("backup", tmp_path / "backup")
    gitrepo.store = tmp_path / "restored"
    gitrepo("restore", tmp_path / "backup")
    assert gitrepo.json("stats") == [served]
    assert Tokens(Store(gitrepo.store)).list() == Tokens(store).list()


def test_two_servers_add_to_the_same_counts(store):
    def count(_):
        statistics = Statistics(store)
        with statistics.saving():
            for _ in range(500):
                statistics.count("demo:1", 1, "views")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(4)))
    assert Statistics(store).usage("demo:1").views == 2000


def test_damaged_statistics_do_not_take_the_pages_down(store, client, gitrepo):
    deposit(store, "Title")
    (store.root / "state/statistics.sqlite").write_bytes(b"not a database" * 100)
    assert [client.get(path).status_code for path in ("/demo:1", "/demo:1/versions")] == [200, 200]
    assert "statistics.sqlite" in gitrepo("stats", code=10).err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_command_serves_on_loopback_logs_no_visitor_and_saves_when_stopped(store, stop):
    with started(store) as (process, client):
        assert client.base_url.host == "127.0.0.1"
        assert client.get("/demo:1").status_code == 404
        deposit(store, "Released while it runs")
        assert client.get("/demo:1").status_code == 200
        process.send_signal(stop)
        assert process.communicate()[0] == ""
    assert Statistics(store).usage("demo:1").views == 1


def test_a_port_in_use(gitrepo):
    with listen("127.0.0.1", 0) as taken:
        assert "Choose another" in gitrepo("serve", "--port", taken.getsockname()[1], code=5).err


@pytest.mark.parametrize("forwarded", ["", "/archive"])
def test_behind_a_proxy_that_strips_the_path_or_keeps_it(store, forwarded):
    base = "https://example.org/archive"
    deposit(store, "Title", {"a.svg": PICTURE})
    with serving(store, base_url=base + "/") as client:
        assert client.get(f"{forwarded}/12345/1.1").headers["location"] == f"{base}/demo:1:r1"
        assert client.get(forwarded or "/").status_code == 200
        landing = client.get(f"{forwarded}/demo:1", headers={"Host": "other.example"})
        addresses = html.fromstring(landing.text).xpath("//@href | //@src | //@action")
        assert all(each.startswith(("/archive/", f"{base}/", "#")) for each in addresses)
        assert f"<{base}/demo:1/timemap>" in landing.headers["link"]
        assert "oai:example.org:demo:1" in client.get(f"{forwarded}/oai?verb=ListRecords&metadataPrefix=mets").text
        cookie = client.post(f"{forwarded}/signin", data={"token": Tokens(store).create("R")[1]}).headers["set-cookie"]
        assert "Secure" in cookie and "Path=/archive" in cookie


def test_the_base_url_of_the_settings_is_the_default(store):
    store = configured(store, base_url='"https://example.org"')
    deposit(store, "Title")
    with serving(store) as client:
        assert client.get("/12345/1").headers["location"] == "https://example.org/demo:1"
    with pytest.raises(InputError, match="not a base URL"):
        create_app(store, base_url="example.org")


def test_without_the_extra_only_serve_is_refused(store):
    def run(*arguments):
        script = (
            "import sys; sys.modules.update(starlette=None, uvicorn=None, jinja2=None); "
            "from gitrepo_cli.main import main; main()"
        )
        command = [sys.executable, "-c", script, "--store", store.root, *arguments]
        return subprocess.run(command, capture_output=True, text=True)

    refused = run("serve")
    assert refused.returncode == 12 and "gitrepo-toolkit[web]" in refused.stderr
    assert [run(*words).returncode for words in (["stats"], ["token", "list"])] == [0, 0]


def test_a_store_that_cannot_be_written(store, program):
    deposit(store, "Title", {"a.svg": PICTURE})
    secret = Tokens(store).create("Reader")[1]
    shutil.rmtree(store.root / "cache")
    before = read_folder(store.root)
    # Permissions do not bind root, unless it gives that power up.
    bound = [program("setpriv"), "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    subprocess.run(["chmod", "-R", "a-w", store.root], check=True)
    try:
        with started(store, through=bound) as (process, client):
            for path in ("/", "/12345/1.1", "/demo:1/files/a.svg", "/demo:1/packages/aip", "/search?q=title"):
                assert client.get(path, headers=bearer(secret), follow_redirects=True).status_code == 200, path
            assert "counted in memory" in process.stdout.readline()
            assert client.get("/demo:1/statistics").json()["downloads"] == 2
    finally:
        subprocess.run(["chmod", "-R", "u+w", store.root], check=True)
    assert read_folder(store.root) == before


def test_the_documentation_lists_every_route():
    """The API lists its own."""
    text = "".join((PROJECT / f"docs/reference/{name}.md").read_text() for name in ("web", "sword"))
    names = {"ref": "ID", "identifier": "HANDLE"}
    for route in (each for each in ROUTES if each.door != "api"):
        written = re.sub(r"\{(\w+).*?\}", lambda match: names.get(match[1], match[1].upper()), route.path)
        assert f"`{written}`" in text


@pytest.mark.parametrize("mount_point", [False, True])
def test_a_store_that_has_gone_is_neither_served_as_empty_nor_made_again(store, client, tmp_path, mount_point):
    deposit(store, "Letter", {"a.txt": b"1"})
    paths = ("/demo:1", "/browse", "/oai?verb=ListIdentifiers&metadataPrefix=oai_dc")
    assert {client.get(path).status_code for path in paths} == {200}
    store.root.rename(tmp_path / "away")
    if mount_point:
        store.root.mkdir()
    assert {client.get(path).status_code for path in paths} == {500}
    others = (lambda: Tokens(store).create("Editor"), lambda: backup(store, tmp_path / "backup", jobs=1))
    for write in (lambda: store.create(title="New"), store.reindex, store.compact, store.verify, *others):
        with pytest.raises(DamageError, match="has gone"):
            write()
    assert (store.root.exists(), list(store.root.glob("*"))) == (mount_point, [])
    (tmp_path / "away").rename(store.root)
    assert {client.get(path).status_code for path in paths} == {200}


def test_the_port_may_be_text_as_it_comes_from_the_environment(store):
    def ready(url):
        raise SystemExit(url)

    with pytest.raises(SystemExit, match=r"http://127.0.0.1:[1-9]"):
        serve(store, port="0", ready=ready)
