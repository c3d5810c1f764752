"""The rows of the four reports. The command line prints them under the same names as CSV and JSON."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal


@dataclass(frozen=True, kw_only=True, slots=True)
class FormatRow:
    """The files of one format.

    Attributes:
        puid: The format's id in PRONOM. Empty for files that match none, or that `identify` has not seen.
        name: What PRONOM calls it, or else "Unknown" or "Not identified".
        version: The version of the format, if PRONOM tells it from others.
        media_type: PRONOM's or, without a `puid`, the one that the files were stored with.
        files: How many files of the latest versions have it.
        bytes: Their size.
        objects: How many objects have it, in any version.
        earlier_files: How many more contents only earlier versions hold.
        earlier_bytes: Their size.
        by_extension: How many of all these matched by their name alone, which proves little.
        mismatches: How many have a name that belies them.
        held: False for the files of which the store has only an address. Their `name` is "External" or "Missing".
    """

    puid: str
    name: str
    version: str
    media_type: str
    files: int
    bytes: int
    objects: int
    earlier_files: int
    earlier_bytes: int
    by_extension: int
    mismatches: int
    held: bool


@dataclass(frozen=True, kw_only=True, slots=True)
class FixityRow:
    """The checks and backups of one object.

    Attributes:
        id: The object's system id. None for the store's own files, which have a row if a check of them has failed.
        result: That of the last check. One that was found `rewritten` has failed until its signatures pass.
        checked: When that was.
        sound: When it was last found sound.
        failures: How many checks of it have failed.
        failed: When the last of those was.
        problem: The first fault that it found.
        backed_up: When a backup last held it as it was then.
        copies: How many backups hold it as it is now.
        signatures: What the last check against signers found. None if there was none, or it has no revision.
    """

    id: str | None
    result: Literal["sound", "failed", "unchecked"]
    checked: datetime | None
    sound: datetime | None
    failures: int
    failed: datetime | None
    problem: str
    backed_up: datetime | None
    copies: int
    signatures: Literal["signed", "unsigned", "rewritten"] | None


@dataclass(frozen=True, kw_only=True, slots=True)
class AccessRow:
    """One object, revision or file that is closed to the public today.

    Attributes:
        id: The object's system id.
        revision: The revision, if it alone is withdrawn.
        path: The file, if it has a policy of its own. Of the latest version or the latest revision.
        access: Why it is closed. An `embargoed` one opens on a day, and a `restricted` one does not.
        opens: That day.
        soon: That day is near.
        groups: The groups that may read it today.
        title: The object's title.
    """

    id: str
    revision: int | None
    path: str | None
    access: Literal["embargoed", "restricted", "withdrawn"]
    opens: date | None
    soon: bool
    groups: tuple[str, ...]
    title: str


@dataclass(frozen=True, kw_only=True, slots=True)
class ActivityRow:
    """One thing that someone did.

    Attributes:
        timestamp: When. An imported history keeps its own dates.
        agent: Who.
        action: `create`, `change`, `release`, `purge`, `import`, `restore`, `scan` or `scan-refused`, the type of an
            event, or why gitrepo made a version itself.
        id: The object's system id. None for the scan of content for a new object.
        version: The version concerned, if it was one.
        revision: The revision concerned, if it was one.
        message: What they said of it.
    """

    timestamp: datetime
    agent: str
    action: str
    id: str | None
    version: int | None
    revision: int | None
    message: str
