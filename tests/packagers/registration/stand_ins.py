"""Stand-ins for DataCite and a Handle server, on loopback. They follow the services' documented answers."""

import base64
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

from lxml import etree

SITE = "https://archive.example.org"
ENVIRONMENT = {
    "GITREPO_DATACITE_USER": "TEST.ARCHIVE", "GITREPO_DATACITE_PASSWORD": "sécret:1",
    "GITREPO_HANDLE_USER": "300:12345/ADMIN", "GITREPO_HANDLE_PASSWORD": "secret",
}  # fmt: skip
# As a failure: the service does what was asked, and its answer never arrives.
LOST = "lost"


class StandIn:
    """`failures` are given in place of the next answers: a status, a status with headers, or LOST."""

    def __init__(self):
        self.held, self.requests, self.failures, self.url = {}, [], [], None

    def sent(self):
        """The method and name of each request since the last call."""
        requests, self.requests = self.requests, []
        return [(method, name) for method, name, _ in requests]


class DataCite(StandIn):
    root, credentials, media_type = "/dois/", "TEST.ARCHIVE:sécret:1", "application/vnd.api+json"
    not_admitted = (401, {"errors": [{"status": "401", "title": "Bad credentials."}]})

    def answer(self, method, doi, query, body):
        record = self.held.get(doi.lower())
        if method == "GET":
            return self._shown(200, record) if record else (404, {"errors": [{"status": "404", "title": "Not found"}]})
        given = body["data"]["attributes"]
        root = etree.fromstring(base64.b64decode(given["xml"]))
        if not doi.startswith("10.12345/"):
            return 403, {"errors": [{"status": "403", "title": "You are not authorized to access this resource."}]}
        faults = {
            "url": not given["url"].startswith(SITE) and "URL is not allowed by the repository's domain settings.",
            "doi": not re.fullmatch(r"[\w./;():*~$=-]+", doi, re.ASCII) and "Is invalid",
            "xml": root.findtext("{*}identifier").lower() != doi.lower() and "Names another DOI",
        }
        if errors := [{"source": source, "title": title} for source, title in faults.items() if title]:
            return 422, {"errors": errors}
        state = record["state"] if record else "draft"
        moves = {"publish": {"draft": "findable", "registered": "findable"}, "hide": {"findable": "registered"}}
        state = (moves | {"register": {"draft": "registered"}}).get(given.get("event"), {}).get(state, state)
        self.held[doi.lower()] = {"state": state, "url": given["url"], "xml": root}
        return self._shown(200 if record else 201, self.held[doi.lower()])

    def relations(self, doi):
        return {(each.get("relationType"), each.text) for each in self.held[doi]["xml"].iter("{*}relatedIdentifier")}

    def everything(self):
        return b"".join(etree.tostring(each["xml"]) for each in self.held.values()).decode()

    @staticmethod
    def _shown(status, record):
        return status, {"data": {"type": "dois", "attributes": {"state": record["state"], "url": record["url"]}}}


class HandleServer(StandIn):
    root, credentials, media_type = "/api/handles/", "300%3A12345/ADMIN:secret", "application/json"
    not_admitted = (401, {"responseCode": 402})

    def answer(self, method, handle, query, body):
        values = self.held.get(handle)
        if not handle.startswith("12345/"):
            return 400, {"responseCode": 301, "message": "That prefix doesn't live here", "handle": handle}
        if values is None and (method == "GET" or "index" in query):
            return 404, {"responseCode": 100, "handle": handle}
        if method == "GET":
            return 200, {"responseCode": 1, "handle": handle, "values": list(values.values())}
        if values is not None and query.get("overwrite") == ["false"]:
            return 409, {"responseCode": 101, "message": "Handle already exists", "handle": handle}
        given = {each["index"]: each | {"data": _in_full(each["data"])} for each in body["values"]}
        self.held[handle] = values | given if "index" in query else given
        return 200 if values else 201, {"responseCode": 1, "handle": handle}

    def addresses(self):
        return {
            handle: [each["data"]["value"] for each in values.values() if each["type"] == "URL"]
            for handle, values in self.held.items()
        }


def _in_full(data):
    return {"format": "string", "value": data} if isinstance(data, str) else data


@contextmanager
def running(service, tls=None):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            parts = urlsplit(self.path)
            data = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            name, body = unquote(parts.path.removeprefix(service.root)), json.loads(data or "null")
            service.requests.append((self.command, name, body))
            failure = service.failures.pop(0) if service.failures else None
            given = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic ")).decode()
            if failure not in (None, LOST):
                return self.reply(*(failure if isinstance(failure, tuple) else (failure, {})), b"<h1>Trouble</h1>")
            if not parts.path.startswith(service.root):
                return self.reply(404, {}, b"<h1>No such page</h1>")
            if given != service.credentials and (data or given):
                status, answer = service.not_admitted
            elif data and self.headers["Content-Type"] != service.media_type:
                status, answer = 415, {}
            else:
                status, answer = service.answer(self.command, name, parse_qs(parts.query), body)
            return None if failure else self.reply(status, {}, json.dumps(answer).encode())

        do_PUT = do_GET

        def reply(self, status, headers, body):
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # a client may be killed
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        service.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield service
        finally:
            server.shutdown()
