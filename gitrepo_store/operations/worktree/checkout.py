"""Checkouts: a version's files in a folder, with a marker that says which version."""

import os
import shutil
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Protocol

from ...access.resolve import locate
from ...access.visible_object import sees_everything
from ...access.visible_version import VisibleVersion
from ...disk.durable import unique_name
from ...disk.name_limits import too_long
from ...errors import ConflictError, InputError, NotFoundError, StorageError, listing
from ...model.files import File
from ...model.paths import CHECKOUT_MARKER, parents, to_bytes
from ...model.policies import STAFF, Audience
from ...model.results import Change, CheckoutStatus, Progress
from ...model.times import to_nanoseconds
from ...open_store import OpenStore
from ...util.warnings import warn
from ..reads.diff import detailed, file_changes
from .marker import (
    Marker,
    checkout_around,
    marker_to_update,
    not_as_checked_out,
    write_marker,
)
from .scan import FolderReader, StatCache, differing, file_digest


class Files(Protocol):
    """A version as a checkout needs it, in this store or on a server."""

    id: str

    def files(self) -> Iterator[tuple[str, File]]: ...

    def may_read(self, path: str, file: File) -> bool: ...

    def read(self, path: str, file: File) -> Iterator[bytes]: ...


def marker_of(visible: VisibleVersion) -> Marker:
    commit, public = visible.commit, not sees_everything(visible.audience)
    return Marker(
        store=visible.store.layout.root, id=visible.id, version=commit.number, commit=commit.oid, public=public
    )


def marked_version(store: OpenStore, marker: Marker) -> VisibleVersion:
    visible = None
    with suppress(NotFoundError):
        visible = locate(store, f"{marker.id}:{marker.version}", Audience() if marker.public else STAFF)
    if visible is None or visible.commit.oid != marker.commit:
        if any(marker.commit in each.git_ids for each in store.registry.erasures(marker.id)):
            raise ConflictError(
                f"Something was redacted from {marker.id} since this folder was checked out, and the folder may still "
                "hold it. Check the object out into a new folder, copy your own changes there, and delete this one.",
                code="history-replaced",
                facts={"id": marker.id, "version": marker.version},
            )
        raise not_as_checked_out(marker, store.layout.root)
    return visible


def checkout(visible: VisibleVersion, folder: str | os.PathLike[str], progress: Progress | None) -> None:
    """Write a version into a folder, or bring a checkout to it. No file that the user changed is touched."""
    marker = marker_to_update(folder, visible.id)
    old = held_files(marked_version(visible.store, marker), marker.left_out) if marker else {}
    update(visible, marker_of(visible), folder, old, progress)


def follow_commit(made: Files, marker: Marker, folder: str | os.PathLike[str], files: Mapping[str, File]) -> None:
    """After a merge a checkout lacks the others' changes, and its next commit would undo them."""
    if differing(files, held_files(made, left_out := too_long_for(made, folder, files))):
        update(made, marker, folder, files, None)
    else:
        write_marker(folder, replace(marker, left_out=(*marker.left_out, *left_out)))


@contextmanager
def keeping_up(object_id: str, folder: str | os.PathLike[str]) -> Iterator[None]:
    """A failure to bring a checkout up to the version that was made from it is only a warning."""
    try:
        yield
    except (ConflictError, StorageError, OSError) as error:
        told = f"The version is saved, but the checkout could not be brought up to it: {error}"
        warn("checkout-behind", told, id=object_id, path=os.fspath(folder))


def update(
    visible: Files, marker: Marker, folder: str | os.PathLike[str], old: Mapping[str, File], progress: Progress | None
) -> None:
    """Bring a folder that held the files `old` to a version."""
    left_out = too_long_for(visible, folder, old)
    root, new = os.fsencode(folder), held_files(visible, left_out, tell=True)
    removed = [path for path in old if path not in new]
    written = [p for p in new if p not in old or old[p].sha256 != new[p].sha256 or not _lstat(root, p)]
    if clashes := sorted(_clashes(root, old, new, removed, written)):
        raise ConflictError(
            f"The checkout would overwrite changes in {os.fspath(folder)}:{listing(clashes)}\n"
            "Commit them (with --merge if the object has moved on), or move them away.",
            clashes,
            code="would-overwrite",
        )
    is_new = not os.path.exists(root)
    os.makedirs(root, exist_ok=True)
    temporary = root + b"/.gitrepo-" + unique_name().encode()
    os.mkdir(temporary)
    try:
        # Everything is read and checked before the folder changes.
        total = sum(new[path].size or 0 for path in written)
        for number, path in enumerate(written):
            if new[path].has_content:
                _write(visible, path, new[path], b"%s/%d" % (temporary, number), progress, total)
        for path in removed:
            _remove(root, path)
        for number, path in enumerate(written):
            place = root + b"/" + to_bytes(path)
            os.makedirs(os.path.dirname(place) if new[path].has_content else place, exist_ok=True)
            if new[path].has_content:
                if path not in old and file_digest(place) not in (None, new[path].sha256):
                    raise InputError(f"This file system cannot tell {path!r} from another name in {visible.id}.")
                if os.path.isdir(place):
                    shutil.rmtree(place)  # nothing but empty folders is left in it
                os.replace(b"%s/%d" % (temporary, number), place)
        write_marker(folder, replace(marker, left_out=(*marker.left_out, *left_out)))
    except BaseException:
        if is_new:
            shutil.rmtree(root, ignore_errors=True)
        raise
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def status(store: OpenStore, folder: str | os.PathLike[str], follow: bool, rehash: bool, diff: bool) -> CheckoutStatus:
    root, marker = checkout_around(folder)
    visible = marked_version(store, marker)
    old = held_files(visible, marker.left_out)
    cache = StatCache(store.layout.stat_cache(visible.id), trust=not rehash)
    files = FolderReader(store.limits, store.layout.root, None, cache, follow, None).read(root, "", old.get)
    return CheckoutStatus(
        id=visible.id,
        version=marker.version,
        latest=visible.numbers()[-1],
        outdated=visible.is_outdated,
        public=marker.public,
        changes=uncommitted(visible, root, old, files, diff),
    )


