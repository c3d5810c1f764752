"""An edit while it is open: its steps so far, the version that they add up to, and the checkout that it came from."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ...access.permissions import Action, require
from ...access.resolve import locate
from ...access.visible_version import VisibleVersion
from ...disk.spool import Spool
from ...errors import ConflictError, InputError, NotFoundError, StateError, with_context
from ...model.files import File
from ...model.recovery_keys import lost_version_key
from ...model.results import Progress, VersionRecord
from ...open_store import OpenStore
from ...util.warnings import warn
from ..worktree.checkout import held_files, marked_version, too_long_for, update, write_marker
from ..worktree.marker import Marker, find_checkout, read_marker
from ..worktree.scan import FolderReader, StatCache, differing
from .commit import CommitOptions, Step, commit, create, replay
from .pending_version import PendingVersion
from .steps import apply_checkout


class EditSession:
    """Keeps the steps, so that they can be made again on a newer version once the object is locked.

    With no `base` it makes a new object, under `new_id` if one was chosen. `fixed_ref` is the handle or other
    reference by which the caller named a numbered base.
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
    ) -> None:
        if new_id and (store.objects.exists(new_id) or _was_used(store, new_id)):
            message = f"The id {new_id} is taken, and no id is ever used twice."
            raise ConflictError(message, code="id-taken", facts={"id": new_id})
        self.store, self.audience = store, options.identity.audience
        self._base, self._options, self._new_id, self._fixed_ref = base, options, new_id, fixed_ref
        self._steps: list[Step] = []
        self._cache: StatCache | None = None
        self._checkout: tuple[str | os.PathLike[str], dict[str, File]] | None = None
        self.pending = PendingVersion(
            store, base.id if base else new_id or f"{store.settings.namespace}:new", base, spool
        )

    @property
    def has_steps(self) -> bool:
        return bool(self._steps)

    def require(self, action: Action) -> None:
        """Refuse now what the transaction would refuse later, and have it check again."""
        require(self._options.identity, action, self._base.id if self._base else None)
        self._options = replace(self._options, also=self._options.also | {action})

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

    def mirror(self, folder: str | os.PathLike[str], follow: bool, rehash: bool, progress: Progress | None) -> None:
        self.require("use-host-path")
        marker, older = read_marker(folder) if os.path.isdir(folder) else None, None
        if marker is not None:
            self._start_from(marker)
            if self._base is not None and self._base.commit.oid != marker.commit:
                older = marked_version(self.store, marker)
        elif self._base and (around := find_checkout(folder)) and around[1].id == self._base.id:
            raise InputError(
                f"{folder} is only a part of the checkout {around[0]}, and committing it would remove all else from "
                f"{self._base.id}. Commit the checkout, or move the folder out of it.",
                code="part-of-checkout",
                facts={"id": self._base.id},
            )
        pending, origin = self.pending, self.pending.base
        self._cache = StatCache(self.store.layout.stat_cache(pending.id) if self._base else None, trust=not rehash)
        files = FolderReader(self.store, pending.spool, self._cache, follow, progress).read(folder, "", pending.file)
        left_out = marker.left_out if marker else ()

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

    def finish(self) -> tuple[VersionRecord, bool]:
        """Make the version. Returns the latest version afterwards, and whether it is new."""
        if self._base is None:
            return create(self.store, self.pending, self._steps, self._options, mint=not self._new_id), True
        with self._naming_the_latest():
            return commit(self.store, self.pending, self._steps, self._options)

    def update_folder(self, record: VersionRecord) -> None:
        """After a merge a checkout lacks the others' changes, and its next commit would undo them."""
        if self._cache:
            self._cache.save(self.store.layout.stat_cache(record.id))
        if self._checkout is None:
            return
        folder, files = self._checkout
        made = self.locate(f"{record.id}:{record.version}")
        try:
            if differing(files, held_files(made, left_out := too_long_for(made, folder, files))):
                update(made, folder, files, None)
            else:
                write_marker(folder, made, left_out)
        except (ConflictError, OSError) as error:
            told = f"The version is saved, but the checkout could not be brought up to it: {error}"
            warn("checkout-behind", told, id=record.id, path=os.fspath(folder))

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

    def _restart(self, base: VisibleVersion | None) -> None:
        self.pending = replay(PendingVersion(self.store, self.pending.id, base, self.pending.spool), self._steps)
        self._base = base

    def _start_from(self, marker: Marker) -> None:
        if self._base is None:
            return
        facts = {"id": marker.id}
        if marker.public:
            raise StateError(
                "A public checkout lacks drafts and restricted files, so it cannot be committed. "
                "Check the object out again without --public.",
                code="public-checkout",
                facts=facts,
            )
        if marker.id != self._base.id:
            message = f"The folder is a checkout of {marker.id}, not of {self._base.id}."
            raise InputError(message, code="other-checkout", facts=facts)
        if not self._options.has_base:
            self._options = replace(self._options, has_base=True)
            self._restart(marked_version(self.store, marker))


def _was_used(store: OpenStore, object_id: str) -> bool:
    recorded = store.registry.ledger_record(object_id)
    if recorded is None:
        return False
    used = recorded.refs or recorded.purged or recorded.revision
    return bool(used or store.registry.holder(lost_version_key(object_id, 1)))
