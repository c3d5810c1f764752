"""Ledger keys that say what became of an object's history.

Keys are only ever added, and pass between a store and its backups. So each learns what the other has forgotten.
"""

from collections.abc import Iterable

from ..tombstone import Tombstone
from .times import format_time


def lost_version_key(object_id: str, number: int) -> str:
    """A version with this number existed, so no other may have it."""
    return f"lost:{object_id} {number}"


def purged_key(tombstone: Tombstone, oid: str) -> str:
    """This purge erased the version, revision or event with this git id."""
    return f"purged:{_name(tombstone)} {oid}"


def undone_key(tombstone: Tombstone) -> str:
    return f"undone:{_name(tombstone)}"


def purged_oids(keys: Iterable[str], tombstone: Tombstone) -> set[str]:
    start = purged_key(tombstone, "")
    return {key.removeprefix(start) for key in keys if key.startswith(start)}


def _name(tombstone: Tombstone) -> str:
    """An id may be purged twice: after an undoing, or in two copies of a store."""
    return f"{tombstone.id} {format_time(tombstone.timestamp)}"
