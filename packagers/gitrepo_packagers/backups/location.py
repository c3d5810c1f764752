"""From a backup's location, as the user typed it, to its storage."""

import os

from gitrepo_store import InputError

from ..archives.reader import looks_like_url
from .folder_storage import FolderPlace
from .storage import Place


def open_place(location: str | os.PathLike[str]) -> Place:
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
        return FolderPlace(text.removeprefix("file://"))
    from .fsspec_storage import RemotePlace

    return RemotePlace(text)
