"""What lies above and below an object, as far as roles go, and whose deposit it is.

A role passes to a container's floating members, and to what names the container in RELS-EXT, in a latest version or
a latest revision. It does not pass along a fixed member or a descriptive field, which anyone may write.
"""

from collections.abc import Iterable

from .database import LATEST, MEMBER, PARENT, Connection

_BY_TARGET = "FROM triples CROSS JOIN entries e ON e.row = entry WHERE target IN ({0})"
_BY_OWNER = "FROM entries e CROSS JOIN triples ON e.row = entry WHERE e.id IN ({0})"
_LISTS, _NAMES = f"role = {MEMBER}", f"role = {PARENT} AND field IS NULL"
_UP = f"SELECT e.id {_BY_TARGET} AND {_LISTS} UNION SELECT target {_BY_OWNER} AND {_NAMES}"
_DOWN = f"SELECT target {_BY_OWNER} AND {_LISTS} UNION SELECT e.id {_BY_TARGET} AND {_NAMES}"
_AT_ONCE = 450  # an old SQLite takes 999 values


def ancestors(connection: Connection, object_id: str) -> set[str]:
    return _reached(connection, _UP, [object_id])


def descendants(connection: Connection, ids: Iterable[str]) -> set[str]:
    return _reached(connection, _DOWN, ids)


def depositor_of(connection: Connection, object_id: str) -> str | None:
    row = connection.execute(
        f"SELECT depositor FROM entries WHERE id = ? AND scope = {LATEST}", (object_id,)
    ).fetchone()
    return row[0] if row else None


def deposits_of(connection: Connection, subject: str) -> set[str]:
    return {row[0] for row in connection.execute("SELECT id FROM entries WHERE depositor = ?", (subject,))}


def _reached(connection: Connection, step: str, start: Iterable[str]) -> set[str]:
    found: set[str] = set()
    waiting = list(start)
    while waiting:
        batch, waiting[-_AT_ONCE:] = waiting[-_AT_ONCE:], []
        new = {row[0] for row in connection.execute(step.format(",".join("?" * len(batch))), batch * 2)} - found
        found |= new
        waiting += new
    return found
