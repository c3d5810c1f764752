"""A way into a store for histories."""

from .disk.spool import Spool
from .model.history import Existing
from .operations.ingest.importer import Importer
from .store import Store


class Transfer:
    """What a reader of a package needs of a store."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._open_store = store._open_store

    def spool(self) -> Spool:
        """A place for incoming content, on the store's file system."""
        return self._open_store.spool()

    def importer(self, *, existing: Existing = "update", force: bool = False, dry_run: bool = False) -> Importer:
        """A `with` block that takes histories.

        existing: what to do where the object exists. `update` adds what is newer and refuses a divergence,
            `keep` skips it, `replace` sets its history aside (`force` lets that displace a revision or undo
            a restriction), and `new` always mints another id.
        """
        return Importer(self._open_store, self.store.author, existing, force, dry_run)
