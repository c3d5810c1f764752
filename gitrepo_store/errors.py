"""Every expected failure, each with the exit code that the command line gives it."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from datetime import date

    from .tombstone import Tombstone


class GitrepoError(Exception):
    """The root of all errors that gitrepo raises on purpose."""

    exit_code = 1


class NotFoundError(GitrepoError):
    """No such store, object, version or file, or none that the caller may see."""

    exit_code = 3


class ConflictError(GitrepoError):
    """Someone else's change, a changed file or an id in use stands in the way."""

    exit_code = 4

    def __init__(self, message: str, clashes: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.clashes = tuple(clashes)


class InputError(GitrepoError):
    """An argument, file or package cannot be accepted as it is."""

    exit_code = 5


class DamageError(GitrepoError):
    """Stored data is missing or does not match its digest."""

    exit_code = 6


class StateError(GitrepoError):
    """The object's status forbids this: it is submitted, locked, withdrawn or invalid."""

    exit_code = 7


class AccessError(GitrepoError):
    """A policy keeps the caller out; `until` is the day on which it opens, if it does."""

    exit_code = 8

    def __init__(self, message: str, until: date | None = None) -> None:
        super().__init__(message)
        self.until = until


class GoneError(GitrepoError):
    """The object was withdrawn or purged; `tombstone` says when and why."""

    exit_code = 9

    def __init__(self, tombstone: Tombstone) -> None:
        super().__init__(tombstone)
        self.tombstone = tombstone

    def __str__(self) -> str:
        stone = self.tombstone
        return f"{stone.id} was {stone.status} on {stone.timestamp.date()}: {stone.reason}"


class StorageError(GitrepoError):
    """The operating system refused: a full disk, a read-only store, a missing permission."""

    exit_code = 10


class LimitError(InputError):
    """Input is past one of the limits in gitrepo.toml."""

    exit_code = 11


class UnsupportedError(GitrepoError):
    """This needs a newer gitrepo, or an extra that is not installed."""

    exit_code = 12


_REMEDIES = {
    errno.ENOSPC: "Free some space and run the command again.",
    errno.EDQUOT: "Free some space and run the command again.",
    errno.EFBIG: "Raise the file size limit and run the command again.",
    errno.EROFS: "The file system is mounted read-only.",
    errno.EACCES: "Check its owner and permissions.",
    errno.EPERM: "Check its owner and permissions.",
}


def storage_error(error: OSError) -> StorageError:
    """The operating system's refusal as a sentence with a remedy."""
    named = isinstance(error.filename, str | bytes | os.PathLike)
    place = f": {os.fsdecode(error.filename)}" if named else ""
    remedy = _REMEDIES.get(error.errno or 0, "")
    return StorageError(f"{error.strerror or error}{place}. {remedy}".strip())


@contextmanager
def translate_os_errors() -> Iterator[None]:
    """Turn the operating system's errors into ours. Also works as a decorator."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise storage_error(error) from error


def translate_os_errors_in(chunks: Iterator[bytes]) -> Iterator[bytes]:
    with translate_os_errors():
        yield from chunks


def listing(items: Sequence[str], most: int = 20) -> str:
    """Items as indented lines for an error message, cut off when there are many."""
    rest = [f"... and {len(items) - most} more"] if len(items) > most else []
    return "".join(f"\n  {item}" for item in [*items[:most], *rest])
