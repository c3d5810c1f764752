"""Adding signatures and timestamps to objects. Both are events, so no commit of a version and no tag changes."""

import base64
import os
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from ...access.identity import Identity
from ...access.permissions import require
from ...access.resolve import locate
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import DamageError, GitrepoError, GoneError, InputError, StateError, UnsupportedError, with_context
from ...model.evidence import Signature, Signing
from ...model.history import Event, Revision
from ...model.ids import sort_key
from ...model.results import Fault, Progress
from ...model.times import now
from ...open_store import OpenStore
from ...transactions.indexing import update_index
from ...transactions.transaction import transaction
from ...util.warnings import warn
from .signatures import as_bytes, compare, digest_of, signatures_of
from .ssh import SigningKey, fingerprint, load_key, signer_of
from .statement import git_ids, parts_of, statement

Path = str | os.PathLike[str]


def sign(
    store: OpenStore,
    identity: Identity,
    refs: Sequence[str],
    key_file: Path | None,
    passphrase: str | None,
    authority: str | None,
    force: bool,
    progress: Progress | None,
) -> Signing:
    require(identity, "sign")
    if key_file is None and (configured := store.settings.signing):
        key_file, authority = _configured_key(store), authority or configured.timestamp
    if key_file is None:
        raise InputError(
            "Name the SSH key to sign with (--key), or set one under [signing] in gitrepo.toml.", code="bad-key"
        )
    key = load_key(key_file, passphrase)
    if authority:
        from .timestamps import check_authority

        check_authority(authority)
    chosen, counts, faults = _chosen(store, identity, refs), Counter[str](), list[Fault]()
    try:
        for object_id, numbers in chosen.items():
            try:
                own = _sign_object(store, identity, object_id, numbers, key, force, counts, faults)
                counts["stamped"] += _stamp(store, identity, own, authority) if authority else 0
            except (DamageError, UnsupportedError) as error:
                faults.append(Fault(id=object_id, problem=error.problem))
            except GoneError:  # since the run began
                pass
            if progress:
                progress(1, len(chosen))
    finally:
        update_index(store)
    return Signing(key=key.fingerprint, faults=tuple(faults), **counts)


def sign_release(store: OpenStore, writer: ObjectWriter, revision: Revision) -> None:
    """In the same write as the release, so that none is ever unsigned."""
    try:
        key = load_key(_configured_key(store))
    except GitrepoError as error:
        raise with_context(
            error, "Nothing was released, since gitrepo.toml asks that each release is signed. "
        ) from None
    writer.add_event(_signature_event(writer.unpublished(), revision, key, revision.agent))


def stamp_releases(store: OpenStore, identity: Identity, released: Iterable[tuple[str, int]], authority: str) -> None:
    """After the release, which an authority's outage must not hold up or undo."""
    try:
        from .timestamps import check_authority

        check_authority(authority)
        for object_id, number in released:
            own = [each.signature for each in signatures_of(store.load(object_id)).get(number, ())]
            _stamp(store, identity, own[-1:], authority, following=True)
    except GitrepoError as error:
        warn("not-timestamped", f"The release is saved and signed, but lacks its timestamp. {error}")
    update_index(store)


def _configured_key(store: OpenStore) -> str:
    assert store.settings.signing is not None
    return os.path.join(store.layout.root, os.path.expanduser(store.settings.signing.key))


def _chosen(store: OpenStore, identity: Identity, refs: Sequence[str]) -> dict[str, set[int] | None]:
    """The objects, each with the revisions that were named. None means all."""
    chosen: dict[str, set[int] | None] = dict.fromkeys(() if refs else sorted(store.layout.scan(), key=sort_key))
    for ref in refs:
        visible = locate(store, ref, identity.audience)
        revision = visible.stored.revisions.of(visible.commit.number)
        if not (visible.stored.revisions if visible.floating else revision):
            told = f"{ref} was never released, and only a revision can be signed."
            raise StateError(told, code="never-released", facts={"id": visible.id})
        numbers = chosen.get(visible.id, set())
        chosen[visible.id] = (
            None if visible.floating or numbers is None or not revision else {*numbers, revision.number}
        )
    return chosen


def _sign_object(
    store: OpenStore,
    identity: Identity,
    object_id: str,
    numbers: Collection[int] | None,
    key: SigningKey,
    force: bool,
    counts: Counter[str],
    faults: list[Fault],
) -> list[Signature]:
    """Returns this key's signatures that hold afterwards."""
    with transaction(store, identity, "sign", [object_id], index=False) as tx:
        stored = tx.load(object_id)
        writer, earlier, held = tx.writer(stored), signatures_of(stored), {}
        for revision in (each for each in stored.revisions if numbers is None or each.number in numbers):
            parts = parts_of(stored, revision)
            signed = earlier.get(revision.number, ())
            found = [(each.signature, compare(stored, revision, parts, each)) for each in signed]
            exact = (signature for signature, each in found if each.matches and not each.redactions)
            if own := next((each for each in exact if _is_by(key, each)), None):
                held[revision.number] = own.signature
                counts["unchanged"] += 1
            elif found and not force and not any(each.matches for _, each in found):
                told = f"revision {revision.number} is not as it was signed before. If that is right, add --force"
                faults.append(Fault(id=object_id, problem=told, versions=(revision.version,), kind="rewritten"))
            else:
                writer.add_event(event := _signature_event(stored, revision, key, identity.name, parts))
                held[revision.number] = event.details["signature"]
        if writer.events:
            tx.publish(writer)
            counts["signed"] += len(writer.events)
        after = signatures_of(writer.unpublished())
    return [next(e.signature for e in after[number] if e.signature.signature == text) for number, text in held.items()]


def _is_by(key: SigningKey, signature: Signature) -> bool:
    signer = signer_of(as_bytes(signature.statement), signature.signature)
    return signer is not None and fingerprint(signer) == key.fingerprint


def _signature_event(
    stored: StoredObject, revision: Revision, key: SigningKey, agent: str, digests: Iterable[str] | None = None
) -> Event:
    text = statement(stored, revision, git_ids(stored, revision), digests or parts_of(stored, revision))
    details = {"key": key.fingerprint, "statement": text, "signature": key.sign(as_bytes(text))}
    details["revision"] = str(revision.number)
    moment = max(now(), revision.timestamp)
    return Event(type="sign", version=revision.version, timestamp=moment, agent=agent, details=details)


def _stamp(
    store: OpenStore, identity: Identity, signatures: Sequence[Signature], authority: str, *, following: bool = False
) -> int:
    """No lock is held while the authority answers. `following` a release needs no further right."""
    from .timestamps import fetch_stamp

    wanted = [each for each in signatures if not each.stamps]
    for signature in wanted:
        reply = base64.b64encode(fetch_stamp(authority, as_bytes(signature.signature))).decode()
        details = {"revision": str(signature.revision), "signature": digest_of(signature.signature), "reply": reply}
        with transaction(store, identity, "release" if following else "sign", index=False) as tx:
            tx.lock([signature.id])
            stored = tx.load_container(signature.id)
            version = next((r.version for r in reversed(stored.revisions) if r.number == signature.revision), 1)
            (writer := tx.writer(stored)).add_event(
                Event(type="timestamp", version=version, timestamp=now(), agent=identity.name, details=details)
            )
            tx.publish(writer)
    return len(wanted)
