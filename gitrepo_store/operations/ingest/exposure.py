"""Noticing that a history from outside would show the public what the store keeps from it, or the reverse."""

from collections.abc import Iterator, Mapping

from ...derived.effective_policy import effective_policy
from ...disk.git_objects import EVENTS, MAIN
from ...disk.stored import StoredObject, tag_number
from ...disk.writer import ObjectWriter
from ...errors import ConflictError, DamageError, GoneError, NotFoundError, listing
from ...model.effective_policy import EffectivePolicy, is_closed, still_open
from ...model.history import History
from ...open_store import OpenStore


def check_stays_closed(stored: StoredObject, history: History) -> None:
    """Refuse a replacement that would undo a withdrawal, or open what is closed to the public today."""
    if undone := _undone(stored, history):
        raise ConflictError(
            f"Replacing {stored.id} would show the public what is closed to it now. Add --force if that is meant, and "
            f"then set again what should stay. It would undo:{listing(undone)}",
            code="would-open",
            remedy="force",
            facts={"id": stored.id},
        )


def closed_since(store: OpenStore, history: History) -> bool:
    """Whether a copy of this history would show the public what the store now keeps from it."""
    if history.id is None or not _is_published(history):
        return False
    try:
        stored = store.load_checked(history.id)
        first = stored.commit(history.versions[0].number)
        same_object = first is not None and first.version.timestamp == history.versions[0].timestamp
        return same_object and bool(_undone(stored, history))
    except NotFoundError:
        return False
    except (GoneError, DamageError):  # of a damaged object, nobody can tell
        return True


def lost_changes(writer: ObjectWriter, known: Mapping[str, str], history: History) -> str | None:
    """What it means to go back to `history`, which `writer` holds, from an object that had the refs `known`."""
    held = {*writer.commits.values(), *writer.events, *writer.refs.values()}
    lost = [name for name, oid in known.items() if oid not in held and (name in (MAIN, EVENTS) or tag_number(name))]
    if not lost:
        return None
    opens = ". If they withdrew or restricted it, it is public again until you repeat that"
    return f"newer changes to {', '.join(lost)} are lost{opens if _is_published(history) else ''}"


def access_mismatch(stored: StoredObject, history: History) -> str:
    """For the refusal of a source: how the two differ in what they show the public."""
    if stored.withdrawal:
        return " Here it is withdrawn, and the source is not." if _is_published(history) else ""
    if not stored.revisions:
        return ""
    return still_open(effective_policy(stored), stored.snapshot(stored.latest_released).files(), history)


def _is_published(history: History) -> bool:
    return bool(history.revisions) and not history.withdrawal


def _undone(stored: StoredObject, history: History) -> list[str]:
    if not _is_published(history):
        return []
    if stored.withdrawal:
        return ["its withdrawal"]
    revisions = (f"the withdrawal of r{r.number}" for r in history.standing if r.number in stored.withdrawn_revisions)
    return [*revisions, *sorted(set(_opened(effective_policy(stored), history)))]


def _opened(old: EffectivePolicy, history: History) -> Iterator[str]:
    new = EffectivePolicy.of_history(history)
    if is_closed(old.object) and not is_closed(new.object):
        yield "the object's policy"
    for version in history.versions[: history.revisions[-1].version]:
        for path, file in version.changes.files.items():
            if file and is_closed(old.of_file(path, file)) and not is_closed(new.for_file(path, file)):
                yield f"the policy of {path!r}"
