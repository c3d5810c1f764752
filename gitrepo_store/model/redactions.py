"""What is remembered of a redaction: marks by which the erased content is known again, and the old git ids.

Its event holds them, so that they travel in packages. The ledger has them as keys, so that they outlast the repository.
"""

import hashlib
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from .history import Event
from .times import format_time, parse_time

PLACEHOLDER = "[redacted]"
REDACTED, READMITTED = "redacted:", "readmitted:"
# In an event's details, each of these and a number gives the old git id and, if there is one, the new.
_TIED = ("version ", "revision ", "event ")


@dataclass
class Erasure:
    """One redaction, as the ledger knows it. `readmitted` means that its content may be stored again."""

    id: str
    timestamp: datetime
    marks: set[str] = field(default_factory=set)
    git_ids: set[str] = field(default_factory=set)
    readmitted: bool = False


def content_mark(content_key: str) -> str:
    return hashlib.sha256(f"redacted content {content_key}".encode()).hexdigest()


def value_mark(name: str, value: str) -> str:
    return hashlib.sha256(f"redacted value {name} {plain(value)}".encode("utf-8", "replace")).hexdigest()


def plain(value: str) -> str:
    """A value as it is compared: whoever types it cannot know its line breaks, or how its accents were composed."""
    return unicodedata.normalize("NFC", " ".join(value.split()))


def erasure_keys(object_id: str, moment: datetime, digests: Iterable[str]) -> list[str]:
    """`digests` are marks and git ids."""
    return [f"{REDACTED}{object_id} {format_time(moment)} {digest}" for digest in digests]


def event_keys(object_id: str, event: Event) -> list[str]:
    if event.type == "readmit":
        return [f"{READMITTED}{object_id} {moment}" for moment in event.details.get("redactions", "").split()]
    if event.type != "redact":
        return []
    old_ids = (ids.partition(" ")[0] for name, ids in event.details.items() if name.startswith(_TIED))
    digests = (*event.details.get("marks", "").split(), *old_ids)
    return erasure_keys(object_id, event.timestamp, filter(str.isalnum, digests))


def erasures(keys: Iterable[str]) -> list[Erasure]:
    """Those that some ledger keys tell of, oldest first."""
    keys, found = set(keys), dict[tuple[str, str], Erasure]()
    for object_id, moment, digest in _fields(keys):
        if (moment, object_id) not in found:
            readmitted = f"{READMITTED}{object_id} {moment}" in keys
            found[moment, object_id] = Erasure(object_id, parse_time(moment), readmitted=readmitted)
        erasure = found[moment, object_id]
        (erasure.git_ids if len(digest) == 40 else erasure.marks).add(digest)
    return [found[each] for each in sorted(found)]


def _fields(keys: Iterable[str]) -> Iterator[list[str]]:
    return (key.removeprefix(REDACTED).split(" ", 2) for key in keys if key.startswith(REDACTED))
