"""A deposit service on loopback, and a client that holds every exchange with the API to its OpenAPI description."""

import hashlib
import json
import re
import socket
import threading
from contextlib import contextmanager, suppress
from functools import cache
from typing import NamedTuple

import httpx
from jsonschema import Draft202012Validator

from gitrepo_store import Client, Store
from gitrepo_web import Tokens
from gitrepo_web.api.openapi import document
from tests.web.site import bearer, deposit, new_store, serving

TUS = {"Tus-Resumable": "1.0.0"}
DATA = TUS | {"Content-Type": "application/offset+octet-stream"}
THESES = "demo:1"


class Service(NamedTuple):
    """In the container THESES, ada and bob deposit, eve edits and cid curates. rex has no role."""

    store: Store
    http: httpx.Client
    secrets: dict[str, str]

    def client(self, name, url=None):
        return Client(url or self.http.url, self.secrets[name])

    def send(self, name, method, path, headers=(), **options):
        given = (bearer(self.secrets[name]) if name else {}) | dict(headers)
        return as_described(self.http.request(method, path, headers=given, **options))

    def upload(self, name, data):
        """The source of this content, once it is uploaded."""
        made = self.send(name, "POST", "/api/uploads", DATA | {"Upload-Length": str(len(data))}, content=data)
        return {"upload": made.headers["location"].rpartition("/")[2], "sha256": hashlib.sha256(data).hexdigest()}

    def staged(self):
        return [path for path in self.store.root.glob("state/uploads/*/*-*") if not path.suffix]


def with_people(store):
    """Returns their tokens."""
    deposit(store, "Theses", members=[])
    for name, role in (("ada", "depositor"), ("bob", "depositor"), ("eve", "editor"), ("cid", "curator")):
        store.role_grant(name, role, within=THESES)
    return {name: Tokens(store).create(name)[1] for name in ("ada", "bob", "eve", "cid", "rex")}


@contextmanager
def running(folder, **settings):
    secrets = with_people(store := new_store(folder, **settings))
    with serving(store, write=True) as http:
        yield Service(store, http, secrets)


def operation_of(method, path):
    for template, methods in sorted(document()["paths"].items(), key=lambda each: -len(each[0])):
        if re.fullmatch(re.sub(r"{\w+}", ".+", template), path) and method.lower() in methods:
            return methods[method.lower()]
    return None


def as_described(response):
    request = response.request
    if (operation := operation_of(request.method, request.url.path)) is None:
        return response
    described = operation["responses"].get(str(response.status_code))
    assert described or response.status_code >= 400, f"{response.status_code} is not described"
    kinds = (described or operation["responses"]["default"]).get("content", {})
    if "application/json" in kinds and request.method != "HEAD":
        _validator(json.dumps(kinds["application/json"]["schema"])).validate(response.json())
    if response.status_code < 400:
        named = {(each["in"], each["name"].lower()): each["required"] for each in operation["parameters"]}
        given = {*(("query", name) for name in request.url.params), *(("header", name) for name in request.headers)}
        assert {each for each in given if each[0] == "query"} <= named.keys()
        assert {each for each, required in named.items() if required and each[0] != "path"} <= given
        if request.headers.get("content-type") == "application/json":
            schema = operation["requestBody"]["content"]["application/json"]["schema"]
            _validator(json.dumps(schema)).validate(json.loads(request.content))
    return response


@cache
def _validator(schema):
    """Stricter than what callers are promised: every key that is sent must be described."""

    def closed(each):
        if isinstance(each, dict):
            return {key: closed(value) for key, value in each.items()} | (
                {"additionalProperties": False} if each.get("type") == "object" and "properties" in each else {}
            )
        return [closed(value) for value in each] if isinstance(each, list) else each

    return Draft202012Validator(closed(json.loads(schema) | {"components": document()["components"]}))


class Relay:
    """Passes connections on to a server, and counts the bytes. `cut(direction, data)` may say to drop one there."""

    def __init__(self, url):
        self.up = self.down = 0
        self.cut = lambda direction, data: False
        self._port = int(url.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self._port)) as far:
            for each in (near, far):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            back = threading.Thread(target=self._pass, args=(far, near, "down"), daemon=True)
            back.start()
            self._pass(near, far, "up")
            back.join()

    def _pass(self, source, target, direction):
        with suppress(OSError):
            while (data := source.recv(2**16)) and not self.cut(direction, data):
                setattr(self, direction, getattr(self, direction) + len(data))
                target.sendall(data)
        for each in (source, target):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
