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
    """One version of an object.

    Attributes:
        id: The object's system id, such as "demo:1".
        version: The version's number, counted from 1.
        commit: The id of its git commit.
        timestamp: When it was made.
        status: Where it stands in review and release.
        message: What its author said of it.
        revision: The number under which it was released. None if it was not.
        pid: The persistent id by which to cite that revision, such as "hdl:12345/1.2", if it has one.
        released: When it was released, if it was.
        author: Who made it. None if the caller may not see submitters.
        system: Why gitrepo made this version itself, as for `packaging.Version`. None if a person made it.
    """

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
    """The version that a reference means now. It also has the attributes of `VersionRecord`.

    Attributes:
        floating: The reference follows the latest version or revision.
        path: The file or record that `info:fedora/PID/DSID` names. None for any other reference.
    """

    floating: bool
    path: str | None


@dataclass(frozen=True, kw_only=True)
class ObjectRecord(VersionRecord):
    """An object in a list or a search, at the latest version that the caller may see.

    It also has the attributes of `VersionRecord`.

    Attributes:
        title: The first dc.title that is not blank, or else the object's label.
        container: Whether it may have members.
    """

    title: str
    container: bool


@dataclass(frozen=True, kw_only=True)
class Details(ObjectRecord):
    """One version, and its place among those that the caller may see. It also has the attributes of `ObjectRecord`.

    Attributes:
        label: A short name, shown where the object has no title.
        owner: Who is responsible for the object. None if the caller may not see submitters.
        state: Fedora's `active`, `inactive` or `deleted`. It hides nothing, and is not the status.
        content_model: The name of the model that says what a valid version needs, if it has one.
        cascade: Whether a member's release gives this container a new revision.
        aliases: Other identifiers that resolve to the object, such as an OCFL id.
        copy_of: The id of the original, if this object came from a public export.
        properties: Further facts about the object, by name.
        valid: Whether `problems` is empty.
        problems: Why the version is not valid. Always empty for a caller who may not see drafts.
        position: Its place among the versions. A sole version counts as the latest.
        previous: The version before it. None if there is none, or the caller may not list the history.
        next: The version after it, likewise.
        latest_version: The newest version that the caller may see.
        latest_revision: The version that was released last, if any was. One withdrawn by itself is passed over.
        pids: Every persistent id that means this revision. Empty for a draft.
        floating: The persistent ids that mean the latest revision.
        locked_by: Who holds the object's lock. None if nobody does, or unless the caller sees drafts and submitters.
        tombstone: When and why the object or this revision was withdrawn, if it is withdrawn now.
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
    """A file, an empty folder or a metadata record in a listing.

    Attributes:
        path: Where it lies in the object, or the name of the record.
        storage: `blob` or `lfs` for bytes in the store, `external` for a URL in place of bytes, `missing` for bytes
            that an import could not find, `folder` for an empty folder, `redacted` for bytes that were erased.
        size: The length in bytes, if known.
        sha256: The digest of the bytes in hex. None if the store holds none.
        media_type: Such as "image/tiff".
        label: A name to show to readers.
        bundle: A DSpace bundle, such as "ORIGINAL".
        modified: The modification time that it arrived with, if any. Or when it was redacted.
        url: Where external content lies, or where missing content was said to lie.
        digests: The checksums that it arrived with, by hashlib's name for the algorithm.
        properties: Further facts about it, by name.
        restricted: A policy keeps the caller out. Then `size`, `sha256`, `modified`, `url`, `digests` and
            `properties` are left empty.
        until: The day on which a restricted file opens to the caller, if it does.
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

    Attributes:
        id: The member's system id.
        parent: The id of the container under which it is listed.
        depth: 1 for a direct member, 2 for a member of that, and so on.
        status: As a version's, or `purged`, `damaged`, `restricted` (a policy keeps the caller out) or `absent` (not
            in this store). The last four, and `withdrawn` for the public, come without a version or a title. Staff also
            see `unpinned`: the member was not released when the container's revision was, and so is no part of it.
        fixed: The container holds it at one version, and does not follow its later ones.
        live: The member names the container as its parent.
        version: The number of the version shown.
        revision: The number of the revision shown or pinned, if there is one.
        pid: The persistent id by which to cite the revision shown.
        title: That version's first dc.title, or else its label.
        container: Whether it may have members of its own.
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
    """The policy of an object or of one of its files, as a version states it.

    Attributes:
        path: The file. None for the object itself.
        grants: Who may read. None restricts nothing, and an empty tuple admits nobody. A caller whom policies bind
            sees only the grants to the public and to their own groups.
    """

    path: str | None
    grants: Policy


