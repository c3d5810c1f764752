"""Finding the store that a folder lies in, or that a checkout came from."""

import os

from ...disk.layout import SETTINGS_FILE
from ...errors import NotFoundError
from ...model.paths import CHECKOUT_MARKER


def find_store(start: str | os.PathLike[str]) -> str:
    """Its folder or, for a checkout from a server, its URL."""
    folder = os.path.abspath(start)
    while not os.path.exists(os.path.join(folder, SETTINGS_FILE)) or os.path.exists(f"{folder}/{CHECKOUT_MARKER}"):
        if os.path.exists(f"{folder}/{CHECKOUT_MARKER}"):
            from .marker import read_marker

            if marker := read_marker(folder):
                return marker.store
        if folder == os.path.dirname(folder):
            raise NotFoundError(
                "No store was found here or above. Name one with --store or GITREPO_STORE, or make one with "
                "`gitrepo init`.",
                code="no-store",
                remedy="init",
            )
        folder = os.path.dirname(folder)
    return folder
