"""The store's interface for packagers: histories, the values in them, and the way they enter a store.

A writer turns a `History` into a package and a reader turns a package into one. `View.history` gives an
object's history, and `Transfer.importer` takes one in.
"""

from typing import TYPE_CHECKING

from .model.files import File
from .model.history import FORMAT, Changes, Description, History, Revision, Version
from .model.limits import Limits
from .model.members import Member, Splice
from .model.policies import FilePolicy, Policy
from .model.state import HistoryBuilder, State
from .util.lazy import lazy_exports

if TYPE_CHECKING:
    from .disk.spool import Spool
    from .operations.ingest.importer import Imported, Importer
    from .operations.ingest.validate import check_package
    from .transfer import Transfer

__all__ = [
    "FORMAT", "Changes", "Description", "File", "FilePolicy", "History", "HistoryBuilder", "Imported", "Importer",
    "Limits", "Member", "Policy", "Revision", "Splice", "Spool", "State", "Transfer", "Version", "check_package",
]  # fmt: skip

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".disk.spool": "Spool",
            ".operations.ingest.validate": "check_package",
            ".operations.ingest.importer": "Imported Importer",
            ".transfer": "Transfer",
        },
    )
