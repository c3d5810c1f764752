"""`redact` and `readmit`."""

from dataclasses import replace
from datetime import datetime

from ...access.identity import Identity
from ...access.permissions import require
from ...access.resolve import identify, locate
from ...errors import DamageError, GoneError, InputError, StateError, with_context
from ...model.evidence import Redaction
from ...model.fields import field_name
from ...model.history import Event
from ...model.redactions import event_keys
from ...model.results import Progress
from ...model.times import format_time, now
from ...open_store import OpenStore
from ...transactions.transaction import transaction
from ...util.warnings import warn
from ..lifecycle.review import check_reason
from .leftovers import other_holders
from .plan import Plan, Request


def request_for(path: str | None, record: str | None, field: str | None, value: str | None, hide: bool) -> Request:
    if [path, record, field].count(None) != 2 or (field is None) != (value is None):
        raise InputError("Name one thing to redact: a file's path, a record (--record), or a --field and its --value.")
    if field is not None:
        if hide:
            raise InputError("--hide-name is for a file or a record. A field keeps its name.")
        return Request("value", field_name(field), value or "", False)
    return Request("record", record, "", hide) if record is not None else Request("file", path or "", "", hide)


def redact(
    store: OpenStore,
    identity: Identity,
    ref: str,
    request: Request,
    reason: str,
    dry_run: bool,
    progress: Progress | None,
) -> Redaction:
    require(identity, "redact")
    if not dry_run:
        check_reason("redact", reason)
    object_id = _whole_object(store, identity, ref)
    # A dry run takes no lock, so it can publish nothing.
    with transaction(store, identity, "redact", [] if dry_run else [object_id], structure=not dry_run) as tx:
        try:
            plan = Plan(tx, object_id, request)
        except DamageError as error:
            raise with_context(
                error, after=". A damaged object can be purged, but must be repaired to be redacted."
            ) from None
        result = plan.result()
        if not result.reaches_anything:
            warn("already-redacted", f"Nothing is left to erase of that in {object_id}.", id=object_id)
        elif not dry_run:
            plan.carry_out(reason)
            result = replace(result, timestamp=plan.moment)
    digests = set(plan.sizes())
    others = other_holders(store, object_id, digests, plan.target.value, progress) if digests else []
    if result.timestamp and not others:
        store.audit_log.forget(object_id, digests)
    return replace(result, others=tuple(others))


def readmit(store: OpenStore, identity: Identity, ref: str, reason: str) -> list[datetime]:
    """Returns the times of the redactions whose content may now be stored again."""
    require(identity, "redact")
    check_reason("readmit", reason)
    object_id = identify(store, ref, identity.audience)
    with transaction(store, identity, "redact", [object_id]) as tx:
        moments = [each.timestamp for each in store.registry.erasures(object_id) if not each.readmitted]
        if not moments:
            raise StateError(f"Nothing that was redacted from {object_id} is being kept out.", facts={"id": object_id})
        details = {"redactions": " ".join(map(format_time, moments))}
        event = Event(type="readmit", version=1, timestamp=now(), agent=identity.name, message=reason, details=details)
        try:
            stored = tx.load(object_id)
        except (DamageError, GoneError):  # it may be just what has to come back from an older backup
            store.registry.claim(object_id, event_keys(object_id, event))
        else:
            (writer := tx.writer(stored)).add_event(replace(event, version=stored.latest.number))
            tx.publish(writer)
    return moments


def _whole_object(store: OpenStore, identity: Identity, ref: str) -> str:
    visible = locate(store, ref, identity.audience)
    if not visible.floating or visible.part:
        told = f"{ref} names one version or file, and a redaction reaches all versions. Name {visible.id}."
        raise InputError(told, code="not-whole-object", remedy="name-latest", facts={"id": visible.id})
    return visible.id