def uncommitted(
    visible: Files, root: str, old: Mapping[str, File], files: Mapping[str, File], diff: bool
) -> tuple[Change, ...]:
    changed = differing(files, old)
    changes = file_changes({p: old[p] for p in changed if p in old}, {p: f for p, f in changed.items() if f})
    return tuple(_with_details(each, visible, root, old, files) if diff else each for each in changes)


def _with_details(
    change: Change, visible: Files, root: str, old: Mapping[str, File], files: Mapping[str, File]
) -> Change:
    """As a comparison of versions will show it once it is committed."""

    def read_local(path: str, file: File) -> Iterator[bytes]:
        with open(os.fsencode(root) + b"/" + to_bytes(path), "rb") as stream:
            yield stream.read(file.size)

    was, now = old.get(change.name), files.get(change.name)
    if was and now and was.has_content and now.has_content:
        now = was.with_content(now)
    return detailed(change, was, now, visible.read, read_local)


def too_long_for(visible: Files, folder: str | os.PathLike[str], present: Mapping[str, File]) -> list[str]:
    files = {path: file for path, file in visible.files() if path not in present}
    return [path for path in too_long(files, folder) if visible.may_read(path, files[path])]


def held_files(visible: Files, overlong: Sequence[str], *, tell: bool = False) -> dict[str, File]:
    """The entries that a checkout holds, which has no room for the paths `overlong`. `tell` warns of the others."""
    held, left_out, unfit = {}, [], set(overlong)
    for path, file in visible.files():
        if not visible.may_read(path, file):
            left_out.append(f"{path} (restricted)")
        elif path == CHECKOUT_MARKER:
            left_out.append(f"{path} (the marker's name; read it with `gitrepo cat`)")
        elif path in unfit:
            left_out.append(f"{path} (too long for this file system; read it with `gitrepo cat`)")
        elif file.has_content or file.storage == "folder":
            held[path] = file
        else:
            left_out.append(f"{path} ({file.storage})")
    if tell and left_out:
        warn("not-checked-out", f"The checkout does not hold:{listing(sorted(left_out))}", id=visible.id)
    return held


def _clashes(
    root: bytes, old: Mapping[str, File], new: Mapping[str, File], removed: list[str], written: list[str]
) -> Iterator[str]:
    leaving = set(removed)
    for folder in {above for path in (*written, *removed) for above in parents(path)} - leaving:
        if (found := _lstat(root, folder)) and not stat.S_ISDIR(found.st_mode):
            yield folder
    for path in (*removed, *written):
        found, place = _lstat(root, path), root + b"/" + to_bytes(path)
        expected = [each[path] for each in (old, new) if path in each]
        if found is None:
            continue
        if stat.S_ISDIR(found.st_mode):
            if path in new and new[path].has_content and not _holds_only(place, path, leaving):
                yield path
        elif not stat.S_ISREG(found.st_mode) or file_digest(place) not in (file.sha256 for file in expected):
            yield path


def _holds_only(place: bytes, path: str, leaving: set[str]) -> bool:
    allowed = {to_bytes(each.removeprefix(path)) for each in leaving if each.startswith(path + "/")}
    return all(
        os.path.join(folder, name)[len(place) :] in allowed for folder, _, names in os.walk(place) for name in names
    )


def _lstat(root: bytes, path: str) -> os.stat_result | None:
    try:
        return os.lstat(root + b"/" + to_bytes(path))
    except (FileNotFoundError, NotADirectoryError):
        return None


def _write(visible: Files, path: str, file: File, place: bytes, progress: Progress | None, total: int) -> None:
    with open(place, "xb") as stream:
        for chunk in visible.read(path, file):
            stream.write(chunk)
            if progress:
                progress(len(chunk), total)
    if file.modified is not None:
        with suppress(OverflowError):
            os.utime(place, ns=(to_nanoseconds(file.modified),) * 2)


def _remove(root: bytes, path: str) -> None:
    if (found := _lstat(root, path)) and stat.S_ISREG(found.st_mode):
        os.unlink(root + b"/" + to_bytes(path))
    for folder in (path, *parents(path)):
        with suppress(OSError):  # one that still holds something stays
            os.rmdir(root + b"/" + to_bytes(folder))
