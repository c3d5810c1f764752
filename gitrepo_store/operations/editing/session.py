"""An edit while it is open: its steps so far, the version that they add up to, and the checkout that it came from."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ...access.links import check_new_id
from ...access.permissions import Action, allows
from ...access.resolve import locate
from ...access.rights import authorise, authorise_somewhere, roles_anywhere, roles_over
from ...access.visible_object import audience_of
from ...access.visible_version import VisibleVersion
from ...disk.spool import Spool
from ...errors import ConflictError, NotFoundError, with_context
from ...model.files import File
from ...model.history import History
from ...model.recovery_keys import lost_version_key
from ...model.relations import IS_MEMBER_OF, subject_uri
from ...model.results import Progress, VersionRecord
from ...model.state import State
from ...open_store import OpenStore
from ..worktree.checkout import follow_commit, held_files, keeping_up, marked_version, marker_of
from ..worktree.marker import marker_to_commit
from ..worktree.scan import FolderReader, StatCache, differing
from .commit import CommitOptions, Step, commit, create, replay
from .own_policies import as_depositor
from .pending_version import PendingVersion
from .steps import apply_checkout, load, relate, spooled


class EditSession:
    """Keeps the steps, so that they can be made again on a newer version once the object is locked.

    With no `base` it makes a new object, in `parent` and under `new_id` if those were chosen. `fixed_ref` is the
    handle or other reference by which the caller named a numbered base.
    """

    def __init__(
        self,
        store: OpenStore,
        base: VisibleVersion | None,
        options: CommitOptions,
        spool: Spool,
        *,
        new_id: str | None = None,
        fixed_ref: str | None = None,
        parent: str | None = None,
    ) -> None:
        if new_id:
            check_new_id(store, options.identity, new_id)
        if new_id and (store.objects.exists(new_id) or _was_used(store, new_id)):
            message = f"The id {new_id} is taken, and no id is ever used twice."
            raise ConflictError(message, code="id-taken", facts={"id": new_id})
        self.store, self.audience = store, audience_of(options.identity)
        self._base, self._options, self._new_id, self._fixed_ref = base, options, new_id, fixed_ref
        self._parent = parent
        self._steps: list[Step] = []
        self._cache: StatCache | None = None
        self._checkout: tuple[str | os.PathLike[str], dict[str, File]] | None = None
        self.pending = PendingVersion(
            store, base.id if base else new_id or f"{store.settings.namespace}:new", base, spool
        )

    @property
    def has_steps(self) -> bool:
        return bool(self._steps)

    @property
    def base(self) -> VisibleVersion | None:
        return self._base

    @property
    def has_base(self) -> bool:
        return self._options.has_base

    def require(self, action: Action) -> None:
        """Refuse now what the transaction would refuse later, and have it check again."""
        if self._base:
            authorise(self.store, self._options.identity, action, self._base.id)
        else:
            authorise_somewhere(self.store, self._options.identity, action)
        self._options = replace(self._options, also=self._options.also | {action})

    def change_access(self, step: Step, *, narrows: bool = False) -> None:
        """Make a step that a curator may make in full, and a depositor within limits."""
        store, identity = self.store, self._options.identity
        if self._base:
            held = roles_over(store, identity, self._base.id)
        else:
            held = roles_anywhere(store, identity) - {"curator"}  # where it will lie is not known yet
        if allows(identity, "set-policy", held) or not allows(identity, "set-embargo", held):
            self.require("set-policy")
            self.do(step)
        else:
            self.require("set-embargo")
            self.do(partial(as_depositor, step=step, narrows=narrows))

    def locate(self, ref: str) -> VisibleVersion:
        return locate(self.store, ref, self.audience)

    def do(self, step: Step) -> None:
        try:
            with self._naming_the_latest():
                step(self.pending)
        except BaseException:
            self._restart(self._base)  # the caller may go on, so a step that failed halfway must leave no trace
            raise
        self._steps.append(step)

    def load(self, state: State, history: History, *, keep_files: bool = False) -> None:
        self._refuse_redacted(None, state.files)
        step = partial(load, state=spooled(state, history, self.pending), keep_files=keep_files)
        if state.policies or state.description.policy is not None:
            self.change_access(step, narrows=True)
        else:
            self.do(step)

    def mirror(self, folder: str | os.PathLike[str], follow: bool, rehash: bool, progress: Progress | None) -> None:
        self.require("use-host-path")
        marker, older = marker_to_commit(folder, self._base.id if self._base else None), None
        if marker is not None and self._base is not None:
            if not self._options.has_base:
                self._options = replace(self._options, has_base=True)
                self._restart(marked_version(self.store, marker))
            elif self._base.commit.oid != marker.commit:
                older = marked_version(self.store, marker)
        pending, origin = self.pending, self.pending.base
        self._cache = StatCache(self.store.layout.stat_cache(pending.id) if self._base else None, trust=not rehash)
        reader = FolderReader(self.store.limits, self.store.layout.root, pending.spool, self._cache, follow, progress)
        files = reader.read(folder, "", pending.file)
        left_out = marker.left_out if marker else ()
        if marker is not None and self._base is None:
            self._refuse_redacted(marker.id, files)

        def changes_to(old: Mapping[str, File]) -> dict[str, File | None]:
            return {path: file for path, file in differing(files, old).items() if file or path not in left_out}

        if older is not None:  # what the checkout never held, its user did not remove
            changes = differing(files, held_files(older, left_out))
            self.do(partial(apply_checkout, changes=changes, origin=origin, checked_out=older.snapshot))
        elif self._options.has_base:
            changes = changes_to(pending.under(""))
            self.do(lambda pending: pending.apply(changes, origin))
        else:
            self.do(lambda pending: pending.apply(changes_to(pending.under("")), origin))
        if marker is not None and self._base is not None:
            self._checkout = folder, files

    def announce_to(self, announce: Callable[[str, int, str], None]) -> None:
        self._options = replace(self._options, announce=announce)

    def finish(self) -> tuple[VersionRecord, bool]:
        """Make the version. Returns the latest version afterwards, and whether it is new."""
        if parent := self._parent:  # last, since a RELS-EXT that was put whole would have dropped it
            self.do(lambda pending: relate(pending, None, IS_MEMBER_OF, subject_uri(parent), False, None, None))
        if self._base is None:
            return create(self.store, self.pending, self._steps, self._options, mint=not self._new_id), True
        with self._naming_the_latest():
            return (self._options.commit or commit)(self.store, self.pending, self._steps, self._options)

    def update_folder(self, record: VersionRecord) -> None:
        if self._cache:
            self._cache.save(self.store.layout.stat_cache(record.id))
        if self._checkout is None:
            return
        folder, files = self._checkout
        made = self.locate(f"{record.id}:{record.version}")
        with keeping_up(record.id, folder):
            follow_commit(made, marker_of(made), folder, files)

    @contextmanager
    def _naming_the_latest(self) -> Iterator[None]:
        """People paste the handle that they cite, and may not know that it stays at one revision."""
        try:
            yield
        except (ConflictError, NotFoundError) as error:
            base = self._base
            if not (self._fixed_ref and base and base.is_outdated):
                raise
            hint = f"\n{self._fixed_ref} means version {base.commit.number}. To change the latest, name {base.id}."
            raise with_context(error, after=hint, latest_ref=base.id) from None

    def _refuse_redacted(self, origin: str | None, files: Mapping[str, File]) -> None:
        """A package or a checkout may be an older one of another object. With no `origin`, of any."""
        if erasures := self.store.registry.erasures(origin):
            from ..admission.redacted import refuse_redacted

            new = ((p, f) for p, f in files.items() if not (old := self.pending.file(p)) or old.sha256 != f.sha256)
            refuse_redacted(erasures, new, names_object=allows(self._options.identity, "redact"))

    def _restart(self, base: VisibleVersion | None) -> None:
        self.pending = replay(PendingVersion(self.store, self.pending.id, base, self.pending.spool), self._steps)
        self._base = base


def _was_used(store: OpenStore, object_id: str) -> bool:
    recorded = store.registry.ledger_record(object_id)
    if recorded is None:
        return False
    used = recorded.refs or recorded.purged or recorded.revision
    return bool(used or store.registry.holder(lost_version_key(object_id, 1)))
