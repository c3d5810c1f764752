"""The objects that a report or a run is about: the whole store, or some of it."""

from collections.abc import Collection

from ...index.database import Connection
from ...index.membership import below
from ...open_store import OpenStore


def with_all_below(store: OpenStore, container: str) -> set[str]:
    def walk(connection: Connection) -> set[str]:
        found, waiting = {container}, [container]
        while waiting:
            new = set(below(connection, waiting.pop())) - found
            found |= new
            waiting += new
        return found

    return store.index.query(walk)


def limit_to(connection: Connection, ids: Collection[str] | None) -> None:
    """Let queries ask `in_scope(id)`. None means every object."""
    connection.create_function("in_scope", 1, bool if ids is None else ids.__contains__, deterministic=True)
