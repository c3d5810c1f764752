"""People on other computers: what they merge, what travels, and where their token goes."""

import http.server
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gitrepo_store import (
    Client,
    ConflictError,
    DamageError,
    Grant,
    InputError,
    NotFoundError,
    StorageError,
    UnsupportedError,
)
from gitrepo_store.remote import connection
from gitrepo_web.server import listen
from tests.support import Command, binary, cat, flip, git, read_folder, write_folder
from tests.web.service import THESES, Relay
from tests.web.site import serving

MIB = 2**20


@pytest.fixture
def relay(service):
    with Relay(service.http.url) as relay:
        yield relay


def travelled(relay, act):
    before = relay.up, relay.down
    act()
    return relay.up - before[0], relay.down - before[1]


def test_two_authors_merge_different_files_and_are_refused_on_the_same(service, tmp_path, monkeypatch):
    def run(name, *words, code=0):
        monkeypatch.setenv("GITREPO_TOKEN", service.secrets[name])
        return Command(None if words[0] == "commit" else service.http.url)(*words, code=code)

    paper = write_folder(tmp_path / "paper", {"intro": "i", "methods": "m"})
    run("ada", "create", paper, "--title", "Paper", "--in", THESES, "--author", "Someone Else")
    run("bob", "checkout", "demo:2", tmp_path / "bob", code=3)
    run("ada", "role", "grant", "bob", "editor", "--in", "demo:2")
    for name, part in (("ada", "intro"), ("bob", "methods")):
        run(name, "checkout", "demo:2", tmp_path / name)
        (tmp_path / name / part).write_text(name)
    run("ada", "commit", tmp_path / "ada")
    assert "version 2 by ada" in run("bob", "commit", tmp_path / "bob", code=4).err
    run("bob", "commit", tmp_path / "bob", "--merge")
    assert read_folder(tmp_path / "bob") == {"intro": b"ada", "methods": b"bob"}
    (tmp_path / "ada/methods").write_text("mine")
    assert "file methods" in run("ada", "commit", tmp_path / "ada", "--merge", code=4).err
    assert (tmp_path / "ada/methods").read_text() == "mine"
    assert git("-C", service.store.path("demo:2"), "log", "--format=%an", "main").split() == ["bob", "ada", "ada"]


def test_only_changed_content_travels_in_either_direction(service, relay, tmp_path):
    files = {f"pages/{n}": binary(300, n) for n in range(1500)} | {"film": binary(3 * MIB)}
    ada, one, two = service.client("ada", relay.url), tmp_path / "one", tmp_path / "two"
    ada.create(plain := write_folder(tmp_path / "plain", files), within=THESES)
    ada.checkout("demo:2", one), ada.checkout("demo:2", two)
    write_folder(one, {"pages/7": "changed"})
    (one / "film").rename(one / "renamed")
    for act in (
        lambda: ada.status(one),
        lambda: ada.commit("demo:2", one),
        lambda: ada.checkout("demo:2", two),
        lambda: ada.commit("demo:2", plain),
    ):
        assert max(travelled(relay, act)) < 50_000
    assert read_folder(two) == read_folder(one) and cat(service.store, "demo:2", "film") == files["film"]

    def put():
        with ada.edit("demo:2") as edit:
            edit.put("copy", plain / "film")

    assert max(travelled(relay, put)) < 50_000
    assert service.staged() == [] and not service.store.verify(jobs=1).faults


def test_a_refused_commit_does_not_send_its_content_again(service, relay, tmp_path):
    ada = service.client("ada", relay.url)
    ada.checkout(ada.create(within=THESES).id, work := tmp_path / "work")
    service.store.commit("demo:2", write_folder(tmp_path / "other", {"theirs": "t"}))
    write_folder(work, {"film": binary(2 * MIB), "small": binary(200_000)})
    with pytest.raises(ConflictError):
        ada.commit("demo:2", work)
    assert travelled(relay, lambda: ada.commit("demo:2", work, merge=True))[0] < 50_000


def test_a_checkout_that_lacks_a_restricted_file_never_removes_it(service, tmp_path):
    service.store.create(write_folder(tmp_path / "files", {"open": "o", "closed": "c"}), within=THESES)
    with service.store.edit("demo:2") as edit:
        edit.policy_set([Grant("board")], file="closed")
    (eve := service.client("eve")).checkout("demo:2", work := tmp_path / "work")
    assert read_folder(work) == {"open": b"o"}
    eve.commit("demo:2", write_folder(work, {"first": "1"}))
    service.store.role_grant("eve", "curator")
    assert eve.status(work).changes == ()
    eve.commit("demo:2", write_folder(work, {"second": "2"}))
    assert read_folder(work).keys() == {"open", "closed", "first", "second"}


