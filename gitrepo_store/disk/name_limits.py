"""Paths that an object may hold, but a file system may not."""

import os
from collections.abc import Iterable

from ..errors import listing
from ..model.paths import to_bytes
from ..util.warnings import warn

_SURELY_FITS = 32  # characters, of at most four bytes each
_ROOM_FOR_A_FOLDER = 256


def too_long(paths: Iterable[str], folder: str | os.PathLike[str], *, room: int = 0) -> list[str]:
    """Those of `paths` that cannot be made in `folder`, which need not exist yet, and leave `room` bytes to spare."""
    long = [path for path in paths if len(path) > _SURELY_FITS]
    if not long:
        return []
    existing = top = os.path.abspath(folder)
    while not os.path.exists(existing):
        existing = os.path.dirname(existing)
    name_max, path_max = (os.pathconf(existing, limit) for limit in ("PC_NAME_MAX", "PC_PATH_MAX"))
    left = path_max - len(os.fsencode(top)) - len("/\0") - room

    def fits(path: bytes) -> bool:
        return (path_max < 0 or len(path) <= left) and (name_max < 0 or max(map(len, path.split(b"/"))) <= name_max)

    return sorted(path for path in long if not fits(to_bytes(path)))


def warn_of_long_names(object_id: str, paths: Iterable[str], store_root: str) -> None:
    if found := too_long(paths, store_root, room=_ROOM_FOR_A_FOLDER):
        warn(
            "name-too-long",
            f"{object_id} keeps these files, but their names are too long for this file system, so a checkout may "
            f"leave them out. `gitrepo cat` reads them, and `gitrepo mv` renames them:{listing(found)}",
            id=object_id,
            paths=tuple(found),
        )
