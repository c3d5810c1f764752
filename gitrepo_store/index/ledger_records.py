"""The ledger as tables, so that one object or key can be looked up without reading it all."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime

from ..disk.ledger import Entry, LedgerRecord, Position
from ..model.times import format_time, parse_time
from .database import Connection, Unusable, checksum


def read_ledger_record(connection: Connection, object_id: str) -> LedgerRecord | None:
    query = "SELECT refs, planned, revision, purged, checksum FROM accounts WHERE id = ?"
    row = connection.execute(query, (object_id,)).fetchone()
    if row and checksum((object_id, *row[:4])) != row[4]:
        raise Unusable
    return row and LedgerRecord(json.loads(row[0]), row[1] and json.loads(row[1]), row[2], bool(row[3]))


def check_ledger_records(connection: Connection) -> None:
    if any(checksum(row[:-1]) != row[-1] for row in connection.execute("SELECT * FROM accounts")):
        raise Unusable


def read_claim(connection: Connection, key: str) -> str | None:
    row = connection.execute("SELECT id FROM claims WHERE key = ?", (_stored(key),)).fetchone()
    return str(row[0]) if row else None


def owners_in_any_case(connection: Connection, key: str) -> set[str]:
    """The objects that have claimed `key`, or one that differs from it only in the case of ASCII letters."""
    return {row[0] for row in connection.execute("SELECT id FROM claims WHERE lower(key) = lower(?)", (_stored(key),))}


def all_claims(connection: Connection) -> Iterator[tuple[str, str]]:
    """Every id with each of its keys, ordered by id."""
    for object_id, key in connection.execute("SELECT id, key FROM claims ORDER BY id, key"):
        yield object_id, key.decode("utf-8", "surrogatepass")


def claims_of(connection: Connection, object_id: str) -> list[str]:
    rows = connection.execute("SELECT key FROM claims WHERE id = ? ORDER BY key DESC", (object_id,))
    return [key.decode("utf-8", "surrogatepass") for (key,) in rows]


def claims_from(connection: Connection, start: str) -> dict[str, str]:
    """The keys that begin so, each with its object."""
    bounds = (_stored(start), _stored(start) + b"\xff")
    rows = connection.execute("SELECT key, id FROM claims WHERE key > ? AND key < ?", bounds)
    return {key.decode("utf-8", "surrogatepass"): object_id for key, object_id in rows}


def claimants(connection: Connection, start: str) -> set[str]:
    """The objects that have claimed a key which begins so."""
    return set(claims_from(connection, start).values())


def expected(connection: Connection) -> list[str]:
    """The objects that should have a repository or a tombstone."""
    return [row[0] for row in connection.execute("SELECT id FROM accounts WHERE refs != '{}' OR purged")]


def living(connection: Connection) -> list[str]:
    """The objects that should have a repository."""
    return [row[0] for row in connection.execute("SELECT id FROM accounts WHERE refs != '{}'")]


def purged(connection: Connection) -> list[str]:
    return [row[0] for row in connection.execute("SELECT id FROM accounts WHERE purged")]


def own_prefixes(connection: Connection, namespace: str) -> set[str]:
    """The prefixes of the handles that are numbered as their objects are, as the store's own are."""
    query = "SELECT key, id FROM claims WHERE key > ? AND key < ?"
    handles = (
        (key.decode("utf-8", "replace")[4:], name) for key, name in connection.execute(query, (b"hdl:", b"hdl;"))
    )
    split = ((*handle.partition("/")[::2], name) for handle, name in handles)
    return {prefix for prefix, suffix, name in split if name == f"{namespace}:{suffix}"}


def last_arrival(connection: Connection) -> datetime | None:
    """When a change last reached the public."""
    (moment,) = connection.execute("SELECT max(at) FROM arrivals").fetchone()
    return parse_time(moment) if moment else None


def unsettled(connection: Connection) -> list[str]:
    return [row[0] for row in connection.execute("SELECT id FROM accounts WHERE planned IS NOT NULL")]


def apply_entries(connection: Connection, entries: Iterable[Entry], end: Position) -> dict[str, LedgerRecord]:
    """Follow the ledger up to `end`. Returns the records that changed."""
    records: dict[str, LedgerRecord] = {}
    claims, arrivals = [], []
    serial = 0
    for entry in entries:
        serial = max(serial, entry.next)
        if entry.kind not in ("start", "mint"):
            before = records.get(entry.id) or read_ledger_record(connection, entry.id) or LedgerRecord()
            records[entry.id] = before.after(entry)
            claims += [(_stored(key), entry.id) for key in entry.keys]
        if entry.arrived:
            arrivals.append((entry.id, format_time(entry.arrived)))
    connection.executemany("INSERT OR REPLACE INTO arrivals VALUES (?, ?)", arrivals)
    connection.executemany("INSERT OR IGNORE INTO claims VALUES (?, ?)", claims)
    rows = (
        (name, json.dumps(a.refs), None if a.planned is None else json.dumps(a.planned), a.revision, a.purged)
        for name, a in records.items()
    )
    connection.executemany("INSERT OR REPLACE INTO accounts VALUES (?,?,?,?,?,?)", ((*r, checksum(r)) for r in rows))
    connection.execute("UPDATE position SET ledger = ?, offset = ?, next = max(next, ?)", (*end, serial))
    return records


def _stored(key: str) -> bytes:
    return key.encode("utf-8", "surrogatepass")
