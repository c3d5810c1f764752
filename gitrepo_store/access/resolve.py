"""From a reference, in any spelling, to the version that it means for one audience."""

from __future__ import annotations

import re
from urllib.parse import unquote

from ..disk.stored import Commit, StoredObject
from ..model.ids import Reference, alias_key, parse_reference, pid_key
from ..model.policies import STAFF, Audience
from ..open_store import OpenStore, not_found
from .visible_version import VisibleVersion, check_open, gone


def locate(store: OpenStore, ref: str, audience: Audience = STAFF) -> VisibleVersion:
    reference = _parse(store, ref)
    stored = store.objects.recent(reference.id) if reference.id else None
    key = None
    if stored is None:
        object_id, key = _identify(store, reference)
        stored = store.objects.recent(object_id) if object_id else None
        if stored is None and object_id:
            _raise_absence(store, object_id, audience)
    if stored is not None and not (stored.confirmed or (stored.checksum_ok and audience.unrestricted)):
        # A lost ref would bring back an older version, or a withdrawn object, and nothing would look wrong. Nor
        # would an older copy of the whole folder, which for outsiders is worth asking the ledger each time.
        stored.confirmed = store.load_checked(stored.id).refs == stored.refs
    if stored is None or not (audience.drafts or stored.revisions):
        raise not_found(ref)
    check_open(stored, audience)
    if key is not None:
        reference = _by_key(stored, key, reference)
    commit = _choose(stored, reference, audience.drafts and (key is None or key.startswith("alias:")))
    if commit is None:
        raise not_found(ref)
    floating = (reference.version, reference.revision, reference.moment) == (None, None, None)
    return VisibleVersion(store, stored, commit, audience, floating=floating, part=reference.part)


def identify(store: OpenStore, ref: str) -> str:
    """The id of the object that `ref` names, without reading the object."""
    object_id, _ = _identify(store, _parse(store, ref))
    if object_id is None:
        raise not_found(ref)
    return object_id


def _parse(store: OpenStore, ref: str) -> Reference:
    """An address on the store's own site means what follows its base URL."""
    site, ref = store.settings.base_url.rstrip("/") + "/", ref.strip()
    if site == "/" or not ref.startswith(site):
        return parse_reference(ref)
    reference = parse_reference(unquote(re.split("[?#]", ref.removeprefix(site))[0]).removeprefix("handle/"))
    return reference._replace(keys=(*reference.keys, alias_key(ref)))


def _identify(store: OpenStore, reference: Reference) -> tuple[str | None, str | None]:
    """The object, and the look-up key by which it was found."""
    if reference.id and store.objects.exists(reference.id):
        return reference.id, None
    found = store.registry.first_owner(reference.keys)
    return (found[1], found[0]) if found else (reference.id, None)


def _raise_absence(store: OpenStore, object_id: str, audience: Audience) -> None:
    tombstone = store.objects.tombstone(object_id)
    if tombstone and (audience.drafts or tombstone.pids):
        raise gone(tombstone, audience)
    recorded = store.registry.ledger_record(object_id)
    if tombstone is None and recorded and (recorded.revision or (audience.drafts and recorded.refs)):
        store.load(object_id)


def _by_key(stored: StoredObject, key: str, reference: Reference) -> Reference:
    """What a look-up key means. One of a revision that was displaced means a revision that does not exist."""
    for revision in stored.revisions:  # oldest first, as a source may have given one id to two revisions
        if key in map(pid_key, revision.pids):
            return Reference(revision=revision.number, moment=reference.moment)
    floating = (pid for r in stored.revisions for pid in (*r.floating, f"hdl:{r.base}"))
    if key.startswith("alias:") or key in map(pid_key, floating):
        return Reference(moment=reference.moment)
    return Reference(revision=0)


def _choose(stored: StoredObject, reference: Reference, drafts: bool) -> Commit | None:
    moment = reference.moment
    if drafts and reference.revision is None:
        if reference.version is not None:
            revision = stored.revisions.of(reference.version)
            return stored.commit_of(revision) if revision else stored.commit(reference.version)
        return next((c for c in stored.walk() if moment is None or c.version.timestamp <= moment), None)
    for revision in reversed(stored.revisions):
        named = reference.revision in (None, revision.number) and reference.version in (
            None,
            revision.version,
        )
        if named and (moment is None or revision.timestamp <= moment):
            return stored.commit_of(revision)
    return None