def test_a_broken_connection_loses_neither_an_upload_nor_a_download_nor_makes_a_twin(service, relay, tmp_path):
    ada, content, cuts = service.client("ada", relay.url), binary(12 * MIB), set()

    def cut(direction, data):
        place = {"upload": relay.up > 6 * MIB, "answer": b'"changed":true' in data, "download": relay.down > 6 * MIB}
        due = {name for name, reached in place.items() if reached} - cuts
        cuts.update(due)
        return bool(due)

    relay.cut = cut
    made = ada.create(write_folder(tmp_path / "files", {"film": content}), within=THESES)
    assert cat(ada, made.id, "film") == content
    assert cuts == {"upload", "answer", "download"} and max(relay.up, relay.down) < 17 * MIB
    assert [each.id for each in service.store.list()] == [THESES, made.id]


def test_the_same_command_twice_makes_two_objects_as_it_does_locally(service, tmp_path):
    folder = write_folder(tmp_path / "files", {"film": binary(2 * MIB), "text": "t"})
    ada = service.client("ada")
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda _: ada.create(folder, within=THESES).id, range(6)))
    assert len(set(made)) == 6
    assert {path.stat().st_nlink for path in service.store.root.glob("objects/**/lfs/objects/*/*/*")} == {1}


def test_damage_is_called_that_and_names_no_file_of_the_server(service, tmp_path):
    made = (ada := service.client("ada")).create(write_folder(tmp_path / "f", {"film": binary(3 * MIB)}), within=THESES)
    flip(next(service.store.path(made.id).glob("lfs/objects/*/*/*")))
    with pytest.raises(DamageError) as refusal:
        ada.checkout(made.id, tmp_path / "work")
    assert str(service.store.root) not in str(refusal.value) and not (tmp_path / "work").exists()


@pytest.fixture
def stranger():
    """Another server, which notes what reaches it and sends everyone on."""
    seen = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.path)
            self.send_response(302)
            self.send_header("Location", "/elsewhere/api/")
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", seen
        server.shutdown()


def test_a_planted_marker_does_not_get_the_token(stranger, tmp_path, monkeypatch):
    marker = {"store": f"{stranger[0]}/planted", "id": "demo:2", "version": 1, "commit": "0" * 40}
    monkeypatch.setenv("GITREPO_TOKEN", "gitrepo_secret")
    folder = write_folder(tmp_path / "sub", {".gitrepo-checkout.json": json.dumps(marker)})
    assert "name it once" in Command()("status", folder, code=5).err
    assert stranger[1] == []


def test_no_redirect_is_followed(stranger):
    with pytest.raises(UnsupportedError, match="leads on to '/elsewhere'"):
        Client(stranger[0], "gitrepo_secret").list()
    assert len(stranger[1]) == 1


def test_what_goes_wrong_before_the_work_is_said_plainly(service, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "PAUSES", ())
    with listen("127.0.0.1", 0) as closed:
        nowhere = f"http://127.0.0.1:{closed.getsockname()[1]}"
    assert "cannot be reached" in Command(nowhere)("list", code=StorageError.exit_code).err
    remote = Command(service.http.url)
    assert "GITREPO_TOKEN" in remote("create", "--in", THESES, code=8).err
    monkeypatch.setenv("GITREPO_TOKEN", "gitrepo_wrong")
    assert "expired" in remote("list", code=8).err
    monkeypatch.setenv("GITREPO_TOKEN", f" {service.secrets['cid']}\r\n")
    purge = ["purge", THESES, "-m", "Law", "--yes"]
    for words in (purge, ["token", "list"], ["backup", tmp_path / "b"], ["serve"], ["register", "--dry-run"]):
        assert "for the operator" in remote(*words, code=8).err
    with serving(service.store) as read_only:
        assert "--write" in Command(read_only.url)("create", "--in", THESES, code=8).err
        assert Command(read_only.url).json("list")[0]["id"] == THESES
    for url in ("https://", "https://ada:secret@localhost", "https://localhost:port", "https://localhost/?a"):
        with pytest.raises(InputError):
            Client(url)


def test_a_checkout_without_its_token_asks_for_that(service, tmp_path):
    ada = service.client("ada")
    ada.checkout(ada.create(title="Draft", within=THESES).id, tmp_path / "mine")
    for token, words in (("", "GITREPO_TOKEN"), (service.secrets["bob"], "your role")):
        with pytest.raises(NotFoundError, match=words):
            Client(service.http.url, token).status(tmp_path / "mine")
