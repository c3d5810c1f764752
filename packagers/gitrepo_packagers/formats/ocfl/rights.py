"""Who may read a Fedora 6 resource: its access control list, or the one that it inherits from a resource above it."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress

from gitrepo_store import InputError
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.model.triples import read_triples
from gitrepo_store.packaging import Limits

from ...archives.reader import Archive, Folder, join
from ..base import Statement
from ..common.checksums import digests_of
from .inventory import MUTABLE_HEAD, NAME, Inventory

CONTAINER_ACL = "fcr-container~fcr-acl.nt"
ROOT_HEADER = ".fcrepo/fcr-root.json"
_ACL = "http://www.w3.org/ns/auth/acl#"
_EVERYONE = "http://xmlns.com/foaf/0.1/Agent"
_REPOSITORY = FEDORA_URI.rstrip("/")


def parent_of(ocfl_id: str, archive: Archive) -> str:
    """By its header. Its id may have steps below the parent's that are no resources."""
    with suppress(InputError, ValueError, RecursionError):
        header = json.loads(_current_file(archive, ROOT_HEADER) or b"{}")
        if (
            isinstance(header, dict)
            and isinstance(parent := header.get("parent"), str)
            and ocfl_id.startswith(f"{parent}/")
        ):
            return parent
    return ocfl_id.rpartition("/")[0]


def inherited_access(ocfl_id: str, path: str, limits: Limits) -> Statement | None:
    """What holds for the object in the folder `path` if it has no access control list of its own."""
    place_of = _layout(ocfl_id, path)
    parent = parent_of(ocfl_id, Folder(path, ocfl_id, limits)) if place_of else ocfl_id.rpartition("/")[0]
    ancestor = ocfl_id
    while (ancestor := ancestor.rpartition("/")[0]).startswith(_REPOSITORY):
        place = place_of(ancestor) if place_of else None
        if place is None or not os.path.isdir(place):
            if ancestor == parent != _REPOSITORY:
                return Statement(f"its parent {ancestor}, whose access rules it inherits, is not in the source")
            continue
        try:
            acl = _current_file(Folder(place, ancestor, limits), CONTAINER_ACL)
        except InputError:
            return Statement(f"the access rules that it inherits from {ancestor} cannot be read")
        if acl is not None and lets_everyone_read(acl, ancestor, inherited=True):
            return Statement(f"the access control list of {ancestor} lets everyone read", None)
        if acl is not None:
            return Statement(f"the access control list of {ancestor} keeps the public out")
    return None


def _layout(ocfl_id: str, path: str) -> Callable[[str], str] | None:
    """Where objects lie, if this one lies as Fedora puts it: under its id's SHA-256, below three parts of that."""
    root = path.removesuffix(_hashed(ocfl_id))
    return None if root == path else lambda other: root + _hashed(other)


def _hashed(ocfl_id: str) -> str:
    digest = hashlib.sha256(ocfl_id.encode()).hexdigest()
    return os.path.join(digest[:3], digest[3:6], digest[6:9], digest)


def _current_file(archive: Archive, path: str) -> bytes | None:
    name = join(MUTABLE_HEAD, NAME) if archive.has(join(MUTABLE_HEAD, NAME)) else NAME
    inventory = Inventory(archive.read(name), name)
    for digest, paths in inventory.versions[-1].state.items():
        if path in paths:
            data = archive.read(inventory.manifest[digest][0])
            if digests_of([data], [inventory.algorithm])[inventory.algorithm] != digest:
                raise InputError(f"{path} is damaged.")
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
