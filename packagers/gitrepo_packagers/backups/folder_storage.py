"""A backup in a folder."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from gitrepo_store import InputError, StorageError, Store
from gitrepo_store.disk.durable import Syncs, sync_path
from gitrepo_store.errors import storage_error, translate_os_errors

from .storage import Storage


class FolderStorage(Storage):
    """A backup in a local folder, whose files are synced and then renamed into place."""

    def __init__(self, path: str) -> None:
        self.name, self._root = path, os.path.realpath(path)
        if os.path.exists(self._root) and not os.path.isdir(self._root):
            raise InputError(
                f"{path} is a file, and a backup is a folder. For one package, use export, or import with --replace."
            )

    def files(self, folder: str) -> Iterator[tuple[str, int]]:
        # A running backup may remove what was listed a moment ago.
        with suppress(FileNotFoundError), os.scandir(f"{self._root}/{folder}") as entries:
            for entry in entries:
                if entry.is_dir():
                    yield from self.files(f"{folder}/{entry.name}")
                else:
                    with suppress(FileNotFoundError):
                        yield f"{folder}/{entry.name}", entry.stat().st_size

    def top_names(self) -> list[str]:
        return os.listdir(self._root) if os.path.exists(self._root) else []

    def fetch(self, name: str, scratch: Callable[[], str]) -> str:
        os.stat(path := f"{self._root}/{name}")
        return path

    def put_each(self, files: Mapping[str, str]) -> dict[str, StorageError]:
        syncs, refused = Syncs(), {}
        for name, path in files.items():
            syncs.add(path)
            try:
                if "/" in name:
                    syncs.make_folder(os.path.dirname(f"{self._root}/{name}"), self._root)
            except OSError as error:
                refused[name] = storage_error(error)
        syncs.flush()
        for name, path in files.items():
            try:
                if name not in refused:
                    syncs.rename(path, f"{self._root}/{name}")
            except OSError as error:
                refused[name] = storage_error(OSError(error.errno, error.strerror, self.path(name)))
        syncs.flush()
        return refused

    @translate_os_errors()
    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            os.unlink(path := f"{self._root}/{name}")
            sync_path(os.path.dirname(path))

    def scratch_parent(self, store: Store) -> str:
        return f"{self._root}/.gitrepo-partial"

    @contextmanager
    def locked_for_writing(self, store: Store) -> Iterator[None]:
        if store.root.is_relative_to(self._root) or f"{self._root}/".startswith(f"{store.root}/"):
            raise InputError(f"{self.name} and the store lie one inside the other. Choose a folder elsewhere.")
        syncs, existing = Syncs(), self._root
        while not os.path.exists(existing):
            existing = os.path.dirname(existing)
        if existing != self._root:
            syncs.make_folder(self._root, existing)
            syncs.flush()
        with self._locked(f"{self._root}/.gitrepo-lock"):
            # What an interrupted run left may be the content of an object that was purged since.
            shutil.rmtree(self.scratch_parent(store), ignore_errors=True)
            try:
                yield
            finally:
                shutil.rmtree(self.scratch_parent(store), ignore_errors=True)
