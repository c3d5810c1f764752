import socket

import pytest

from gitrepo_packagers import register
from gitrepo_packagers.registration import client
from gitrepo_packagers.registration import datacite as datacite_module
from gitrepo_packagers.registration.journal import open_journal
from tests.packagers.objects import change, make
from tests.packagers.registration.stand_ins import LOST
from tests.support import configured


@pytest.fixture(params=["datacite", "handle_server"])
def service(request, store):
    """One of the two, named in the settings, with an object to register."""
    make(store)
    service = request.getfixturevalue(request.param)
    configured(store, f'{request.param} = "{service.url}"')
    return service


@pytest.mark.parametrize(
    ("failures", "waits"),
    [
        ([503, 500, 502], [1, 2, 4]),
        ([(429, {"Retry-After": 40}), 429], [40, 2]),
        ([(503, {"Retry-After": "Mon, 01 Jan 2001 00:00:00 GMT"}), (503, {"Retry-After": "soon"})], [1, 2]),
        ([LOST, LOST], [1, 2]),
        ([(200, {"Content-Length": 999})], [1]),
    ],
)
def test_what_may_pass_is_tried_again_after_growing_pauses(gitrepo, service, pauses, failures, waits):
    service.failures += failures
    assert "2 registered." in gitrepo("register").out
    assert (pauses, len(service.held)) == (waits, 2)


@pytest.mark.parametrize(
    ("failures", "requests"), [([429] * 99, 5), ([(429, {"Retry-After": 3600})], 1), ([LOST] * 99, 5), ([503] * 99, 15)]
)
def test_an_outage_ends_the_run_and_blocks_no_release(gitrepo, store, service, failures, requests):
    make(store), make(store)
    service.failures += failures
    result = gitrepo("register", code=10)
    assert "is not available" in result.err and result.out == "6 waiting.\n" and len(service.sent()) == requests
    change(store, "demo:1", {"b": b""})
    assert service.sent() == []
    service.failures.clear()
    gitrepo("register")
    assert len(service.held) == 7 and gitrepo.json("register") == {"identifiers": [], "unchanged": 7, "dry_run": False}


def test_a_service_that_is_down_does_not_stop_the_other(gitrepo, store, handle_server, monkeypatch):
    make(store)
    monkeypatch.setattr(client, "TIMEOUT", 0.02)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        options = ("--datacite", f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert "refused" in gitrepo("register", *options, code=10).err
        silent.listen()
        assert "does not answer" in gitrepo("register", *options, code=10).err
        monkeypatch.setattr(client, "TIMEOUT", 60)
    assert "2 waiting" in gitrepo("register", *options, "--handle-server", handle_server.url, code=13).err
    assert len(handle_server.held) == 2


def test_a_lost_answer_is_remembered_when_the_object_is_closed(store, datacite):
    ref = make(store, "Personal data")
    datacite.failures += [LOST] * 5
    assert register(store, datacite=datacite.url).left and "Personal data" in datacite.everything()
    with store.edit(ref) as edit:
        edit.policy_set([])
    register(store, datacite=datacite.url)
    assert "Personal data" not in datacite.everything()


def test_it_keeps_to_the_advised_rate(store, datacite, pauses, monkeypatch):
    monkeypatch.setattr(datacite_module, "RATE", client.Rate(4, 300))
    for _ in range(5):
        make(store)
    register(store, datacite=datacite.url)
    assert (len(datacite.held), [each for each in pauses if each]) == (10, [300, 300])


def test_wrong_credentials_are_tried_once_and_never_shown(gitrepo, service, monkeypatch):
    for name in ("DATACITE", "HANDLE"):
        monkeypatch.setenv(f"GITREPO_{name}_PASSWORD", "mistyped")
    result = gitrepo("register", code=8)
    assert "_PASSWORD" in result.err and "mistyped" not in result.err and len(service.sent()) == 1


def test_no_redirect_is_followed(gitrepo, service):
    service.failures.append((307, {"Location": service.url + "/elsewhere"}))
    assert "Check the address" in gitrepo("register", code=12).err and len(service.sent()) == 1


@pytest.mark.parametrize(
    ("arguments", "unset", "named"),
    [
        ([], None, "Name a service"),
        (["--datacite", "api.example.org"], None, "not a service's address"),
        (["--datacite", "http://api.example.org"], None, "https"),
        (["--datacite", "https://me:pw@api.example.org"], None, "environment"),
        (["--datacite", "{}"], "GITREPO_DATACITE_PASSWORD", "GITREPO_DATACITE_PASSWORD"),
        (["--handle-server", "{}"], "GITREPO_HANDLE_USER", "GITREPO_HANDLE_USER"),
        (["--handle-server", "{}", "--admin", "ADMIN"], None, "INDEX:HANDLE"),
        (["--handle-server", "{}", "--handle-certificate", "absent.pem"], None, "absent.pem"),
        (["--datacite", "{}", "--base-url", "archive"], None, "base_url"),
    ],
)
def test_a_wrong_setting_is_refused_before_any_request(gitrepo, store, datacite, monkeypatch, arguments, unset, named):
    make(store)
    monkeypatch.delenv(unset or "UNSET", raising=False)
    dry_run = ["--dry-run"] * (unset is None)
    assert named in gitrepo("register", *(each.format(datacite.url) for each in arguments), *dry_run, code=5).err
    assert datacite.sent() == []


def test_one_run_at_a_time(gitrepo, store, service):
    with open_journal(store, writing=True):
        assert "is running" in gitrepo("register", code=4).err
        assert "would be registered" in gitrepo("register", "--dry-run").out


def test_a_damaged_journal_names_its_remedy(gitrepo, store, service):
    (store.root / "state/registered.sqlite").write_bytes(b"no database" * 100)
    assert "--recheck" in gitrepo("register", code=6).err
