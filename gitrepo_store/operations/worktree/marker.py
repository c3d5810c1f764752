"""The file that marks a folder as a checkout, and says of which version."""

import os
from dataclasses import dataclass

from ...disk.durable import atomic_file, read_bytes
from ...disk.layout import check_output
from ...errors import ConflictError, InputError, NotFoundError, StateError, with_context
from ...model.codec import dump, load
from ...model.paths import CHECKOUT_MARKER
from ...model.text import decode_text


@dataclass(frozen=True, kw_only=True)
class Marker:
    """`store` is a folder or a URL. `left_out` has the paths that the folder never got, and so did not lose."""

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


def write_marker(folder: str | os.PathLike[str], marker: Marker) -> None:
    with atomic_file(os.path.join(folder, CHECKOUT_MARKER)) as stream:
        stream.write(dump(marker) + b"\n")


def marker_to_commit(folder: str | os.PathLike[str], object_id: str | None) -> Marker | None:
    """The marker of a folder that is to become the next version of an object. Any folder can be a new object."""
    marker = read_marker(folder) if os.path.isdir(folder) else None
    if object_id is None:
        return marker
    if marker is None:
        if (around := find_checkout(folder)) and around[1].id == object_id:
            raise InputError(
                f"{folder} is only a part of the checkout {around[0]}, and committing it would remove all else from "
                f"{object_id}. Commit the checkout, or move the folder out of it.",
                code="part-of-checkout",
                facts={"id": object_id},
            )
    elif marker.public:
        raise StateError(
            "A public checkout lacks drafts and restricted files, so it cannot be committed. "
            "Check the object out again without --public.",
            code="public-checkout",
            facts={"id": marker.id},
        )
    elif marker.id != object_id:
        message = f"The folder is a checkout of {marker.id}, not of {object_id}."
        raise InputError(message, code="other-checkout", facts={"id": marker.id})
    return marker


def marker_to_update(folder: str | os.PathLike[str], object_id: str) -> Marker | None:
    """The marker of a folder that an object is to be checked out into."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder} is not a folder.")
    check_output(folder)
    marker = read_marker(folder)
    if marker is not None and marker.id != object_id:
        raise ConflictError(
            f"{folder} is a checkout of {marker.id}. Choose another folder.",
            code="other-checkout",
            facts={"id": marker.id},
        )
    return marker


def checkout_around(folder: str | os.PathLike[str]) -> tuple[str, Marker]:
    if (found := find_checkout(folder)) is None:
        raise NotFoundError(
            f"{os.path.abspath(folder)} is not in a checkout. Make one with `gitrepo checkout`.", code="no-checkout"
        )
    return found


def not_as_checked_out(marker: Marker, store: str) -> ConflictError:
    return ConflictError(
        f"This is a checkout of {marker.id}:{marker.version}, which {store} does not hold "
        "as it was checked out, since something was redacted or its history replaced. Check it out into a new "
        f"folder. To commit this one as it is, remove its {CHECKOUT_MARKER}.",
        code="history-replaced",
        facts={"id": marker.id, "version": marker.version},
    )
