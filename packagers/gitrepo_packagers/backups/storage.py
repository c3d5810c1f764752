"""The interface to a backup's storage. Each file appears there whole, or not at all."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from gitrepo_store import ConflictError, StorageError, Store
from gitrepo_store.disk.locks import file_lock


class Storage(ABC):
    """Where a backup is kept: a folder, or an fsspec URL.

    It pickles into tasks. Files are named by their path below it; `name` is for messages.
    """

    name: str

    @abstractmethod
    def files(self, folder: str) -> Iterator[tuple[str, int]]:
        """Every file below a folder, with its size."""

    @abstractmethod
    def top_names(self) -> list[str]:
        """What lies directly in it. Nothing, if it does not exist."""

    @abstractmethod
    def fetch(self, name: str, scratch: Callable[[], str]) -> str:
        """A local path from which to read a file, which may be a copy in `scratch()`. Raises FileNotFoundError."""

    @abstractmethod
    def put_each(self, files: Mapping[str, str]) -> dict[str, StorageError]:
        """Durably store local files, which lie below `scratch_parent`, under these names. Returns why any failed."""

    def put(self, files: Mapping[str, str]) -> None:
        for error in self.put_each(files).values():
            raise error

    def put_bytes(self, name: str, data: bytes, scratch: str) -> None:
        Path(path := f"{scratch}/document").write_bytes(data)
        self.put({name: path})

    def keeps_versions(self, name: str) -> bool:
        """Whether a file would still be there, as an earlier version, after it is removed."""
        return False

    @abstractmethod
    def remove(self, name: str) -> None: ...

    @abstractmethod
    def scratch_parent(self, store: Store) -> str:
        """The folder below which to prepare files."""

    @abstractmethod
    def locked_for_writing(self, store: Store) -> AbstractContextManager[None]:
        """Keep other backups out."""

    @property
    def identity(self) -> str:
        """The same for one place, however it was spelt."""
        return self.name.rstrip("/") if "://" in self.name else os.path.realpath(self.name)

    def path(self, name: str) -> str:
        return f"{self.name.rstrip('/')}/{name}"

    @contextmanager
    def _locked(self, lock: str) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                stack.enter_context(file_lock(lock, wait=False))
            except BlockingIOError:
                raise ConflictError(
                    f"Another backup to {self.name} is running. Wait for it to end.",
                    code="backup-running",
                    remedy="retry",
                    facts={"backup": self.name},
                ) from None
            yield
