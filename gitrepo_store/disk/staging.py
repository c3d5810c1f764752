"""Scratch folders inside the store, from which content is renamed into place."""

import os
import shutil
import threading
from contextlib import ExitStack

from .durable import list_folder, unique_name
from .locks import file_lock


class Staging:
    """A scratch folder, made on first use and locked for as long as its process lives."""

    def __init__(self, parent: str) -> None:
        self._parent = parent
        self._folder: str | None = None
        self._held = ExitStack()
        self._guard = threading.Lock()

    def folder(self) -> str:
        with self._guard:
            if self._folder is None:
                folder = f"{self._parent}/{unique_name()}"
                with file_lock(f"{self._parent}/lock", shared=True):
                    os.mkdir(folder)
                    self._held.enter_context(file_lock(f"{folder}/lock"))
                self._folder = folder
            return self._folder

    def new_path(self) -> str:
        return f"{self.folder()}/{unique_name()}"

    def leave(self) -> None:
        """Let go of the folder, and leave it to whoever owns the one around it."""
        self._held.close()

    def close(self) -> None:
        if self._folder is not None:
            self._held.close()  # first, since NFS keeps a removed file that is open, and with it the folder
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None


def sweep_staging(parent: str) -> int:
    """Remove the scratch folders of processes that have ended. Returns how many there were."""
    removed = 0
    with file_lock(f"{parent}/lock"):
        for name in list_folder(parent):
            if name != "lock":
                try:
                    with file_lock(f"{parent}/{name}/lock", wait=False):
                        removed += 1
                except (BlockingIOError, FileNotFoundError):
                    continue
                shutil.rmtree(f"{parent}/{name}", ignore_errors=True)
    return removed
