"""Where a person's granted roles hold: in which objects, and as which rows of the permission table."""

from collections.abc import Sequence

from ..model.roles import RoleRecord
from ..open_store import OpenStore
from .identity import Identity, names_of
from .permissions import Action, allows, forbidden, require


def granted(store: OpenStore, identity: Identity) -> list[RoleRecord]:
    return store.roles.held_by(names) if (names := names_of(identity)) else []


def covering(store: OpenStore, grants: Sequence[RoleRecord], object_id: str | None) -> list[RoleRecord]:
    """Those of `grants` that hold for an object or, with none, in the whole store."""
    above: set[str] = set()
    if object_id and any(each.within not in (None, object_id) and not each.invited for each in grants):
        from ..index.scopes import ancestors

        above = store.index.query(lambda connection: ancestors(connection, object_id))
    return [each for each in grants if each.within in (None, object_id) or (each.within in above and not each.invited)]


def roles_over(store: OpenStore, identity: Identity, object_id: str | None) -> frozenset[str]:
    """The rows of the permission table that granted roles give a person for an object.

    Its depositor is its `owner` for as long as they hold a role there. An editor who is named on the object itself is
    its `co-author`. A `past-owner` may only see it, since the store allows depositors no new version.
    """
    grants = covering(store, granted(store, identity), object_id)
    held: set[str] = {each.role for each in grants if not each.invited}
    if object_id is None:
        return frozenset(held)
    if held and _depositor(store, object_id) == identity.subject:
        held.add("owner" if store.settings.deposit.new_versions or not _rests(store, object_id) else "past-owner")
    if any(each.within == object_id and each.role == "editor" for each in grants):
        held.add("co-author")
    return frozenset(held)


def may(store: OpenStore, identity: Identity, action: Action, object_id: str | None) -> bool:
    return allows(identity, action) or allows(identity, action, roles_over(store, identity, object_id))


def authorise(store: OpenStore, identity: Identity, action: Action, object_id: str | None) -> None:
    """Raise unless the identity may do this to an object that it can see or, with none, in the whole store."""
    if allows(identity, action):
        return
    held = roles_over(store, identity, object_id)
    if "past-owner" in held and not allows(identity, action, held) and allows(identity, action, ["owner"]):
        told = f"{object_id} is released, and here only an editor or a curator starts a new version."
        raise forbidden(told, action, object_id)
    require(identity, action, object_id, held)


def authorise_somewhere(store: OpenStore, identity: Identity, action: Action) -> None:
    """For an action whose objects are not known yet. Each must still be authorised."""
    if not allows(identity, action):
        require(identity, action, None, roles_anywhere(store, identity))


def roles_anywhere(store: OpenStore, identity: Identity) -> frozenset[str]:
    held = {"co-author" if each.invited else each.role for each in granted(store, identity)}
    return frozenset(held | {"owner"} if held - {"co-author"} else held)


def _depositor(store: OpenStore, object_id: str) -> str | None:
    from ..index.scopes import depositor_of

    return store.index.query(lambda connection: depositor_of(connection, object_id))


def _rests(store: OpenStore, object_id: str) -> bool:
    """Whether the object's latest version is released."""
    stored = store.objects.recent(object_id)
    return stored is None or stored.revisions.of(stored.latest.number) is not None
