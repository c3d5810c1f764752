"""The file that marks a folder as a checkout, and says of which version."""

import os
from dataclasses import dataclass

from ...disk.durable import read_bytes
from ...errors import InputError, with_context
from ...model.codec import load
from ...model.paths import CHECKOUT_MARKER
from ...model.text import decode_text


@dataclass(frozen=True, kw_only=True)
class Marker:
    """`left_out` has the paths that were too long for the folder, and so were not removed by its user."""

    store: str
    id: str
    version: int
    commit: str
    public: bool = False
    left_out: tuple[str, ...] = ()


def read_marker(folder: str | os.PathLike[str]) -> Marker | None:
    path = os.path.join(folder, CHECKOUT_MARKER)
    data = read_bytes(path)
    try:
        return None if data is None else load(Marker, decode_text(data, path), path)
    except InputError as error:
        raise with_context(error, after=". That name is kept for the marker of a checkout: remove the file.") from None


def find_checkout(start: str | os.PathLike[str]) -> tuple[str, Marker] | None:
    """The checkout that holds `start`."""
    folder = os.path.abspath(start)
    while (marker := read_marker(folder)) is None:
        if folder == os.path.dirname(folder):
            return None
        folder = os.path.dirname(folder)
    return folder, marker
