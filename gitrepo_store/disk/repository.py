"""One bare repository: checked reads of git objects and LFS content."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from ..errors import damaged, damaged_content, is_out_of_memory, out_of_memory
from .durable import Syncs, atomic_file, list_folder, read_bytes
from .git_objects import KIND_NAMES

if TYPE_CHECKING:
    import pygit2

CHUNK = 2**20
HEAD = b"ref: refs/heads/main\n"
_CORE = b"[core]\n\trepositoryformatversion = 0\n\tbare = true\n"
# git takes no push to a hidden ref, whatever became of the store's hook. The hook says why.
_NO_PUSH = b"\thooksPath = ../../../../state/hooks\n[receive]\n\thideRefs = refs\n"
CONFIG = _CORE + _NO_PUSH
# git needs the folder refs, and some copies drop empty folders. It passes over any name that ends in .lock.
PLACEHOLDER = "refs/keep.lock"


@cache
def _bound_memory() -> None:
    import pygit2

    # By default libgit2 maps whole packs and caches 256 MB of objects.
    pygit2.settings.mwindow_size = 4 * 2**20
    pygit2.settings.mwindow_mapped_limit = 24 * 2**20
    pygit2.settings.mwindow_file_limit = 128
    pygit2.settings.cache_max_size(8 * 2**20)


class Repository:
    """Opens the object database alone, so neither git's configuration nor the folder's owner matters."""

    def __init__(self, path: str, object_id: str) -> None:
        self.path = path
        self.id = object_id
        self.packs = f"{path}/objects/pack"
        self._odb: pygit2.Odb | None = None

    def create(self, syncs: Syncs) -> None:
        """Lay out the least that git accepts as a repository, but for the refs."""
        os.mkdir(self.path)
        for folder in ("refs", "objects", "objects/pack"):
            os.mkdir(f"{self.path}/{folder}")
            syncs.add(f"{self.path}/{folder}")
        syncs.write(f"{self.path}/HEAD", HEAD)
        syncs.write(f"{self.path}/config", CONFIG)
        syncs.write(f"{self.path}/{PLACEHOLDER}", b"")

    def mend(self, syncs: Syncs) -> None:
        """Put back the folders and fixed files of a repository that is damaged, or that an earlier release made."""
        for folder in ("refs", "objects/pack"):
            syncs.make_folder(f"{self.path}/{folder}", self.path)
        if not os.path.exists(f"{self.path}/{PLACEHOLDER}"):
            syncs.write(f"{self.path}/{PLACEHOLDER}", b"")
        for name, data in (("HEAD", HEAD), ("config", CONFIG)):
            if read_bytes(f"{self.path}/{name}") != data:
                with atomic_file(f"{self.path}/{name}") as stream:
                    stream.write(data)

    def is_mended(self) -> bool:
        fixed = {"HEAD": HEAD, "config": CONFIG, PLACEHOLDER: b""}
        return all(read_bytes(f"{self.path}/{name}") == data for name, data in fixed.items())

    def has_sound_config(self) -> bool:
        """Other programs may add lines. A repository may be older than the guard against pushes."""
        data = read_bytes(f"{self.path}/config") or b""
        lines, guard = set(data.splitlines()), set(_NO_PUSH.splitlines())
        whole = data.endswith(b"\n") and lines.issuperset(_CORE.splitlines())
        return whole and (lines.issuperset(guard) or lines.isdisjoint(guard))

    def remove_loose_objects(self) -> None:
        """Remove what stock git may have put beside the packs, once one pack holds everything."""
        for name in list_folder(f"{self.path}/objects"):
            if name != "pack":
                shutil.rmtree(f"{self.path}/objects/{name}", ignore_errors=True)

    def keep_only(self, pack: str, large: Iterable[str]) -> None:
        """Durably remove every git object but those of one pack, and all other large content."""
        self.remove_loose_objects()
        kept = {*map(self.lfs_path, large), *(f"{self.packs}/{pack}{suffix}" for suffix in (".pack", ".idx"))}
        syncs = Syncs()
        for top in (f"{self.path}/objects", f"{self.path}/lfs"):
            for folder, _, names in os.walk(top):
                syncs.add(folder)
                # An index goes before its pack, so that git never sees half of one.
                for path in sorted({f"{folder}/{name}" for name in names} - kept):
                    os.unlink(path)
        syncs.flush()

    def size(self) -> int:
        """The bytes that it takes on disk. A writer may be replacing its packs meanwhile."""
        total = 0
        for folder, _, names in os.walk(self.path):
            for name in names:
                with suppress(OSError):
                    total += os.lstat(os.path.join(folder, name)).st_size
        return total

    def odb(self) -> pygit2.Odb:
        import pygit2

        if self._odb is None:
            _bound_memory()
            self._odb = pygit2.Odb(f"{self.path}/objects")
        return self._odb

    def close(self) -> None:
        self._odb = None

    def read(self, oid: str, kind: int) -> bytes:
        """A git object's content, which libgit2 checks against its id."""
        import pygit2

        for _ in range(3):
            try:
                found, data = self.odb().read(oid)
            except (KeyError, ValueError, OSError, MemoryError, pygit2.GitError) as error:
                # A flipped bit in a size can ask for too much memory as well.
                if is_out_of_memory(error) and self.has_sound_packs():
                    raise out_of_memory() from None
                cause = "missing" if isinstance(error, KeyError) else "damaged"
                self.close()  # another process may just have replaced the pack
                continue
            if found == kind and len(oid) == 40:
                return bytes(data)
            cause = "of another kind"
        self._raise_if_unreadable()
        raise damaged(self.id, f"the git {KIND_NAMES[kind].decode()} {oid} is {cause}")

    def has(self, oid: str, kind: int) -> bool:
        """Whether a new version can rely on the object being here. A damaged copy raises."""
        if not self.odb().exists(oid):
            return False
        self.read(oid, kind)
        return True

    def pack_stems(self) -> list[str]:
        """The path without suffix of each pack that git can see, which is each that has an index."""
        return [f"{self.packs}/{name[:-4]}" for name in list_folder(self.packs) if name.endswith(".idx")]

    def has_sound_packs(self) -> bool:
        from .packs import pack_problem

        return not any(map(pack_problem, self.pack_stems()))

    def lfs_path(self, sha256: str) -> str:
        return f"{self.path}/lfs/objects/{sha256[:2]}/{sha256[2:4]}/{sha256}"

    def read_lfs(self, sha256: str, name: str) -> Iterator[bytes]:
        """Stream LFS content. The last chunk is held back until the digest is right, so none ends well."""
        digest = hashlib.sha256()
        try:
            with open(self.lfs_path(sha256), "rb", buffering=0) as stream:
                held = stream.read(CHUNK)
                digest.update(held)
                while chunk := stream.read(CHUNK):
                    yield held
                    digest.update(held := chunk)
        except FileNotFoundError:
            raise damaged_content(self.id, name, f"is missing (LFS object {sha256})") from None
        if digest.hexdigest() != sha256:
            raise damaged_content(self.id, name, f"does not match its SHA-256 {sha256}")
        yield held

    def _raise_if_unreadable(self) -> None:
        # libgit2 reports a pack that it may not open as a missing object, and that is no damage.
        for stem in self.pack_stems():
            for path in (stem + ".idx", stem + ".pack"):
                if os.path.exists(path):
                    os.close(os.open(path, os.O_RDONLY))
