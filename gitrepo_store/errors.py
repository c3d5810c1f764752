"""Every expected failure, each with a code for programs and an exit code for the command line."""

import errno
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import TypeVar

from .tombstone import Tombstone

REPAIR_HINT = "Run `gitrepo verify --repair-from BACKUP`, or if there is no backup `gitrepo verify --repair`."

Facts = Mapping[str, object]
E = TypeVar("E", bound="GitrepoError")


class GitrepoError(Exception):
    """The root of all errors that gitrepo raises on purpose. `str(error)` is for people, and its wording may change.

    Args:
        args: The message.
        code: Names the cause, and never changes. The default is the code of the class, such as "not-found".
        remedy: Names what would help, such as "merge", so that a program can offer it in its own words.
        facts: What the message is about, by name: `id`, `path`, `version` and so on.
        problem: The cause in a few words, for a report that names the object and the remedy itself.
            The default is the message.
    """

    exit_code = 1
    code = "error"
    _message: str | None = None

    def __init__(
        self,
        *args: object,
        code: str | None = None,
        remedy: str | None = None,
        facts: Facts | None = None,
        problem: str | None = None,
    ) -> None:
        super().__init__(*args)
        self.code = code or self.code
        self.remedy = remedy
        self.facts = dict(facts or {})
        self.problem = problem or str(self).rstrip(". ")

    def __str__(self) -> str:
        return super().__str__() if self._message is None else self._message


class NotFoundError(GitrepoError):
    """No such store, object, version or file, or none that the caller may see."""

    exit_code = 3
    code = "not-found"


class ConflictError(GitrepoError):
    """Someone else's change, a changed file or an id in use stands in the way.

    Args:
        message: What is in the way.
        clashes: What both sides changed, as in "file notes.txt".
        code: As for `GitrepoError`.
        remedy: As for `GitrepoError`.
        facts: As for `GitrepoError`.
    """

    exit_code = 4
    code = "conflict"

    def __init__(
        self,
        message: str,
        clashes: Sequence[str] = (),
        *,
        code: str | None = None,
        remedy: str | None = None,
        facts: Facts | None = None,
    ) -> None:
        self.clashes = tuple(clashes)
        listed = {"clashes": self.clashes} if clashes else {}
        super().__init__(message, code=code, remedy=remedy, facts={**(facts or {}), **listed})


class InputError(GitrepoError):
    """An argument, file or package cannot be accepted as it is."""

    exit_code = 5
    code = "bad-input"


class WrongTypeError(InputError, TypeError):
    """A program passed an argument of the wrong type."""

    code = "wrong-type"


class DamageError(GitrepoError):
    """Stored data is missing or does not match its digest."""

    exit_code = 6
    code = "damage"


class StateError(GitrepoError):
    """The object's status forbids this: it is submitted, locked, withdrawn or invalid."""

    exit_code = 7
    code = "wrong-status"


class AccessError(GitrepoError):
    """A policy keeps the caller out, or the caller's role does not allow this.

    Args:
        message: What is closed.
        until: The day on which it opens, if it does.
        code: By default "embargoed" if it opens on a day, and otherwise "restricted".
        facts: As for `GitrepoError`.
    """

    exit_code = 8
    code = "restricted"

    def __init__(
        self, message: str, until: date | None = None, *, code: str | None = None, facts: Facts | None = None
    ) -> None:
        self.until = until
        if until:
            super().__init__(message, code=code or "embargoed", facts={**(facts or {}), "until": until})
        else:
            super().__init__(message, code=code, facts=facts)


class GoneError(GitrepoError):
    """The object was withdrawn or purged, the revision withdrawn, or the file redacted.

    Args:
        tombstone: When and why.
    """

    exit_code = 9
    code = "gone"

    def __init__(self, tombstone: Tombstone) -> None:
        self.tombstone = tombstone
        self._message = (
            f"{tombstone.subject} was {tombstone.status} on {tombstone.timestamp.date()}: {tombstone.reason}"
        )
        super().__init__(tombstone, facts={"id": tombstone.id, "status": tombstone.status})


class StorageError(GitrepoError):
    """The operating system refused: a full disk, a read-only store, a missing permission."""

    exit_code = 10
    code = "storage"


