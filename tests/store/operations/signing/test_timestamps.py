"""RFC 3161 timestamps, from OpenSSL as the authority."""

import hashlib
import shutil
from datetime import UTC, datetime, timedelta

import pytest

from gitrepo_store import StorageError, collect_warnings
from tests.docs.examples import blocks, run_page
from tests.store.operations.signing.tools import Authority, run
from tests.support import PROJECT, configured
from tests.web.site import deposit


def problems(store, signers, root):
    return [fault.problem for fault in store.verify(signers=signers, authority=root, jobs=1).faults]


def test_openssl_accepts_the_stamp_and_the_authority_sees_only_a_digest(store, key, signers, authority, tmp_path):
    deposit(store, "T")
    store.sign(key=key)
    assert problems(store, signers, authority.root) == ["revision 1 has no timestamp from this authority"]
    assert [store.sign(key=key, timestamp=authority.url).stamped for _ in range(2)] == [1, 0]
    assert problems(store, signers, authority.root) == []
    store.signatures("demo:1", folder=tmp_path / "proof")
    checked = run(f"openssl ts -verify -data proof/r1.sig -in proof/r1.tsr -CAfile {authority.root}", tmp_path)
    assert "Verification: OK" in checked.stdout
    (query,) = authority.asked
    assert hashlib.sha256((tmp_path / "proof/r1.sig").read_bytes()).digest() in query and len(query) < 100


def test_another_authoritys_stamp_does_not_count(store, key, signers, authority, tmp_path):
    deposit(store, "T")
    store.sign(key=key, timestamp=authority.url)
    (tmp_path / "other").mkdir()
    assert len(problems(store, signers, Authority(tmp_path / "other").root)) == 1


def test_a_stamp_keeps_a_signature_good_after_its_key_has_ended(store, key, signers, authority, set_clock):
    deposit(store, "T")
    store.sign(key=key, timestamp=authority.url)

    def ending(days):
        end = datetime.now(UTC) + timedelta(days=days)
        signers.write_text(f'archive valid-before="{end:%Y%m%d}Z" {key.with_suffix(".pub").read_text()}')

    ending(2), set_clock(days=5)
    assert "only a timestamp can show" in problems(store, signers, None)[0]
    assert problems(store, signers, authority.root) == []
    ending(-2)
    assert "was not valid at the time" in problems(store, signers, authority.root)[0]


@pytest.mark.parametrize("answer", [(503, b""), (302, b""), (200, b"<html>Sign in</html>"), (200, b""), "replayed"])
def test_a_bad_answer_stores_no_stamp_and_keeps_the_signature(store, key, authority, answer):
    deposit(store, "First"), deposit(store, "Second")
    store.sign("demo:1", key=key, timestamp=authority.url)
    authority.answer = (200, (authority.folder / "reply").read_bytes()) if answer == "replayed" else answer
    with pytest.raises(StorageError, match="timestamp authority"):
        store.sign("demo:2", key=key, timestamp=authority.url)
    assert ([each.stamps for each in store.signatures("demo:2")], len(authority.asked)) == ([()], 2)


def test_the_setting_stamps_each_release_and_an_outage_holds_none_up(store, key, signers, authority):
    store = configured(store, f'[signing]\nkey = "{key}"\ntimestamp = "{authority.url}"')
    deposit(store, "First")
    authority.answer = (503, b"")
    with collect_warnings() as warnings:
        deposit(store, "Second")
    assert ([each.code for each in warnings], len(problems(store, signers, authority.root))) == (["not-timestamped"], 1)
    authority.answer = None
    assert (store.sign().stamped, problems(store, signers, authority.root)) == (1, [])


def test_the_guide_checks_a_revision_with_ssh_keygen_and_openssl_alone(tmp_path, authority, program):
    program("ssh-keygen")
    guide, page = PROJECT / "docs/guides/sign.md", tmp_path / "sign.md"
    page.write_text(guide.read_text().replace("https://tsa.example.org", authority.url))
    shutil.copy(authority.root, tmp_path / "authority.pem")
    by_hand = next(block.text for block in blocks(page) if "ssh-keygen -Y verify" in block.text)
    assert "openssl ts -verify" in by_hand and "$ gitrepo" not in by_hand
    assert run_page(page, tmp_path) > 10
