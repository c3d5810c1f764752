import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pyhandle.handleclient import RESTHandleClient

from gitrepo_packagers import register
from gitrepo_store import InputError, Store
from tests.packagers.objects import change, make
from tests.packagers.registration.stand_ins import SITE, HandleServer, running
from tests.support import configured


def test_each_handle_is_created_once_and_keeps_its_address(store, handle_server):
    ref = make(store)
    register(store, handle_server=handle_server.url)
    assert handle_server.sent() == [("PUT", "12345/1.1"), ("PUT", "12345/1")]
    change(store, ref, {"b": b""})
    store.purge(ref, message="By law")
    register(store, handle_server=handle_server.url)
    assert handle_server.sent() == [("PUT", "12345/1.2")]
    assert handle_server.addresses() == {f"12345/{n}": [f"{SITE}/12345/{n}"] for n in ("1", "1.1", "1.2")}


def test_the_scheme_with_colons(store, handle_server, tmp_path):
    store = Store.init(tmp_path / "escidoc", handle_prefix="12345", handle_scheme="escidoc")
    make(store)
    register(store, handle_server=handle_server.url, base_url=SITE, admin="200:0.NA/12345")
    assert handle_server.addresses()["12345/demo:1:1"] == [f"{SITE}/12345/demo:1:1"]
    assert handle_server.held["12345/demo:1"][100]["data"]["value"]["handle"] == "0.NA/12345"


def test_pyhandle_and_we_read_and_change_each_others_handles(store, handle_server):
    handle_server.held["12345/ADMIN"] = {300: {"index": 300, "type": "HS_SECKEY", "data": {"value": ""}}}
    theirs = RESTHandleClient.instantiate_with_username_and_password(handle_server.url, "300:12345/ADMIN", "secret")
    theirs.register_handle("12345/1", "https://old.example.org/1", CHECKSUM="kept")
    their_values = handle_server.requests[-1][2]["values"]
    make(store)
    register(store, handle_server=handle_server.url)
    assert [theirs.get_value_from_handle("12345/1", key) for key in ("URL", "CHECKSUM")] == [f"{SITE}/12345/1", "kept"]
    assert theirs.get_value_from_handle("12345/1.1", "URL") == f"{SITE}/12345/1.1"
    their_admin, our_admin = (
        next(each for each in values if each["type"] == "HS_ADMIN")
        for values in (their_values, handle_server.held["12345/1.1"].values())
    )
    assert (our_admin["index"], our_admin["data"]["format"]) == (their_admin["index"], their_admin["data"]["format"])
    assert our_admin["data"]["value"].keys() == their_admin["data"]["value"].keys()


def test_a_site_that_moves_changes_only_the_addresses(store, handle_server):
    make(store)
    register(store, handle_server=handle_server.url)
    del handle_server.held["12345/1"]
    report = register(store, handle_server=handle_server.url, base_url="https://new.example.org/")
    assert [each.outcome for each in report.identifiers] == ["updated"] * 2
    assert handle_server.addresses() == {f"12345/{n}": [f"https://new.example.org/12345/{n}"] for n in ("1", "1.1")}
    assert all(100 in values for values in handle_server.held.values())


def test_the_wrong_server_is_asked_once(store, handle_server):
    make(store := configured(store, 'handle_prefix = "999"'))
    report = register(store, handle_server=handle_server.url)
    assert "not the server of the prefix 999" in report.left[1].reason and len(handle_server.sent()) == 1


def self_signed(path):
    """As a Handle server makes it: for no host."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=anonymous")
    now, pem = datetime.now(UTC), serialization.Encoding.PEM
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.with_suffix(".key").write_bytes(private)
    return path


def test_a_server_is_trusted_by_its_own_certificate_and_by_no_other(store, tmp_path):
    make(store)
    own, other = self_signed(store.root / "handle.pem"), self_signed(tmp_path / "other.pem")
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(own, own.with_suffix(".key"))
    with running(HandleServer(), tls) as server:
        for certificate in (None, other):
            report = register(store, handle_server=server.url, handle_certificate=certificate)
            assert "not trusted" in report.left[0].reason and server.sent() == []
        with pytest.raises(InputError, match="no certificate"):
            register(store, handle_server=server.url, handle_certificate=own.with_suffix(".key"))
        assert not register(
            configured(store, f'handle_server = "{server.url}"\nhandle_certificate = "handle.pem"')
        ).left
        assert len(server.held) == 2
