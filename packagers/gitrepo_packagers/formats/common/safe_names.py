"""Readable names for the files of a package, safe on Windows, macOS and Linux. The true name is kept elsewhere."""

import re
import unicodedata

from gitrepo_store.disk.layout import safe_name

_MOST_NAME_BYTES = 100
# Windows allows 260 characters, with the folder into which a package is unpacked.
_MOST_PATH_BYTES = 180
_MOST_SUFFIX_BYTES = 16
# `%` would be decoded by some readers of manifests and hrefs, and not by others. bagit-python expands `$`.
_RESERVED = re.compile(r'[<>:"/\\|?*%$]')
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
# What tools act on or throw away, and what Windows may take for the short form of another name.
_SPECIAL = re.compile(r"\.git|\._|\.ds_store$|thumbs\.db$|desktop\.ini$|__macosx$", re.IGNORECASE)
_SHORT_FORM = re.compile(r"~(?=[0-9])")


class Names:
    """Hands out paths that differ even where case and Unicode normalisation are ignored.

    The same calls in the same order give the same paths.
    """

    def __init__(self, *taken: str) -> None:
        """`taken` are names at the top that the package uses itself."""
        self._taken = set(map(_folded, taken))
        self._next: dict[str, int] = {}
        self._folders: dict[tuple[str, str], str] = {}

    def add(self, path: str) -> str:
        """A new file's path, as close to `path` as is safe. Folders too deep for Windows are left out."""
        *folders, last = path.split("/")
        name, at = safe_file_name(last), ""
        room = _MOST_PATH_BYTES - len(name.encode())
        for folder in folders:
            if (at, folder) not in self._folders:
                self._folders[at, folder] = self._unique(at, safe_file_name(folder)) + "/"
            if len(self._folders[at, folder].encode()) > room:
                break
            at = self._folders[at, folder]
        return self._unique(at, name)

    def _unique(self, folder: str, name: str) -> str:
        path = folder + name
        wanted = key = _folded(path)
        while key in self._taken:
            self._next[wanted] = self._next.get(wanted, 1) + 1
            stem, suffix = _split(name)
            path = f"{folder}{stem}-{self._next[wanted]}{suffix}"
            key = _folded(path)
        self._taken.add(key)
        return path


def safe_file_name(name: str) -> str:
    """One name with `_` for each character that some system refuses, shortened with its extension kept."""
    if not name.isprintable():
        name = "".join(character if character.isprintable() else "_" for character in name)
    name = _SHORT_FORM.sub("_", _RESERVED.sub("_", unicodedata.normalize("NFC", name)))
    if len(name.encode()) > _MOST_NAME_BYTES:
        stem, suffix = _split(name)
        name = stem.encode()[: _MOST_NAME_BYTES - len(suffix.encode())].decode(errors="ignore") + suffix
    if not name or name[-1] in ". ":
        name = name[:-1] + "_"
    if name[0] == " " or _DEVICE.match(name) or _SPECIAL.match(name):
        name = "_" + name
    return name


def _split(name: str) -> tuple[str, str]:
    stem, dot, extension = name.rpartition(".")
    return (stem, dot + extension) if stem and len(extension.encode()) < _MOST_SUFFIX_BYTES else (name, "")


def _folded(path: str) -> str:
    return path.lower() if path.isascii() else unicodedata.normalize("NFKD", path.upper().casefold())


def package_name(object_id: str) -> str:
    """An id as a file name that is safe everywhere, also where case is ignored."""
    return "+".join(map(safe_name, object_id.split(":")))
