import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import binary


@pytest.fixture
def small(store):
    """demo:1, released, with a large file and a draft; and demo:2, never released."""
    with store.new() as edit:
        edit.meta_set("dc.title", "Scan")
        edit.put("scan.tif", binary(2**20 + 1))
        edit.put("notes.txt", b"first")
    store.tag_release("demo:1")
    with store.edit("demo:1") as edit:
        edit.put("notes.txt", b"second")
    store.create(title="Draft")
    return store


@pytest.fixture
def dest(tmp_path):
    return tmp_path / "backups" / "nightly"


@pytest.fixture(scope="session")
def s3_rules(tmp_path_factory):
    (path := tmp_path_factory.mktemp("s3") / "rules.json").write_text("[]")
    return path


@pytest.fixture
def refuse(s3_rules):
    """Makes the server refuse requests. Each rule is (method, part of the path, status, code)."""
    yield lambda *rules: s3_rules.write_text(json.dumps(rules))
    s3_rules.write_text("[]")


@pytest.fixture(scope="session")
def moto_endpoint(s3_rules):
    pytest.importorskip("s3fs")
    pytest.importorskip("moto")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, Path(__file__).with_name("s3_server.py"), str(port), s3_rules]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while True:
                assert server.poll() is None, "moto's server did not start"
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture
def s3(moto_endpoint, monkeypatch):
    """A client of the server on loopback. No setting of the user's can send a request elsewhere."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "FSSPEC_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": moto_endpoint,
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "FSSPEC_S3_ENDPOINT_URL": moto_endpoint,
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    import boto3
    import fsspec.config

    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": moto_endpoint})
    return boto3.Session().client("s3", endpoint_url=moto_endpoint)


@pytest.fixture
def bucket(s3):
    s3.create_bucket(Bucket=(name := f"backup-{os.urandom(4).hex()}"))
    return name