class LimitError(InputError):
    """Input is past one of the limits in gitrepo.toml."""

    exit_code = 11
    code = "past-limit"


class UnsupportedError(GitrepoError):
    """This needs a newer gitrepo, or an extra that is not installed."""

    exit_code = 12
    code = "unsupported"


def with_context(error: E, before: str = "", after: str = "", **facts: object) -> E:
    """The same error, with more words around its message and more facts. Its class, code and problem stay."""
    import copy

    wider = copy.copy(error)
    wider._message, wider.facts = f"{before}{error}{after}", error.facts | facts
    return wider


def missing_extra(extra: str, subject: str) -> UnsupportedError:
    return UnsupportedError(
        f"{subject} needs the extra `{extra}`. Run: pip install 'gitrepo-toolkit[{extra}]'",
        code="missing-extra",
        remedy="install-extra",
        facts={"extra": extra},
    )


def naming(name: str, message: str) -> str:
    """A message that names its subject once, for a list of failures from many subjects."""
    return message if name in message else f"{name}: {message}"


def damaged(object_id: str, problem: str) -> DamageError:
    """Damage to one object."""
    return DamageError(f"{object_id}: {problem}", remedy="repair", facts={"id": object_id}, problem=problem.rstrip("."))


def damaged_content(object_id: str, path: str, how: str) -> DamageError:
    """Several paths may share one content, so the problem names none."""
    return DamageError(
        f"{object_id}: the content of {path} {how}",
        code="damaged-content",
        remedy="repair",
        facts={"id": object_id, "path": path},
        problem=f"the content {how}",
    )


_NO_MEMORY = ("out of memory", "cannot allocate memory", "can't start new thread", "failed to map segment")
_FREE_SPACE = ("free-space", "Free some space and run the command again.")
_CHECK_PERMISSIONS = ("check-permissions", "Check its owner and permissions.")
_REMEDIES: dict[int | None, tuple[str, str]] = {
    errno.ENOSPC: _FREE_SPACE,
    errno.EDQUOT: _FREE_SPACE,
    errno.EFBIG: ("raise-limit", "Raise the file size limit and run the command again."),
    errno.EROFS: ("check-permissions", "The file system is mounted read-only."),
    errno.EACCES: _CHECK_PERMISSIONS,
    errno.EPERM: _CHECK_PERMISSIONS,
}


def storage_error(error: OSError) -> StorageError:
    """The operating system's refusal as a sentence with a remedy."""
    if error.errno == errno.ENOMEM:
        return out_of_memory()
    path = os.fsdecode(error.filename) if isinstance(error.filename, str | bytes | os.PathLike) else None
    remedy, advice = _REMEDIES.get(error.errno, (None, ""))
    message = f"{error.strerror or error}{'' if path is None else f': {path}'}. {advice}".strip()
    return StorageError(message, remedy=remedy, facts={"errno": error.errno, "path": path})


def out_of_memory(subject: str = "this") -> StorageError:
    return StorageError(
        f"There is not enough memory for {subject}. Run the command again with more memory, or with fewer --jobs.",
        code="out-of-memory",
        remedy="free-memory",
    )


def is_out_of_memory(error: BaseException) -> bool:
    """Threads, the loader and libgit2 say so only in words."""
    return isinstance(error, MemoryError) or any(words in str(error).lower() for words in _NO_MEMORY)


@contextmanager
def translate_os_errors() -> Iterator[None]:
    """Turn the operating system's errors, and a lack of memory, into ours. Also works as a decorator."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise storage_error(error) from error
    except (MemoryError, RuntimeError, ImportError) as error:
        if not is_out_of_memory(error):
            raise
        raise out_of_memory() from None


def translate_os_errors_in(chunks: Iterator[bytes]) -> Iterator[bytes]:
    with translate_os_errors():
        yield from chunks


def listing(items: Sequence[str], most: int = 20) -> str:
    """Items as indented lines for an error message, cut off when there are many."""
    rest = [f"... and {len(items) - most} more"] if len(items) > most else []
    return "".join(f"\n  {item}" for item in [*items[:most], *rest])
