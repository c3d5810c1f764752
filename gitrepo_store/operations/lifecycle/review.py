"""Status changes that make no version: review, withdrawal and locks."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from ...access.identity import Identity
from ...access.resolve import locate
from ...access.visible_object import audience_of
from ...access.visible_version import VisibleVersion
from ...derived.version_records import version_record
from ...disk.stored import StoredObject
from ...errors import InputError, StateError
from ...model.history import SUBJECT, Event
from ...model.results import VersionRecord
from ...model.text import git_safe
from ...model.times import now
from ...open_store import OpenStore
from ...transactions.transaction import transaction

EventKind = Literal["submit", "revise", "withdraw", "reinstate", "lock", "unlock"]

_NEED_A_REASON = {
    "revise": "send a version back",
    "withdraw": "withdraw an object",
    "purge": "purge an object",
    "redact": "redact",
    "readmit": "readmit what was redacted",
}


class Refusal(NamedTuple):
    """Why an object's status forbids something. `text` continues a sentence that begins with its id."""

    code: str
    text: str
    remedy: str | None = None

    def error(self, object_id: str) -> StateError:
        return StateError(f"{object_id} {self.text}.", code=self.code, remedy=self.remedy, facts={"id": object_id})


def record_event(
    store: OpenStore, identity: Identity, kind: EventKind, ref: str, message: str, *, force: bool = False
) -> VersionRecord:
    check_reason(kind, message)
    visible = locate(store, ref, audience_of(identity))
    if kind not in ("submit", "revise"):
        check_not_superseded(
            visible, ref, " For that revision alone, add --only-revision." * (kind in ("withdraw", "reinstate"))
        )
    with transaction(store, identity, "break-lock" if force else kind, [visible.id]) as tx:
        stored = tx.load(visible.id)
        if kind in ("submit", "revise"):
            check_latest(stored, None if visible.floating else visible.commit.number)
        if refusal := _RULES[kind](stored, None if force else identity):
            raise refusal.error(stored.id)
        details = {SUBJECT: identity.subject} if kind == "lock" and identity.subject else {}
        writer, number = tx.writer(stored), stored.latest.number
        writer.add_event(
            Event(type=kind, version=number, timestamp=now(), agent=identity.name, message=message, details=details)
        )
        if kind in ("withdraw", "reinstate"):
            writer.datestamp_changed.add(stored.id)
        tx.publish(writer)
    return version_record(StoredObject(stored.repository, writer.refs))


def record_revision_event(
    store: OpenStore, identity: Identity, kind: Literal["withdraw", "reinstate"], ref: str, message: str
) -> VersionRecord:
    """Withdraw or reinstate the one revision that `ref` names."""
    check_reason(kind, message)
    visible = locate(store, ref, audience_of(identity))
    with transaction(store, identity, kind, [visible.id], structure=True) as tx:  # a cascade must not copy it meanwhile
        stored = tx.load(visible.id)
        revision = stored.revisions.of(visible.commit.number)
        if visible.floating or revision is None:
            told = f"{ref} names no one revision. Name it as in {stored.id}:r1, or by its own handle."
            raise InputError(told, code="not-a-revision", facts={"id": stored.id})
        if (revision.number in stored.withdrawn_revisions) == (kind == "withdraw"):
            code, text = ("withdrawn", "is withdrawn already") if kind == "withdraw" else ("not-withdrawn", "stands")
            raise StateError(f"Revision {revision.number} of {stored.id} {text}.", code=code, facts={"id": stored.id})
        writer = tx.writer(stored)
        writer.add_event(
            Event(
                type=kind if kind == "withdraw" else "reinstate-revision",
                version=revision.version,
                timestamp=now(),
                agent=identity.name,
                message=message,
                details={"revision": str(revision.number)},
            )
        )
        writer.datestamp_changed.add(stored.id)
        tx.publish(writer)
    after = StoredObject(stored.repository, writer.refs)
    return version_record(after, after.commit_of(revision))


def unchanged_since_withdrawal(stored: StoredObject) -> Refusal | None:
    """A version is released only once."""
    revision = stored.revisions.of(stored.latest.number) if stored.withdrawn_revisions else None
    if revision is None or revision.number not in stored.withdrawn_revisions:
        return None
    text = (
        f"has not changed since revision {revision.number}, which is withdrawn. Change it, or reinstate that revision"
    )
    return Refusal(code="withdrawn", text=text, remedy="reinstate")