@dataclass(frozen=True, kw_only=True)
class Change:
    """One difference between two versions, or between a checkout and its version.

    Attributes:
        part: What sort of thing differs. `object` is a fact of its description, such as the label.
        kind: What happened to it. Only a file can be `renamed`.
        name: Which one: a path, a member's id, a predicate, or the name of a fact, field or record. The object's own
            policy is ".".
        old: Its values before, as text for people. For a renamed file, the former path.
        new: Its values after. For a renamed file, the present path.
        lines: A unified diff without its two header lines, for small text that the caller may read.
    """

    part: Literal["object", "file", "field", "record", "relation", "member", "policy"]
    kind: Literal["added", "removed", "changed", "renamed"]
    name: str
    old: tuple[str, ...] = ()
    new: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CheckoutStatus:
    """How a checkout differs from the version that it came from.

    Attributes:
        id: The object's system id.
        version: The number of the version checked out.
        latest: The number of the newest version.
        outdated: Someone has made a version since the one checked out.
        public: The checkout was made from a filtered view, and so may lack files.
        changes: The files that were added, removed, changed or renamed in the folder.
    """

    id: str
    version: int
    latest: int
    outdated: bool
    public: bool
    changes: tuple[Change, ...]


@dataclass(frozen=True, kw_only=True)
class Datestamp:
    """When the public view of an object last changed, for harvesters.

    Attributes:
        id: The object's system id.
        changed: The moment of that change. Arriving in this store counts, and so does a policy that opens or closes.
        record: Its latest revision. None once it is withdrawn, purged or closed to the caller.
        containers: The ids of the containers that list it or that it names, as far as the caller may see them.
    """

    id: str
    changed: datetime
    record: ObjectRecord | None
    containers: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Something found wrong in a store or a backup.

    Attributes:
        id: The object concerned. None for a fault of the store or the backup itself.
        problem: What is wrong, for people. Its wording may change.
        versions: The numbers of the versions affected, if known.
        path: The file concerned, if the fault lies in one.
        kind: `damage`, which a repair may heal. A check of signatures also finds revisions that are `unsigned` or
            `rewritten`, and `unredacted` is content that a redaction erased and that is here again.
    """

    id: str | None
    problem: str
    versions: tuple[int, ...] = ()
    path: str | None = None
    kind: Literal["damage", "unsigned", "rewritten", "unredacted"] = "damage"


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What a check of stored data found.

    Attributes:
        objects: How many objects were checked.
        bytes: How much content was read.
        faults: What is wrong. Empty if all that was checked is sound.
        repaired: What was wrong and has been mended, such as a damaged index.
        remaining: How many objects the time limit left for the next run.
        signed: How many revisions were found to be as one of the given signers signed them.
    """

    objects: int
    bytes: int
    faults: tuple[Fault, ...]
    repaired: tuple[Fault, ...] = ()
    remaining: int = 0
    signed: int = 0


@dataclass(frozen=True, kw_only=True)
class Compaction:
    """What repacking achieved.

    Attributes:
        objects: How many objects were compacted.
        before: The bytes that the repositories took before.
        after: The bytes that they take now.
        faults: One for each object that is too damaged to repack.
    """

    objects: int
    before: int
    after: int
    faults: tuple[Fault, ...] = ()
