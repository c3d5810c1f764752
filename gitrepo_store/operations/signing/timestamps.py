"""RFC 3161 timestamps: asking the authority that the user names, and checking its reply."""

import http.client
import urllib.request
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from hashlib import sha256

from ...errors import InputError, StorageError, missing_extra
from ...model.addresses import parse_address

try:
    import rfc3161_client as tsp
    from cryptography import x509
except ImportError:
    raise missing_extra("sign", "A timestamp") from None

_TIMEOUT, _MOST_REPLY = 30, 2**18
# From a reply to its certificates: the token, its content, the signed data, and the field tagged [0] in that.
_WAY_TO_CERTIFICATES = (0x30, 0x30, 0xA0, 0x30, 0xA0)


def check_authority(url: str) -> None:
    if (address := parse_address(url.partition("?")[0])) is None or "@" in address.parts.netloc or not url.isascii():
        raise InputError(f"{url!r:.200} is not the address of a timestamp authority, such as https://host/path.")


def fetch_stamp(url: str, data: bytes) -> bytes:
    """The reply as it came. The authority sees only a digest, and no redirect is followed."""
    request = tsp.TimestampRequestBuilder().data(data).hash_algorithm(tsp.HashAlgorithm.SHA256).build()
    opener = urllib.request.OpenerDirector()
    for handler in (urllib.request.HTTPHandler(), urllib.request.HTTPSHandler()):
        opener.add_handler(handler)
    proxies = {scheme: proxy for scheme, proxy in urllib.request.getproxies().items() if scheme == "https"}
    opener.add_handler(urllib.request.ProxyHandler(proxies))
    headers = {"Content-Type": "application/timestamp-query", "User-Agent": "gitrepo"}
    try:
        with opener.open(urllib.request.Request(url.strip(), request.as_bytes(), headers), timeout=_TIMEOUT) as answer:
            status, reply = answer.status, bytes(answer.read(_MOST_REPLY))
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise _failed(url, f"is not available: {getattr(cause, 'strerror', None) or cause}") from None
    if status != 200:
        raise _failed(url, f"answers with status {status}")
    try:
        response = _decoded(reply)
        answers = (response.tst_info.nonce, response.tst_info.message_imprint.message)
        if response.status == tsp.PKIStatus.GRANTED and answers == (request.nonce, sha256(data).digest()):
            return reply
    except (ValueError, IndexError):
        pass
    raise _failed(url, "gave no timestamp for this signature")


def stamped_at(reply: bytes, data: bytes, authority: bytes) -> datetime | None:
    """The time that a reply attests for `data`, if one of these certificates vouches for it."""
    try:
        response = _decoded(reply)
        tsp.VerifierBuilder(roots=roots_in(authority, "")).build().verify_message(response, data)
    except (ValueError, IndexError, tsp.VerificationError):
        return None
    moment = response.tst_info.gen_time
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


@lru_cache(maxsize=2)
def roots_in(pem: bytes, name: str) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(pem)
    except ValueError:
        raise InputError(f"{name} holds no certificate in PEM form.", code="bad-signers") from None


def _decoded(reply: bytes) -> tsp.TimeStampResponse:
    """The library wants the certificates sorted, and many authorities do not sort. No signature covers the order."""
    start, end = 0, len(reply)
    for tag in _WAY_TO_CERTIFICATES:
        found = [(inside, stop) for at, inside, stop in _elements(reply, start, end) if reply[at] == tag]
        if not found:
            return tsp.decode_timestamp_response(reply)
        start, end = found[-1]
    certificates = sorted(reply[at:stop] for at, _, stop in _elements(reply, start, end))
    return tsp.decode_timestamp_response(b"".join((reply[:start], *certificates, reply[end:])))


def _elements(data: bytes, at: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Where each DER element begins, where its content does, and where it ends."""
    while at < end:
        inside, length = at + 2, data[at + 1]
        if length & 0x80:
            inside += length & 0x7F
            length = int.from_bytes(data[at + 2 : inside])
        yield at, inside, inside + length
        at = inside + length


def _failed(url: str, problem: str) -> StorageError:
    told = f"The timestamp authority {url} {problem}. The signatures so far are saved; run `gitrepo sign` again later."
    return StorageError(told, code="unreachable", remedy="retry", facts={"url": url})
