"""Who may put what into a container. Roles pass down such a link, so making one gives rights away."""

from collections.abc import Collection, Sequence

from ..errors import ConflictError
from ..index.scopes import deposits_of, descendants
from ..model.ids import serial_of
from ..open_store import OpenStore, not_found
from .identity import Identity
from .permissions import allows, forbidden
from .resolve import identify, locate
from .rights import authorise, covering, granted, may, roles_over
from .visible_object import audience_of

_RANKS = ("depositor", "editor", "curator")


def find_place(store: OpenStore, identity: Identity, ref: str) -> str:
    """The id of an object that the identity may create in. A role granted on it counts, even if it is a draft."""
    object_id = identify(store, ref, audience := audience_of(identity))
    if not any(each.within == object_id for each in granted(store, identity)):
        object_id = locate(store, ref, audience).id
    elif not store.objects.exists(object_id):
        raise not_found(ref)
    authorise(store, identity, "create", object_id)
    return object_id


def check_places(store: OpenStore, identity: Identity, parents: Sequence[str]) -> None:
    """Raise unless the identity may make a new object that names these parents."""
    if not parents and not may(store, identity, "create", None):
        places = sorted({each.within for each in granted(store, identity) if each.within and not each.invited})
        told = f"{identity.name} may create objects only in {', '.join(places[:10])}. Name the container with --in."
        raise forbidden(told, "create", None)
    if not may(store, identity, "grant", None):
        _check_parents(store, identity, parents, _inherited(store, identity, parents))


def check_new_id(store: OpenStore, identity: Identity, object_id: str) -> None:
    """A chosen serial would move the store's counter, and an id that others name as their parent would adopt them."""
    if may(store, identity, "grant", None) or (allows(identity, "create") and not granted(store, identity)):
        return
    if serial_of(object_id, store.settings.namespace) and not may(store, identity, "edit", None):
        told = f"The store gives out numbers such as {object_id} itself. Leave the id out, or choose a word."
        raise forbidden(told, "create", object_id)
    if store.index.query(lambda connection: descendants(connection, [object_id])):
        raise ConflictError(f"The id {object_id} is taken.", code="id-taken", facts={"id": object_id})


def check_moved(
    store: OpenStore, identity: Identity, object_id: str, old: Collection[str], new: Collection[str]
) -> None:
    """Raise unless the identity may change the parents that an object names."""
    if set(old) == set(new) or may(store, identity, "grant", None):
        return
    held, added = roles_over(store, identity, object_id), [each for each in new if each not in old]
    _check_parents(store, identity, added, held)
    for parent in added:
        _check_handover(store, identity, object_id, [parent])
    moved_on = bool(new) and ("owner" in held or bool(added))
    if set(old) - set(new) and not (moved_on or "curator" in held or may(store, identity, "edit", None)):
        raise forbidden(f"Only a curator may take {object_id} out of its container.", "grant", object_id)


def check_members(store: OpenStore, identity: Identity, members: Collection[str], below: Sequence[str]) -> None:
    """Raise unless the identity may add floating members to a container. `below`: it, or a new one's parents."""
    if members and not may(store, identity, "grant", None):
        for member in members:
            _check_handover(store, identity, member, below)


def _check_parents(store: OpenStore, identity: Identity, parents: Collection[str], held: Collection[str]) -> None:
    for parent in parents:
        if not may(store, identity, "edit", None):
            find_place(store, identity, parent)
        if "curator" in held and not may(store, identity, "release", parent):
            told = f"{identity.name} could then release it into {parent}, whose curators decide what it holds."
            raise forbidden(told, "release", parent)


def _check_handover(store: OpenStore, identity: Identity, child: str, parents: Sequence[str]) -> None:
    """Whoever holds a role in `parents` will hold it in `child`. The identity must be entitled, and gain nothing."""
    held = roles_over(store, identity, child)
    gains = _rank({*_inherited(store, identity, parents), identity.role}) > _rank({*held, identity.role, "depositor"})
    entitled = "curator" in held or allows(identity, "edit") or _moves_within(store, identity, child, parents)
    if gains or not (entitled or ("owner" in held and _owns_all_below(store, identity, child))):
        raise forbidden(
            f"{identity.name} may not put {child} into that container, since its roles would then hold for {child}. "
            f"Ask a curator of both, or add a fixed revision, such as {child}:r1, which gives nobody any right.",
            "grant",
            child,
        )


def _moves_within(store: OpenStore, identity: Identity, child: str, parents: Sequence[str]) -> bool:
    """Whether one grant as editor reaches both ends."""
    grants = [each for each in granted(store, identity) if each.role == "editor" and not each.invited]
    over_child = covering(store, grants, child)
    return all(covering(store, over_child, parent) for parent in parents or (None,))


def _owns_all_below(store: OpenStore, identity: Identity, object_id: str) -> bool:
    return store.index.query(lambda c: descendants(c, [object_id]) <= deposits_of(c, identity.subject))


def _inherited(store: OpenStore, identity: Identity, parents: Sequence[str]) -> set[str]:
    grants = granted(store, identity)
    return {each.role for parent in parents or (None,) for each in covering(store, grants, parent) if not each.invited}


def _rank(roles: Collection[str]) -> int:
    return max((at for at, role in enumerate(_RANKS) if role in roles), default=-1)
