"""Reading a store as one audience. The command line's `--public` and the web server both read through this."""

from __future__ import annotations

import builtins
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, TypeVar

from .access.resolve import locate
from .access.visible_version import VisibleVersion, gone
from .derived.version_records import withdrawal_tombstone
from .errors import InputError, translate_os_errors_in
from .model.paths import to_bytes
from .model.policies import STAFF, Audience
from .model.results import Progress, Resolution
from .model.status import Status
from .model.times import now
from .open_store import OpenStore
from .util.api import check_choice, public

if TYPE_CHECKING:
    from .index.queries import Queries
    from .model.fields import Field
    from .model.history import Event, History, Revision
    from .model.relations import Relation
    from .model.results import (
        Change,
        Datestamp,
        Details,
        FileRecord,
        MemberRecord,
        ObjectRecord,
        PolicyRecord,
        VersionRecord,
    )
    from .model.settings import Settings

T = TypeVar("T")

# Operations are imported where they are used, so that a short command loads only what it needs.


class View:
    """What one audience may read. Get one from `Store.view`; a `Store` is itself the view of its staff.

    `ref` is a system id, handle, DOI or alias in any usual spelling. For an audience that sees no drafts, a
    draft raises the same NotFoundError as something that does not exist, a withdrawn or purged object raises
    GoneError, and what a policy closes raises AccessError. Threads may share a view.
    """

    def __init__(self, store: OpenStore, audience: Audience) -> None:
        self._open_store = store
        self._audience = replace(audience, submitters=True) if store.settings.show_submitters else audience

    @property
    def settings(self) -> Settings:
        return self._open_store.settings

    @public
    def resolve(self, ref: str) -> Resolution:
        """The version that `ref` means now. A withdrawn object raises GoneError for every audience."""
        visible = self._locate(ref)
        if tombstone := withdrawal_tombstone(visible.stored):
            raise gone(tombstone, self._audience)
        if visible.part is not None and not (visible.entry(visible.part) or visible.entry(visible.part, "metadata")):
            raise visible.no_such("file or record", visible.part)
        return Resolution(**vars(visible.record()), floating=visible.floating, path=visible.part)

    @public
    def show(self, ref: str) -> Details:
        from .operations.reads.details import show

        return show(self._locate(ref))

    @public
    def log(self, ref: str, path: str | None = None) -> builtins.list[VersionRecord]:
        """The object's versions, newest first; with `path`, those that changed that file."""
        from .operations.reads.details import log

        return log(self._locate(ref), path)

    @public
    def revisions(self, ref: str) -> builtins.list[Revision]:
        """The object's revisions with all their persistent ids, oldest first."""
        return self._locate(ref).revisions()

    @public
    def events(self, ref: str) -> builtins.list[Event]:
        """Releases, reviews, locks, withdrawals and imported audit records, newest first."""
        from .operations.reads.details import events

        return events(self._locate(ref))

    @public
    def ls(self, ref: str, path: str = "") -> builtins.list[FileRecord]:
        """The files and empty folders of a version, or those at or below `path`."""
        visible, path = self._locate(ref), path.strip("/")
        single = visible.snapshot.file(path) if path else None
        entries = [(path, single)] if single else sorted(visible.snapshot.files(path), key=lambda e: to_bytes(e[0]))
        records = [visible.file_record(name, file) for name, entry in entries if (file := visible.known(entry))]
        if path and not records:
            raise visible.no_such("file or folder", path)
        return records

    @public
    def cat(self, ref: str, path: str | None = None, *, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """Stream a file, or its bytes from `start` up to `end`. Damage raises before the last chunk.

        `path` may be left out when `ref` is `info:fedora/PID/DSID`.
        """
        from .operations.reads.content import read_range

        visible = self._locate(ref)
        if path is None and visible.part is not None and visible.entry(visible.part) is None:
            return self.meta_cat(ref, visible.part)
        if (name := visible.part if path is None else path) is None:
            raise InputError(f"Name the file to read. `gitrepo ls {ref}` lists them.")
        if start < 0:
            raise InputError("The start of a range cannot be negative.")
        return translate_os_errors_in(read_range(visible, name, start, end))

    @public
    def checkout(self, ref: str, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> VersionRecord:
        """Write a version's files into a folder, or update a checkout. A changed file is never overwritten."""
        from .operations.worktree.checkout import checkout

        visible = self._locate(ref)
        checkout(visible, folder, progress)
        return visible.record()

    @public
    def diff(self, ref: str, other: str | None = None) -> builtins.list[Change]:
        """What changed from `ref` to `other`. With one reference: what that version changed."""
        from .operations.reads.diff import compare, compare_with_previous

        visible = self._locate(ref)
        return compare_with_previous(visible) if other is None else compare(visible, self._locate(other))

    @public
    def meta_get(self, ref: str, field: str | None = None) -> builtins.list[Field]:
        """All fields, or the values of one."""
        from .model.fields import field_name

        name = field and field_name(field)
        return [each for each in self._locate(ref).metadata.fields if name in (None, each.name)]

    @public
    def meta_list(self, ref: str) -> builtins.list[FileRecord]:
        """The metadata records, with the name of each as its `path`."""
        visible = self._locate(ref)
        return [visible.file_record(name, file, "metadata") for name, file in sorted(visible.metadata.records.items())]

    @public
    def meta_cat(self, ref: str, name: str) -> Iterator[bytes]:
        """Stream a metadata record, such as DC or MODS."""
        visible = self._locate(ref)
        record = visible.metadata.records.get(name)
        if record is None:
            raise visible.no_such("record", name)
        return translate_os_errors_in(
            visible.metadata.stream(name) if record.has_content else visible.read(name, record)
        )

    @public
    def relations(self, ref: str) -> builtins.list[Relation]:
        """The statements in a version's RELS-EXT and RELS-INT."""
        return [*self._locate(ref).metadata.relations]

    @public
    def member_list(
        self, ref: str, *, recursive: bool = False, offset: int = 0, limit: int | None = None
    ) -> builtins.list[MemberRecord]:
        """The members in order. A floating `ref` also lists the objects that name it as their parent now."""
        from .operations.reads.members import member_list

        return member_list(self._locate(ref), recursive, offset, limit)

    @public
    def member_of(self, ref: str) -> builtins.list[ObjectRecord]:
        """The containers that now list the object, or that it names as parents."""
        object_id = self._locate(ref).id
        return self._ask(lambda queries: queries.containers(object_id))

    @public
    def policy_list(self, ref: str) -> builtins.list[PolicyRecord]:
        """The object's policy, then each file's, as a version states them. Readers see only their own grants."""
        from .operations.reads.details import policy_list

        return policy_list(self._locate(ref))

    @public
    def list(
        self,
        *,
        containers: bool = False,
        status: Status | Iterable[Status] | None = None,
        id_prefix: str = "",
        offset: int = 0,
        limit: int | None = None,
    ) -> builtins.list[ObjectRecord]:
        """The latest version of every object, or of every container, in id order."""
        statuses = [status] if isinstance(status, str) else [*dict.fromkeys(status or ())]
        for each in statuses:
            check_choice(each, Status, "status")
        return self._ask(lambda queries: queries.objects(containers, statuses, id_prefix, offset, limit))

    @public
    def search(self, text: str, *, offset: int = 0, limit: int | None = None) -> builtins.list[ObjectRecord]:
        """The objects whose metadata has every word or "quoted phrase", best first. `word*` is a prefix."""
        return self._ask(lambda queries: queries.search(text, offset, limit))

    @public
    def query(
        self, *, subject: str | None = None, predicate: str | None = None, object: str | None = None
    ) -> builtins.list[Relation]:
        """The statements that match: fields, relations and members. `object` is a REF, a URI or a literal."""
        from .operations.reads.relations import query

        return query(self._open_store, self._audience, subject, predicate, object)

    @public
    def datestamps(
        self,
        *,
        id: str | None = None,
        container: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        after: str | None = None,
        limit: int | None = None,
    ) -> builtins.list[Datestamp]:
        """For harvesters: each object ever released, in id order from `after`, with its last public change.

        `id` and `container` are system ids; `container` keeps its direct members.
        """
        audience = replace(self._audience, drafts=False)
        return self._ask(lambda queries: queries.datestamps(id, container, (since, until), after, limit), audience)

    @public
    def history(self, ref: str) -> History:
        """The object's history, for a packager. Every audience but the staff gets the anonymous public's."""
        from .operations.reads.history import public_history, whole_history

        if self._audience == STAFF:
            return whole_history(self._open_store.load_checked(self._locate(ref).id))
        anonymous = View(self._open_store, Audience())
        return public_history(anonymous._locate(anonymous._locate(ref).id))

    def _locate(self, ref: str) -> VisibleVersion:
        return locate(self._open_store, ref, self._audience)

    def _ask(self, question: Callable[[Queries], T], audience: Audience | None = None) -> T:
        from .index.queries import Queries

        reader = audience or self._audience
        return self._open_store.index.query(lambda connection: question(Queries(connection, reader, now().date())))
