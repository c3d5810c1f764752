import base64
import hashlib
import io
import json
import subprocess
import sys
import zipfile
from email.mime.application import MIMEApplication
from email.mime.multipart import MIMEMultipart
from email.policy import HTTP
from pathlib import Path

import pytest
from lxml import etree

from gitrepo_packagers import export
from gitrepo_store import AccessError, Grant
from tests.support import binary, cat
from tests.web.service import THESES
from tests.web.site import deposit

COLLECTION, PACKAGES = f"/sword/collections/{THESES}", "http://purl.org/net/sword/package/"
ENTRY = """<entry xmlns="http://www.w3.org/2005/Atom" xmlns:t="http://purl.org/dc/terms/"><title>{}</title>{}</entry>"""
ATOM = {"Content-Type": "application/atom+xml;type=entry"}


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def package(kind, name="deposit.zip", **more):
    return {"Packaging": PACKAGES + kind, "Content-Disposition": f"attachment; filename={name}", **more}


@pytest.fixture
def sip(store, tmp_path):
    """A METS package of an article with one closed file."""
    deposit(
        store,
        "On ice",
        {"article.pdf": b"%PDF-1.4", "data.csv": b"a,b"},
        change=lambda e: e.policy_set([Grant("board")], file="data.csv"),
    )
    return export(store, "demo:1", tmp_path / "sip.zip", format="sword")[0].path


def test_the_sword2_client(service, sip, tmp_path):
    """It needs an old lxml, and `imp`, which Python 3.12 has dropped."""
    target = tmp_path / "sword2"
    wanted = ["sword2", "lxml", "httplib2", *(["zombie-imp"] if sys.version_info >= (3, 12) else [])]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--no-deps", "--target", target]
    subprocess.run([*install, *wanted, "pyparsing"], check=True, capture_output=True)
    script = [sys.executable, "-S", Path(__file__).with_name("journal.py")]
    arguments = [f"{service.http.url}/sword/service-document", service.secrets["ada"], sip, tmp_path / "cache"]
    done = subprocess.run(
        [*script, *arguments], capture_output=True, text=True, cwd=tmp_path, env={"PYTHONPATH": str(target)}
    )
    assert done.returncode == 0, done.stderr
    told = json.loads(done.stdout)
    assert told.pop("collections") == ["Theses"] and f"{PACKAGES}METSDSpaceSIP" in told.pop("packagings")
    files = ["article.pdf", "data.csv"]
    assert told == {
        "journal": [201, True, "On ice", ["submitted", files]],
        "entry": [["About ice"], ["pending", []]],
        "added": ["pending", ["caf%C3%A9%201.txt"]],
        "replaced": [204, ["pending", files]],
        "completed": ["Renamed", ["submitted", files]],
    }
    assert [each.id for each in service.store.view().list()] == [THESES], "completion releases nothing"
    service.store.tag_release("demo:2")
    with pytest.raises(AccessError):
        cat(service.store.view(), "demo:2", "data.csv")
    assert service.staged() == []


def test_the_real_sips(service, corpus):
    sips = [path for path in corpus.glob("samples/**/*.zip") if _is_sip(path)]
    assert sips
    for path in sips:
        answer = service.send("ada", "POST", COLLECTION, package("METSDSpaceSIP"), content=path.read_bytes())
        assert answer.status_code == 201, answer.text
        details = service.store.show(answer.headers["location"].rpartition("/")[2])
        assert (details.status, details.author, details.title != "deposit") == ("submitted", "ada", True)


def _is_sip(path):
    with zipfile.ZipFile(path) as archive:
        return "mets.xml" in archive.namelist() and b"METS SIP Profile" in archive.read("mets.xml")


def test_a_deposit_to_an_existing_object_is_its_next_version(service):
    first = service.send("ada", "POST", COLLECTION, package("Binary", "a.zip"), content=zipped({"x": "not unpacked"}))
    service.store.revise("demo:2", message="Page 3 is blurred")
    assert "Page 3 is blurred" in service.send("ada", "GET", f"{first.headers['location']}/statement").text
    service.store.tag_release("demo:2")
    again = package("SimpleZip", **{"Idempotency-Key": "k"})
    for _ in range(2):
        service.send("ada", "POST", "/sword/collections/demo:2", again, content=zipped({"d/x": "1", "y": "2"}))
    assert [(each.version, each.status) for each in service.store.log("demo:2")] == [(2, "submitted"), (1, "released")]
    assert [[f.path for f in view.ls("demo:2")] for view in (service.store, service.store.view())] == [
        ["d/x", "y"],
        ["a.zip"],
    ]
    assert [each.id for each in service.store.member_of("demo:2")] == [THESES]


