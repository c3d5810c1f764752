"""Signatures as `ssh-keygen -Y` makes and checks them, after OpenSSH's PROTOCOL.sshsig."""

import base64
import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from ...errors import InputError, missing_extra
from ...model.text import decode_text

try:
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils
except ImportError:
    raise missing_extra("sign", "Making or checking a signature") from None

NAMESPACE = "gitrepo"
_MAGIC, _VERSION = b"SSHSIG", (1).to_bytes(4)
_BEGIN, _END = "-----BEGIN SSH SIGNATURE-----", "-----END SSH SIGNATURE-----"
_RSA_HASHES = {b"rsa-sha2-512": hashes.SHA512(), b"rsa-sha2-256": hashes.SHA256()}
_CURVE_HASHES = {256: hashes.SHA256(), 384: hashes.SHA384(), 521: hashes.SHA512()}
_MOST_KEY_BYTES = 2**16

_Private = ed25519.Ed25519PrivateKey | rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey


class SigningKey:
    def __init__(self, private: _Private) -> None:
        self._private = private
        line = private.public_key().public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
        self._kind, self._public = line.split()[0], base64.b64decode(line.split()[1])
        self.fingerprint = fingerprint(self._public)

    def sign(self, message: bytes) -> str:
        private, kind, data = self._private, self._kind, _signed_data(message, b"sha512")
        if isinstance(private, ed25519.Ed25519PrivateKey):
            raw = private.sign(data)
        elif isinstance(private, rsa.RSAPrivateKey):
            kind, raw = b"rsa-sha2-512", private.sign(data, padding.PKCS1v15(), hashes.SHA512())
        else:
            numbers = utils.decode_dss_signature(private.sign(data, ec.ECDSA(_CURVE_HASHES[private.key_size])))
            raw = _strings(*(each.to_bytes(each.bit_length() // 8 + 1) for each in numbers))
        blob = _MAGIC + _VERSION + _strings(self._public, NAMESPACE.encode(), b"", b"sha512", _strings(kind, raw))
        text = base64.b64encode(blob).decode()
        return "\n".join([_BEGIN, *(text[at : at + 70] for at in range(0, len(text), 70)), _END, ""])


def load_key(path: str | os.PathLike[str], passphrase: str | None = None) -> SigningKey:
    passphrase = passphrase or os.environ.get("GITREPO_KEY_PASSPHRASE")
    try:
        with open(path, "rb") as stream:
            return _parsed(stream.read(_MOST_KEY_BYTES), os.fspath(path), passphrase)
    except OSError as error:
        raise _bad_key(os.fspath(path), f"cannot be read: {error.strerror}") from None


def signer_of(message: bytes, signature: str) -> bytes | None:
    """The public key that made this signature of this message. None if it is no such signature."""
    with suppress(ValueError, KeyError, InvalidSignature, UnsupportedAlgorithm):
        blob = base64.b64decode(signature.strip().removeprefix(_BEGIN).removesuffix(_END))
        public, namespace, _, algorithm, inner = _read_strings(blob.removeprefix(_MAGIC + _VERSION))
        kind, raw = _read_strings(inner)
        if namespace != NAMESPACE.encode() or algorithm not in (b"sha256", b"sha512"):
            return None
        key = serialization.load_ssh_public_key(next(_read_strings(public), b"") + b" " + base64.b64encode(public))
        data = _signed_data(message, algorithm)
        if isinstance(key, ed25519.Ed25519PublicKey):
            key.verify(raw, data)
        elif isinstance(key, rsa.RSAPublicKey):
            key.verify(raw, data, padding.PKCS1v15(), _RSA_HASHES[kind])
        elif isinstance(key, ec.EllipticCurvePublicKey):
            r, s = map(int.from_bytes, _read_strings(raw))
            key.verify(utils.encode_dss_signature(r, s), data, ec.ECDSA(_CURVE_HASHES[key.key_size]))
        else:
            return None
        return public
    return None


def fingerprint(public: bytes) -> str:
    return "SHA256:" + base64.b64encode(hashlib.sha256(public).digest()).decode().rstrip("=")


@lru_cache(maxsize=4)  # a passphrase is slow on purpose, and each release of a batch needs the key
def _parsed(data: bytes, name: str, passphrase: str | None) -> SigningKey:
    try:
        text = "\n".join(filter(None, map(str.strip, decode_text(data, name).split("\n")))) + "\n"
    except InputError:
        text = ""
    if "PRIVATE KEY-----" not in text:
        hint = " Name the file without .pub." if text.startswith(("ssh-", "ecdsa-")) else ""
        raise _bad_key(name, "is no private key", hint or " Make one with `ssh-keygen -t ed25519`.")
    load = serialization.load_ssh_private_key if "BEGIN OPENSSH" in text else serialization.load_pem_private_key
    password = None
    try:
        try:
            private = load(text.encode(), None)
        except (TypeError, ValueError) as error:
            if "password" not in str(error).lower():
                raise
            if not passphrase:
                told = f"The key {name} needs its passphrase. Put that in GITREPO_KEY_PASSPHRASE."
                raise InputError(told, code="passphrase-needed", facts={"path": name}) from None
            private = load(text.encode(), password := os.fsencode(passphrase))
        if isinstance(private, _Private):
            return SigningKey(private)
    except (ValueError, TypeError):
        raise _bad_key(name, "does not open with this passphrase" if password else "is damaged") from None
    except UnsupportedAlgorithm:
        pass
    raise _bad_key(name, "is of a kind that cannot be used", " Use an Ed25519, ECDSA or RSA key that is in a file.")


def _bad_key(name: str, problem: str, remedy: str = "") -> InputError:
    return InputError(f"The signing key {name} {problem}.{remedy}", code="bad-key", facts={"path": name})


def _signed_data(message: bytes, algorithm: bytes) -> bytes:
    return _MAGIC + _strings(NAMESPACE.encode(), b"", algorithm, hashlib.new(algorithm.decode(), message).digest())


def _strings(*values: bytes) -> bytes:
    return b"".join(len(value).to_bytes(4) + value for value in values)


def _read_strings(data: bytes) -> Iterator[bytes]:
    while data:
        end = 4 + int.from_bytes(data[:4])
        if end > len(data):
            raise ValueError(end)
        yield data[4:end]
        data = data[end:]
