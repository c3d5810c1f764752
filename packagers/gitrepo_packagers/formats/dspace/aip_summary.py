"""A DSpace AIP in two steps: the summary that discovery reads, and the contents that a worker reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ..base import Statement
from ..mets_foreign.incoming_version import IncomingVersion
from ..mets_foreign.package import ManifestLocation
from .handles import split_version

KINDS = ("site", "community", "collection", "item")


@dataclass(frozen=True)
class AipSummary:
    """An AIP's handle and its links to other objects, read without its content.

    parents: the owner first. children: their handles and kinds. mentions: other handles that it expects.
    digest: tells this state of the object from any other.
    """

    location: ManifestLocation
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
    """What an AIP holds. `stated` is false if it was made without its policies. Then `described_access` counts."""

    incoming: IncomingVersion
    date: datetime | None
    submitter: str
    withdrawn: bool
    stated: bool
    described_access: Sequence[Statement] = ()


def base_of(handle: str, kind: str) -> tuple[str, int | None]:
    """Only items have versions."""
    return split_version(handle) if kind == "item" else (handle, None)
