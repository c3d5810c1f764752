"""Packages in and out of a store: FOXML, METS, AIP and foreign formats; backups; citations."""

from typing import TYPE_CHECKING

from gitrepo_store.support import lazy_exports

if TYPE_CHECKING:
    from .backups import BackupCheck, BackupReport, RestoreReport, SavedObject, backup, check_backup, repair, restore
    from .citation import cite, handles
    from .escidoc import details_xml, log_xml
    from .exporting import Exported, export
    from .importing import import_
    from .inspection import Inspection, PackagedVersion, inspect
    from .report import ImportedObject, ImportReport

__all__ = [
    "BackupCheck", "BackupReport", "Exported", "ImportReport", "ImportedObject", "Inspection", "PackagedVersion",
    "RestoreReport", "SavedObject", "backup", "check_backup", "cite", "details_xml", "export", "handles", "import_",
    "inspect", "log_xml", "repair", "restore",
]  # fmt: skip

if not TYPE_CHECKING:
    __getattr__ = lazy_exports(
        __name__, __all__, "report", "exporting", "importing", "inspection", "citation", "escidoc", "backups"
    )
