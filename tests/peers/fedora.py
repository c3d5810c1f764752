"""A real Fedora 3 on loopback, with its default access policies in force."""

import secrets
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from urllib.parse import quote

import httpx
from lxml import etree

from .programs import FEDORA, UTF8, free_port, jar, java_8, run

FOXML_1_1 = "info:fedora/fedora-system:FOXML-1.1"


class Fedora:
    """`admin` and `anyone` are clients of its REST API."""

    def __init__(self, home, port, password):
        self.home, url = home, f"http://127.0.0.1:{port}/fedora"
        self.admin = httpx.Client(base_url=url, auth=("fedoraAdmin", password), timeout=600, trust_env=False)
        self.anyone = httpx.Client(base_url=url, timeout=60, trust_env=False)

    def ingest(self, path):
        with open(path, "rb") as document:
            return self.admin.post("/objects/new", content=document, headers={"Content-Type": "text/xml"})

    def content(self, client, pid, datastream, moment=None):
        return client.get(_address(pid, datastream) + "/content", params={"asOfDateTime": moment} if moment else {})

    def change(self, method, pid, datastream=None, content=None, **parameters):
        headers = {"Content-Type": parameters.get("mimeType", "text/plain")} if content is not None else {}
        answer = self.admin.request(
            method, _address(pid, datastream), params=parameters, content=content, headers=headers
        )
        assert answer.is_success, answer.text

    def export(self, pid, path):
        answer = self.admin.get(_address(pid) + "/export", params={"context": "archive", "format": FOXML_1_1})
        path.write_bytes(answer.raise_for_status().content)
        return path

    @contextmanager
    def with_policy(self, xacml):
        """One more policy for the whole repository."""
        path = self.home / "data/fedora-xacml-policies/repository-policies/added.xml"
        reload = "/management/control?action=reloadPolicies"
        path.write_text(xacml)
        try:
            self.admin.get(reload).raise_for_status()
            yield
        finally:
            path.unlink()
            self.admin.get(reload).raise_for_status()

    def purge_all(self):
        query = {"query": "pid~*", "pid": "true", "resultFormat": "xml", "maxResults": 100}
        found = etree.fromstring(self.admin.get("/objects", params=query).content)
        for pid in (each.text for each in found.iter("{*}pid") if not each.text.startswith("fedora-system:")):
            self.change("DELETE", pid)


def _address(pid, datastream=None):
    return f"/objects/{quote(pid, safe=':')}" + (f"/datastreams/{quote(datastream)}" if datastream else "")


@contextmanager
def running_fedora(folder):
    home, port, password = folder / "fedora", free_port(), secrets.token_hex()
    _install(home, port, password)
    tomcat = home / "tomcat"
    with socket.socket() as dead_end, open(folder / "fedora.log", "wb") as log:
        # Fedora fetches what a datastream refers to. A proxy that never listens keeps it on this machine.
        dead_end.bind(("127.0.0.1", 0))
        properties = {
            "socksProxyHost": "127.0.0.1", "socksProxyPort": dead_end.getsockname()[1], "file.encoding": "UTF-8",
            "catalina.home": tomcat, "java.security.egd": "file:/dev/./urandom", "java.io.tmpdir": tomcat / "temp",
        }  # fmt: skip
        command = [java_8(), *(f"-D{name}={value}" for name, value in properties.items())]
        command += ["-cp", f"{tomcat}/bin/*", "org.apache.catalina.startup.Bootstrap", "start"]
        process = subprocess.Popen(command, env={"FEDORA_HOME": home, **UTF8}, cwd=folder, stdout=log, stderr=log)
        try:
            fedora = Fedora(home, port, password)
            _wait_for(fedora, process, folder / "fedora.log")
            yield fedora
        finally:
            process.kill()
            process.wait()


def _install(home, port, password):
    # A "quick" installation would turn the policies off.
    answers = {
        "install.type": "custom", "fedora.home": home, "fedora.admin.pass": password,
        "fedora.serverHost": "127.0.0.1", "fedora.serverContext": "fedora", "servlet.engine": "included",
        "tomcat.home": home / "tomcat", "tomcat.http.port": port, "tomcat.shutdown.port": free_port(),
        "database": "included", "database.driver": "included", "database.username": "fedora",
        "database.password": password, "database.jdbcURL": f"jdbc:derby:{home}/derby/fedora;create=true",
        "database.jdbcDriverClass": "org.apache.derby.jdbc.EmbeddedDriver", "llstore.type": "akubra-fs",
        "xacml.enabled": "true",
    }  # fmt: skip
    off = ("ssl.available", "apia.auth.required", "apia.ssl.required", "apim.ssl.required", "upstream.auth.enabled")
    off += ("fesl.authz.enabled", "ri.enabled", "messaging.enabled", "deploy.local.services")
    path = home.with_name("install.properties")
    path.write_text("".join(f"{key}={value}\n" for key, value in (answers | dict.fromkeys(off, "false")).items()))
    run(java_8(), "-jar", jar(FEDORA), path, cwd=home.parent)
    server = etree.parse(home / "tomcat/conf/server.xml")
    server.getroot().set("port", "-1")
    for connector in list(server.iter("Connector")):
        connector.attrib.update({"address": "127.0.0.1", "enableLookups": "false"})
        if connector.get("port") != str(port):
            connector.getparent().remove(connector)
    server.write(home / "tomcat/conf/server.xml")


def _wait_for(fedora, process, log):
    deadline = time.monotonic() + 180
    while time.monotonic() < deadline and process.poll() is None:
        with suppress(httpx.TransportError):
            assert fedora.admin.get("/describe").is_success, log.read_text()[-5000:]
            return
        time.sleep(0.5)
    raise AssertionError(f"Fedora did not start:\n{log.read_text()[-5000:]}")
