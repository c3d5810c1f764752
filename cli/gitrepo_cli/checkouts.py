"""What a command means when it is run inside a checkout and names no object."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from gitrepo_store import ConflictError, InputError, NotFoundError, StateError, StorageError
from gitrepo_store.errors import with_context

from .invocation import Invocation, location_of, open_store
from .output.streams import tell
from .output.text import counted
from .parameters import UsageError

if TYPE_CHECKING:
    from gitrepo_store.operations.worktree.marker import Marker


class Checkout(NamedTuple):
    folder: str
    marker: "Marker"

    @property
    def ref(self) -> str:
        """The version that was checked out."""
        return f"{self.marker.id}:{self.marker.version}"


def enter_checkout(invocation: Invocation, command: str, near: str = ".") -> Checkout:
    """The checkout around here. From now on the command uses its store, and reads as the public if it does."""
    checkout = _checkout_around(near)
    if checkout is None:
        raise UsageError(f"This is not a checkout, so name the object, as in: gitrepo {command} demo:1")
    invocation.store = open_store(invocation.store_path, invocation.author, checkout.folder)
    _check_origin(invocation, checkout)
    invocation.public = invocation.public or checkout.marker.public
    return checkout


@contextmanager
def version_to_hand_in(invocation: Invocation, command: str) -> Iterator[str]:
    """The checked-out version as a fixed REF, so that the store refuses it if someone has made a newer one."""
    checkout = enter_checkout(invocation, command)
    object_id = checkout.marker.id
    if checkout.marker.public:
        raise StateError(
            f"A public checkout does not show the drafts of {object_id}. To act on its latest version all the same, "
            f"name it: gitrepo {command} {object_id}",
            code="public-checkout",
            facts={"id": object_id},
        )
    outdated = False
    try:
        status = invocation.store.status(checkout.folder)
    except (InputError, StorageError) as error:  # such as a symbolic link, which is no reason to refuse
        tell(f"warning: Uncommitted changes are not included, and the checkout could not be read for any: {error}")
    else:
        outdated = status.outdated
        if status.changes:
            changes = counted(len(status.changes), "uncommitted change")
            tell(f"warning: The checkout has {changes}, which {checkout.ref} does not include.")
    try:
        yield checkout.ref
    except StateError as error:
        if not outdated:
            raise
        update = shlex.join(["gitrepo", "checkout", object_id, os.path.relpath(checkout.folder)])
        advice = f"\nThis checkout is outdated. Update it with `{update}`, or name {object_id} for its latest."
        raise with_context(error, after=advice) from None


def path_in_checkout(name: str) -> str | None:
    """The path in the object of what is called `name` from here, if that lies in a checkout. It need not exist."""
    checkout = _checkout_around(name if os.path.lexists(name) else ".") if name else None
    if checkout is None:
        return None
    path = os.path.relpath(name, checkout.folder)
    return None if path.partition("/")[0] == ".." else path


def _checkout_around(place: str) -> Checkout | None:
    from gitrepo_store.operations.worktree.marker import find_checkout  # a command that names its object is spared it

    return Checkout(*found) if (found := find_checkout(place)) else None


def _check_origin(invocation: Invocation, checkout: Checkout) -> None:
    """--store or GITREPO_STORE may name a store in which the same id is another object."""
    store, marker = invocation.store, checkout.marker
    try:
        commit = (store.view() if marker.public else store).resolve(checkout.ref).commit
    except NotFoundError:
        commit = None
    if commit != marker.commit:
        raise ConflictError(
            f"This is a checkout of {checkout.ref} from {marker.store}, and {location_of(store)} does not hold that "
            "version as it was checked out. Name the object, or the right store with --store.",
            code="history-replaced",
            facts={"id": marker.id, "version": marker.version},
        )
