"""Noticing that a change may show the public what was closed to it."""

from collections.abc import Iterator, Mapping

from ..disk.git_objects import EVENTS, MAIN
from ..disk.snapshot import Snapshot
from ..disk.stored import StoredObject, tag_number
from ..disk.writer import ObjectWriter
from ..errors import ConflictError, DamageError, GoneError, NotFoundError, listing
from ..log import warn
from ..model.access import Audience, admits
from ..model.gates import Gates, Grants
from ..model.history import Changes, History
from ..model.status import standing
from ..model.times import now
from ..reading.gates import gates_of
from .context import Context
from .draft import Draft
from .lineage import Lineage


def warn_of_open_files(draft: Draft, changes: Changes) -> None:
    """A policy follows a path and its content. These files have left both behind, perhaps by accident."""
    restricted = {path for path, policy in draft.base.policies.items() if _closed([policy.grants])}
    if not restricted:
        return
    closed_before = {key for path in restricted for key in draft.base.policies[path].contents}
    covered = {key for policy in draft.policies.values() for key in policy.contents}
    replaced = any(changes.files[path] is None for path in restricted & draft.policies.keys() & changes.files.keys())
    closed_folders = {
        folder
        for folder in {_folder(path) for path in restricted} & set(map(_folder, changes.files))
        if folder and {path for path, _ in draft.base.files(folder)} <= restricted
    }
    suspects = []
    for path, file in sorted(changes.files.items()):
        if file and (key := file.content_key) and key not in covered and path not in draft.policies:
            old = draft.base.file(path)
            was_closed = old is not None and old.content_key in closed_before
            new_among_closed = old is None and (replaced or _folder(path) in closed_folders)
            if was_closed or new_among_closed:
                suspects.append(path)
    if suspects:
        warn(
            f"These files of {draft.id} replace or lie among restricted ones, but have no policy. They will be public "
            f"once released, unless you use `gitrepo policy set --file`:{listing(suspects)}"
        )


def warn_of_other_names(draft: Draft, changes: Changes) -> None:
    """A new restriction misses what the file was, or became, by a rename with an edit."""
    new = {p for p, each in changes.policies.items() if each and _closed([each.grants])} - draft.base.policies.keys()
    if absent := sorted(path for path in new if not draft.file(path) and not draft.base.file(path)):
        warn(
            f"{draft.id} no longer has these files, so their policies govern only the content that they had. If one "
            f"was renamed and has changed since, restrict it under its new name too:{listing(absent)}"
        )
    if not new or draft.stored is None or not draft.stored.revisions:
        return
    displaced = Lineage(draft.stored).displaced
    covered = {None, *(key for policy in draft.policies.values() for key in policy.contents)}
    groups = {id(gone): gone for path in new if (gone := displaced.get(path))}  # a version's files share one
    earlier = {path for gone in groups.values() for path, file in gone.items() if file.content_key not in covered}
    if earlier := earlier - draft.policies.keys():
        warn(
            f"These files left {draft.id} as what you restrict came in, and stay open in earlier revisions. If one is "
            f"the same file under an older name, restrict it too with `gitrepo policy set --file`:"
            f"{listing(sorted(earlier))}"
        )


def restricts_released(stored: StoredObject, draft: Draft, changes: Changes) -> bool:
    """Whether a draft's new policy closes something of the latest revision to the public, as it does at once."""
    policy, old = draft.description.policy, draft.base
    paths = [p for p, new in changes.policies.items() if new and _closed([new.grants]) and not _is_closed(old, p)]
    closes_all = policy is not None and policy != old.description.policy and _closed([policy])
    if not stored.revisions or not (paths or closes_all):
        return False
    return closes_all or any(map(stored.snapshot(stored.commit_of(stored.revisions[-1])).file, paths))


def _is_closed(snapshot: Snapshot, path: str) -> bool:
    return path in snapshot.policies and _closed([snapshot.policies[path].grants])


def check_stays_closed(stored: StoredObject, history: History) -> None:
    """Refuse a replacement that would undo a withdrawal, or open what is closed to the public today."""
    if undone := _undone(stored, history):
        raise ConflictError(
            f"Replacing {stored.id} would show the public what is closed to it now. Add --force if that is meant, and "
            f"then set again what should stay. It would undo:{listing(undone)}"
        )


def closed_since(context: Context, history: History) -> bool:
    """Whether a copy of this history would show the public what the store now keeps from it."""
    if history.id is None or not _is_shown(history):
        return False
    try:
        stored = context.intact(history.id)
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
    opens = ". If they withdrew or restricted it, it is public again until you repeat that" * _is_shown(history)
    return f"newer changes to {', '.join(lost)} are lost{opens}"


def unheeded(stored: StoredObject, history: History) -> str:
    """For the refusal of a source: what it keeps from the public, and the store goes on showing."""
    if stored.withdrawal or not stored.revisions or _closed((ours := gates_of(stored)).object):
        return ""
    theirs = Gates.of_history(history)
    if standing(history.events, "withdraw", "reinstate") or _closed(theirs.object):
        return " The source keeps the object from the public, but here it is still open."
    files = stored.snapshot(stored.commit_of(stored.revisions[-1])).files()
    paths = [repr(p) for p, file in files if _closed(theirs.of_file(p, file)) and not _closed(ours.of_file(p, file))]
    return f" The source restricts files that are still open here:{listing(sorted(paths))}" if paths else ""


def _is_shown(history: History) -> bool:
    return bool(history.revisions) and not standing(history.events, "withdraw", "reinstate")


def _undone(stored: StoredObject, history: History) -> list[str]:
    if not _is_shown(history):
        return []
    return ["its withdrawal"] if stored.withdrawal else sorted(set(_opened(gates_of(stored), history)))


def _opened(old: Gates, history: History) -> Iterator[str]:
    new = Gates.of_history(history)
    if _closed(old.object) and not _closed(new.object):
        yield "the object's policy"
    for version in history.versions[: history.revisions[-1].version]:
        for path, file in version.changes.files.items():
            if file and _closed(old.of_file(path, file)) and not _closed(new.for_file(path, file)):
                yield f"the policy of {path!r}"


def _closed(gates: list[Grants]) -> bool:
    return not admits(gates, Audience(), now().date())


def _folder(path: str) -> str:
    return path.rpartition("/")[0]
