"""The files of a backup, and the documents among them. docs/reference/backups.md describes them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import unquote

from gitrepo_store import InputError
from gitrepo_store.disk.layout import BACKUP_SUMMARY, safe_name
from gitrepo_store.model.ids import check_id

SUMMARY = BACKUP_SUMMARY
SETTINGS = "gitrepo.toml"
CATALOGUE = "catalogue.jsonl"
IDS = "ids.jsonl"
TOMBSTONES = "tombstones.jsonl"
TOKENS = "state/tokens.json"
STATISTICS = "state/statistics.sqlite"
AIPS = "aips"
DISPLACED = "displaced"
PROGRESS = "progress"
_SUFFIX = ".aip.zip"

README = """\
This folder is the backup of a gitrepo store. To rebuild the store:

    gitrepo restore THIS-FOLDER --store NEW-FOLDER

You do not need gitrepo to read it. aips/NAMESPACE/XX/NAME.aip.zip holds every version of the object
NAMESPACE:NAME. In these names, %xx stands for the character with that hexadecimal code. Each zip is a
BagIt bag, with a text that explains how to rebuild any version by hand.

    backup.json        whose backup this is, its date, and the next serial to mint
    gitrepo.toml       the store's configuration
    catalogue.jsonl    the size and SHA-256 of each AIP
    ids.jsonl          the handles and other ids that were given out
    tombstones.jsonl   the objects that were erased
    state/             the web server's tokens and statistics
    displaced/         AIPs that were set aside, which a restore leaves out

It holds drafts and restricted content: guard it as you do the store.
"""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """backup.json.

    date: when the last run that finished began. running: a later run has begun, and may have replaced any file.
    files: the SHA-256 of each file that is copied from the store.
    failed: objects whose present state the last run could not save.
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
    sha256: str = ""


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A line of the catalogue. members: all that any version listed. parents: those that the latest one names."""

    id: str
    refs: Mapping[str, str]
    size: int
    sha256: str
    members: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()


def aip_name(object_id: str) -> str:
    namespace, _, name = object_id.partition(":")
    shard = hashlib.sha256(object_id.encode()).hexdigest()[:2]
    return f"{AIPS}/{safe_name(namespace)}/{shard}/{safe_name(name)}{_SUFFIX}"


def aip_id(name: str) -> str | None:
    """The reverse of `aip_name`, or None for any other file."""
    parts = name.removesuffix(_SUFFIX).split("/")
    try:
        object_id = check_id(unquote(f"{parts[1]}:{parts[-1]}"))
    except (InputError, IndexError):
        return None
    return object_id if aip_name(object_id) == name else None


def displaced_name(object_id: str, sha256: str) -> str:
    return f"{DISPLACED}{aip_name(object_id).removeprefix(AIPS).removesuffix(_SUFFIX)}.{sha256[:16]}{_SUFFIX}"


def owner_of(name: str) -> str | None:
    """The object whose content a file holds: its AIP, one that was set aside, or what an upload left."""
    folder, _, file = name.rpartition("/")
    stem = file.removeprefix(".gitrepo-").partition(".")[0]
    return aip_id(f"{AIPS}/{folder.partition('/')[2]}/{stem}{_SUFFIX}")


def file_digest(path: str) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
