"""From a reference, in any spelling, to the version that it means for one audience."""

import re
from urllib.parse import unquote

from ..disk.stored import StoredObject
from ..errors import GoneError
from ..model.ids import Reference, alias_key, parse_reference, pid_key
from ..model.policies import Audience
from ..open_store import OpenStore, not_found
from .visible_object import check_as_released, check_stands, for_object, load_visible, may_know_of, referenced_commit
from .visible_version import VisibleVersion


def locate(store: OpenStore, ref: str, audience: Audience) -> VisibleVersion:
    reference = _parse(store, ref)
    object_id, key = _identify(store, reference)
    audience = for_object(store, audience, object_id) if object_id else audience
    try:
        stored = load_visible(store, object_id, audience) if object_id else None
    except GoneError as gone:
        _raise_for_its_revision(store.objects.recent(gone.tombstone.id), key, reference, audience)
        raise
    if stored is None:
        raise not_found(ref)
    if key is not None:
        reference = _by_key(stored, key, reference)
    by_pid = key is not None and not key.startswith("alias:")
    if by_pid or reference.revision is not None:
        check_as_released(store, stored, reference.revision)
    commit = referenced_commit(stored, reference, audience, by_pid=by_pid)
    if commit is None:
        raise not_found(ref)
    check_stands(stored, commit, audience)
    floating = (reference.version, reference.revision, reference.moment) == (None, None, None)
    return VisibleVersion(store, stored, commit, audience, floating=floating, part=reference.part)


def identify(store: OpenStore, ref: str, audience: Audience) -> str:
    """The id of the object that `ref` names, without reading the object. A system id comes back, in use or not."""
    reference = _parse(store, ref)
    object_id, key = _identify(store, reference)
    if object_id and key and not may_know_of(store, object_id, audience):
        object_id = reference.id
    if object_id is None:
        raise not_found(ref)
    return object_id


def _raise_for_its_revision(
    stored: StoredObject | None, key: str | None, reference: Reference, audience: Audience
) -> None:
    """Where no revision stands, each still has the tombstone of its own withdrawal."""
    if stored and not stored.withdrawal:
        named = _by_key(stored, key, reference) if key else reference
        if named.revision and (commit := referenced_commit(stored, named, audience, by_pid=key is not None)):
            check_stands(stored, commit, audience)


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


def _by_key(stored: StoredObject, key: str, reference: Reference) -> Reference:
    """What a look-up key means. One of a revision that was displaced means a revision that does not exist."""
    for revision in stored.revisions:  # oldest first, as a source may have given one id to two revisions
        if key in map(pid_key, revision.pids):
            return Reference(revision=revision.number, moment=reference.moment)
    floating = (pid for r in stored.revisions for pid in (*r.floating, f"hdl:{r.base}"))
    if key.startswith("alias:") or key in map(pid_key, floating):
        return Reference(moment=reference.moment)
    return Reference(revision=0)