def test_a_multipart_deposit_with_a_token_as_the_user_name(service):
    content, message = binary(300_000), MIMEMultipart("related", policy=HTTP)
    described = ENTRY.format("Both", "<t:accessRights>closed access</t:accessRights>").encode()
    for name, data in (("atom", described), ("payload", content)):
        part = MIMEApplication(data, policy=HTTP)
        part.add_header("Content-Disposition", "attachment", name=name, filename="scan.tif")
        part["Content-MD5"] = base64.b64encode(hashlib.md5(data).digest()).decode()
        message.attach(part)
    body = b"Media Post\r\n" + message.as_bytes().partition(b"\r\n\r\n")[2]
    headers = {"Content-Type": message["Content-Type"]}
    assert (
        service.http.post(COLLECTION, headers=headers, content=body, auth=(service.secrets["ada"], "")).status_code
        == 201
    )
    assert (service.store.show("demo:2").title, cat(service.store, "demo:2", "scan.tif")) == ("Both", content)
    assert service.store.policy_list("demo:2")[0].grants == ()


def test_refusals_are_sword_errors_and_leave_nothing(service, store, tmp_path):
    deposit(store, "Has a history", {"a": b"a"})
    own = export(store, "demo:1", tmp_path / "aip.zip")[0].path.read_bytes()
    (tmp_path / "secret").write_text("secret")
    sheet = zipped({"items.csv": f"folder,dc.title\n{tmp_path},Taken\n"})
    outside = zipped({"dublin_core.xml": "<dublin_core/>", "contents": f"{tmp_path}/secret\n../secret\n"})
    entity = f'<!DOCTYPE entry [<!ENTITY x SYSTEM "file://{tmp_path}/secret">]>' + ENTRY.format("&x;", "")
    for headers, content, status, name in (
        (package("Binary", **{"Content-MD5": "0" * 32}), b"a", 412, "ErrorChecksumMismatch"),
        (package("Binary", **{"On-Behalf-Of": "bob"}), b"a", 412, "MediationNotAllowed"),
        (package("Unheard"), b"a", 415, "ErrorContent"),
        (package("METSDSpaceSIP"), sheet, 415, "ErrorContent"),
        (package("METSDSpaceSIP"), own, 415, "ErrorContent"),
        (package("DSpaceSAF"), outside, 400, "ErrorBadRequest"),
        (package("SimpleZip"), b"no zip", 400, "ErrorBadRequest"),
        (package("SimpleZip"), zipped({"../up": "x"}), 400, "ErrorBadRequest"),
        (package("Binary", **{"In-Progress": "perhaps"}), b"a", 400, "ErrorBadRequest"),
        ({}, b"no name", 400, "ErrorBadRequest"),
        ({}, b"", 400, "ErrorBadRequest"),
        (ATOM, b"<entry", 400, "ErrorBadRequest"),
        (ATOM, entity.encode(), 400, "ErrorBadRequest"),
        ({"Content-Type": "multipart/related; boundary=b"}, b"--b\r\nA: b\r\n\r\ncut", 400, "ErrorBadRequest"),
    ):
        answer = service.send("ada", "POST", COLLECTION, headers, content=content)
        assert answer.status_code == status, content[:200]
        assert (answer.status_code, etree.fromstring(answer.content).get("href").rpartition("/")[2]) == (
            status,
            name,
        ), answer.text
        assert str(service.store.root) not in answer.text
    assert (len(service.store.list()), service.staged()) == (1, [])
    assert service.http.get("/sword/service-document").headers["www-authenticate"].startswith("Basic")


def test_an_empty_file_is_a_file(service):
    def send(path, name):
        return service.send("ada", "POST", path, package("Binary", name, **{"In-Progress": "true"}), content=b"")

    address = send(COLLECTION, "a").headers["location"]
    assert send(address, "b").is_success and send(f"{address}/media", "c").is_success
    assert [(each.path, each.size) for each in service.store.ls("demo:2")] == [("a", 0), ("b", 0), ("c", 0)]
