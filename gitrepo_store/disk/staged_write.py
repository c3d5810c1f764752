"""A change to one object whose content is ready on disk, and whose refs have yet to move."""

import os
from dataclasses import dataclass, field

from .durable import Syncs
from .repository import Repository
from .staging import Staging


@dataclass(eq=False)
class StagedWrite:
    """It can be pickled, so a worker may stage what its coordinator publishes.

    Attributes:
        old_refs: Those that it continues. None for a new object, or to replace whatever is there.
        keys: The look-up keys that the object claims.
        datestamp_changed: The objects whose record this changes for a harvester.
        large: The SHA-256 of each LFS content that it brings.
        moves: Each staged file, and its place in the repository.
    """

    repository: Repository
    old_refs: dict[str, str] | None
    refs: dict[str, str]
    imported: bool = False
    keys: set[str] = field(default_factory=set)
    datestamp_changed: set[str] = field(default_factory=set)
    large: set[str] = field(default_factory=set)
    moves: list[tuple[str, str]] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.repository.id

    def stage(self, staging: Staging, syncs: Syncs) -> None:
        """Whoever made this has staged and synced it."""

    def install(self, syncs: Syncs) -> None:
        """Move the staged and synced content into the repository."""
        for source, target in self.moves:
            if not target.startswith(self.repository.packs):
                syncs.make_folder(os.path.dirname(target), self.repository.path)
            syncs.rename(source, target)
        self.moves = []
