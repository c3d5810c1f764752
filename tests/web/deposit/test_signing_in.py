"""Signing in through a real provider, which checks PKCE and names groups only in its userinfo."""

import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import httpx
import pytest

from gitrepo_store import AccessError, Client, InputError
from gitrepo_web import Tokens, create_app
from gitrepo_web.server import listen
from tests.web.service import THESES, with_people
from tests.web.site import configured, new_store, serving


@pytest.fixture(scope="module")
def site(tmp_path_factory, program):
    folder = tmp_path_factory.mktemp("provider")
    (folder / "package.json").write_text("{}")
    subprocess.run([program("npm"), "install", "--silent", "--no-audit", "oidc-provider@8"], cwd=folder, check=True)
    script = shutil.copy(Path(__file__).with_name("provider.mjs"), folder)
    with listen("127.0.0.1", 0) as listener, pytest.MonkeyPatch.context() as patch:
        command = [program("node"), script, f"http://127.0.0.1:{listener.getsockname()[1]}/signin/callback"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as provider:
            try:
                issuer = next(line for line in provider.stdout if line.startswith("http")).strip()
                patch.setenv("GITREPO_OIDC_SECRET", "the secret")
                with_people(
                    store := new_store(folder / "store", oidc=f'{{issuer = "{issuer}", client_id = "gitrepo"}}')
                )
                store.role_grant("group:physics", "depositor", within=THESES)
                store.role_grant("ada@example.org", "editor", within=THESES)
                with serving(store, listener=listener, write=True) as http:
                    yield store, http.url, issuer
            finally:
                provider.terminate()


def browser_of(site, person):
    return httpx.Client(base_url=site[1], cookies={"person": person}, follow_redirects=True, trust_env=False)


def callback_for(browser):
    """Where the provider sends the browser back to."""
    answer = browser.get("/signin/provider", follow_redirects=False)
    while "/signin/callback?" not in answer.headers["location"]:
        answer = browser.send(answer.next_request, follow_redirects=False)
    return answer.headers["location"]


def test_a_person_signs_in_makes_a_token_and_deposits_under_their_own_name(site):
    store, url, issuer = site
    with browser_of(site, "ada") as browser:
        link = re.search(r'href="(/signin/provider[^"]*)"', browser.get("/account").text)[1]
        page = browser.get(link)
        assert page.url.path == "/account" and f"oidc:{issuer.removeprefix('http://')}/ada" in page.text
        assert "Depositor in demo:1" in page.text and "Editor in demo:1" in page.text
        csrf = {"csrf": re.search(r'name="csrf" value="(\w+)"', page.text)[1]}
        made = browser.post("/account", data=csrf | {"action": "token", "days": "90"})
        secret = re.search(r'id="secret">([^<]+)', made.text)[1]
        assert Client(url, secret).create(within=THESES).author == "Ada Lovelace <ada@example.org>"

        renewal = httpx.post(
            f"{url}/account",
            data={"action": "token", "days": "90"},
            headers={"Authorization": f"Bearer {secret}"},
            trust_env=False,
        )
        assert renewal.status_code == 403
        browser.post("/account", data=csrf | {"token": Tokens(store).find(secret).id})
        with pytest.raises(AccessError):
            Client(url, secret).list()
        session = next(each.value for each in browser.cookies.jar if each.name.startswith("gitrepo-"))
        assert Tokens(store).find(session).expires
        browser.post("/signout")
        assert Tokens(store).find(session) is None


def test_a_chosen_name_a_group_or_an_unverified_address_gives_nobody_elses_role(site):
    with browser_of(site, "mallory") as browser:
        browser.get("/signin/provider")
        assert "None yet" in browser.get("/account").text
        assert browser.get("/api/rights").json()["result"] == []


def test_a_callback_works_once_and_only_in_the_browser_that_began_it(site):
    with browser_of(site, "ada") as ada, browser_of(site, "mallory") as mallory:
        callback = callback_for(ada)
        begun = {each.name: each.value for each in ada.cookies.jar if each.name.endswith("-begun")}
        assert mallory.get(callback).status_code == 400
        own_state = httpx.URL(callback_for(mallory)).params["state"]
        assert mallory.get(httpx.URL(callback).copy_set_param("state", own_state)).status_code == 403  # PKCE
        assert mallory.get("/api/").json()["result"]["person"] is None
        callback = callback_for(ada)
        begun = {each.name: each.value for each in ada.cookies.jar if each.name in begun}
        assert "nonce" in unquote(*begun.values()) and ada.get(callback).status_code == 200
        assert httpx.get(callback, cookies=begun, trust_env=False).status_code == 403


def test_a_provider_that_is_wrong_or_away_is_no_reason_to_fail_the_site(store):
    with pytest.raises(InputError, match="https"):
        create_app(configured(store, oidc='{issuer = "http://login.invalid", client_id = "c"}'))
    with listen("127.0.0.1", 0) as closed:
        away = f'{{issuer = "http://127.0.0.1:{closed.getsockname()[1]}", client_id = "c"}}'
    with serving(configured(store, oidc=away)) as http:
        assert http.get("/signin").status_code == 200
        assert "could not be completed" in http.get("/signin/provider").text
