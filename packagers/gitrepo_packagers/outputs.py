"""Keeping what a user asks us to write away from the only copy."""

import os
from pathlib import Path

from gitrepo_store import InputError
from gitrepo_store.support import check_outside_stores

from .backups.layout import SETTINGS, SUMMARY


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuse a place among the files of any store or backup."""
    check_outside_stores(path)
    for folder in Path(os.path.realpath(path)).parents:
        if os.path.isfile(folder / SUMMARY) and os.path.isfile(folder / SETTINGS):
            raise InputError(f"{os.fspath(path)} lies in the backup {folder}. Choose another place.")
