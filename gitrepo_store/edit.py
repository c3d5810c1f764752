"""An edit: any number of changes that end as one version."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import partial
from typing import BinaryIO, Literal, Self

from .access.resolve import identify, locate
from .access.visible_version import VisibleVersion
from .errors import ConflictError, InputError, LimitError, StateError, listing, translate_os_errors
from .model.fields import DC_ELEMENTS, Field, field_name
from .model.files import File
from .model.history import History
from .model.ids import check_id
from .model.media_types import guess_media_type
from .model.members import Member
from .model.paths import check_path, check_record_name
from .model.policies import PUBLIC_GROUP, Grant, Policy, with_embargo
from .model.relations import Relation, ValueKind, check_uri, parent_ids, predicate_uri, subject_uri
from .model.results import Progress, VersionRecord
from .model.state import State
from .model.times import now
from .model.xml import parse_xml
from .open_store import OpenStore
from .operations.editing import steps
from .operations.editing.commit import CommitOptions, Step, commit, create
from .operations.editing.pending_version import PendingVersion, record_media_type
from .operations.lifecycle.release import pinned
from .operations.reads.relations import relation_value, spellings
from .operations.worktree.checkout import held_files, marked_version, update, write_marker
from .operations.worktree.marker import Marker, find_checkout, read_marker
from .operations.worktree.scan import FolderReader, StatCache, differing
from .util.api import public
from .util.warnings import warn

Content = bytes | str | os.PathLike[str] | BinaryIO | Iterable[bytes]


class Edit:
    """A `with` block that ends as one version, or as none if it raises or changes nothing.

    Get one from `Store.edit` or `Store.new`. After the block, `record` is the object's latest version and
    `changed` says whether the block made it. Content is a path (`str` too), bytes, or a binary stream.
    """

    def __init__(
        self, store: OpenStore, base: VisibleVersion | None, options: CommitOptions, new_id: str | None = None
    ) -> None:
        self._open_store, self._base, self._options = store, base, options
        self._new_id = new_id and check_id(new_id)
        self._steps: list[Step] = []
        self._open: PendingVersion | None = None
        self._held = ExitStack()
        self._record: VersionRecord | None = None
        self._cache: StatCache | None = None
        self._checkout: tuple[str | os.PathLike[str], dict[str, File]] | None = None
        self.changed = False

    @property
    def record(self) -> VersionRecord:
        if self._record is None:
            raise StateError("An edit has a record only after its `with` block has ended well.")
        return self._record

    @translate_os_errors()
    def __enter__(self) -> Self:
        store, base = self._open_store, self._base
        if self._steps or self._record:
            raise StateError("An edit can be used once.")
        if self._new_id and (store.objects.exists(self._new_id) or _was_used(store, self._new_id)):
            raise ConflictError(
                f"The id {self._new_id} is taken, and no id is ever used twice.",
                code="id-taken",
                facts={"id": self._new_id},
            )
        object_id = base.id if base else self._new_id or f"{store.settings.namespace}:new"
        spool = self._held.enter_context(store.spool())
        self._open = PendingVersion(store, object_id, base, spool)
        return self

    @translate_os_errors()
    def __exit__(self, failed: type[BaseException] | None, *_: object) -> None:
        pending, self._open = self._pending, None
        with self._held:
            if failed is not None:
                return
            if self._base is None:
                record = create(self._open_store, pending, self._steps, self._options, bool(self._new_id))
                self._record, self.changed = record, True
            else:
                self._record, self.changed = commit(self._open_store, pending, self._steps, self._options)
        if self._cache:
            self._cache.save(self._open_store.layout.stat_cache(self._record.id))
        if self._checkout:
            self._update_checkout(*self._checkout)

    # Files

    @public
    def mirror(
        self,
        folder: str | os.PathLike[str],
        *,
        follow_symlinks: bool = False,
        rehash: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Make the files those of a folder. External and missing files, which no folder can hold, stay.

        A checkout of this object is committed against the version checked out, and then moves on. With
        another base, only what was changed in the checkout is applied to that.
        """
        marker, older = read_marker(folder) if os.path.isdir(folder) else None, None
        if marker is not None:
            self._start_from(marker)
            if self._base is not None and self._base.commit.oid != marker.commit:
                older = marked_version(self._open_store, marker)
        elif self._base and (around := find_checkout(folder)) and around[1].id == self._base.id:
            raise InputError(
                f"{folder} is only a part of the checkout {around[0]}, and committing it would remove all else from "
                f"{self._base.id}. Commit the checkout, or move the folder out of it.",
                code="part-of-checkout",
                facts={"id": self._base.id},
            )
        pending = self._pending
        path = self._open_store.layout.stat_cache(pending.id) if self._base else None
        self._cache = StatCache(path, trust=not rehash)
        files = FolderReader(self._open_store, pending.spool, self._cache, follow_symlinks, progress).read(
            folder, "", pending.file
        )
        origin = pending.base
        if older is not None:  # what the checkout never held, its user did not remove
            changes = differing(files, held_files(older))
            self._do(partial(steps.apply_checkout, changes=changes, origin=origin, checked_out=older.snapshot))
        elif self._options.has_base:
            changes = differing(files, pending.under(""))
            self._do(lambda pending: pending.apply(changes, origin))
        else:
            self._do(lambda pending: pending.apply(differing(files, pending.under("")), origin))
        if marker is not None and self._base is not None:
            self._checkout = folder, files

    @public
    def put(
        self,
        path: str,
        content: Content,
        *,
        media_type: str | None = None,
        label: str | None = None,
        bundle: str | None = None,
        follow_symlinks: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Add or replace a file. A folder as `content` adds all that it holds below `path`."""
        pending = self._pending
        check_path(path, self._open_store.limits)
        if isinstance(content, str | os.PathLike):
            if os.path.islink(content) and not follow_symlinks:
                raise InputError(f"{content} is a symbolic link (--follow-symlinks stores what it points to).")
            reader = FolderReader(self._open_store, pending.spool, StatCache(None), follow_symlinks, progress)
            files = reader.read(content, path, lambda path: None)
        else:
            with pending.spool.writer() as writer:
                for chunk in _chunks(content):
                    writer.write(chunk)
                files = {path: writer.finish(media_type=guess_media_type(path, writer.start))}
        self._do(partial(steps.put, files=files, facts=_given(media_type=media_type, label=label, bundle=bundle)))

    def put_url(
        self,
        path: str,
        url: str,
        *,
        media_type: str | None = None,
        label: str | None = None,
        bundle: str | None = None,
    ) -> None:
        """Add a file that is a URL in place of bytes. It is never requested."""
        file = File(storage="external", url=check_uri(url), media_type=guess_media_type(path))
        facts = _given(media_type=media_type, label=label, bundle=bundle)
        self._do(partial(steps.put, files={check_path(path, self._open_store.limits): file}, facts=facts))

    def rm(self, *paths: str) -> None:
        """Remove files, or folders with all that they hold."""
        self._do(partial(steps.rm, paths=paths))

    def mv(self, source: str, target: str) -> None:
        """Rename a file or folder. Policies and statements about a file move with it."""
        self._do(partial(steps.mv, source=source.rstrip("/"), target=target))

    def describe_file(
        self, path: str, *, media_type: str | None = None, label: str | None = None, bundle: str | None = None
    ) -> None:
        """Change what is said of a file, or of each file in a folder. An empty `bundle` removes it."""
        facts = _given(media_type=media_type, label=label, bundle=bundle)
        self._do(lambda pending: steps.describe_files(pending, pending.entries_at(path), facts))

    # The object

    def describe(
        self,
        *,
        label: str | None = None,
        owner: str | None = None,
        state: Literal["active", "inactive", "deleted"] | None = None,
        content_model: str | None = None,
        container: bool | None = None,
        cascade: bool | None = None,
    ) -> None:
        """Change what is said of the object. With `cascade` off, its members' releases force no revision."""
        facts = _given(
            label=label,
            owner=owner,
            state=state,
            content_model=content_model,
            container=container,
            cascade=cascade,
        )
        self._do(partial(steps.describe, facts=facts))
        if content_model and content_model not in self._open_store.settings.content_models:
            warn(
                "unknown-content-model",
                f"gitrepo.toml declares no content model {content_model!r}, so it requires nothing.",
                name=content_model,
            )

    @public
    def revert(self, ref: str) -> None:
        """Go back to the content of an earlier version. Today's policies stay."""
        visible = locate(self._open_store, ref)
        if visible.id != self._pending.id:
            raise InputError(f"{ref} is not a version of {self._pending.id}.")
        self._do(lambda pending: pending.become(visible.snapshot))

    @public
    def load(self, history: History) -> None:
        """Take the files and records of the last version of a history that a reader made. Its policies only narrow."""
        self._do(partial(steps.load, state=steps.spooled(State.at(history), history, self._pending)))

    # Metadata and relations

    def meta_set(self, field: str, *values: str, language: str | None = None) -> None:
        """Replace a field's values; with `language`, only those in that language."""
        name = field_name(field)
        self._do(partial(steps.set_field, name=name, fields=_fields(name, values, language), language=language))

    def meta_add(self, field: str, *values: str, language: str | None = None) -> None:
        name = field_name(field)
        self._do(partial(steps.add_field, name=name, fields=_fields(name, values, language)))

    def meta_unset(self, field: str, value: str | None = None, *, language: str | None = None) -> None:
        """Remove a field, or only its values that have this text or language."""
        self._do(partial(steps.unset_field, name=field_name(field), value=value, language=language))

    @public
    def meta_put(self, name: str, content: Content) -> None:
        """Store a whole XML record, byte for byte. A malformed one is stored too, but blocks a release."""
        check_record_name(name, self._open_store.limits)
        with ExitStack() as stack:
            if isinstance(content, str | os.PathLike):
                if not os.path.exists(content):
                    raise InputError(f"{content} does not exist.")
                content = stack.enter_context(open(content, "rb"))
            file = self._pending.spool.add(_chunks(content))
        if (file.size or 0) > self._open_store.limits.xml_size:
            raise self._open_store.limits.exceeded("xml_size", f"The record {name}")
        try:
            parse_xml(
                b"".join(self._pending.spool.read(file.sha256 or "")),
                f"The record {name}",
                self._open_store.limits,
            )
        except LimitError:
            raise
        except InputError as error:
            warn("malformed-record", f"{error.problem}. A version that holds it cannot be released.", name=name)
        self._do(lambda pending: pending.put_record(name, replace(file, media_type=record_media_type(name))))

    def meta_rm(self, name: str) -> None:
        self._do(partial(steps.remove_record, name=name))

    @public
    def relate(
        self,
        predicate: str,
        object: str,
        *,
        file: str | None = None,
        kind: ValueKind | None = None,
        language: str | None = None,
        datatype: str | None = None,
    ) -> None:
        """Add a statement about the object, or about one of its files.

        Without `kind`, a REF of this store is a reference (fixed if the REF is), a URL or URN is a URI, and
        anything else is a literal.
        """
        value, literal = relation_value(self._open_store, object, kind or ("literal" if language or datatype else None))
        statement = (predicate_uri(predicate), value, literal, language, datatype and predicate_uri(datatype))
        self._do(lambda pending: steps.relate(pending, file, *statement))
        for parent in parent_ids([Relation(subject_uri(self._pending.id, file), *statement)]):
            stored = self._open_store.objects.recent(parent)
            if stored and not stored.snapshot().description.container:
                warn(
                    "parent-not-container",
                    f"{parent} is not marked as a container. `gitrepo describe {parent} --container` does that.",
                    id=parent,
                )

    @public
    def unrelate(self, predicate: str, object: str | None = None, *, file: str | None = None) -> None:
        """Remove the statements with this predicate, or only the one with this object."""
        values = None if object is None else spellings(self._open_store, object)
        self._do(partial(steps.unrelate, file=file, predicate=predicate_uri(predicate), values=values))

    # Members

    @public
    def member_add(self, *refs: str, position: int | None = None) -> None:
        """Add members, at the end or from `position` (1 is the first). A fixed REF makes a fixed member."""
        found = (locate(self._open_store, ref) for ref in refs)
        members = [pinned(s.stored, Member(s.id, None if s.floating else s.commit.number)) for s in found]
        self._do(partial(steps.add_members, members=members, position=position))
        if drafts := [f"{each.id}:{each.version}" for each in members if each.version and not each.revision]:
            warn(
                "draft-members",
                f"These fixed members are drafts, which the public sees only once released:{listing(drafts)}",
                refs=tuple(drafts),
            )

    @public
    def member_remove(self, *refs: str) -> None:
        self._do(partial(steps.remove_members, ids=[identify(self._open_store, ref) for ref in refs]))

    @public
    def member_move(self, ref: str, position: int) -> None:
        self._do(partial(steps.move_member, object_id=identify(self._open_store, ref), position=position))

    # Access

    def policy_set(self, grants: Sequence[Grant] | None, *, file: str | None = None) -> None:
        """Say who may read the object, a file, or each file in a folder. None removes the policy; [] admits nobody."""
        policy = None if grants is None else steps.checked_grants(grants)
        self._do(partial(steps.change_policy, file=file, change=lambda _: policy))

    def policy_unset(self, *, file: str | None = None) -> None:
        """Remove the policy of the object, a file, or each file in a folder."""
        self.policy_set(None, file=file)

    def policy_grant(self, grant: Grant, *, file: str | None = None) -> None:
        """Add a grant, in place of any for the same group. Without a public grant, the public is kept out."""
        added = steps.checked_grants([grant])
        self._do(partial(steps.change_policy, file=file, change=lambda old: (*steps.without(old, grant.group), *added)))

    def policy_revoke(self, group: str, *, file: str | None = None) -> None:
        self._do(partial(steps.change_policy, file=file, change=partial(steps.revoked, group=group)))

    def embargo_set(self, until: date, *, file: str | None = None) -> None:
        """Keep the public out before the day `until`."""
        until = Grant(start=until).start or date.min
        closed: list[Policy] = []

        def change(policy: Policy) -> Policy:
            if policy is not None and steps.without(policy, PUBLIC_GROUP) == policy:
                closed.append(policy)
            return with_embargo(policy, until)

        self._do(partial(steps.change_policy, file=file, change=change))
        if closed:
            warn(
                "embargo-opens",
                f"{file or self._pending.name} was closed to the public for good. Once released, it opens on {until}.",
                path=file,
                until=until,
            )
        elif until <= now().date():
            warn(
                "embargo-past",
                f"{until} is not in the future, so this embargo keeps nobody out once it is released.",
                until=until,
            )

    @property
    def _pending(self) -> PendingVersion:
        if self._open is None:
            raise StateError("An edit takes changes only inside its `with` block.")
        return self._open

    @translate_os_errors()
    def _do(self, step: Step) -> None:
        try:
            step(self._pending)
        except BaseException:
            if self._open is not None:  # the caller may go on, so a step that failed halfway must leave no trace
                self._restart(self._base)
            raise
        self._steps.append(step)

    def _restart(self, base: VisibleVersion | None) -> None:
        pending = PendingVersion(self._open_store, self._pending.id, base, self._pending.spool)
        for step in self._steps:
            step(pending)
        self._base, self._open = base, pending

    def _start_from(self, marker: Marker) -> None:
        if self._base is None:
            return
        if marker.public:
            raise StateError(
                "A public checkout lacks drafts and restricted files, so it cannot be committed. "
                "Check the object out again without --public.",
                code="public-checkout",
                facts={"id": marker.id},
            )
        if marker.id != self._base.id:
            raise InputError(
                f"The folder is a checkout of {marker.id}, not of {self._base.id}.",
                code="other-checkout",
                facts={"id": marker.id},
            )
        if not self._options.has_base:
            self._options = replace(self._options, has_base=True)
            self._restart(marked_version(self._open_store, marker))

    def _update_checkout(self, folder: str | os.PathLike[str], files: dict[str, File]) -> None:
        """After a merge the folder lacks the others' changes, and its next commit would undo them."""
        visible = locate(self._open_store, f"{self.record.id}:{self.record.version}")
        try:
            if differing(files, held_files(visible)):
                update(visible, folder, files, None)
            else:
                write_marker(folder, visible)
        except (ConflictError, OSError) as error:
            warn(
                "checkout-behind",
                f"The version is saved, but the checkout could not be brought up to it: {error}",
                folder=os.fspath(folder),
            )


def _was_used(store: OpenStore, object_id: str) -> bool:
    recorded = store.registry.ledger_record(object_id)
    return recorded is not None and bool(recorded.refs or recorded.purged)


def _chunks(content: bytes | BinaryIO | Iterable[bytes]) -> Iterable[bytes]:
    if isinstance(content, bytes | bytearray | memoryview):
        return [bytes(content)]
    return iter(partial(content.read, 2**20), b"") if hasattr(content, "read") else content


def _given(**facts: object) -> dict[str, object]:
    return {name: value for name, value in facts.items() if value is not None}


def _fields(name: str, values: Sequence[str], language: str | None) -> list[Field]:
    if name != name.lower() and name.lower().removeprefix("dc.") in DC_ELEMENTS:
        warn("unusual-field", f"{name} is a field of its own. Dublin Core's is {name.lower()}.", name=name)
    return [Field(name, value, steps.checked_language(language)) for value in values]
