"""Packages in and out of a store: FOXML, METS, AIP and foreign formats; backups; citations."""

from typing import TYPE_CHECKING

from gitrepo_store.util.lazy import lazy_exports

if TYPE_CHECKING:
    from .backups.checking import BackupCheck, check_backup
    from .backups.outcomes import SavedObject
    from .backups.repairing import repair
    from .backups.restoring import RestoreReport, restore
    from .backups.saving import BackupReport, backup
    from .cataloguing.exporting import ExportedSheet, meta_export
    from .cataloguing.importing import meta_import
    from .cataloguing.report import CellChange, CorrectedRow, CorrectionReport
    from .citation import cite, handles
    from .exporting import Exported, export
    from .importing.inspection import Inspection, PackagedVersion, inspect
    from .importing.pipeline import import_
    from .importing.report import ImportedObject, ImportReport
    from .registration.registering import Registration, RegistrationReport, register
    from .report_page.page import report_html
    from .version_xml import details_xml, log_xml

__all__ = [
    "BackupCheck", "BackupReport", "CellChange", "CorrectedRow", "CorrectionReport", "Exported", "ExportedSheet",
    "ImportReport", "ImportedObject", "Inspection", "PackagedVersion", "Registration", "RegistrationReport",
    "RestoreReport", "SavedObject", "backup", "check_backup", "cite", "details_xml", "export", "handles", "import_",
    "inspect", "log_xml", "meta_export", "meta_import", "register", "repair", "report_html", "restore",
]  # fmt: skip

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".backups.checking": "BackupCheck check_backup",
            ".backups.repairing": "repair",
            ".backups.restoring": "RestoreReport restore",
            ".backups.saving": "BackupReport backup",
            ".backups.outcomes": "SavedObject",
            ".cataloguing.exporting": "ExportedSheet meta_export",
            ".cataloguing.importing": "meta_import",
            ".cataloguing.report": "CellChange CorrectedRow CorrectionReport",
            ".citation": "cite handles",
            ".registration.registering": "Registration RegistrationReport register",
            ".report_page.page": "report_html",
            ".version_xml": "details_xml log_xml",
            ".exporting": "Exported export",
            ".importing.pipeline": "import_",
            ".importing.inspection": "Inspection PackagedVersion inspect",
            ".importing.report": "ImportedObject ImportReport",
        },
    )