def check_changeable(stored: StoredObject, identity: Identity, *, restricting: bool) -> None:
    """A withdrawn object takes new policies, so that it can be restricted before it is reinstated."""
    refusal = (_locked_against if restricting else write_refusal)(stored, identity)
    if refusal is None and version_record(stored).status == "submitted":
        text = "is submitted for review, and takes no new version until it is released or sent back (`gitrepo revise`)"
        refusal = Refusal(code="submitted", text=text, remedy="revise")
    if refusal:
        raise refusal.error(stored.id)


def check_latest(stored: StoredObject, number: int | None) -> None:
    if number is not None and stored.versions_since(number):
        raise StateError(
            f"Only the latest version of {stored.id} can be submitted or released, and that is "
            f"{stored.latest.number}, not {number}. If the latest is meant, name {stored.id}. "
            "`gitrepo revert` makes an old state the latest.",
            code="not-latest",
            remedy="name-latest",
            facts={"id": stored.id, "version": number, "latest": stored.latest.number},
        )


def check_not_superseded(visible: VisibleVersion, ref: str, hint: str = "") -> None:
    """Whoever names an earlier revision hardly means an act that reaches the later ones too."""
    if not visible.floating and any(each.version > visible.commit.number for each in visible.stored.revisions[-1:]):
        raise InputError(
            f"{ref} is not the latest revision, and this acts on all of {visible.id}. If that is meant, "
            f"name {visible.id}.{hint}",
            code="not-latest",
            remedy="name-latest",
            facts={"id": visible.id, "version": visible.commit.number},
        )


def write_refusal(stored: StoredObject, identity: Identity | None) -> Refusal | None:
    """Why `identity` may not change the object. None passes any lock."""
    if stored.withdrawal:
        return Refusal(
            code="withdrawn",
            text="is withdrawn, and must be reinstated first (`gitrepo reinstate`)",
            remedy="reinstate",
        )
    return _locked_against(stored, identity)


def _locked_against(stored: StoredObject, identity: Identity | None) -> Refusal | None:
    lock = stored.lock
    if lock is None or identity is None or _holds(identity, lock):
        return None
    note = f" ({lock.message})" if lock.message else ""
    text = f"is locked by {lock.agent} since {lock.timestamp.date()}{note}. `gitrepo unlock --force` breaks the lock"
    return Refusal(code="locked", text=text, remedy="unlock")


def _holds(identity: Identity, lock: Event) -> bool:
    """Two people may have one name, but the operator's locks record nothing else."""
    if SUBJECT in lock.details:
        return lock.details[SUBJECT] == identity.subject
    return lock.agent == git_safe(identity.name)


def _submittable(stored: StoredObject, identity: Identity | None) -> Refusal | None:
    refusals = {
        "submitted": Refusal(code="submitted", text="is submitted already"),
        "released": Refusal(code="released", text="is released as it is. Change it first"),
    }
    status = version_record(stored).status
    return write_refusal(stored, identity) or unchanged_since_withdrawal(stored) or refusals.get(status)


def _revisable(stored: StoredObject, _identity: Identity | None) -> Refusal | None:
    status = version_record(stored).status
    text = f"is {status}, and only a submitted version can be sent back"
    return None if status == "submitted" else Refusal(code="not-submitted", text=text)


def _withdrawable(stored: StoredObject, _identity: Identity | None) -> Refusal | None:
    if stored.withdrawal:
        return Refusal(code="withdrawn", text="is withdrawn already")
    text = "was never released, so there is nothing to withdraw"
    return None if stored.revisions else Refusal(code="never-released", text=text)


def _reinstatable(stored: StoredObject, _identity: Identity | None) -> Refusal | None:
    named = " ".join(f"{stored.id}:r{number}" for number in list(stored.withdrawn_revisions)[-1:])
    hint = f" as a whole. For one revision, run `gitrepo reinstate {named} --only-revision`" if named else ""
    return None if stored.withdrawal else Refusal(code="not-withdrawn", text=f"is not withdrawn{hint}")


def _lockable(stored: StoredObject, identity: Identity | None) -> Refusal | None:
    own = Refusal(code="locked", text="is locked by you already") if stored.lock else None
    return write_refusal(stored, identity) or own


def _unlockable(stored: StoredObject, identity: Identity | None) -> Refusal | None:
    return _locked_against(stored, identity) if stored.lock else Refusal(code="not-locked", text="is not locked")


def check_reason(kind: str, message: str) -> None:
    if kind in _NEED_A_REASON and not message.strip():
        raise InputError(f"Give a reason (-m) to {_NEED_A_REASON[kind]}.", code="no-reason")


_RULES: dict[EventKind, Callable[[StoredObject, Identity | None], Refusal | None]] = {
    "submit": _submittable,
    "revise": _revisable,
    "withdraw": _withdrawable,
    "reinstate": _reinstatable,
    "lock": _lockable,
    "unlock": _unlockable,
}
