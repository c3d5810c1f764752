"""Real servers on loopback, and the stores that they serve."""

import subprocess
import threading
from contextlib import contextmanager
from datetime import date

import httpx
import uvicorn

from gitrepo_store import Grant, Store
from gitrepo_web import create_app
from gitrepo_web.server import listen
from tests.support import AUTHOR, GITREPO

EMBARGO = date(2999, 1, 1)
STAFF_ONLY = [Grant("staff")]
JSON = {"Accept": "application/json"}
PICTURE = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"><circle r="9" cx="20" cy="15"/></svg>'


def new_store(folder, **settings):
    store = Store.init(folder, handle_prefix="12345", doi_prefix="10.5072", name="Test Archive", author=AUTHOR)
    return configured(store, **settings)


def configured(store, **settings):
    """The store, opened anew with other values, written as TOML, in its gitrepo.toml."""
    path = store.root / "gitrepo.toml"
    kept = [line for line in path.read_text().splitlines() if line.partition(" = ")[0] not in settings]
    path.write_text("\n".join([*(f"{key} = {value}" for key, value in settings.items()), *kept]))
    return Store(store.root, author=AUTHOR)


def deposit(store, title, files=None, *, onto=None, id=None, members=None, change=None, release=True):
    """A new object, or a new version of `onto`. Returns its id."""
    with store.edit(onto) if onto else store.new(id=id) as edit:
        edit.meta_set("dc.title", title)
        for path, content in (files or {}).items():
            edit.put(path, content)
        if members is not None:
            edit.describe(container=True)
            edit.member_add(*members)
        if change:
            change(edit)
    if release:
        store.tag_release(edit.record.id)
    return edit.record.id


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def client_for(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=60)


@contextmanager
def serving(store, listener=None, **options):
    """A client of a server in this process."""
    with listener or listen("127.0.0.1", 0) as listener:
        server = uvicorn.Server(uvicorn.Config(create_app(store, **options), log_config=None, ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            with client_for(url) as client:
                client.url = url
                client.get("/robots.txt").raise_for_status()
                yield client
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def started(store, through=(), *options, port=0):
    """`gitrepo serve` as a process, and a client of it."""
    command = [*through, *GITREPO, "--store", str(store.root), "serve", "--port", str(port), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            url = next(word for word in process.stdout.readline().split() if word.startswith("http://"))
            with client_for(url) as client:
                client.url = url
                yield process, client
        finally:
            process.terminate()
