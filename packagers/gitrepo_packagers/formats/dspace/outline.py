"""What an AIP says about its place in the repository, and what it holds."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ..mets_foreign.incoming_version import Arrival
from ..mets_foreign.package import Place
from .handles import split_version

KINDS = ("site", "community", "collection", "item")


@dataclass(frozen=True)
class Outline:
    """parents: the owner first. children: their handles and kinds. mentions: other handles that it expects.
    digest: tells this state of the object from any other.
    """

    place: Place
    bagged: bool
    kind: str
    handle: str
    digest: str
    parents: tuple[str, ...] = ()
    children: tuple[tuple[str, str], ...] = ()
    mentions: tuple[str, ...] = ()

    @property
    def base(self) -> str:
        return base_of(self.handle, self.kind)[0]

    @property
    def mark(self) -> str:
        """What a version notes about the AIP from which it came."""
        return f"{self.handle} {self.digest}"

    @property
    def number(self) -> int | None:
        return base_of(self.handle, self.kind)[1]


class Contents(NamedTuple):
    """`stated` is false if the AIP was made without its policies."""

    arrival: Arrival
    date: datetime | None
    submitter: str
    withdrawn: bool
    stated: bool


def base_of(handle: str, kind: str) -> tuple[str, int | None]:
    """Only items have versions."""
    return split_version(handle) if kind == "item" else (handle, None)
