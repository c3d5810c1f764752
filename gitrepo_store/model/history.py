"""An object's history: the neutral value between the store and the packagers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain
from typing import Literal

from .codec import check_readable
from .files import File, FileFormat
from .members import Splice
from .policies import FilePolicy, Policy

FORMAT = 1
# Only what a redaction or the withdrawal of one revision has touched is written in this format.
NEWEST_FORMAT = 2
# In the details of a lock: the identity that holds it, unless that is the operator.
SUBJECT = "subject"

# Why gitrepo made a version itself. `draft` carries a draft on after a `cascade` or `embargo` revision.
SystemKind = Literal["cascade", "embargo", "draft", "pins", "supply"]
# What an import does where the object exists.
Existing = Literal["update", "keep", "replace", "new"]


@dataclass(frozen=True, kw_only=True)
class Description:
    """What a version says about the object itself.

    Attributes:
        label: A short name, shown where the object has no title.
        owner: Who is responsible for it. This gives nobody any right.
        state: Fedora's state. It hides nothing.
        content_model: The name of the model that says what a valid version needs. One that gitrepo.toml does not
            declare requires nothing.
        container: Whether it may have members.
        cascade: Whether a member's release gives this container a new revision.
        policy: Who may read the object. None restricts nothing, and an empty tuple admits nobody.
        aliases: Other identifiers that resolve to the object, such as an OCFL id.
        fingerprints: Digests of imported sources that carry no id or no dates, so that none is imported twice.
        copy_of: The id of the original, if this object came from a public export.
        properties: Further facts, by name.
        source: An importer's notes, which are never public.
    """

    label: str = ""
    owner: str = ""
    state: Literal["active", "inactive", "deleted"] = "active"
    content_model: str | None = None
    container: bool = False
    cascade: bool = True
    policy: Policy = None
    aliases: tuple[str, ...] = ()
    fingerprints: tuple[str, ...] = ()
    copy_of: str | None = None
    properties: Mapping[str, str] = field(default_factory=dict)
    source: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Changes:
    """How a version differs from the one before. It is false if nothing does.

    Attributes:
        description: The whole new description. None if it stays.
        files: The added and changed files, by path. None removes one.
        records: The added and changed metadata records, by name. None removes one.
        policies: The added and changed policies of files, by path. None removes one.
        members: The changes to the list of members, in order of position.
    """

    description: Description | None = None
    files: Mapping[str, File | None] = field(default_factory=dict)
    records: Mapping[str, File | None] = field(default_factory=dict)
    policies: Mapping[str, FilePolicy | None] = field(default_factory=dict)
    members: tuple[Splice, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.description or self.files or self.records or self.policies or self.members)


def only_policies(changes: Changes, before: Description) -> bool:
    described = replace(changes.description or before, policy=before.policy) != before
    return not (described or changes.files or changes.records or changes.members)


def check_types(changes: Changes) -> None:
    """Values come from callers' code, and a version that cannot be read back could never be mended."""
    check_readable(replace(changes, files={}, records={}), "The new version")
    for path, file in chain(changes.files.items(), changes.records.items()):
        if file is not None and not _is_plainly_typed(file):
            check_readable(file, f"The entry {path!r}")


def _is_plainly_typed(file: File) -> bool:
    """A quick look, since a version may have a hundred thousand files."""
    texts = (file.media_type, file.label, *file.digests.values(), *file.properties.values(), *file.source.values())
    return (
        file.storage in ("blob", "lfs")
        and (type(file.size), type(file.sha256), type(file.internal), file.url) == (int, str, bool, None)
        and (file.modified is None or type(file.modified) is datetime)
        and (file.bundle is None or type(file.bundle) is str)
        and set(map(type, texts)) == {str}
    )


@dataclass(frozen=True, kw_only=True)
class Version:
    """One step in an object's history.

    Attributes:
        number: Its place in the history, counted from 1.
        timestamp: When it was made.
        author: Who made it. Empty in a public history that hides submitters.
        message: What its author said of it.
        format: The disk format in which it is written. Give `FORMAT` for a new one. A redaction raises it.
        system: Why gitrepo made it itself: `cascade` follows a member's release, `embargo` lifts one, `draft` carries
            a draft on after either, `pins` records the members' revisions, and `supply` fills in missing content.
            None if a person made it.
        changes: How it differs from the version before, or for the first from an empty object.
    """

    number: int
    timestamp: datetime
    author: str
    message: str
    format: int
    system: SystemKind | None = None
    changes: Changes = field(default_factory=Changes)


def format_for(changes: Changes, before: Version | None) -> int:
    """A version has the newest format from the first redacted entry on, so that no older gitrepo builds on it."""
    entries = chain(changes.files.values(), changes.records.values())
    is_redacted = any(file and file.storage == "redacted" for file in entries)
    return max(NEWEST_FORMAT if is_redacted else FORMAT, before.format if before else 0)


