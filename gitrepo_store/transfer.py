"""A way into a store for whole histories."""

from .access.identity import Identity
from .access.permissions import require
from .disk.spool import Spool
from .model.history import Existing
from .operations.ingest.importer import Importer
from .store import Store
from .util.api import check_choice, public


class Transfer:
    """What a reader of a package needs of a store: a place for content, and a way to import histories.

    Args:
        store: The store to import into.

    Raises:
        AccessError: The store acts as someone other than the operator. A history brings its own authors and dates.
    """

    @public
    def __init__(self, store: Store) -> None:
        require(store._identity, "import")
        self.store = store
        self._open_store = store._open_store

    @property
    def _identity(self) -> Identity:
        return self.store.identity

    @public
    def spool(self) -> Spool:
        """Make a place for incoming content, on the store's file system.

        Returns:
            An empty spool, to use in a `with` block.

        Raises:
            DamageError: The store has gone since it was opened.
        """
        return self._open_store.spool()

    @public
    def importer(
        self, *, existing: Existing = "update", force: bool = False, dry_run: bool = False, scan: bool = True
    ) -> Importer:
        """Start importing histories.

        Args:
            existing: What to do where the object exists. `update` adds what is newer and refuses a divergence,
                `keep` skips it, `replace` archives its present history, and `new` always mints another id.
            force: Let `replace` displace a revision or undo a restriction.
            dry_run: Check each history and report on it, and change nothing.
            scan: Show the content to the store's scanner, if it has one. A restore does not.

        Returns:
            An importer, to use in a `with` block.

        Raises:
            InputError: `existing` is none of the four.
        """
        check_choice(existing, Existing, "existing")
        return Importer(self._open_store, self._identity, existing, force, dry_run, scan)
