"""What a store or a container holds, and how it is kept."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TypeVar

from .index.database import Connection
from .model.evidence import IdentifiedFile
from .model.report_rows import AccessRow, ActivityRow, FixityRow, FormatRow
from .model.results import Progress
from .open_store import OpenStore
from .operations.audit import reports
from .operations.audit.scope import limit_to, with_all_below
from .util.api import public
from .util.workers import Workers

T = TypeVar("T")


class Report:
    """The reports on a store, or on a container and all below it. Get one from `Store.report`.

    They read no content. The first one reads every object's history, and later ones only what has changed.

    Attributes:
        container: The container's system id. None for the whole store.
    """

    def __init__(self, store: OpenStore, container: str | None, jobs: int | None, progress: Progress | None) -> None:
        self.container = container
        self._store, self._jobs, self._progress = store, jobs, progress
        self._ids = with_all_below(store, container) if container else None

    @public
    def formats(self) -> list[FormatRow]:
        """Count files and bytes by the format that `Store.identify` found.

        Returns:
            A row for each format, the one with most bytes first.
        """
        return self._query(reports.formats)

    @public
    def mismatches(self) -> list[IdentifiedFile]:
        """List the files whose name belies their content, as `Store.identify` found.

        Returns:
            Each such content of each object, in id order.
        """
        from .operations.audit.identifying import identified_files

        return self._query(lambda connection: identified_files(connection, all_of_them=False))

    @public
    def fixity(self) -> list[FixityRow]:
        """Say when each object was last checked and backed up, and which checks have failed.

        Returns:
            A row for each object, in id order.
        """
        return reports.fixity(self._store, self._ids)

    @public
    def access(self, *, soon: timedelta = timedelta(days=90)) -> list[AccessRow]:
        """List what a policy or a withdrawal keeps from the public today. A draft is not listed for being one.

        Args:
            soon: An embargo that ends within this time is marked.

        Returns:
            A row for each object, revision and file, those that open first at the top.
        """
        return self._query(lambda connection: reports.access(self._store, connection, soon))

    @public
    def activity(self, *, since: datetime | None = None, until: datetime | None = None) -> list[ActivityRow]:
        """List who did what: versions, releases, events and purges.

        Args:
            since: List only what was done at or after this moment.
            until: List only what was done at or before this moment.

        Returns:
            A row for each, oldest first.
        """
        return self._query(lambda connection: reports.activity(self._store, connection, self._ids, since, until))

    def _query(self, action: Callable[[Connection], T]) -> T:
        def scoped(connection: Connection) -> T:
            limit_to(connection, self._ids)
            return action(connection)

        with Workers(jobs=self._jobs) as workers:
            return self._store.holdings.query(scoped, workers, self._progress, self._ids)
