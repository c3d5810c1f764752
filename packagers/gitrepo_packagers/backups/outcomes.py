"""What a run of a backup did with each object."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gitrepo_store import GitrepoError

Outcome = Literal["created", "updated", "unchanged", "kept", "retained", "purged", "failed"]


@dataclass(frozen=True, kw_only=True)
class SavedObject:
    """What a backup did with one object, or with one of the store's own files.

    Attributes:
        id: The object's system id, or None for a file of the store.
        outcome: "created" or "updated" when its AIP or a supplement was written; "kept" for the AIP of an object that
            is not in the store; "retained" for that of a purged object during its grace period; "purged" when its AIP
            was erased; or "failed". A report only counts those that are "unchanged".
        bytes: The size of the AIP or supplement that was written.
        reason: Why it failed.
        code: The exit code of the error if it failed, and otherwise 0.
        until: When the grace period of a retained object ends.
    """

    id: str | None
    outcome: Outcome
    bytes: int = 0
    reason: str | None = None
    code: int = 0
    until: datetime | None = None


def failure(object_id: str | None, error: GitrepoError) -> SavedObject:
    return SavedObject(id=object_id, outcome="failed", reason=str(error), code=error.exit_code)
