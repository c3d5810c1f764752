"""JSON over HTTP to one registration service, at a pace that it allows. No redirect is followed."""

import base64
import http.client
import json
import ssl
import time
import urllib.request
from collections import deque
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.error import URLError
from urllib.parse import quote, urlsplit

from gitrepo_store import GitrepoError, InputError, StorageError
from gitrepo_store.model.addresses import parse_address

# Seconds before each further try.
PAUSES = (1.0, 2.0, 4.0, 8.0)
TIMEOUT = 60
_LONGEST_WAIT = 300
_MOST_ANSWER = 2**24
_TOO_MANY_REQUESTS = 429
_WRONG_HOST = (62, 64)  # OpenSSL's codes, for a name and for an address
_BROKEN_OFF = (TimeoutError, ConnectionResetError, ConnectionAbortedError, BrokenPipeError, http.client.HTTPException)


class Stop(Exception):
    """No further request to this service can succeed in this run."""

    def __init__(self, error: GitrepoError) -> None:
        self.error = error


class Answer(NamedTuple):
    """`data` is empty unless the body is a JSON object."""

    status: int
    data: dict[str, Any]
    wait: float = 0


class Rate(NamedTuple):
    requests: int
    seconds: float


class Client:
    def __init__(self, url: str, user: str, password: str, *, certificate: str = "", rate: Rate | None = None) -> None:
        self.url = service_address(url)
        credentials = base64.b64encode(f"{user}:{password}".encode(errors="surrogateescape")).decode()
        self._headers = {"Authorization": f"Basic {credentials}", "User-Agent": "gitrepo"}
        self._rate, self._sent = rate, deque[float](maxlen=rate.requests if rate else 0)
        self._opener = urllib.request.OpenerDirector()
        proxies = {scheme: proxy for scheme, proxy in urllib.request.getproxies().items() if scheme == "https"}
        self._opener.add_handler(urllib.request.ProxyHandler(proxies))
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._certificate, self._context = certificate, _trusting(certificate)
        self._opener.add_handler(urllib.request.HTTPSHandler(context=self._context))

    def ask(self, method: str, path: str, data: object = None, *, media_type: str = "application/json") -> Answer:
        """Each request must be safe to repeat. Raises StorageError if the service keeps failing on this one."""
        headers = self._headers | {"Accept": media_type} | ({} if data is None else {"Content-Type": media_type})
        body = None if data is None else json.dumps(data).encode()
        pauses = iter(PAUSES)
        while True:
            answer = self._try(urllib.request.Request(self.url + path, body, headers, method=method))
            if answer and answer.status != _TOO_MANY_REQUESTS and answer.status < 500:
                return answer
            pause = next(pauses, None)
            if pause is None or (answer and answer.wait > _LONGEST_WAIT):
                break
            time.sleep(max(pause, answer.wait if answer else 0))
        if answer is None:
            raise Stop(self._unreachable("it does not answer"))
        if answer.status == _TOO_MANY_REQUESTS or answer.wait > _LONGEST_WAIT:
            raise Stop(self._unreachable(f"it takes no more requests for now (status {answer.status})"))
        raise self._unreachable(f"it answers with status {answer.status}")

    def _try(self, request: urllib.request.Request) -> Answer | None:
        """None if the answer was late or broke off."""
        self._keep_pace()
        try:
            with self._opener.open(request, timeout=TIMEOUT) as response:
                body = response.read(_MOST_ANSWER)
                if response.length:
                    return None
                return Answer(response.status, _json_object(body), _seconds(response.getheader("Retry-After", "")))
        except (OSError, http.client.HTTPException) as error:
            cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, _BROKEN_OFF):
            return None
        if isinstance(cause, ssl.SSLCertVerificationError):
            if cause.verify_code in _WRONG_HOST and self._shows_the_trusted_certificate():
                self._context.check_hostname = False
                return self._try(request)
            cause = f"its certificate is not trusted ({cause.verify_message})"
        raise Stop(self._unreachable(getattr(cause, "strerror", None) or cause))

    def _shows_the_trusted_certificate(self) -> bool:
        """That is proof enough, and the one that a Handle server makes for itself names no host."""
        parts = urlsplit(self.url)
        with suppress(OSError):
            if self._certificate:
                shown = ssl.get_server_certificate((parts.hostname or "", parts.port or 443), timeout=TIMEOUT)
                return "".join(shown.split()) in "".join(Path(self._certificate).read_text("latin-1").split())
        return False

    def _keep_pace(self) -> None:
        if self._rate and len(self._sent) == self._rate.requests:
            time.sleep(max(0, self._sent[0] + self._rate.seconds - time.monotonic()))
        self._sent.append(time.monotonic())

    def _unreachable(self, cause: object) -> StorageError:
        told = f"{self.url} is not available: {cause}. Run the command again later."
        return StorageError(told, code="unreachable", remedy="retry", facts={"url": self.url})


def service_address(url: str) -> str:
    """One spelling for each service, since the journal goes by it."""
    if (address := parse_address(url)) is None:
        raise InputError(f"{url!r:.200} is not a service's address. Write it as https://host or https://host:port.")
    parts, host, port = address
    if "@" in parts.netloc:
        raise InputError("A service's address cannot hold a name or a password. They come from the environment.")
    if parts.scheme == "http" and not address.is_loopback:
        raise InputError(f"{url} does not use https, so others on the network could read the password.")
    place = (f"[{host}]" if ":" in host else host) + (f":{port}" if port else "")
    return f"{parts.scheme}://{place}{quote(parts.path.rstrip('/'), safe='/%', errors='replace')}"


def _trusting(certificate: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=certificate or None)
    except OSError as error:
        cause = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"The certificate {certificate} cannot be used: {cause}.") from None
    if certificate:
        context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN  # it may be the server's own
    return context


def _json_object(body: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(data := json.loads(body), dict):
            return data
    return {}


def _seconds(retry_after: str) -> float:
    with suppress(ValueError, OverflowError):
        return (
            int(retry_after) if retry_after.isdigit() else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    return 0
