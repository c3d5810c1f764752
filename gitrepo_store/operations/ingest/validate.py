"""The one set of checks that every history passes on its way in, whatever wrote it."""

import re
from itertools import pairwise

from ...disk.repository import Repository
from ...disk.snapshot import changed_entries
from ...disk.spool import Spool
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import InputError, listing
from ...model.codec import check_readable
from ...model.files import file_problem
from ...model.history import NEWEST_FORMAT, History, Version, check_types, supplied_content
from ...model.ids import check_id
from ...model.limits import Limits
from ...model.paths import check_path, check_record_name
from ...model.settings import check_format
from ...util.api import public


def check_history(history: History, limits: Limits) -> None:
    if history.id is not None and check_id(history.id) != history.id:
        raise InputError(f"The id {history.id} must have its escapes in upper case.")
    numbers = [version.number for version in history.versions]
    if not numbers:
        raise InputError("The history has no version.")
    if not (_rising(numbers) if history.public else numbers == list(range(1, len(numbers) + 1))):
        raise InputError("The versions are not numbered 1, 2, 3 and so on.")
    if not history.refs:  # one that has them was read from a store or from JSON, with every type checked
        for version in history.versions:
            check_types(version.changes)
        for each in (*history.revisions, *history.events):
            check_readable(each, "A revision or an event")
    for version in history.versions:
        _check_version(version, limits)
    revisions = history.revisions
    if not (_rising([r.number for r in revisions]) and _rising([r.version for r in revisions])):
        raise InputError("The revisions are out of order.")
    if strays := {r.version for r in revisions}.union(e.version for e in history.events).difference(numbers):
        raise InputError(f"A revision or an event belongs to version {min(strays)}, which the history lacks.")
    for pid in (pid for revision in revisions for pid in (*revision.pids, *revision.floating)):
        if not re.fullmatch(r"(hdl|doi):[^\s/]+/[^\x00-\x1f\x7f\ud800-\udfff]+", pid):
            raise InputError(f"{pid!r:.200} is not a persistent id such as hdl:12345/6.")
    for base in (revision.base for revision in revisions if revision.base is not None):
        if not re.fullmatch(r"[^\s/]+/[^\x00-\x1f\x7f\ud800-\udfff]+", base):
            raise InputError(f"{base!r:.200} is not a handle such as 12345/6.")
    for file in filter(None, map(supplied_content, history.events)):
        if problem := file_problem(file):
            raise InputError(f"The content supplied for {file.url} cannot be stored: {problem}.")


@public
def check_package(history: History, spool: Spool, limits: Limits | None = None, *, large: bool = True) -> None:
    """Check a history as an import would, with no store: its structure, all its content, and its git ids.

    Args:
        history: What a reader made of the package.
        spool: Takes the content as it is checked. What it holds already is not read again.
        limits: The bounds on paths. By default those of a new store.
        large: Whether to read LFS content too. Turn it off if you check that yourself as it streams by.

    Raises:
        InputError: The history is malformed, or content does not match its size or SHA-256. The code is "altered" if
            it does not give the git ids that it lists.
        LimitError: A path is past `limits`.
        UnsupportedError: A newer gitrepo wrote one of the versions.
        StorageError: The operating system refused a read or a write.
    """
    check_history(history, limits or Limits())
    replay(history, Repository("", history.id or "new:object"), spool, large=large)


def replay(history: History, repository: Repository, spool: Spool, *, large: bool = True) -> ObjectWriter:
    """Work out every git object, reading and checking all content. A history that states its refs must reach them."""
    writer = ObjectWriter(repository, None, spool, history.read)
    writer.reads_large = large
    return _replay(history, writer, versions=0, events=0)


def replay_after(history: History, before: StoredObject, spool: Spool, limits: Limits) -> None:
    """Check only what a history adds to an earlier state of itself. Large content is not read."""
    check_history(history, limits)
    writer = ObjectWriter(before.repository, before, spool, history.read)
    writer.reads_large = False
    writer.commits = {commit.number: commit.oid for commit in before.walk()}
    _replay(history, writer, versions=before.latest.number, events=len(before.events))


def _replay(history: History, writer: ObjectWriter, *, versions: int, events: int) -> ObjectWriter:
    """The writer has the first `versions` and `events` already."""
    for version in history.versions[versions:]:
        writer.add_version(version)
    for revision in history.revisions:
        writer.add_revision(revision)
    for event in history.events[events:]:
        writer.add_event(event)
    if history.refs and history.refs != writer.refs:
        wrong = [
            f"{name} comes out as {writer.refs.get(name, 'nothing')}, not {history.refs.get(name, 'nothing')}"
            for name in sorted({*history.refs, *writer.refs})
            if history.refs.get(name) != writer.refs.get(name)
        ]
        raise InputError(
            f"The history does not give the git ids that it lists, so it was altered:{listing(wrong)}",
            code="altered",
            facts={"id": history.id},
        )
    return writer


def _check_version(version: Version, limits: Limits) -> None:
    check_format(version.format, f"Version {version.number}", NEWEST_FORMAT)
    if version.format < 1:
        raise InputError(f"Version {version.number} has the format {version.format}, which does not exist.")
    for area, path, file in changed_entries(version.changes):
        (check_path if area == "files" else check_record_name)(path, limits)
        problem = file and file_problem(file)
        if file and file.storage == "redacted" and version.format < NEWEST_FORMAT:
            problem = f"a redacted entry needs format {NEWEST_FORMAT}"
        if problem or (file and area == "metadata" and file.storage == "folder"):
            raise InputError(f"Version {version.number} cannot hold {path!r}: {problem or 'a record is no folder'}.")
    for path in version.changes.policies:
        check_path(path, limits)
    for member in (member for splice in version.changes.members for member in splice.add):
        if check_id(member.id) != member.id or any(not 0 < n < 10**9 for n in (member.version, member.revision) if n):
            raise InputError(f"Version {version.number} lists the member {member.id} wrongly.")


def _rising(numbers: list[int]) -> bool:
    return all(a < b < 10**9 for a, b in pairwise([0, *numbers]))
