"""The tombstone. It stands apart from the other results because an error carries it, and they import the errors."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Tombstone:
    """What is left of a withdrawn or purged object. `pids` is empty if it was never released.

    parents: the containers that a purged object's last revision named, whose harvesters must learn of the purge.
    """

    id: str
    status: Literal["withdrawn", "purged"]
    timestamp: datetime
    reason: str
    agent: str | None = None
    pids: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
