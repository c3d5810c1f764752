"""HTTP to one server. It follows no redirect, so a token goes nowhere else."""

import http.client
import json
import ssl
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode, urlsplit

from ..errors import GitrepoError, InputError, StorageError, UnsupportedError, with_context
from ..model.addresses import parse_address
from ..model.codec import dump_data
from ..util.warnings import WarningRecord, pass_on, warn
from .wire import error_from, facts_from, result_from

# Seconds before each further try at a server that has answered before, and may be restarting.
PAUSES = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0)
_CONNECT_TIMEOUT, _TIMEOUT = 20, 600
_REUSED_WITHIN = 2  # seconds. A server ends an idle connection, and a request that it crosses is lost
_LONGEST_WAIT = 120
_PROXY_FAILURES = (502, 503, 504)


class Request(NamedTuple):
    """`body` may be a function, so that a stream can be sent anew. A `repeatable` request is sent again on failure."""

    method: str
    path: str
    query: Mapping[str, Any] = {}
    headers: Mapping[str, str] = {}
    body: bytes | Callable[[], Iterable[bytes]] | None = None
    repeatable: bool = True


class Connection:
    """Threads may share one."""

    def __init__(self, url: str, token: str | None) -> None:
        if (address := parse_address(url)) is None:
            raise InputError(f"{url!r:.200} is not a server's address. Write it as https://host or https://host/path.")
        parts, host, port = address
        if "@" in parts.netloc:
            raise InputError("A server's address cannot hold a name or a password. Put the token in GITREPO_TOKEN.")
        if token and not (token.isascii() and token.isprintable() and " " not in token):
            raise InputError("The token holds spaces or other characters that no token has. Copy it again.")
        self._secure, self._host, self._port = parts.scheme == "https", host, port
        self._is_loopback = address.is_loopback
        self._prefix = quote(parts.path.rstrip("/"), safe="/%")
        self.url, self.token = f"{parts.scheme}://{parts.netloc.lower()}{self._prefix}", token
        self._idle: list[tuple[http.client.HTTPConnection, float]] = []
        self._answered = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Connection, (self.url, self.token)

    def __del__(self) -> None:
        for connection, _ in getattr(self, "_idle", ()):
            connection.close()

    def ask(self, request: Request, hint: Any) -> Any:
        """The result of a request whose answer is JSON. Its warnings are passed on."""
        answer = self._json(self.read(request)[0])
        if not isinstance(answer, dict) or "result" not in answer:
            raise self._no_api(200)
        _pass_on_warnings(answer)
        return None if hint is None else result_from(hint, answer["result"])

    def read(self, request: Request) -> tuple[bytes, Mapping[str, str]]:
        for pause in (*PAUSES, None):
            try:
                with self.open(request) as response:
                    return response.read(), {name.lower(): value for name, value in response.getheaders()}
            except StorageError as error:
                self.wait_or_raise(error, pause if request.repeatable else None)
        raise AssertionError

    def wait_or_raise(self, error: GitrepoError, pause: float | None) -> None:
        """Pause before another try, if one may help."""
        if pause is None or error.code != "unreachable" or not self._answered:
            raise error
        time.sleep(pause)

    @contextmanager
    def open(self, request: Request) -> Iterator[http.client.HTTPResponse]:
        """One try. A refusal is raised as the error that the server met."""
        deadline = time.monotonic() + _LONGEST_WAIT
        while True:
            with self._exchange(request) as response:
                if 200 <= response.status < 300:
                    self._answered = True
                    yield response
                    return
                error = self._refusal(response)
            wait = response.getheader("Retry-After", "")
            if response.status != 429 or not wait.isdigit() or time.monotonic() + int(wait) > deadline:
                raise error
            time.sleep(int(wait))

    @contextmanager
    def _exchange(self, request: Request) -> Iterator[http.client.HTTPResponse]:
        headers = {"Accept": "application/json", "User-Agent": "gitrepo", **request.headers}
        if self.token:
            headers["Authorization"] = f"Bearer {self.token}"
        target, connection = self._prefix + request.path + _query(request.query), None
        try:
            connection = self._connection()
            connection.request(
                request.method, target, request.body() if callable(request.body) else request.body, headers
            )
            yield (response := connection.getresponse())
            if response.isclosed() and not response.will_close:
                self._idle.append((connection, time.monotonic()))
                connection = None
        except (OSError, http.client.HTTPException) as error:
            raise self._unreachable(error, sent=connection is not None and not request.repeatable) from None
        finally:
            if connection:
                connection.close()

    def _connection(self) -> http.client.HTTPConnection:
        while self._idle:
            try:
                connection, since = self._idle.pop()
            except IndexError:  # another thread was quicker
                break
            if time.monotonic() - since < _REUSED_WITHIN:
                return connection
            connection.close()
        if self._secure:
            connection = self._https()
        else:
            if self.token and not (self._answered or self._is_loopback):
                warn(
                    "token-in-the-clear", f"{self.url} does not use https, so others on the network can read the token."
                )
            connection = http.client.HTTPConnection(self._host, self._port or 80, timeout=_CONNECT_TIMEOUT)
        connection.connect()
        connection.sock.settimeout(_TIMEOUT)
        return connection

    def _https(self) -> http.client.HTTPSConnection:
        from urllib.request import getproxies, proxy_bypass

        address = self._host, self._port or 443
        proxy = urlsplit("" if proxy_bypass(self._host) else getproxies().get("https", ""))
        first = (proxy.hostname, proxy.port or 80) if proxy.hostname else address
        connection = http.client.HTTPSConnection(*first, timeout=_CONNECT_TIMEOUT, context=ssl.create_default_context())
        if proxy.hostname:
            connection.set_tunnel(*address)
        return connection

    def _refusal(self, response: http.client.HTTPResponse) -> GitrepoError:
        answer = self._json(response.read(2**24))
        if isinstance(answer, dict) and {"exit_code", "code", "message", "facts", "remedy"} <= answer.keys():
            self._answered = True
            _pass_on_warnings(answer)
            error = error_from(answer)
            if response.status == 401 and not self.token and error.code == "forbidden":
                return with_context(error, after=" Put your token in GITREPO_TOKEN.")
            return error
        if response.status in _PROXY_FAILURES:
            return self._unreachable(f"its proxy answers with status {response.status}")
        if response.status == 413:
            told = (
                f"A proxy in front of {self.url} refuses a request of this size. Ask its operator to raise the limit."
            )
            return UnsupportedError(told, code="not-an-api", facts={"url": self.url})
        return self._no_api(response.status, response.getheader("Location"))

    def _no_api(self, status: int, location: str | None = None) -> UnsupportedError:
        moved = (
            f" It leads on to {location.partition('/api/')[0]!r:.200}. If that is the server, name it."
            if location
            else ""
        )
        return UnsupportedError(
            f"{self.url} does not answer as a gitrepo server of this release does (status {status}).{moved}",
            code="not-an-api",
            facts={"url": self.url},
        )

    def _unreachable(self, cause: object, *, sent: bool = False) -> StorageError:
        if isinstance(cause, ssl.SSLCertVerificationError):
            cause = f"its certificate is not trusted ({cause.verify_message}). SSL_CERT_FILE names one to trust"
        elif isinstance(cause, http.client.HTTPException):
            cause = "its answer broke off"
        advice = (
            "It may have done what was asked: look before you repeat it." if sent else "Run the command again later."
        )
        told = f"{self.url} cannot be reached: {getattr(cause, 'strerror', None) or cause}. {advice}"
        return StorageError(told, code="unreachable", remedy="retry", facts={"url": self.url})

    @staticmethod
    def _json(data: bytes) -> object:
        try:
            return json.loads(data)
        except (ValueError, RecursionError):
            return None


def object_path(ref: str, template: str) -> str:
    return template.replace("{ref}", _quoted(ref).replace("%3A", ":"))


def json_request(path: str, data: object, headers: Mapping[str, str] = {}, *, repeatable: bool) -> Request:
    return Request("POST", path, {}, {"Content-Type": "application/json", **headers}, dump_data(data), repeatable)


def _query(query: Mapping[str, Any]) -> str:
    values = ((name, each) for name, value in query.items() for each in (value if isinstance(value, list) else [value]))
    pairs = [(name, json.dumps(each) if isinstance(each, bool) else each) for name, each in values if each is not None]
    return "?" + urlencode(pairs, quote_via=lambda text, *_: _quoted(str(text))) if pairs else ""


def _quoted(text: str) -> str:
    try:
        return quote(text, safe="", errors="surrogateescape")
    except UnicodeError:
        raise InputError(f"{text!r:.200} is not text that can be sent.") from None


def _pass_on_warnings(answer: Mapping[str, Any]) -> None:
    for each in answer.get("warnings", ()):
        pass_on(WarningRecord(each["code"], each["message"], facts_from(each["facts"])))
