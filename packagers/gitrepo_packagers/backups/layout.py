"""The files of a backup, and the documents among them. docs/reference/backups.md describes them."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple
from urllib.parse import unquote

from gitrepo_store import InputError
from gitrepo_store.disk.layout import BACKUP_SUMMARY, safe_name
from gitrepo_store.model.ids import check_id

from ..formats.aip.layout import SUFFIX
from ..formats.aip.supplement import SUPPLEMENT_FORMAT, SupplementName

SUMMARY = BACKUP_SUMMARY
SETTINGS = "gitrepo.toml"
CATALOGUE = "catalogue.jsonl"
IDS = "ids.jsonl"
TOMBSTONES = "tombstones.jsonl"
TOKENS = "state/tokens.json"
ROLES = "state/roles.json"
STATISTICS = "state/statistics.sqlite"
AIPS = "aips"
DISPLACED = "displaced"
PROGRESS = "progress"
LAST_WRITE = "last-write.txt"
EARLIER_SETTINGS = "earlier-settings"
# A backup has format 2 only while it is incremental or keeps a purged object, which a reader of format 1 would miss.
NEWEST_FORMAT = SUPPLEMENT_FORMAT

README = """\
This folder is the backup of a gitrepo store. To rebuild the store:

    gitrepo restore THIS-FOLDER --store NEW-FOLDER

You do not need gitrepo to read it. aips/NAMESPACE/XX/NAME.aip.zip holds every version of the object
NAMESPACE:NAME. In these names, %xx stands for the character with that hexadecimal code. Each zip is a
BagIt bag, with a text that explains how to rebuild any version by hand. Files named
NAME.*.supplement.zip, if there are any, hold the object's newer versions. An AIP whose id is in
tombstones.jsonl was purged, and only waits to be erased.

    backup.json        whose backup this is, its date, and the next serial to mint
    gitrepo.toml       the store's configuration
    earlier-settings/  each configuration that it had before
    catalogue.jsonl    the size and SHA-256 of each AIP and supplement
    ids.jsonl          the handles and other ids that were given out
    tombstones.jsonl   the objects that were erased
    last-write.txt     when the store was last written, to check a new computer's clock against
    state/             the roles, and the web server's tokens and statistics
    displaced/         AIPs that were set aside, which a restore leaves out

It holds drafts and restricted content: guard it as you do the store.
"""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """backup.json.

    date: when the last run that finished began. running: a later run has begun, and may have replaced any file.
    files: the SHA-256 of each file that is copied from the store.
    failed: objects whose present state the last run could not save.
    incremental: a large object's change is written as a supplement.
    sha256: of this document without it.
    """

    format: int
    store_id: str
    namespace: str
    date: datetime | None = None
    running: bool = False
    next_serial: int = 0
    files: Mapping[str, str] = field(default_factory=dict)
    failed: tuple[str, ...] = ()
    incremental: bool = False
    sha256: str = ""


@dataclass(frozen=True, kw_only=True)
class ListedFile:
    name: str
    size: int
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A line of the catalogue.

    refs: what the AIP and its supplements restore together. size, sha256: of the AIP alone.
    members: all that any version listed. parents: those that the latest one names.
    spent: supplements that nothing needs any more, and that have yet to be removed.
    until: the object was purged, and is kept until then.
    """

    id: str
    refs: Mapping[str, str]
    size: int
    sha256: str
    members: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
    supplements: tuple[ListedFile, ...] = ()
    spent: tuple[str, ...] = ()
    until: datetime | None = None

    def series(self) -> SupplementName:
        """What the names of this AIP's supplements have in common."""
        named = SupplementName.parse(self.supplements[0].name) if self.supplements else None
        return named or SupplementName.first(aip_name(self.id), self.refs)

    def describes(self, files: "Files") -> bool:
        """Whether the AIP and the supplements of its series are there as listed, going by their sizes."""
        if not files.supplements:
            return files.size == self.size and not self.supplements
        present = {name: files.supplements[name] for name in in_series(files.usable(self), self.series())}
        return files.size == self.size and present == {each.name: each.size for each in self.supplements}


class Files(NamedTuple):
    """What lies under aips/ of one object: the size of its AIP if that is there, and of each supplement by name."""

    size: int | None = None
    supplements: Mapping[str, int] = {}

    def total(self) -> int:
        return (self.size or 0) + sum(self.supplements.values())

    def usable(self, listed: Entry | None) -> list[str]:
        return [name for name in self.supplements if not (listed and name in listed.spent)]

    def expected(self, listed: Entry | None) -> tuple[str, ...]:
        """The supplements that are there, or should be."""
        return tuple({*self.usable(listed), *(each.name for each in (listed.supplements if listed else ()))})


NO_FILES = Files()


def in_series(names: Iterable[str], series: SupplementName) -> dict[str, int]:
    """The number of each supplement that continues one AIP."""
    parsed = {name: SupplementName.parse(name) for name in names}
    return {name: parts.number for name, parts in parsed.items() if parts and parts[:2] == series[:2]}


def needs_format_2(line: bytes) -> bool:
    """Of a line of the catalogue. It holds no free text, so there is no need to parse it."""
    return any(key in line for key in (b'"supplements":', b'"spent":', b'"until":'))


def aip_name(object_id: str) -> str:
    namespace, _, name = object_id.partition(":")
    shard = hashlib.sha256(object_id.encode()).hexdigest()[:2]
    return f"{AIPS}/{safe_name(namespace)}/{shard}/{safe_name(name)}{SUFFIX}"


def aip_id(name: str) -> str | None:
    """The reverse of `aip_name`, or None for any other file."""
    parts = name.removesuffix(SUFFIX).split("/")
    try:
        object_id = check_id(unquote(f"{parts[1]}:{parts[-1]}"))
    except (InputError, IndexError):
        return None
    return object_id if aip_name(object_id) == name else None


def displaced_name(name: str, sha256: str, until: datetime | None = None) -> str:
    """For an AIP or a supplement. `sha256` tells one history that is set aside from another.

    `until` is the end of the grace period of one from before a redaction.
    """
    stem, _, rest = name.removeprefix(AIPS).partition(".")
    return f"{DISPLACED}{stem}.{sha256[:16]}{f'-until-{until:%Y%m%dT%H%M%SZ}' if until else ''}.{rest}"


def kept_until(name: str) -> datetime | None:
    with suppress(ValueError):
        if match := re.search(r"\.[0-9a-f]{16}-until-([0-9]{8}T[0-9]{6}Z)\.", name):
            return datetime.fromisoformat(match[1])
    return None


def owner_of(name: str) -> str | None:
    """The object whose content a file holds: an AIP or supplement, one set aside, or what an upload left."""
    folder, _, file = name.rpartition("/")
    stem = file.removeprefix(".gitrepo-").partition(".")[0]
    return aip_id(f"{AIPS}/{folder.partition('/')[2]}/{stem}{SUFFIX}")


def file_digest(path: str) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
