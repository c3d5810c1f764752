"""Backups: an AIP for each object, with what the store knows besides, in a folder or at an fsspec URL."""

from .checking import BackupCheck, check_backup
from .repairing import repair
from .restoring import RestoreReport, restore
from .saving import BackupReport, backup
from .saving_objects import SavedObject

__all__ = ["BackupCheck", "BackupReport", "RestoreReport", "SavedObject", "backup", "check_backup", "repair", "restore"]
