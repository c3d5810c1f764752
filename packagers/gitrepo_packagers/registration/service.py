"""What DataCite and a Handle server have in common."""

import os
from abc import ABC, abstractmethod
from typing import Any

from gitrepo_store import AccessError, InputError, UnsupportedError

from .client import Answer, Client, Stop
from .wanted import Entry


class Service(ABC):
    """`scheme` begins its identifiers, as in `doi:`, and `variable` the names of its two environment variables."""

    scheme: str
    variable: str
    client: Client
    prefix: str

    @abstractmethod
    def holds(self, name: str) -> bool: ...

    @abstractmethod
    def put(self, entry: Entry, *, sent_before: bool) -> None:
        """Make the service hold this. Raises InputError if it refuses this identifier."""

    def is_own(self, name: str) -> bool:
        return name.partition("/")[0].lower() == self.prefix.lower()

    def credentials(self, *, needed: bool) -> tuple[str, str]:
        user, password = (os.environ.get(f"{self.variable}_{part}", "") for part in ("USER", "PASSWORD"))
        if needed and not (user and password):
            raise InputError(f"Set {self.variable}_USER and {self.variable}_PASSWORD in the environment.")
        return user, password

    def not_admitted(self, answer: Answer) -> Stop:
        return Stop(
            AccessError(
                f"{self.client.url} does not let this user register these identifiers (status {answer.status}). "
                f"Check {self.variable}_USER and {self.variable}_PASSWORD.",
                code="forbidden",
            )
        )

    def not_the_service(self, answer: Answer, kind: str) -> Stop:
        told = f"{self.client.url} does not answer as {kind} does (status {answer.status}). Check the address."
        return Stop(UnsupportedError(told, code="not-an-api", facts={"url": self.client.url}))


def inside(data: object, *keys: str) -> Any:
    """A value in an answer of any shape, or None."""
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def objects_in(data: object) -> list[dict[str, Any]]:
    return [each for each in data if isinstance(each, dict)] if isinstance(data, list) else []
