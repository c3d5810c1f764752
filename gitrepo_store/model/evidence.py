"""The results of redacting, signing and identifying. The command line prints these under the same names as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from .files import FileFormat
from .results import Fault


@dataclass(frozen=True, kw_only=True)
class Redaction:
    """What a redaction reached, or would reach.

    Attributes:
        id: The object's system id.
        kind: What was named: a `file`, a `record`, or the `value` of a field.
        name: The path, or the name of the record or the field.
        timestamp: When it was done. None for a dry run, and where nothing was left to erase.
        paths: Every name under which a file's content is erased.
        records: The records that are erased.
        reworded: What only loses the name or the value.
        hidden: For each name that is removed, the one that its tombstone has instead.
        contents: How many distinct contents are erased.
        bytes: Their size.
        versions: The versions that lose something.
        revisions: The revisions among them.
        git_ids: The new git id of each version, revision and event whose id changes, by its old one.
        displaced: The histories in state/displaced that lose something too.
        discarded: Those that cannot be read, and so are erased whole.
        others: The other objects that hold the same content, or whose latest version has the same value.
        remains: Where the name or value still occurs, and files that may repeat the content. Look at each.
    """

    id: str
    kind: Literal["file", "record", "value"]
    name: str
    timestamp: datetime | None = None
    paths: tuple[str, ...] = ()
    records: tuple[str, ...] = ()
    reworded: tuple[str, ...] = ()
    hidden: Mapping[str, str] = field(default_factory=dict)
    contents: int = 0
    bytes: int = 0
    versions: tuple[int, ...] = ()
    revisions: tuple[int, ...] = ()
    git_ids: Mapping[str, str] = field(default_factory=dict)
    displaced: tuple[str, ...] = ()
    discarded: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    remains: tuple[str, ...] = ()

    @property
    def reaches_anything(self) -> bool:
        """False where nothing was left to erase."""
        return bool(self.git_ids or self.displaced or self.discarded)


@dataclass(frozen=True, kw_only=True)
class Signature:
    """One signature of one revision, as it is stored. Only `verify` says whether it holds.

    Attributes:
        id: The object's system id.
        revision: The revision's number.
        key: The key's fingerprint, as `ssh-keygen -l` prints it.
        timestamp: When it was made, by this store's own clock.
        agent: Who made it.
        statement: The text that was signed.
        signature: The signature, as `ssh-keygen -Y sign` writes one.
        stamps: Each reply of a timestamp authority for it, in base64.
    """

    id: str
    revision: int
    key: str
    timestamp: datetime
    agent: str
    statement: str
    signature: str
    stamps: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Signing:
    """What a run of `sign` did.

    Attributes:
        key: The key's fingerprint.
        signed: How many revisions it signed.
        unchanged: How many this key had signed already.
        stamped: How many timestamps it added.
        faults: The objects that are damaged, and the revisions that no longer match an earlier signature.
    """

    key: str
    signed: int = 0
    unchanged: int = 0
    stamped: int = 0
    faults: tuple[Fault, ...] = ()


@dataclass(frozen=True, kw_only=True)
class IdentifiedFile:
    """One content of one object, and its format.

    Attributes:
        id: The object's system id.
        path: The last name that it had with this extension.
        sha256: Its digest.
        current: The latest version holds it.
        format: What it was found to be.
    """

    id: str
    path: str
    sha256: str
    current: bool
    format: FileFormat


@dataclass(frozen=True, kw_only=True)
class Identification:
    """What a run of `identify` did.

    Attributes:
        signatures: The program and the signature files that it used.
        identified: How many contents it read.
        known: How many it passed over, since those signatures had been tried on them.
        unknown: How many of both match no format.
        files: Each content of the objects that were named. For the whole store, those whose name belies them.
        faults: The contents that could not be read.
    """

    signatures: str
    identified: int
    known: int
    unknown: int
    files: tuple[IdentifiedFile, ...] = ()
    faults: tuple[Fault, ...] = ()
