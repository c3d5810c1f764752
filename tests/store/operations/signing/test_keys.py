"""Reading private keys and lists of signers as people keep them."""

import pytest

from gitrepo_store import InputError
from tests.store.operations.signing.tools import make_key, run
from tests.web.site import deposit

REFUSED = InputError.exit_code


@pytest.fixture
def signed(store, key):
    deposit(store, "T")
    store.sign(key=key)
    return store


@pytest.mark.parametrize(
    "line",
    [
        "archive {}",
        '"archive" {}',
        "*,other {}",
        'archive namespaces="git,gitrepo" {}',
        'archive namespaces="git" {}',
        'archive namespaces="*,!gitrepo" {}',
        'archive valid-after="20200101",valid-before="29990101Z" {}',
        'archive valid-before="20200101" {}',
        'archive valid-after="299901010000" {}',
        "archive cert-authority {}",
        "# archive {}",
    ],
)
def test_a_line_allows_what_it_allows_for_ssh_keygen(signed, key, gitrepo, tmp_path, line):
    (tmp_path / "allowed").write_text(line.format(key.with_suffix(".pub").read_text()))
    signed.signatures("demo:1", folder=tmp_path / "proof")
    theirs = run("ssh-keygen -Y verify -f allowed -I archive -n gitrepo -s proof/r1.sig < proof/r1.txt", tmp_path)
    assert (gitrepo("verify", "--signers", tmp_path / "allowed", code=None).code == 0) == (theirs.returncode == 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_that_were_saved_on_windows_give_the_same(store, key, signers, encoding):
    deposit(store, "T")
    for path, before in ((key, ""), (signers, "# Z\u00fcrich\n\n")):
        path.write_text(before + path.read_text(), encoding, newline="\r\n")
    assert store.sign(key=key).signed == store.verify(signers=signers, jobs=1).signed == 1


def test_a_passphrase_comes_from_the_environment(store, gitrepo, tmp_path, monkeypatch, program):
    program("ssh-keygen"), deposit(store, "T")
    key = make_key(tmp_path / "key", "-t ed25519 -a 1 -N 'open sesame'")
    assert "GITREPO_KEY_PASSPHRASE" in gitrepo("sign", "--key", key, code=REFUSED).err
    monkeypatch.setenv("GITREPO_KEY_PASSPHRASE", "wrong")
    assert "does not open with this passphrase" in gitrepo("sign", "--key", key, code=REFUSED).err
    monkeypatch.setenv("GITREPO_KEY_PASSPHRASE", "open sesame")
    assert gitrepo.json("sign", "--key", key)["signed"] == 1


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("sign", "Name the SSH key"),
        ("sign --key {}/absent", "cannot be read"),
        ("sign --key {}/key.pub", "without .pub"),
        ("sign --key {}/cut", "is damaged"),
        ("sign --key {}/key --timestamp tsa.example.org", "not the address"),
        ("verify --signers {}/key", "is a private key"),
        ("verify --signers {}/empty", "lists no key"),
        ("verify --signers {}/prose", "line 1, holds no public key"),
        ("verify --signers {}", "cannot be read"),
        ("verify --signers {0}/key.pub --authority {0}/prose", "no certificate"),
        ("verify --authority {}/prose", "name the signers too"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(signed, key, gitrepo, tmp_path, arguments, told):
    for name, text in {"cut": key.read_text()[:200], "empty": "", "prose": "Our keys are on the wiki."}.items():
        (tmp_path / name).write_text(text)
    assert told in gitrepo(*arguments.format(tmp_path).split(), code=REFUSED).err
