"""Status changes that make no version: review, withdrawal and locks."""

from collections.abc import Callable

from ...access.resolve import locate
from ...access.visible_version import Sight
from ...derived.version_records import version_record
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import InputError, StateError
from ...model.history import Event
from ...model.results import VersionRecord
from ...model.text import git_safe
from ...model.times import now
from ...open_store import Context
from ...transactions.locking import lock_objects
from ...transactions.publish import publish, update_index

_NEED_A_REASON = {
    "revise": "send a version back",
    "withdraw": "withdraw an object",
    "purge": "purge an object",
}


def record_event(
    context: Context, kind: str, ref: str, agent: str, message: str, *, force: bool = False
) -> VersionRecord:
    check_reason(kind, message)
    sight = locate(context, ref)
    if kind not in ("submit", "revise"):
        check_not_superseded(sight, ref)
    with context.spool() as spool, lock_objects(context, [sight.id]):
        stored = context.intact(sight.id)
        if kind in ("submit", "revise"):
            check_latest(stored, None if sight.floating else sight.commit.number)
        if refusal := _RULES[kind](stored, None if force else agent):
            raise StateError(f"{stored.id} {refusal}.")
        writer = ObjectWriter(stored.repository, stored, spool)
        writer.add_event(Event(type=kind, version=stored.latest.number, timestamp=now(), agent=agent, message=message))
        if kind in ("withdraw", "reinstate"):
            writer.noticed.add(stored.id)
        publish(context, [writer], spool.staging)
    update_index(context)
    return version_record(StoredObject(stored.repository, writer.refs))


def check_changeable(stored: StoredObject, author: str, *, restricting: bool) -> None:
    """A withdrawn object takes new policies, so that it can be restricted before it is reinstated."""
    refusal = (_locked_against if restricting else closed_to)(stored, author)
    if refusal is None and version_record(stored).status == "submitted":
        refusal = "is submitted for review, so no new version can be made. Release it, or use `gitrepo revise`"
    if refusal:
        raise StateError(f"{stored.id} {refusal}.")


def check_latest(stored: StoredObject, number: int | None) -> None:
    if number is not None and stored.versions_since(number):
        raise StateError(
            f"Only the latest version of {stored.id} can be submitted or released, and that is "
            f"{stored.latest.number}, not {number}. `gitrepo revert` makes an old state the latest."
        )


def check_not_superseded(sight: Sight, ref: str) -> None:
    """Whoever names an earlier revision hardly means an act that reaches the later ones too."""
    if not sight.floating and any(each.version > sight.commit.number for each in sight.stored.revisions[-1:]):
        raise InputError(
            f"{ref} is not the latest revision, and this acts on all of {sight.id}. If that is meant, name {sight.id}."
        )


def closed_to(stored: StoredObject, agent: str | None) -> str | None:
    """Why `agent` may not change the object. None as the agent passes any lock."""
    if stored.withdrawal:
        return "is withdrawn. Use `gitrepo reinstate` first"
    return _locked_against(stored, agent)


def _locked_against(stored: StoredObject, agent: str | None) -> str | None:
    lock = stored.lock
    if lock is None or agent is None or lock.agent == git_safe(agent):
        return None
    note = f" ({lock.message})" if lock.message else ""
    return f"is locked by {lock.agent} since {lock.timestamp.date()}{note}. `gitrepo unlock --force` breaks the lock"


def _submittable(stored: StoredObject, agent: str | None) -> str | None:
    reasons = {"submitted": "is submitted already", "released": "is released as it is. Change it first"}
    return closed_to(stored, agent) or reasons.get(version_record(stored).status)


def _revisable(stored: StoredObject, _agent: str | None) -> str | None:
    status = version_record(stored).status
    return None if status == "submitted" else f"is {status}, and only a submitted version can be sent back"


def _withdrawable(stored: StoredObject, _agent: str | None) -> str | None:
    if stored.withdrawal:
        return "is withdrawn already"
    return None if stored.revisions else "was never released, so there is nothing to withdraw"


def check_reason(kind: str, message: str) -> None:
    if kind in _NEED_A_REASON and not message.strip():
        raise InputError(f"Give a reason (-m) to {_NEED_A_REASON[kind]}.")


_RULES: dict[str, Callable[[StoredObject, str | None], str | None]] = {
    "submit": _submittable,
    "revise": _revisable,
    "withdraw": _withdrawable,
    "reinstate": lambda stored, _: None if stored.withdrawal else "is not withdrawn",
    "lock": lambda stored, agent: closed_to(stored, agent) or ("is locked by you already" if stored.lock else None),
    "unlock": lambda stored, agent: _locked_against(stored, agent) if stored.lock else "is not locked",
}
