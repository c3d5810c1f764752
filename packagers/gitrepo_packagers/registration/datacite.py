"""DataCite's REST API. A PUT creates or updates a DOI, so it is safe to repeat."""

import base64
from urllib.parse import quote

from gitrepo_store import InputError

from .client import Answer, Client, Rate
from .service import Service, inside, objects_in
from .wanted import Entry

# What DataCite advises for bulk work. Its limit is higher, and shared by all at one network address.
RATE = Rate(500, 300)


class DataCite(Service):
    scheme, variable = "doi", "GITREPO_DATACITE"

    def __init__(self, url: str, prefix: str, *, sending: bool) -> None:
        self.prefix = prefix
        self.client = Client(url, *self.credentials(needed=sending), rate=RATE)

    def holds(self, name: str) -> bool:
        answer = self._ask("GET", name)
        return answer.status != 404 and self._state(answer) != "draft"

    def put(self, entry: Entry, *, sent_before: bool) -> None:
        """DataCite ignores an event that does not apply, so only the state in its answer counts."""
        state = self._send(entry, "publish" if entry.findable else "hide")
        if state == "draft" and not entry.findable:  # it was never registered, and a draft does not resolve
            state = self._send(entry, "register")
        if state != (wanted := "findable" if entry.findable else "registered"):
            raise InputError(f"DataCite left it in the state {state}, and not {wanted}.")

    def _send(self, entry: Entry, event: str) -> str:
        xml = base64.b64encode(entry.xml.encode()).decode()
        attributes = {"doi": entry.name, "url": entry.url, "event": event, "xml": xml}
        return self._state(self._ask("PUT", entry.name, {"data": {"type": "dois", "attributes": attributes}}))

    def _ask(self, method: str, name: str, data: object = None) -> Answer:
        return self.client.ask(method, f"/dois/{quote(name)}", data, media_type="application/vnd.api+json")

    def _state(self, answer: Answer) -> str:
        if answer.status in (401, 403):
            raise self.not_admitted(answer)
        if answer.status in (200, 201) and isinstance(state := inside(answer.data, "data", "attributes", "state"), str):
            return state
        faults = [
            ": ".join(str(each[key]) for key in ("source", "title") if each.get(key))
            for each in objects_in(answer.data.get("errors"))
        ]
        if faults or answer.status == 413:
            raise InputError(f"DataCite refuses it (status {answer.status}). {'; '.join(faults):.1000}".strip())
        raise self.not_the_service(answer, "DataCite's REST API")
