"""A backup at an fsspec URL, such as s3://bucket/path."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import lru_cache
from typing import Any

from gitrepo_store import InputError, StorageError, Store, UnsupportedError

from . import s3
from .storage import Storage

_INSTALL = "Install it with: pip install 'gitrepo-toolkit[s3]'"
_S3 = ("s3", "s3a")
# Where an upload shows only once it is whole. Elsewhere a file is written under another name first.
_OBJECT_STORES = (*_S3, "gs", "gcs", "abfs", "az")
# s3fs would hold ten parts of 50 MiB in memory. S3 takes at most 10,000 parts of 5 MiB or more.
_PART, _MOST_PARTS = 5 * 2**20, 9_000


class FsspecStorage(Storage):
    """A backup at an fsspec URL. Each process opens its own connection."""

    def __init__(self, url: str) -> None:
        self.name = re.sub("(?<=://)[^/]*@", "", url)  # without a password
        self._url, self._protocol = url.rstrip("/"), url.partition("://")[0]
        self._session = os.urandom(8)
        if not url.partition("://")[2].strip("/"):
            raise InputError(f"{url} names no place. Write it as in s3://bucket/path.")

    def files(self, folder: str) -> Iterator[tuple[str, int]]:
        found = {}
        with suppress(FileNotFoundError), self._connected() as (system, root):
            found = system.find(f"{root}/{folder}", detail=True)
        # S3 consoles make empty objects that stand for folders.
        return ((path[len(root) + 1 :], facts["size"]) for path, facts in found.items() if not path.endswith("/"))

    def top_names(self) -> list[str]:
        with suppress(FileNotFoundError), self._connected() as (system, root):
            return [name for path in system.ls(root, detail=False) if (name := path[len(root) :].strip("/"))]
        return []

    def fetch(self, name: str, scratch: Callable[[], str]) -> str:
        path = f"{scratch()}/{os.urandom(8).hex()}"
        with self._connected(name) as (system, root):
            system.get_file(f"{root}/{name}", path, **({"max_concurrency": 1} if self._protocol in _S3 else {}))
        return path

    def put_each(self, files: Mapping[str, str]) -> dict[str, StorageError]:
        refused = {}
        for name, path in files.items():
            try:
                with self._connected(name) as (system, root):
                    self._upload(system, path, f"{root}/{name}")
            except FileNotFoundError as error:
                refused[name] = StorageError(f"{self.name} cannot be written: {error}. Make the bucket first.")
            except StorageError as error:
                self.top_names()  # if the whole storage is out of reach, there is no use in trying the rest
                refused[name] = error
        return refused

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), self._connected(name) as (system, root):
            system.rm_file(f"{root}/{name}")

    def keeps_versions(self, name: str) -> bool:
        with suppress(FileNotFoundError, StorageError), self._connected(name) as (system, root):
            return self._protocol in _S3 and system.info(f"{root}/{name}").get("VersionId") not in (None, "null")
        return False

    def scratch_parent(self, store: Store) -> str:
        # The store's disk has room for its objects, and the store clears what a crash leaves there.
        staging = store.root / "state/staging"
        return str(staging) if os.access(staging, os.W_OK) else f"{tempfile.gettempdir()}/gitrepo-{os.getuid()}"

    def locked_for_writing(self, store: Store) -> AbstractContextManager[None]:
        locks = store.root / "state/locks"
        name = f"backup-{hashlib.sha256(os.fsencode(self._url)).hexdigest()[:16]}"
        return self._locked(str(locks / name)) if os.access(locks, os.W_OK) else nullcontext()

    def _upload(self, system: Any, path: str, target: str) -> None:
        if self._protocol in _S3:
            part = max(_PART, os.path.getsize(path) // _MOST_PARTS)
            system.put_file(path, target, chunksize=part, max_concurrency=2)
        elif self._protocol in _OBJECT_STORES:
            system.put_file(path, target)
        else:
            folder, _, name = target.rpartition("/")
            system.makedirs(folder, exist_ok=True)
            # One name for each target, so that the next attempt replaces what a crash left.
            system.put_file(path, temporary := f"{folder}/.gitrepo-{name}")
            system.mv(temporary, target)

    @contextmanager
    def _connected(self, name: str = "") -> Iterator[tuple[Any, str]]:
        place = self.path(name) if name else self.name
        try:
            yield _connect(self._url, self._session, os.getpid())
        except ImportError as error:
            message = f"{self.name} needs a package that is missing: {error}."
            in_our_extra = self._protocol in _S3 or (error.name or "").partition(".")[0] == "fsspec"
            if not in_our_extra:
                raise UnsupportedError(message, facts={"protocol": self._protocol}) from None
            raise UnsupportedError(
                f"{message} {_INSTALL}", code="missing-extra", remedy="install-extra", facts={"extra": "s3"}
            ) from None
        except FileNotFoundError:
            raise
        except Exception as error:  # each kind of storage has errors of its own
            if isinstance(error, MemoryError):
                raise
            known = s3.refusal(error, place) if self._protocol in _S3 else None
            hint = "" if name else " Check the URL and the credentials."
            raise known or StorageError(f"{place} cannot be used: {str(error).rstrip('.')}.{hint}") from error


@lru_cache(maxsize=4)
def _connect(url: str, _session: bytes, _process: int) -> tuple[Any, str]:
    """One connection for a run in each process. A forked worker cannot use its parent's."""
    from fsspec.core import url_to_fs

    system, root = url_to_fs(url, skip_instance_cache=True, use_listings_cache=False)
    if url.partition("://")[0] in _S3:
        s3.send_checksums(system)
    return system, root.rstrip("/")
