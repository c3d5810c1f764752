"""From a reference to one version, as one audience may see it. Every read goes through here."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING
from urllib.parse import unquote

from ..disk.manifests import Area
from ..disk.stored import Commit, StoredObject
from ..errors import AccessError, GoneError, NotFoundError
from ..model.access import STAFF, Audience, admits, opening_day
from ..model.files import File
from ..model.gates import Grants
from ..model.history import Revision
from ..model.ids import Reference, alias_key, parse_reference, pid_key
from ..model.reports import FileRecord, Tombstone, VersionRecord
from ..model.times import now
from ..reading.gates import gates_of
from ..reading.records import version_record, withdrawal_tombstone
from .context import Context, not_found

if TYPE_CHECKING:
    from ..reading.content import Metadata


class Sight:
    """`floating` says that the reference asked for the latest; `part` is the DSID that it named."""

    def __init__(
        self,
        context: Context,
        stored: StoredObject,
        commit: Commit,
        audience: Audience,
        *,
        floating: bool = False,
        part: str | None = None,
    ) -> None:
        self.context, self.stored, self.commit, self.audience = context, stored, commit, audience
        self.floating, self.part = floating, part
        self.id = stored.id
        self.snapshot = stored.snapshot(commit)
        self._today = now().date()

    @cached_property
    def metadata(self) -> Metadata:
        from ..reading.content import Metadata

        return Metadata.of(self.stored, self.snapshot, self.context.limits, submitters=self.audience.submitters)

    def at(self, commit: Commit) -> Sight:
        return Sight(self.context, self.stored, commit, self.audience)

    def record(self, commit: Commit | None = None) -> VersionRecord:
        return version_record(self.stored, commit or self.commit, authors=self.audience.submitters)

    def numbers(self) -> list[int]:
        """The versions that the audience may list, oldest first."""
        if self.audience.drafts:
            return list(range(1, self.stored.latest.number + 1))
        if self.context.settings.public_history:
            return [revision.version for revision in self.stored.revisions]
        return sorted({self.commit.number, self.stored.revisions[-1].version})

    def revisions(self) -> list[Revision]:
        """The revisions that the audience may list, oldest first."""
        listed = set(self.numbers())
        revisions = [revision for revision in self.stored.revisions if revision.version in listed]
        return revisions if self.audience.submitters else [replace(revision, agent="") for revision in revisions]

    def commit_numbered(self, number: int) -> Commit:
        revision = self.stored.revisions.of(number)
        commit = self.stored.commit_of(revision) if revision else self.stored.commit(number)
        assert commit is not None
        return commit

    def entry(self, path: str, area: Area = "files") -> File | None:
        """An entry that the audience may know of."""
        return self.known(self.snapshot.entry(area, path))

    def known(self, file: File | None) -> File | None:
        if file is None or (file.internal and not self.audience.submitters):
            return None
        return self.stored.supplied.fill(file)

    def may_read(self, path: str, file: File) -> bool:
        return self.audience.unrestricted or admits(self._gates(path, file), self.audience, self._today)

    def readable(self, path: str) -> File:
        file = self.entry(path)
        if file is None or file.storage == "folder":
            raise self.no_such("file", path)
        if not self.may_read(path, file):
            raise _denied(f"{path} of {self.id}", self._gates(path, file), self.audience)
        return file

    def file_record(self, path: str, file: File, area: Area = "files") -> FileRecord:
        listed = FileRecord(
            path=path, storage=file.storage, media_type=file.media_type, label=file.label, bundle=file.bundle
        )
        if area == "files" and not self.may_read(path, file):
            until = opening_day(self._gates(path, file), self.audience, self._today)
            return replace(listed, restricted=True, until=until)
        return FileRecord(
            **vars(listed)
            | {name: getattr(file, name) for name in ("size", "sha256", "modified", "url", "digests", "properties")}
        )

    def read(self, path: str, file: File) -> Iterator[bytes]:
        if not file.has_content:
            where = "lies outside the store, at" if file.storage == "external" else "is missing; it was at"
            raise NotFoundError(f"The content of {path} in {self.id} {where} {file.url}")
        return self.snapshot.read("files", path, file)

    def no_such(self, kind: str, name: str) -> NotFoundError:
        return NotFoundError(f"{self.id}:{self.commit.number} has no {kind} {name!r}.")

    def _gates(self, path: str, file: File) -> list[Grants]:
        return gates_of(self.stored).for_file(path, file)


def locate(context: Context, ref: str, audience: Audience = STAFF) -> Sight:
    reference = _parse(context, ref)
    stored = context.objects.recent(reference.id) if reference.id else None
    key = None
    if stored is None:
        object_id, key = _identify(context, reference)
        stored = context.objects.recent(object_id) if object_id else None
        if stored is None and object_id:
            _raise_absence(context, object_id, audience)
    if stored is not None and not (stored.confirmed or (stored.sealed and audience.unrestricted)):
        # A lost ref would bring back an older version, or a withdrawn object, and nothing would look wrong. Nor
        # would an older copy of the whole folder, which for outsiders is worth asking the ledger each time.
        stored.confirmed = context.intact(stored.id).refs == stored.refs
    if stored is None or not (audience.drafts or stored.revisions):
        raise not_found(ref)
    check_open(stored, audience)
    if key is not None:
        reference = _by_key(stored, key, reference)
    commit = _choose(stored, reference, audience.drafts and (key is None or key.startswith("alias:")))
    if commit is None:
        raise not_found(ref)
    floating = (reference.version, reference.revision, reference.moment) == (None, None, None)
    return Sight(context, stored, commit, audience, floating=floating, part=reference.part)


def identify(context: Context, ref: str) -> str:
    """The id of the object that `ref` names, without reading the object."""
    object_id, _ = _identify(context, _parse(context, ref))
    if object_id is None:
        raise not_found(ref)
    return object_id


def check_open(stored: StoredObject, audience: Audience) -> None:
    """Raise unless the audience may read the object at all."""
    if not audience.drafts and (tombstone := withdrawal_tombstone(stored)):
        raise gone(tombstone, audience)
    if not audience.unrestricted and not admits(gates_of(stored).object, audience, now().date()):
        raise _denied(stored.id, gates_of(stored).object, audience)


def gone(tombstone: Tombstone, audience: Audience) -> GoneError:
    return GoneError(tombstone if audience.submitters else replace(tombstone, agent=None, parents=()))


def _parse(context: Context, ref: str) -> Reference:
    """An address on the store's own site means what follows its base URL."""
    site, ref = context.settings.base_url.rstrip("/") + "/", ref.strip()
    if site == "/" or not ref.startswith(site):
        return parse_reference(ref)
    reference = parse_reference(unquote(re.split("[?#]", ref.removeprefix(site))[0]).removeprefix("handle/"))
    return reference._replace(keys=(*reference.keys, alias_key(ref)))


def _identify(context: Context, reference: Reference) -> tuple[str | None, str | None]:
    """The object, and the look-up key by which it was found."""
    if reference.id and context.objects.exists(reference.id):
        return reference.id, None
    found = context.registry.first_owner(reference.keys)
    return (found[1], found[0]) if found else (reference.id, None)


def _raise_absence(context: Context, object_id: str, audience: Audience) -> None:
    tombstone = context.objects.tombstone(object_id)
    if tombstone and (audience.drafts or tombstone.pids):
        raise gone(tombstone, audience)
    account = context.registry.account(object_id)
    if tombstone is None and account and (account.revision or (audience.drafts and account.refs)):
        context.require(object_id)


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


def _denied(subject: str, gates: list[Grants], audience: Audience) -> AccessError:
    until = opening_day(gates, audience, now().date())
    reason = f"is under embargo until {until}" if until else "is restricted"
    return AccessError(f"{subject} {reason}.", until)
