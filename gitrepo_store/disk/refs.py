"""An object's refs.

gitrepo keeps them all in `packed-refs`, so one rename moves any number at once and a reader sees them at one
instant. Loose refs, which stock git writes, are read too.
"""

import os
import re
import time
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress

from ..errors import ConflictError, damaged
from .durable import Syncs, read_bytes, sync_descriptor, sync_path, write_all

Refs = Mapping[str, str]
_WAIT_FOR_GIT = 2.0
_REF_LINES = r"(?:[0-9a-f]{40} refs/\S+\n)*"


def read_refs(repository: str, object_id: str) -> dict[str, str]:
    return read_refs_and_checksum(repository, object_id)[0]


def read_refs_and_checksum(repository: str, object_id: str) -> tuple[dict[str, str], bool]:
    """The refs, and whether they are just as gitrepo wrote them: git drops the checksum, and damage breaks it."""
    # Loose ones first: git packs a ref before it removes the loose file.
    loose = _loose_refs(repository)
    data = read_bytes(f"{repository}/packed-refs") or b""
    head, _, body = data.partition(b"\n")
    packed = data.decode("utf-8", "replace")
    if not loose and head == _head(body):
        return {line[41:]: line[:40] for line in packed.split("\n")[1:-1]}, True
    lines = [line for line in packed.split("\n") if line and line[0] not in "#^"]
    refs = {line[41:]: line[:40] for line in lines} | loose
    whole = packed[-1:] in ("", "\n") and all(line[40:41] == " " for line in lines)
    if not whole or not re.fullmatch(_REF_LINES, "".join(f"{oid} {name}\n" for name, oid in refs.items())):
        empty = [name for name, oid in loose.items() if not re.fullmatch("[0-9a-f]{40}", oid)]
        raise damaged(object_id, f"{', '.join(empty) or 'packed-refs'} is damaged")
    return refs, False


def has_sound_head(repository: str) -> bool:
    """Whether `packed-refs` begins as gitrepo or git writes it. git refuses the file if it does not."""
    head, _, body = (read_bytes(f"{repository}/packed-refs") or b"").partition(b"\n")
    return head == _head(body) or bool(re.fullmatch(rb"# pack-refs with:( [a-z-]+)* ?|([0-9a-f]{40} .*)?", head))


def packed_refs(refs: Refs) -> bytes:
    body = "".join(f"{oid} {name}\n" for name, oid in sorted(refs.items())).encode()
    return _head(body) + b"\n" + body


def swap_refs(repository: str, object_id: str, old: Refs | None, new: Refs) -> None:
    """Durably replace the refs `old` by `new`; None replaces anything. The caller holds the object's lock."""
    _pack_loose_refs(repository, object_id, old)
    _replace_packed(repository, object_id, old, new)


def change_refs(wanted: Iterable[tuple[str, str, Mapping[str, str | None]]]) -> None:
    """Durably change the refs of many repositories, each given with its object's id, with two syncs for them all."""
    syncs, written = Syncs(), []
    try:
        for repository, object_id, changes in wanted:
            descriptor = _take_git_lock(lock := f"{repository}/packed-refs.lock")
            written.append(lock)
            try:
                refs, is_ours = read_refs_and_checksum(repository, object_id)
                write_all(descriptor, packed_refs(changed_refs(refs, changes)))
            finally:
                os.close(descriptor)
            if is_ours:
                syncs.add(lock)
            else:  # stock git has been at work, and may have left loose refs
                os.unlink(written.pop())
                _pack_loose_refs(repository, object_id, refs)
                _replace_packed(repository, object_id, refs, changed_refs(refs, changes))
        syncs.flush()
        while written:
            syncs.rename(written[-1], written[-1].removesuffix(".lock"))
            written.pop()
    finally:
        for lock in written:
            with suppress(OSError):
                os.unlink(lock)
    syncs.flush()


def ref_changes(old: Refs, new: Refs) -> dict[str, str | None]:
    return {name: new.get(name) for name in sorted(old.keys() | new.keys()) if old.get(name) != new.get(name)}


def changed_refs(refs: Refs, changes: Mapping[str, str | None]) -> dict[str, str]:
    return {name: oid for name, oid in {**refs, **changes}.items() if oid is not None}


def _head(body: bytes) -> bytes:
    return b"# pack-refs with: sorted crc32-%08x " % zlib.crc32(body)  # git ignores a trait that it does not know


def _pack_loose_refs(repository: str, object_id: str, refs: Refs | None) -> None:
    if loose := _loose_refs(repository):
        if refs is not None:
            _replace_packed(repository, object_id, refs, refs)
        for name in loose:
            os.unlink(f"{repository}/{name}")
            sync_path(os.path.dirname(f"{repository}/{name}"))


def _replace_packed(repository: str, object_id: str, old: Refs | None, new: Refs) -> None:
    lock = f"{repository}/packed-refs.lock"
    descriptor = _take_git_lock(lock)
    try:
        try:
            if old is not None and read_refs(repository, object_id) != old:
                raise ConflictError(f"Another program moved the refs of {object_id}. Run `gitrepo verify`.")
            write_all(descriptor, packed_refs(new))
            sync_descriptor(descriptor)
        finally:
            os.close(descriptor)
        os.replace(lock, f"{repository}/packed-refs")
    except BaseException:
        with suppress(OSError):
            os.unlink(lock)
        raise
    sync_path(repository)


def _take_git_lock(path: str) -> int:
    """Take git's own lock file. One with content is our leftover; an empty one may be a running `git gc`."""
    deadline = time.monotonic() + _WAIT_FOR_GIT
    while True:
        try:
            return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            with suppress(FileNotFoundError):
                status = os.stat(path)
                if status.st_size or time.time() - status.st_mtime > _WAIT_FOR_GIT or time.monotonic() > deadline:
                    os.unlink(path)
                else:
                    time.sleep(0.02)


def _loose_refs(repository: str) -> dict[str, str]:
    refs = {}
    folders = ["refs"]
    for folder in folders:
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(f"{repository}/{folder}") as entries:
            for entry in entries:
                if entry.is_dir():
                    folders.append(f"{folder}/{entry.name}")
                elif not entry.name.endswith(".lock") and (data := read_bytes(entry.path)) is not None:
                    refs[f"{folder}/{entry.name}"] = data.decode("utf-8", "replace").strip()
    return refs
