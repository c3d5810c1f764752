"""Status changes that make no version: review, withdrawal and locks."""

from collections.abc import Callable

from ...access.resolve import locate
from ...access.visible_version import VisibleVersion
from ...derived.version_records import version_record
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import InputError, StateError
from ...model.history import Event
from ...model.results import VersionRecord
from ...model.text import git_safe
from ...model.times import now
from ...open_store import OpenStore
from ...transactions.locking import lock_objects
from ...transactions.publish import publish, update_index

_NEED_A_REASON = {
    "revise": "send a version back",
    "withdraw": "withdraw an object",
    "purge": "purge an object",
}


def record_event(
    store: OpenStore, kind: str, ref: str, agent: str, message: str, *, force: bool = False
) -> VersionRecord:
    check_reason(kind, message)
    visible = locate(store, ref)
    if kind not in ("submit", "revise"):
        check_not_superseded(visible, ref)
    with store.spool() as spool, lock_objects(store, [visible.id]):
        stored = store.load_checked(visible.id)
        if kind in ("submit", "revise"):
            check_latest(stored, None if visible.floating else visible.commit.number)
        if refusal := _RULES[kind](stored, None if force else agent):
            raise StateError(f"{stored.id} {refusal}.")
        writer = ObjectWriter(stored.repository, stored, spool)
        writer.add_event(Event(type=kind, version=stored.latest.number, timestamp=now(), agent=agent, message=message))
        if kind in ("withdraw", "reinstate"):
            writer.datestamp_changed.add(stored.id)
        publish(store, [writer], spool.staging)
    update_index(store)
    return version_record(StoredObject(stored.repository, writer.refs))


def check_changeable(stored: StoredObject, author: str, *, restricting: bool) -> None:
    """A withdrawn object takes new policies, so that it can be restricted before it is reinstated."""
    refusal = (_locked_against if restricting else write_refusal)(stored, author)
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


def check_not_superseded(visible: VisibleVersion, ref: str) -> None:
    """Whoever names an earlier revision hardly means an act that reaches the later ones too."""
    if not visible.floating and any(each.version > visible.commit.number for each in visible.stored.revisions[-1:]):
        raise InputError(
            f"{ref} is not the latest revision, and this acts on all of {visible.id}. If that is meant, "
            f"name {visible.id}."
        )


def write_refusal(stored: StoredObject, agent: str | None) -> str | None:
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
    return write_refusal(stored, agent) or reasons.get(version_record(stored).status)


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
    "lock": lambda stored, agent: write_refusal(stored, agent) or ("is locked by you already" if stored.lock else None),
    "unlock": lambda stored, agent: _locked_against(stored, agent) if stored.lock else "is not locked",
}
