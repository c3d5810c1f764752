"""An edit: any number of changes that end as one version."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from datetime import date
from functools import partial
from typing import Literal, Self

from .access.resolve import identify
from .access.visible_version import VisibleVersion
from .errors import AccessError, GoneError, InputError, NotFoundError, StateError, listing, translate_os_errors
from .model.fields import Field, FieldValue, field_name
from .model.files import File
from .model.history import History
from .model.ids import check_id
from .model.media_types import guess_media_type
from .model.members import Member
from .model.paths import check_path, check_record_name
from .model.policies import PUBLIC_GROUP, Grant, Policy, has_embargo, with_embargo
from .model.relations import Relation, ValueKind, check_uri, parent_ids, predicate_uri, subject_uri
from .model.results import Progress, VersionRecord
from .model.state import State
from .model.times import now
from .open_store import OpenStore
from .operations.editing import steps
from .operations.editing.commit import CommitOptions
from .operations.editing.content import Content, spool_files, spool_record
from .operations.editing.session import EditSession
from .operations.editing.slips import is_object_id, warn_of_unusual_field
from .operations.lifecycle.release import pinned
from .operations.reads.relations import relation_value, spellings
from .util.api import check_choice, public
from .util.warnings import warn


class Edit:
    """A `with` block of changes. It ends as one version, or as none if it raises or changes nothing.

    Get one from `Store.edit` or `Store.new`. A method that raises leaves the edit as it was. Each raises StateError
    outside the block, and AccessError if the caller's role does not allow it.

    The end of the block raises ConflictError if the edit has a base and someone has made a version since, and
    StateError if the object is submitted, withdrawn, or locked by someone else.

    Attributes:
        changed: After the block, whether it made a version.
    """

    def __init__(
        self,
        store: OpenStore,
        base: VisibleVersion | None,
        options: CommitOptions,
        *,
        new_id: str | None = None,
        fixed_ref: str | None = None,
        parent: str | None = None,
    ) -> None:
        self._store = store
        self._begin = partial(
            EditSession, store, base, options, new_id=new_id and check_id(new_id), fixed_ref=fixed_ref, parent=parent
        )
        self._open: EditSession | None = None
        self._used = False
        self._held = ExitStack()
        self._record: VersionRecord | None = None
        self.changed = False

    @property
    def record(self) -> VersionRecord:
        """The object's latest version after the block. Before that, or after a failure, this raises StateError."""
        if self._record is None:
            raise StateError("An edit has a record only after its `with` block has ended well.")
        return self._record

    @translate_os_errors()
    def __enter__(self) -> Self:
        if self._used:
            raise StateError("An edit can be used once.")
        self._open = self._begin(self._held.enter_context(self._store.spool()))
        return self

    @translate_os_errors()
    def __exit__(self, failed: type[BaseException] | None, *_: object) -> None:
        session, self._open = self._session, None
        self._used = session.has_steps
        with self._held:
            if failed is not None:
                return
            self._record, self.changed = session.finish()
        self._used = True
        session.update_folder(self._record)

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
        """Make the object's files those of a folder. External and missing files, which no folder can hold, stay.

        A checkout of this object is committed against the version that was checked out, and is then brought up to
        the new one. If the edit has another base, only what was changed in the checkout is applied to that.

        Args:
            folder: A local folder. Only the operator may name one.
            follow_symlinks: Store what a link points to. Otherwise a link is refused.
            rehash: Read every file, even a large one that looks unchanged.
            progress: Called with the bytes just read, and the total.

        Raises:
            InputError: The folder does not exist, holds a link or a device, or is a checkout of another object.
            ConflictError: A file changed while it was being read.
            StateError: The folder is a public checkout.
        """
        self._session.mirror(folder, follow_symlinks, rehash, progress)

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
        """Add or replace a file. A replaced file keeps its media type, label and bundle unless you give new ones.

        Args:
            path: Where it goes in the object, as in "scans/page1.tif".
            content: Bytes, a binary stream, or the path of a local file or folder. A `str` is a path, never text.
                A folder adds all that it holds below `path`. Only the operator may name a path.
            media_type: By default guessed from the name, then from the first bytes.
            label: A name to show to readers.
            bundle: A DSpace bundle, such as "ORIGINAL".
            follow_symlinks: Store what a link points to. Otherwise a link is refused.
            progress: Called with the bytes just read, and the total if it is known.

        Raises:
            InputError: `path` is malformed or clashes with a folder, or `content` does not exist.
            ConflictError: A local file changed while it was being read.
        """
        files = spool_files(self._session, check_path(path, self._store.limits), content, follow_symlinks, progress)
        facts = _given(media_type=media_type, label=label, bundle=bundle)
        self._session.do(partial(steps.put, files=files, facts=facts))

    @public
    def put_url(
        self, path: str, url: str, *, media_type: str | None = None, label: str | None = None, bundle: str | None = None
    ) -> None:
        """Add or replace a file that is a URL in place of bytes. gitrepo never requests it.

        Args:
            path: Where it goes in the object.
            url: Where the content lies.
            media_type: By default guessed from `path`.
            label: A name to show to readers.
            bundle: A DSpace bundle, such as "ORIGINAL".

        Raises:
            InputError: `path` is malformed or clashes with a folder, or `url` is not an absolute URI.
        """
        file = File(storage="external", url=check_uri(url), media_type=guess_media_type(path))
        facts = _given(media_type=media_type, label=label, bundle=bundle)
        self._session.do(partial(steps.put, files={check_path(path, self._store.limits): file}, facts=facts))

    @public
    def rm(self, *paths: str) -> None:
        """Remove files, or folders with all that they hold. Earlier versions keep them.

        Args:
            *paths: Paths in the object.

        Raises:
            NotFoundError: The object has no such file or folder.
        """
        self._session.do(partial(steps.rm, paths=paths))

    @public
    def mv(self, source: str, target: str) -> None:
        """Rename a file or folder. A file's policy, and the statements about it, move with it.

        Args:
            source: Its path now.
            target: Its new path or, ending in "/", a folder to move it into.

        Raises:
            NotFoundError: There is nothing at `source`.
            ConflictError: There is something at `target` already.
            InputError: `target` is malformed, or lies inside `source`.
        """
        self._session.do(partial(steps.mv, source=source.rstrip("/"), target=target))

    @public
    def describe_file(
        self, path: str, *, media_type: str | None = None, label: str | None = None, bundle: str | None = None
    ) -> None:
        """Change what is said of a file, or of each file in a folder. What you leave out stays as it is.

        Args:
            path: The file or folder.
            media_type: Such as "image/tiff".
            label: A name to show to readers.
            bundle: A DSpace bundle. An empty one removes it.

        Raises:
            NotFoundError: The object has no such file or folder.
        """
        facts = _given(media_type=media_type, label=label, bundle=bundle)
        self._session.do(lambda pending: steps.describe_files(pending, pending.entries_at(path), facts))

    # The object

    @public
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
        """Change what is said of the object. What you leave out stays as it is.

        Args:
            label: A short name, shown where the object has no title.
            owner: Who is responsible for it. This gives nobody any right.
            state: Fedora's state.
            content_model: One that gitrepo.toml declares. An empty one removes it.
            container: Whether it may have members.
            cascade: Whether a member's release gives this container a new revision.

        Raises:
            InputError: The state is unknown, or a text holds a character that XML cannot store.
            StateError: It has members, so it must stay a container.
        """
        facts = _given(
            label=label, owner=owner, state=state, content_model=content_model, container=container, cascade=cascade
        )
        self._session.do(partial(steps.describe, facts=facts))
        if content_model and content_model not in self._store.settings.content_models:
            told = f"gitrepo.toml declares no content model {content_model!r}, so it requires nothing."
            warn("unknown-content-model", told, name=content_model)

    @public
    def revert(self, ref: str) -> None:
        """Go back to the files, metadata and members of an earlier version. Today's policies stay.

        Args:
            ref: A version of this object, as in "demo:1:2".

        Raises:
            NotFoundError: There is no such version.
            InputError: It is a version of another object.
        """
        session = self._session
        earlier = session.locate(ref)
        if earlier.id != session.pending.id:
            raise InputError(f"{ref} is not a version of {session.pending.id}.")
        session.do(lambda pending: pending.become(earlier.snapshot))

    @public
    def load(self, history: History) -> None:
        """Take the files and records of a history's last version. Its policies can narrow access, and never widen it.

        Args:
            history: What a reader made of a package.

        Raises:
            InputError: A path is malformed, or some content does not match its digest.
        """
        self._session.load(State.at(history), history)

    # Metadata and relations

    @public
    def meta_set(self, field: str, *values: str, language: str | None = None) -> None:
        """Replace a field's values.

        Args:
            field: Such as "dc.title" or "dc.date.issued". An object's id in its place sets nothing, with a warning.
            *values: The new values, in order.
            language: A tag such as "de-CH". Only the values in that language are then replaced.

        Raises:
            InputError: The name or the language is malformed, or a value holds a character that XML cannot store.
        """
        self._set_fields(partial(steps.set_field, language=language), field, values, language)

    @public
    def meta_add(self, field: str, *values: str, language: str | None = None) -> None:
        """Add values to a field, after those that it has. A value that it has already is not repeated.

        Args:
            field: As for `meta_set`.
            *values: The values to add.
            language: Their language, as a tag such as "de-CH".

        Raises:
            InputError: As for `meta_set`.
        """
        self._set_fields(steps.add_field, field, values, language)

    @public
    def meta_replace(self, field: str, values: Sequence[FieldValue]) -> None:
        """Replace a field's values in all languages at once, with their authority keys.

        Args:
            field: The field's name.
            values: The new values, in order, as `View.catalogue_entry` gives them. With none, the field is removed.

        Raises:
            InputError: As for `meta_set`, or a value belongs to another field.
        """
        self._session.do(partial(steps.replace_values, name=(name := field_name(field)), values=tuple(values)))
        if values:
            warn_of_unusual_field(name)

    @public
    def meta_unset(self, field: str, value: str | None = None, *, language: str | None = None) -> None:
        """Remove a field, or some of its values.

        Args:
            field: The field's name.
            value: Remove only the values with this text.
            language: Remove only the values in this language.

        Raises:
            NotFoundError: The object has no such field or value.
        """
        self._session.do(partial(steps.unset_field, name=field_name(field), value=value, language=language))

    @public
    def meta_put(self, name: str, content: Content) -> None:
        """Store a whole XML record, byte for byte. A malformed one is stored with a warning, and blocks a release.

        Args:
            name: The record's name, such as "MODS".
            content: Bytes, a binary stream, or the path of a local file. Only the operator may name a path.

        Raises:
            InputError: The name is malformed, or the file does not exist.
            LimitError: The record is too large or too deeply nested.
        """
        record = spool_record(self._session, check_record_name(name, self._store.limits), content)
        self._session.do(lambda pending: pending.put_record(name, record))

    @public
    def meta_rm(self, name: str) -> None:
        """Remove an XML record.

        Args:
            name: The record's name.

        Raises:
            NotFoundError: The object has no such record.
            InputError: It is DC, which every object has.
        """
        self._session.do(partial(steps.remove_record, name=name))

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

        Args:
            predicate: A name such as "isMemberOf", a prefixed name such as "dcterms:references", or a URI.
            object: A reference to an object of this store, a URI or a literal. A numbered reference stays fixed.
            file: The file that the statement is about.
            kind: Which of the three `object` is. By default a reference that resolves is one, a URL or URN is a
                URI, and anything else is a literal.
            language: A literal's language.
            datatype: A literal's type, such as "xsd:date".

        Raises:
            NotFoundError: There is no such file, or `object` looks like an id of this store and is none.
            InputError: The predicate, URI or language is malformed, or the predicate is hasMember.
        """
        session = self._session
        if kind is not None:
            check_choice(kind, ValueKind, "kind")
        kind = kind or ("literal" if language or datatype else None)
        value, literal = relation_value(self._store, session.audience, object, kind)
        statement = (predicate_uri(predicate), value, literal, language, datatype and predicate_uri(datatype))
        session.do(lambda pending: steps.relate(pending, file, *statement))
        for parent in parent_ids([Relation(subject_uri(session.pending.id, file), *statement)]):
            with suppress(NotFoundError, GoneError, AccessError):
                if not session.locate(parent).description.container:
                    told = f"{parent} is not marked as a container. `gitrepo describe {parent} --container` does that."
                    warn("parent-not-container", told, id=parent)

    @public
    def unrelate(self, predicate: str, object: str | None = None, *, file: str | None = None) -> None:
        """Remove the statements that have a predicate.

        Args:
            predicate: As for `relate`.
            object: Remove only the statement with this object.
            file: The file that the statements are about.

        Raises:
            NotFoundError: There is no such statement.
        """
        values = None if object is None else spellings(self._store, self._session.audience, object)
        self._session.do(partial(steps.unrelate, file=file, predicate=predicate_uri(predicate), values=values))

    # Members

    @public
    def member_add(self, *refs: str, position: int | None = None) -> None:
        """Add members to this container. A cycle is refused when the block ends.

        Args:
            *refs: The members. A plain id follows the member's releases. A version or revision stays fixed.
            position: Where the first of them goes, counted from 1. By default they go at the end.

        Raises:
            NotFoundError: There is no such object.
            StateError: This object is not a container.
            ConflictError: One is a member already.
            InputError: The position lies outside the list.
        """
        found = map(self._session.locate, refs)
        members = [
            pinned(each.stored, Member(each.id, None if each.floating else each.commit.number)) for each in found
        ]
        self._session.do(partial(steps.add_members, members=members, position=position))
        if drafts := [f"{each.id}:{each.version}" for each in members if each.version and not each.revision]:
            told = f"These fixed members are drafts, which the public sees only once released:{listing(drafts)}"
            warn("draft-members", told, refs=tuple(drafts))

    @public
    def member_remove(self, *refs: str) -> None:
        """Take members out of this container. They stay in the store.

        Args:
            *refs: The members.

        Raises:
            NotFoundError: The container does not list one of them.
        """
        ids = [identify(self._store, ref, self._session.audience) for ref in refs]
        self._session.do(partial(steps.remove_members, ids=ids))

    @public
    def member_move(self, ref: str, position: int) -> None:
        """Move a member to another position.

        Args:
            ref: The member.
            position: Its new position, counted from 1.

        Raises:
            NotFoundError: The container does not list it.
            InputError: The position lies outside the list.
        """
        object_id = identify(self._store, ref, self._session.audience)
        self._session.do(partial(steps.move_member, object_id=object_id, position=position))

    # Access

    @public
    def policy_set(self, grants: Sequence[Grant] | None, *, file: str | None = None) -> None:
        """Say who may read. A restriction holds at once, in every version. An opening holds once it is released.

        Args:
            grants: Who may read. An empty list admits nobody, and None removes the policy.
            file: A file, or a folder for each file in it. By default the policy is the whole object's.

        Raises:
            NotFoundError: The object never had such a file.
            InputError: A grant has no group, or ends before it starts.
        """
        policy = None if grants is None else steps.checked_grants(grants)
        self._change_policy(file, lambda _: policy)

    @public
    def policy_unset(self, *, file: str | None = None) -> None:
        """Remove a policy, so that it no longer keeps anyone out once this version is released.

        Args:
            file: As for `policy_set`.

        Raises:
            NotFoundError: The object never had such a file.
        """
        step = partial(steps.change_policy, file=file, change=lambda _: None)
        pending = self._session.pending
        if any(map(has_embargo, (pending.description.policy, *(each.grants for each in pending.policies.values())))):
            self._session.change_access(step)
        else:
            self.policy_set(None, file=file)

    @public
    def policy_grant(self, grant: Grant, *, file: str | None = None) -> None:
        """Add a grant, in place of any for the same group. Once there is a grant, only those who have one may read.

        Args:
            grant: The group, and perhaps its first and last day.
            file: As for `policy_set`.

        Raises:
            NotFoundError: The object never had such a file.
            InputError: The grant has no group, or ends before it starts.
        """
        added = steps.checked_grants([grant])
        self._change_policy(file, lambda old: (*steps.without(old, grant.group), *added))

    @public
    def policy_revoke(self, group: str, *, file: str | None = None) -> None:
        """Take a group's grant away.

        Args:
            group: The group's name, or "public".
            file: As for `policy_set`.

        Raises:
            NotFoundError: The group has no grant, or the object never had such a file.
        """
        self._change_policy(file, partial(steps.revoked, group=group))

    @public
    def embargo_set(self, until: date, *, file: str | None = None) -> None:
        """Keep the public out until a day. Groups keep their grants. A depositor may, for what is not yet released.

        Args:
            until: The first day, in UTC, on which the public may read.
            file: As for `policy_set`.

        Raises:
            NotFoundError: The object never had such a file.
        """
        until = Grant(start=until).start or date.min
        closed: list[Policy] = []

        def change(policy: Policy) -> Policy:
            if policy is not None and steps.without(policy, PUBLIC_GROUP) == policy:
                closed.append(policy)
            return with_embargo(policy, until)

        self._session.change_access(partial(steps.change_policy, file=file, change=change))
        if closed:
            subject = file or self._session.pending.name
            told = f"{subject} was closed to the public for good. Once released, it opens on {until}."
            warn("embargo-opens", told, path=file, until=until)
        elif until <= now().date():
            told = f"{until} is not in the future, so this embargo keeps nobody out once it is released."
            warn("embargo-past", told, until=until)

    @property
    def _session(self) -> EditSession:
        if self._open is None:
            raise StateError("An edit takes changes only inside its `with` block.")
        return self._open

    def _set_fields(self, step: Callable[..., None], field: str, values: Sequence[str], language: str | None) -> None:
        session, name = self._session, field_name(field)
        if is_object_id(self._store, field, session.audience):
            told = f"{field} is an object's id, so no field was set. Name one object, then the field, then its values."
            warn("id-as-field", f"{told} If that is the field's name, write it as {name}.", name=field)
            return
        fields = [Field(name, value, steps.checked_language(language)) for value in values]
        session.do(partial(step, name=name, fields=fields))
        warn_of_unusual_field(name)

    def _change_policy(self, file: str | None, change: Callable[[Policy], Policy]) -> None:
        self._session.require("set-policy")
        self._session.do(partial(steps.change_policy, file=file, change=change))


def _given(**facts: object) -> dict[str, object]:
    return {name: value for name, value in facts.items() if value is not None}
