"""Paths inside an object.

A path is a `str` with `/` between its parts. Bytes that are not UTF-8 are held as lone surrogates, whatever
the locale, so every name comes back byte for byte.
"""

from collections.abc import Iterator

from ..errors import InputError
from .limits import Limits

CHECKOUT_MARKER = ".gitrepo-checkout.json"


def to_bytes(path: str) -> bytes:
    return path.encode("utf-8", "surrogateescape")


def from_bytes(path: bytes) -> str:
    return path.decode("utf-8", "surrogateescape")


def check_path(path: str, limits: Limits) -> str:
    """Refuse a path that is not relative and plain, or is past the limits."""
    parts = path.split("/")
    if "\0" in path or "" in parts or "." in parts or ".." in parts:
        raise InputError(
            f"{path!r:.200} is not a path inside an object. Write it as folder/name, with no '.', '..' or empty part.",
            code="bad-path",
            facts={"path": path},
        )
    try:
        encoded = to_bytes(path)
    except UnicodeError:
        encoded = b""
    if from_bytes(encoded) != path:
        raise InputError(
            f"{path!r:.200} is not a name that a file system can give.", code="bad-path", facts={"path": path}
        )
    if len(encoded) > limits.path_length:
        raise limits.exceeded("path_length", f"The path {path[:80]!r}...")
    if len(parts) > limits.path_depth:
        raise limits.exceeded("path_depth", f"The path {path[:80]!r}...")
    return path


def check_record_name(name: str, limits: Limits) -> str:
    if "/" in check_path(name, limits):
        raise InputError(f"{name!r} is not a record name. Use a word such as MODS, without '/'.")
    return name


def parents(path: str) -> Iterator[str]:
    """The folders above `path`, nearest first."""
    while path := path.rpartition("/")[0]:
        yield path


def is_within(path: str, folder: str) -> bool:
    return not folder or path == folder or path.startswith(folder + "/")
