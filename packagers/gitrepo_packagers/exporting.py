"""Writing packages. One appears whole and synced, or not at all."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from gitrepo_store import AccessError, ConflictError, GoneError, InputError, NotFoundError, Progress, View
from gitrepo_store.disk.durable import Syncs, atomic_file, sync_path
from gitrepo_store.disk.layout import check_output
from gitrepo_store.packaging import History
from gitrepo_store.util.api import public
from gitrepo_store.util.warnings import warn

from .archives.reader import looks_like_url
from .formats.base import WriteContext
from .formats.common.safe_names import package_name
from .formats.registry import WRITERS, FormatName, module


@dataclass(frozen=True, kw_only=True)
class Exported:
    """One package that was written.

    Attributes:
        id: The object's system id.
        path: The package's file or folder.
        format: The format, as it was given to `export`.
        versions: How many versions the exported history has, also where the format holds only one of them.
    """

    id: str
    path: Path
    format: str
    versions: int


@public
def export(
    view: View,
    ref: str,
    path: str | os.PathLike[str],
    *,
    format: FormatName = "aip",
    recursive: bool = False,
    embed: bool = False,
    progress: Progress | None = None,
) -> list[Exported]:
    """Write an object as a package, which appears whole or not at all.

    Args:
        view: A `Store` exports everything. `store.view()` exports only what the public may see.
        ref: The object. A version or revision in it chooses the one for a format that holds only one.
        path: The file or folder to write. A file is replaced; a folder must be new or empty.
        format: "aip", "foxml", "mets" and "ocfl" hold every version. "bag", "saf" and "sword" hold one.
        recursive: Make `path` a folder with a package for the object and for each one below it. A member that is
            gone or hidden is left out with a warning.
        embed: For "mets", write one XML file that holds the content, in place of a zip.
        progress: Called with the bytes just written, and the total for all packages. Each distinct content of an
            object counts once.

    Returns:
        A record for each package, the object's own first.

    Raises:
        InputError: `format` is no choice or cannot embed, or `path` is a URL, lies among the own files of a store
            or in a backup, or is a folder where a file is to be written.
        ConflictError: A folder is to be written, and `path` is a file or is not empty.
        NotFoundError: `ref` names nothing that `view` may see.
        AccessError: A policy closes the object to `view`.
        GoneError: The object was purged, or is withdrawn and `view` is public.
        DamageError: Stored content is missing or does not match its digest.
        StorageError: The package cannot be written.
    """
    _check_format(format, embed)
    target = Path(path)
    suffix = ".mets.xml" if embed else WRITERS[format].suffix
    if looks_like_url(os.fspath(path)):
        raise InputError("A package is written to a local file or folder, not to a URL.")
    check_output(target)
    made = Path(suffix).suffix if suffix and not recursive else ""
    if target.suffix.lower() in {".zip", ".xml"} - {made}:
        warn(
            "misleading-name",
            f"{target} is {f'a {made} file' if made else 'a folder'} despite its name. --format chooses the kind.",
            path=str(target),
        )
    if not recursive:
        history = view.history(ref)
        if suffix and target.is_dir():
            raise InputError(f"{target} is a folder, and this package is a file. Name the file to write.")
        with atomic_file(target) if suffix else _new_folder(target) as place:
            _write(view, ref, history, place, format, embed, progress)
        return [Exported(id=history.id or "", path=target, format=format, versions=len(history.versions))]
    exported = []
    with _new_folder(target) as folder:  # which syncs all that it holds at once
        for member, history in _with_members(view, ref):
            name = package_name(history.id or "") + suffix
            if not suffix:
                (folder / name).mkdir()
            with (folder / name).open("w+b") if suffix else nullcontext(folder / name) as place:
                _write(view, member, history, place, format, embed, progress)
            exported.append(
                Exported(id=history.id or "", path=target / name, format=format, versions=len(history.versions))
            )
    return exported


def write_package(view: View, history: History, stream: BinaryIO, format: FormatName, *, embed: bool = False) -> None:
    """Write a history, in a format that is one file, to a seekable stream."""
    module(WRITERS[format].module).write(history, stream, WriteContext(view, history.versions[-1].number, embed))


def _check_format(format: str, embed: bool) -> None:
    if format not in WRITERS:
        raise InputError(f"{format!r} is not a format. Choose from {', '.join(WRITERS)}.")
    if embed and format != "mets":
        raise InputError("Only METS can embed its content; FOXML always does.")


def _write(
    view: View, ref: str, history: History, place: object, format: str, embed: bool, progress: Progress | None
) -> None:
    version = history.versions[-1].number
    if ref != history.id:
        version = min(view.show(ref).version, version)  # an edit may have come between the two readings
    if WRITERS[format].whole and not history.public and version < history.versions[-1].number:
        warn(
            "whole-history",
            f"The package of {history.id} holds its whole history, also what came after version {version}. "
            "--public leaves out drafts, and --format bag holds one version.",
            id=history.id,
            version=version,
        )
    if progress:
        history = replace(history, read=_reporting(history, progress))
    module(WRITERS[format].module).write(history, place, WriteContext(view, version, embed))


def _reporting(history: History, progress: Progress) -> Callable[[str], Iterator[bytes]]:
    total = sum(file.size or 0 for file in history.contents().values())

    def read(sha256: str) -> Iterator[bytes]:
        for chunk in history.read(sha256):
            progress(len(chunk), total)
            yield chunk

    return read


@contextmanager
def _new_folder(target: Path) -> Iterator[Path]:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise ConflictError(
            f"{target} exists already. This export needs a new or empty folder.",
            code="not-empty",
            facts={"path": str(target)},
        )
    target = target.resolve()
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist.")
    temporary = target.with_name(f".gitrepo-{os.urandom(8).hex()}.tmp")
    temporary.mkdir()
    try:
        yield temporary
        syncs = Syncs()
        for folder, _, names in os.walk(temporary):
            for name in (*names, ""):
                syncs.add(os.path.join(folder, name))
        syncs.flush()
        temporary.replace(target)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
    sync_path(target.parent)


def _with_members(view: View, ref: str) -> Iterator[tuple[str, History]]:
    """An object and all below it, with those that only an earlier version listed: its citations need them."""
    waiting, seen = [ref], set()
    for name in waiting:
        try:
            history = view.history(name)
        except (NotFoundError, GoneError, AccessError) as error:
            if name == ref:
                raise
            warn("member-left-out", f"A member is left out: {error}", id=name, cause=error.code)
            continue
        seen.add(history.id)
        yield name, history
        listed = (member.id for v in history.versions for splice in v.changes.members for member in splice.add)
        for member in (*listed, *(record.id for record in view.member_list(history.id or ""))):
            if member not in seen:
                seen.add(member)
                waiting.append(member)
