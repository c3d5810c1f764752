"""Writing packages. One appears whole and synced, or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from gitrepo_store import AccessError, ConflictError, GoneError, InputError, NotFoundError, Progress, View
from gitrepo_store.disk.durable import Syncs, atomic_file, sync_path
from gitrepo_store.disk.layout import check_output
from gitrepo_store.model.history import Supplies
from gitrepo_store.packaging import History, State
from gitrepo_store.util.api import public
from gitrepo_store.util.warnings import redirect_warnings, warn
from gitrepo_store.view import require_host_paths

from .archives.reader import looks_like_url
from .formats.base import WriteContext
from .formats.cautions import Caution
from .formats.common.safe_names import package_name
from .formats.registry import WRITERS, FormatName, module

_NO_CONTAINERS = Caution(
    "member-left-out",
    "A Simple Archive holds only items, so these containers are left out. Make them in DSpace, or use --format aip:",
)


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
            gone or hidden is left out with a warning. "saf" makes one archive, of the items alone.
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
        AccessError: A policy closes the object to `view`, or it acts as someone other than the operator.
        GoneError: The object was purged, or is withdrawn and `view` is public.
        DamageError: Stored content is missing or does not match its digest.
        StorageError: The package cannot be written.
    """
    require_host_paths(view)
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
    counter = _ByteCounter(progress, format) if progress else None
    context = WriteContext(view, 0, embed)
    if not recursive:
        history = view.history(ref)
        if suffix and target.is_dir():
            raise InputError(f"{target} is a folder, and this package is a file. Name the file to write.")
        with atomic_file(target) if suffix else _new_folder(target) as output:
            _write(context, ref, history, output, format, counter)
        context.cautions.tell()
        return [Exported(id=history.id or "", path=target, format=format, versions=len(history.versions))]
    exported = []
    with _new_folder(target) as folder:  # which syncs all that it holds at once
        if counter:
            counter.expect_tree(view, ref)
        context = replace(context, containers=_containers(view, ref) if format == "aip" else {})
        for member, history in _with_members(view, ref):
            if _is_left_out(history, format):
                context.cautions.add(_NO_CONTAINERS, history.id or "")
                continue
            name = package_name(history.id or "") + suffix
            if not suffix:
                (folder / name).mkdir()
            with (folder / name).open("w+b") if suffix else nullcontext(folder / name) as output:
                _write(context, member, history, output, format, counter)
            exported.append(
                Exported(id=history.id or "", path=target / name, format=format, versions=len(history.versions))
            )
    if counter:
        counter.finish()
    context.cautions.tell()
    return exported


def write_package(view: View, history: History, stream: BinaryIO, format: FormatName, *, embed: bool = False) -> None:
    """Write a history, in a format that is one file, to a seekable stream."""
    module(WRITERS[format].module).write(history, stream, WriteContext(view, history.versions[-1].number, embed))


def _check_format(format: str, embed: bool) -> None:
    if format not in WRITERS:
        raise InputError(f"{format!r} is not a format. Choose from {', '.join(WRITERS)}.")
    if embed and format != "mets":
        raise InputError("Only METS can embed its content; FOXML always does.")


class _ByteCounter:
    """Tells `progress` of the content that the writers read, against one total for all packages.

    Each distinct content of an object counts once, since a writer may read one several times.
    """

    def __init__(self, progress: Progress, format: str) -> None:
        self._progress, self._format = progress, format
        self._total = 0
        self._expected: dict[str | None, int] = {}

    def expect_tree(self, view: View, ref: str) -> None:
        """Add up a recursive export first. The histories are not kept, since there may be very many."""
        with redirect_warnings(lambda warning: None):  # the export itself gives them
            for member, history in _with_members(view, ref):
                if not _is_left_out(history, self._format):
                    self._expected[history.id] = sum(self._sizes(history, _version(view, member, history)).values())
                self._progress(0, None)
        self._total = sum(self._expected.values())

    @contextmanager
    def counting(self, history: History, version: int) -> Iterator[History]:
        """The same history, whose content is counted as it is read."""
        sizes = self._sizes(history, version)
        self._total += sum(sizes.values()) - self._expected.pop(history.id, 0)  # it may have been edited since
        self._progress(0, self._total)
        counted = dict.fromkeys(sizes, 0)

        def read(sha256: str) -> Iterator[bytes]:
            position = 0
            for chunk in history.read(sha256):
                position = min(position + len(chunk), sizes.get(sha256, 0))
                if (new := position - counted.get(sha256, 0)) > 0:
                    counted[sha256] = position
                    self._progress(new, self._total)
                yield chunk

        yield replace(history, read=read)
        if unread := sum(sizes.values()) - sum(counted.values()):  # what this format leaves out
            self._progress(unread, self._total)

    def finish(self) -> None:
        """Take off the total any member that was expected, and has gone since."""
        if gone := sum(self._expected.values()):
            self._progress(0, self._total - gone)

    def _sizes(self, history: History, version: int) -> dict[str, int]:
        """The size of each content that goes into the package, by SHA-256."""
        if WRITERS[self._format].whole:
            return {sha256: file.size or 0 for sha256, file in history.contents().items()}
        state, supplies = State.at(history, version), Supplies(history.events)
        files = map(supplies.fill, (*state.files.values(), *state.records.values()))
        return {file.sha256: file.size or 0 for file in files if file.sha256}


def _version(view: View, ref: str, history: History) -> int:
    """The number of the version that `ref` names."""
    latest = history.versions[-1].number
    if ref == history.id:
        return latest
    return min(view.show(ref).version, latest)  # an edit may have come since the history was read


def _write(
    context: WriteContext, ref: str, history: History, output: object, format: str, counter: _ByteCounter | None
) -> None:
    version = _version(context.view, ref, history)
    if WRITERS[format].whole and not history.public and version < history.versions[-1].number:
        warn(
            "whole-history",
            f"The package of {history.id} holds its whole history, also what came after version {version}. "
            "--public leaves out drafts, and --format bag holds one version.",
            id=history.id,
            version=version,
        )
    with counter.counting(history, version) if counter else nullcontext(history) as counted:
        module(WRITERS[format].module).write(counted, output, replace(context, version=version))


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


def _is_left_out(history: History, format: str) -> bool:
    return format == "saf" and State.at(history).description.container


def _containers(view: View, ref: str) -> dict[str, int]:
    """The containers from `ref` down, numbered as DSpace meets them: depth first."""
    top = view.show(ref)
    waiting, places = [top.id] if top.container else [], dict[str, int]()
    while waiting:
        if (container := waiting.pop()) not in places:
            places[container] = len(places)
            with suppress(NotFoundError, GoneError, AccessError):  # `_with_members` warns of these
                waiting += reversed([each.id for each in view.member_list(container) if each.container])
    return places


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
