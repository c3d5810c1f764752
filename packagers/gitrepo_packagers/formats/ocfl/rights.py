"""Who may read a Fedora 6 resource: its access control list, or the one that it inherits from a resource above it."""

import hashlib
import os
from collections.abc import Callable

from gitrepo_store import InputError
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.packaging import Limits

from ...archives.reader import Folder, join
from ..common.checksums import digests_of
from .inventory import MUTABLE_HEAD, NAME, Inventory
from .triples import read_triples

CONTAINER_ACL = "fcr-container~fcr-acl.nt"
_ACL = "http://www.w3.org/ns/auth/acl#"
_EVERYONE = "http://xmlns.com/foaf/0.1/Agent"
_REPOSITORY = FEDORA_URI.rstrip("/")


def inherited_restriction(ocfl_id: str, path: str, limits: Limits) -> str | None:
    """Why the object in the folder `path` is closed if it has no access control list of its own, or None."""
    place_of = _layout(ocfl_id, path)
    ancestor, is_parent = ocfl_id, True
    while (ancestor := ancestor.rpartition("/")[0]).startswith(_REPOSITORY):
        place = place_of(ancestor) if place_of else None
        if place is None or not os.path.isdir(place):
            if is_parent and ancestor != _REPOSITORY:
                return f"its parent {ancestor}, whose access rules it inherits, is not in the source"
            continue
        is_parent = False
        try:
            acl = _current_acl(Folder(place, ancestor, limits))
        except InputError:
            return f"the access rules that it inherits from {ancestor} cannot be read"
        if acl is not None:
            is_open = lets_everyone_read(acl, ancestor, inherited=True)
            return None if is_open else f"the access control list of {ancestor} keeps the public out"
    return None


def _layout(ocfl_id: str, path: str) -> Callable[[str], str] | None:
    """Where objects lie, if this one lies as Fedora puts it: under its id's SHA-256, below three parts of that."""
    root = path.removesuffix(_hashed(ocfl_id))
    return None if root == path else lambda other: root + _hashed(other)


def _hashed(ocfl_id: str) -> str:
    digest = hashlib.sha256(ocfl_id.encode()).hexdigest()
    return os.path.join(digest[:3], digest[3:6], digest[6:9], digest)


def _current_acl(archive: Folder) -> bytes | None:
    name = join(MUTABLE_HEAD, NAME) if archive.has(join(MUTABLE_HEAD, NAME)) else NAME
    inventory = Inventory(archive.read(name), name)
    for digest, paths in inventory.versions[-1].state.items():
        if CONTAINER_ACL in paths:
            data = archive.read(inventory.manifest[digest][0])
            if digests_of([data], [inventory.algorithm])[inventory.algorithm] != digest:
                raise InputError(f"{CONTAINER_ACL} is damaged.")
            return data
    return None


def lets_everyone_read(acl: bytes, holder: str, *, inherited: bool) -> bool:
    """Whether the access control list of `holder` plainly opens it, or with `inherited` what lies below it."""
    rules: dict[str, set[tuple[str, str]]] = {}
    for triple in read_triples(acl):
        rules.setdefault(triple.subject, set()).add((triple.predicate.removeprefix(_ACL), triple.object.rstrip("/")))
    return any(
        ("mode", _ACL + "Read") in rule
        and not rule.isdisjoint({("agentClass", _EVERYONE), ("agent", _EVERYONE)})
        and ("default" if inherited else "accessTo", holder.rstrip("/")) in rule
        for rule in rules.values()
    )
