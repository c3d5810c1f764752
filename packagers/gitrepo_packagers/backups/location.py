"""Opens the storage for a backup's location, as the user typed it."""

import os

from gitrepo_store import InputError

from ..archives.reader import looks_like_url
from .folder_storage import FolderStorage
from .storage import Storage


def open_storage(location: str | os.PathLike[str]) -> Storage:
    text = os.fspath(location)
    if not text:
        raise InputError("The backup's location is empty. Name a folder, or a URL such as s3://bucket/path.")
    if "://" not in text and looks_like_url(text):
        raise InputError(f"{text} lacks a slash. Write a URL as in s3://bucket/path.")
    if text.startswith("memory://"):
        raise InputError(
            f"{text} would be gone when the command ends. Name a folder, or a URL such as s3://bucket/path."
        )
    if "://" not in text or text.startswith("file://"):
        return FolderStorage(text.removeprefix("file://"))
    from .fsspec_storage import FsspecStorage

    return FsspecStorage(text)
