"""The REST API of a Handle server. Of a handle that exists, only the address is changed."""

from itertools import count
from urllib.parse import quote

from gitrepo_store import InputError

from ..citation.addresses import check_administrator
from .client import Answer, Client, Stop
from .service import Service, inside, objects_in
from .wanted import Entry

# The Handle protocol's own codes, which each answer has beside its HTTP status.
_SUCCESS, _NOT_FOUND, _EXISTS, _NO_VALUES, _WRONG_SERVER = 1, 100, 101, 200, 301


class HandleServer(Service):
    scheme, variable = "hdl", "GITREPO_HANDLE"

    def __init__(self, url: str, prefix: str, certificate: str, admin: str | None, *, sending: bool) -> None:
        self.prefix = prefix
        user, password = self.credentials(needed=sending)
        self._admin = ""
        if admin or sending:
            self._admin = check_administrator(admin or user, "--admin" if admin else f"{self.variable}_USER")
        # The name has a colon, which Basic credentials cannot hold.
        self.client = Client(url, quote(user, errors="surrogateescape"), password, certificate=certificate)

    def holds(self, name: str) -> bool:
        return self._code(self._ask("GET", name), _NOT_FOUND, _NO_VALUES) != _NOT_FOUND

    def put(self, entry: Entry, *, sent_before: bool) -> None:
        if not sent_before and self._create(entry):
            return
        answer = self._ask("GET", entry.name)
        if self._code(answer, _NOT_FOUND, _NO_VALUES) == _NOT_FOUND:
            if not self._create(entry):
                raise InputError("The Handle server says both that it exists and that it does not.")
            return
        values = objects_in(answer.data.get("values"))
        present = next((each for each in values if each.get("type") == "URL"), {})
        if inside(present, "data", "value") != entry.url:
            taken = [each.get("index") for each in values]
            index = present.get("index") or next(number for number in count(1) if number not in taken)
            self._code(self._ask("PUT", entry.name, f"?index={quote(str(index))}", [_address(index, entry.url)]))

    def _create(self, entry: Entry) -> bool:
        """False if it exists."""
        index, _, handle = self._admin.partition(":")
        admin = {"format": "admin", "value": {"handle": handle, "index": int(index), "permissions": "111111111111"}}
        values = [{"index": 100, "type": "HS_ADMIN", "data": admin}, _address(1, entry.url)]
        return self._code(self._ask("PUT", entry.name, "?overwrite=false", values), _EXISTS) == _SUCCESS

    def _ask(self, method: str, name: str, query: str = "", values: object = None) -> Answer:
        path = f"/api/handles/{quote(name, safe='/:')}{query}"
        return self.client.ask(method, path, None if values is None else {"values": values})

    def _code(self, answer: Answer, *expected: int) -> int:
        code = answer.data.get("responseCode")
        if code == _SUCCESS or code in expected:
            return int(code)
        if answer.status == 401:
            raise self.not_admitted(answer)
        if code == _WRONG_SERVER:
            raise Stop(InputError(f"{self.client.url} is not the server of the prefix {self.prefix}."))
        if code is None:
            raise self.not_admitted(answer) if answer.status == 403 else self.not_the_service(answer, "a Handle server")
        said = str(answer.data.get("message", ""))
        raise InputError(f"The Handle server refuses it (status {answer.status}, code {code}). {said:.1000}".strip())


def _address(index: int, url: str) -> dict[str, object]:
    return {"index": index, "type": "URL", "data": {"format": "string", "value": url}}
