"""What the store answers with. The command line prints these under the same names as JSON."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from ..tombstone import Tombstone
from .files import Storage
from .history import SystemKind
from .policies import Policy
from .status import Status

# Called with the amount done since the last call, and the total if it is known. Threads may call it.
Progress = Callable[[int, int | None], None]
# What an import did with one source.
Outcome = Literal[
    "created", "copied", "updated", "supplied", "replaced", "unchanged", "ahead", "skipped", "ignored", "failed"
]


@dataclass(frozen=True, kw_only=True)
class VersionRecord:
    """One version. `revision`, `pid` and `released` are None unless released; `author` when it is hidden."""

    id: str
    version: int
    commit: str
    timestamp: datetime
    status: Status
    message: str
    revision: int | None
    pid: str | None
    released: datetime | None
    author: str | None
    system: SystemKind | None


@dataclass(frozen=True, kw_only=True)
class Resolution(VersionRecord):
    """The version that a reference means now.

    floating: the reference follows the latest version or revision.
    path: the file or record that `info:fedora/PID/DSID` names.
    """

    floating: bool
    path: str | None


@dataclass(frozen=True, kw_only=True)
class ObjectRecord(VersionRecord):
    """The latest version that the caller may see, as lists and searches give it."""

    title: str
    container: bool


@dataclass(frozen=True, kw_only=True)
class Details(ObjectRecord):
    """One version, and its place among those that the caller may see.

    problems: why the version is not valid.
    position: a sole version counts as the latest.
    pids: every id that means this revision. floating: those that mean the latest revision.
    """

    label: str
    owner: str | None
    state: str
    content_model: str | None
    cascade: bool
    aliases: tuple[str, ...]
    copy_of: str | None
    properties: Mapping[str, str]
    valid: bool
    problems: tuple[str, ...]
    position: Literal["original", "intermediate", "latest"]
    previous: VersionRecord | None
    next: VersionRecord | None
    latest_version: VersionRecord
    latest_revision: VersionRecord | None
    pids: tuple[str, ...]
    floating: tuple[str, ...]
    locked_by: str | None
    tombstone: Tombstone | None


@dataclass(frozen=True, kw_only=True)
class FileRecord:
    """A file or metadata record in a listing.

    restricted: a policy keeps the caller out, so nothing about the content is given.
    until: the day on which it opens to the caller, if it does.
    """

    path: str
    storage: Storage
    size: int | None = None
    sha256: str | None = None
    media_type: str = ""
    label: str = ""
    bundle: str | None = None
    modified: datetime | None = None
    url: str | None = None
    digests: Mapping[str, str] = field(default_factory=dict)
    properties: Mapping[str, str] = field(default_factory=dict)
    restricted: bool = False
    until: date | None = None


@dataclass(frozen=True, kw_only=True)
class MemberRecord:
    """A member, at the version that its container shows.

    status: as a version's, or `purged`, `restricted` (a policy keeps the caller out) or `absent` (not in
        this store). The last three, and `withdrawn` for the public, come without a title. Staff also see
        `unpinned`: the member was not released when the container's revision was, and so is no part of it.
    live: the member names the container as its parent. depth: 1 for a direct member.
    """

    id: str
    parent: str
    depth: int
    status: str
    fixed: bool
    live: bool
    version: int | None = None
    revision: int | None = None
    pid: str | None = None
    title: str = ""
    container: bool = False


@dataclass(frozen=True, kw_only=True)
class PolicyRecord:
    """The policy of the object (`path` is None) or of a file, as a version states it."""

    path: str | None
    grants: Policy


@dataclass(frozen=True, kw_only=True)
class Change:
    """One difference between two versions, or between a checkout and its version.

    part: what `name` names. old, new: its values; for a renamed file, `old` is the former path.
    lines: a unified diff, for text.
    """

    part: Literal["object", "file", "field", "record", "relation", "member", "policy"]
    kind: Literal["added", "removed", "changed", "renamed"]
    name: str
    old: tuple[str, ...] = ()
    new: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CheckoutStatus:
    """`outdated`: someone has made a version since the one checked out."""

    id: str
    version: int
    latest: int
    outdated: bool
    public: bool
    changes: tuple[Change, ...]


@dataclass(frozen=True, kw_only=True)
class Datestamp:
    """When the public view of an object last changed, for harvesters. `record` is None once it is gone."""

    id: str
    changed: datetime
    record: ObjectRecord | None
    containers: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Something that `verify` found wrong. `id` is None for a fault of the store itself."""

    id: str | None
    problem: str
    versions: tuple[int, ...] = ()
    path: str | None = None


@dataclass(frozen=True, kw_only=True)
class Verification:
    """objects, bytes: what was read. remaining: objects that the time limit left for the next run."""

    objects: int
    bytes: int
    faults: tuple[Fault, ...]
    repaired: tuple[Fault, ...] = ()
    remaining: int = 0


@dataclass(frozen=True, kw_only=True)
class Compaction:
    """The bytes that the repositories took before and after, and the objects too damaged to repack."""

    objects: int
    before: int
    after: int
    faults: tuple[Fault, ...] = ()