@dataclass(frozen=True, kw_only=True)
class Revision:
    """The release of a version.

    Attributes:
        number: Its place among the object's revisions, counted from 1.
        version: The number of the version that was released.
        timestamp: When it was released.
        agent: Who released it. Empty if the caller may not see submitters.
        message: What they said of the release.
        pids: Ids that mean this revision for ever, as `hdl:...` or `doi:...`. The first is the one to cite.
        floating: Ids that mean the latest revision.
        base: The handle from which those of later revisions are derived, such as "12345/6".
        forced: Made by a cascade or a lifted embargo, and so no verdict on a draft under review.
    """

    number: int
    version: int
    timestamp: datetime
    agent: str
    message: str = ""
    pids: tuple[str, ...] = ()
    floating: tuple[str, ...] = ()
    base: str | None = None
    forced: bool = False


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something that happened to an object without making a version.

    Attributes:
        type: The store acts on submit, revise, withdraw, reinstate, reinstate-revision, lock, unlock, supply, redact,
            readmit, sign and timestamp, and keeps any other, such as audit. `View.events` also gives each revision as
            a release. A withdraw with a `revision` among its details concerns that revision alone.
        version: The number of the version concerned, as a rule the latest at the time.
        timestamp: When it happened.
        agent: Who did it. Empty if the caller may not see submitters.
        message: What they said, such as the reason for a withdrawal.
        details: Further facts that depend on the type, such as the `revision` and `pid` of a release.
    """

    type: str
    version: int
    timestamp: datetime
    agent: str
    message: str = ""
    details: Mapping[str, str] = field(default_factory=dict)


def supplied_content(event: Event) -> File | None:
    """The bytes that a `supply` event gives to the missing files whose URL is `details["url"]`."""
    size = event.details.get("size", "")
    if event.type != "supply" or not (size.isascii() and size.isdigit() and len(size) < 20):
        return None
    return File(storage="lfs", size=int(size), sha256=event.details.get("sha256"), url=event.details.get("url"))


class Supplies(dict[str | None, File]):
    """The content that events have supplied, by the URL of the missing files."""

    def __init__(self, events: Iterable[Event]) -> None:
        super().__init__((file.url, file) for file in map(supplied_content, events) if file)

    def fill(self, file: File) -> File:
        """`file` with its bytes, if it was missing and they came later."""
        content = self.get(file.url) if file.storage == "missing" else None
        return replace(file, storage="lfs", size=content.size, sha256=content.sha256, url=None) if content else file


@dataclass(frozen=True, kw_only=True)
class History:
    """Everything about one object, oldest first.

    Attributes:
        id: The object's system id. None lets the store mint one.
        versions: Each with its changes from the one before. `State.at` adds them up.
        read: Called with a SHA-256, it gives that content in chunks.
        revisions: The releases of those versions.
        events: What else happened to the object.
        refs: The git ids that an import must reach, by ref. Empty for a source that gitrepo did not write.
        public: It holds only what the public may see, so it imports as a marked copy. Version numbers may have gaps.
        formats: What `identify` has found of its contents, by SHA-256. They are no part of the history itself.
    """

    id: str | None
    versions: tuple[Version, ...]
    read: Callable[[str], Iterator[bytes]] = field(compare=False, repr=False)
    revisions: tuple[Revision, ...] = ()
    events: tuple[Event, ...] = ()
    refs: Mapping[str, str] = field(default_factory=dict)
    public: bool = False
    formats: Mapping[str, FileFormat] = field(default_factory=dict, compare=False)

    @property
    def withdrawal(self) -> Event | None:
        """The event that withdrew the object, or the last of its revisions, unless it was reinstated since."""
        return final_withdrawal(self.events, any_stands=bool(self.standing))

    @property
    def standing(self) -> tuple[Revision, ...]:
        """The revisions, without those that were withdrawn one by one."""
        withdrawn = withdrawn_revisions(self.events)
        return tuple(revision for revision in self.revisions if revision.number not in withdrawn)

    def withdrawal_of(self, version: int) -> Event | None:
        """Find what keeps one version from the public.

        Args:
            version: The version's number.

        Returns:
            The withdrawal of the object or of that version's revision, if there is one.
        """
        number = next((revision.number for revision in self.revisions if revision.version == version), 0)
        return self.withdrawal or withdrawn_revisions(self.events).get(number)

    def contents(self) -> dict[str, File]:
        """Find each distinct content of the files and records, and any that an event supplied.

        Returns:
            By SHA-256 and in order of first use, the entry that first holds it.
        """
        found: dict[str, File] = {}
        changed = (
            file
            for version in self.versions
            for entries in (version.changes.records, version.changes.files)
            for _, file in sorted(entries.items())
        )
        for file in (*changed, *map(supplied_content, self.events)):
            if file is not None and file.sha256 is not None:
                found.setdefault(file.sha256, file)
        return found


def active_event(events: Sequence[Event], begins: str, ends: str) -> Event | None:
    """The last event of type `begins`, unless one of type `ends` followed it."""
    last = next((event for event in reversed(events) if event.type in (begins, ends)), None)
    return last if last is not None and last.type == begins else None


def revision_of(event: Event) -> int | None:
    """The number of the one revision that an event concerns, if it names one."""
    text = event.details.get("revision", "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def object_withdrawal(events: Sequence[Event]) -> Event | None:
    """The event that withdrew the whole object, unless it was reinstated since."""
    return active_event([event for event in events if "revision" not in event.details], "withdraw", "reinstate")


def withdrawn_revisions(events: Iterable[Event]) -> dict[int, Event]:
    """By its number, the event that withdrew each revision, in the order of those events.

    That is a `withdraw` too, so that a gitrepo which knows only format 1 shows less of the object, and not more.
    """
    found: dict[int, Event] = {}
    for event in events:
        if event.type in ("withdraw", "reinstate-revision") and (number := revision_of(event)):
            found.pop(number, None)
            found |= {number: event} if event.type == "withdraw" else {}
    return found


def final_withdrawal(events: Sequence[Event], *, any_stands: bool) -> Event | None:
    """The event after which the public had nothing left to see."""
    return object_withdrawal(events) or (
        None if any_stands else next(reversed(withdrawn_revisions(events).values()), None)
    )


def format_of(history: History) -> int:
    """The oldest format in which a document can state the history."""
    return (
        NEWEST_FORMAT
        if withdrawn_revisions(history.events)
        else max((v.format for v in history.versions), default=FORMAT)
    )
