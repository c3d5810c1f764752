"""What was registered where: `state/registered.sqlite`. It holds digests, and no metadata."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from gitrepo_store import ConflictError, DamageError, StorageError, Store
from gitrepo_store.disk.layout import Layout
from gitrepo_store.disk.locks import Locks

# Noted before a request is sent, since the service may act on one whose answer is lost.
UNSURE = ""
_TABLE = "CREATE TABLE IF NOT EXISTS registered (service, pid, digest, PRIMARY KEY (service, pid)) WITHOUT ROWID"


class Journal:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def digest(self, service: str, pid: str) -> str | None:
        """None if nothing was ever sent."""
        found = self._connection.execute("SELECT digest FROM registered WHERE service = ? AND pid = ?", (service, pid))
        return next((digest for (digest,) in found.fetchall()), None)

    def note(self, service: str, pid: str, digest: str) -> None:
        self._connection.execute("INSERT OR REPLACE INTO registered VALUES (?, ?, ?)", (service, pid, digest))


@contextmanager
def open_journal(store: Store, *, writing: bool) -> Iterator[Journal]:
    layout = Layout(os.fspath(store.root))
    path = layout.registered if writing or os.path.exists(layout.registered) else ":memory:"
    with ExitStack() as stack:
        try:
            if writing:  # of two runs, the slower could undo what the other sent
                stack.enter_context(Locks(layout).named("register", wait=False))
        except BlockingIOError:
            raise ConflictError("Another `gitrepo register` is running on this store. Let it finish.") from None
        try:
            connection = stack.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute(_TABLE)
            yield Journal(connection)
        except sqlite3.OperationalError as error:
            raise StorageError(f"{path} cannot be used: {error}.", facts={"path": path}) from None
        except sqlite3.DatabaseError as error:
            raise DamageError(
                f"{path} is damaged: {error}. Remove it, and run `gitrepo register --recheck`.", facts={"path": path}
            ) from None
