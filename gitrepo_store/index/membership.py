"""The links between containers and members, whoever may see them."""

from .database import FIXED_MEMBER, LATEST, MEMBER, PARENT, PUBLIC, Connection

_FROM_TARGET = "FROM triples CROSS JOIN entries e ON e.row = entry WHERE target = ?"
_FROM_OWNER = "FROM entries e CROSS JOIN triples ON e.row = entry WHERE e.id = ?"


def above(connection: Connection, object_id: str, *, own: bool = True) -> list[str]:
    """What an object is a member of, in a latest version or a latest revision.

    Without `own`, the parents that its own latest version names are left out.
    """
    query = (
        f"SELECT e.id {_FROM_TARGET} AND role IN ({MEMBER}, {FIXED_MEMBER}) "
        f"UNION SELECT target {_FROM_OWNER} AND role = {PARENT} AND (? OR scope = {PUBLIC})"
    )
    return [row[0] for row in connection.execute(query, (object_id, object_id, own))]


def below(connection: Connection, object_id: str) -> list[str]:
    query = (
        f"SELECT target {_FROM_OWNER} AND role IN ({MEMBER}, {FIXED_MEMBER}) "
        f"UNION SELECT e.id {_FROM_TARGET} AND role = {PARENT}"
    )
    return [row[0] for row in connection.execute(query, (object_id, object_id))]


def following(connection: Connection, member: str) -> list[str]:
    """The containers whose latest revision lists `member` as floating."""
    query = f"SELECT DISTINCT e.id {_FROM_TARGET} AND role = {MEMBER} AND scope = {PUBLIC} ORDER BY sort"
    return [row[0] for row in connection.execute(query, (member,))]


def naming(connection: Connection, container: str, *, released: bool) -> list[str]:
    """The objects whose latest revision, or latest version, names `container` as a parent."""
    query = f"SELECT DISTINCT e.id, sort {_FROM_TARGET} AND role = {PARENT} AND scope = ? AND NOT gone ORDER BY sort"
    return [row[0] for row in connection.execute(query, (container, PUBLIC if released else LATEST))]


def is_named(connection: Connection, container: str) -> bool:
    """Whether any object names `container` as a parent."""
    query = f"SELECT 1 FROM triples WHERE target = ? AND role = {PARENT} LIMIT 1"
    return connection.execute(query, (container,)).fetchone() is not None
