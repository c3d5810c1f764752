"""The tombstone. It stands apart from the other results because an error carries it, and they import the errors."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Tombstone:
    """What is left of a withdrawn or purged object, a withdrawn revision, or a redacted file.

    Attributes:
        id: The object's system id.
        status: A `withdrawn` object can be reinstated. A `purged` one is erased, as is a `redacted` file.
        timestamp: When that was done.
        reason: The message given then, which the public may read.
        agent: Who did it. None if the caller may not see submitters.
        pids: Its handles and DOIs. Empty if it was never released.
        parents: The containers that a purged object's last revision named, whose harvesters must learn of the purge.
            Empty if the caller may not see submitters.
        revision: The revision, if it alone was withdrawn.
        path: The file, or the name of the record, that was redacted.
    """

    id: str
    status: Literal["withdrawn", "purged", "redacted"]
    timestamp: datetime
    reason: str
    agent: str | None = None
    pids: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
    revision: int | None = None
    path: str | None = None

    @property
    def subject(self) -> str:
        """What is gone, as a sentence would name it."""
        part = self.path or (self.revision and f"Revision {self.revision}")
        return f"{part} of {self.id}" if part else self.id
