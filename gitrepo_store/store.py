"""The store: a thin front for the operations."""

from __future__ import annotations

import builtins
import os
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from .access.resolve import identify
from .errors import InputError
from .model.policies import STAFF, Audience
from .model.results import Progress
from .model.settings import TEST_PREFIX, HandleScheme
from .open_store import OpenStore
from .util.api import public
from .view import View

if TYPE_CHECKING:
    from .edit import Edit
    from .model.results import CheckoutStatus, Compaction, Verification, VersionRecord
    from .tombstone import Tombstone


class Store(View):
    """A folder of objects. It reads as its staff, who see everything; `view` gives any other audience's.

    `author` signs what is written. It defaults to GITREPO_AUTHOR, then git's configuration, then the login name.
    Any number of threads and processes may use one store at once.
    """

    @public
    def __init__(self, path: str | os.PathLike[str], *, author: str | None = None) -> None:
        super().__init__(OpenStore(os.path.realpath(path)), STAFF)
        self._author = author
        if os.path.exists(self._open_store.layout.journal):
            from .transactions.locking import recover

            recover(self._open_store)

    @classmethod
    @public
    def init(
        cls,
        path: str | os.PathLike[str],
        *,
        namespace: str = "demo",
        handle_prefix: str = TEST_PREFIX,
        handle_scheme: HandleScheme = "canonical",
        doi_prefix: str = "",
        name: str = "",
        author: str | None = None,
    ) -> Store:
        """Make a store in a folder that is empty or does not exist."""
        from .operations.maintenance.init import init, new_settings

        init(path, new_settings(namespace, handle_prefix, handle_scheme, doi_prefix, name))
        return cls(path, author=author)

    @classmethod
    @public
    def find(cls, start: str | os.PathLike[str] = ".", *, author: str | None = None) -> Store:
        """The store that holds `start`, or that the checkout around `start` came from."""
        from .operations.worktree.find_store import find_store

        return cls(find_store(start), author=author)

    @property
    def root(self) -> Path:
        return Path(self._open_store.layout.root)

    @property
    def author(self) -> str:
        from .access.identity import default_author

        self._author = self._author or default_author()
        return self._author

    def view(self, audience: Audience | None = None) -> View:
        """The store as an audience sees it, by default the anonymous public."""
        return View(self._open_store, audience or Audience())

    @public
    def path(self, ref: str) -> Path:
        """The object's bare git repository."""
        object_id = identify(self._open_store, ref)
        if not os.path.isdir(path := self._open_store.layout.repository(object_id)):
            self._open_store.load(object_id)
        return Path(path)

    # Versions

    def new(self, *, id: str | None = None, message: str = "") -> Edit:
        """An edit that makes a new object. Its id is minted unless you choose one."""
        from .edit import Edit
        from .operations.editing.commit import CommitOptions

        return Edit(self._open_store, None, CommitOptions(self.author, message), id)

    @public
    def edit(self, ref: str, *, message: str = "", base: int | None = None, merge: bool = False) -> Edit:
        """An edit of an object.

        With `base`, or a fixed `ref`, the changes are made on that version, and ConflictError is raised if
        someone has made another since; `merge` then applies them on top unless they overlap. Otherwise they
        apply to whatever is the latest version when the block ends.
        """
        from .edit import Edit
        from .operations.editing.commit import CommitOptions

        visible = self._locate(ref)
        if base is not None:
            visible = self._locate(f"{visible.id}:{max(base, 0)}")
        return Edit(self._open_store, visible, CommitOptions(self.author, message, not visible.floating, merge))

    def create(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        title: str | None = None,
        container: bool = False,
        id: str | None = None,
        message: str = "",
    ) -> VersionRecord:
        """A new object with a folder's files. For more in the first version, use `new`."""
        with self.new(id=id, message=message) as edit:
            edit.describe(container=container)
            if title is not None:
                edit.meta_set("dc.title", title)
            if folder is not None:
                edit.mirror(folder)
        return edit.record

    def commit(
        self,
        ref: str,
        folder: str | os.PathLike[str],
        *,
        message: str = "",
        base: int | None = None,
        merge: bool = False,
    ) -> VersionRecord:
        """Make the object's files those of a folder. For more in the same version, use `edit`."""
        with self.edit(ref, message=message, base=base, merge=merge) as edit:
            edit.mirror(folder)
        return edit.record

    def revert(self, ref: str, *, message: str = "") -> VersionRecord:
        """Make the content of the version `ref` a new version."""
        visible = self._locate(ref)
        if visible.floating:
            raise InputError(f"Name the version to go back to, as in {visible.id}:1.")
        with self.edit(visible.id, message=message or f"Revert to version {visible.commit.number}") as edit:
            edit.revert(ref)
        return edit.record

    @public
    def status(
        self,
        folder: str | os.PathLike[str] = ".",
        *,
        follow_symlinks: bool = False,
        rehash: bool = False,
        diff: bool = False,
    ) -> CheckoutStatus:
        """How the checkout that holds `folder` differs from the version checked out."""
        from .operations.worktree.checkout import status

        return status(self._open_store, folder, follow_symlinks, rehash, diff)

    # Review

    @public
    def tag_release(
        self, *refs: str, message: str = "", recursive: bool = False, progress: Progress | None = None
    ) -> builtins.list[VersionRecord]:
        """Release the latest version of each object, all or none; `recursive` releases their members first.

        Returns the new revisions, members first, with those forced on containers. An object that is released
        already gets no new revision, and its present one is returned.
        """
        from .operations.lifecycle.release import tag_release

        return tag_release(self._open_store, refs, self.author, message, recursive, progress)

    def submit(self, ref: str, *, message: str = "") -> VersionRecord:
        """Hand the latest version in for review. Until it is released or sent back, no new one can be made."""
        return self._event("submit", ref, message)

    def revise(self, ref: str, *, message: str) -> VersionRecord:
        """Send a submitted version back, with the reason."""
        return self._event("revise", ref, message)

    def withdraw(self, ref: str, *, message: str) -> VersionRecord:
        """Take a released object from the public, who then get a tombstone with `message` as the reason."""
        return self._event("withdraw", ref, message)

    def reinstate(self, ref: str, *, message: str = "") -> VersionRecord:
        return self._event("reinstate", ref, message)

    def lock(self, ref: str, *, message: str = "") -> VersionRecord:
        """Keep other authors from changing, submitting or releasing the object."""
        return self._event("lock", ref, message)

    def unlock(self, ref: str, *, message: str = "", force: bool = False) -> VersionRecord:
        """End a lock; `force` ends another author's."""
        return self._event("unlock", ref, message, force)

    @public
    def purge(self, ref: str, *, message: str) -> Tombstone:
        """Erase an object and its history for good. A tombstone stays, and its ids are never used again."""
        from .operations.lifecycle.purge import purge

        return purge(self._open_store, ref, self.author, message)

    # Access

    @public
    def embargo_lift(self, ref: str, *, file: str | None = None, message: str = "") -> builtins.list[VersionRecord]:
        """End the embargo of an object or file now. What was released gets a revision; a draft stays private."""
        from .operations.lifecycle.embargo import lift

        return lift(self._open_store, ref, file, self.author, message)

    # Upkeep

    @public
    def verify(
        self,
        *refs: str,
        older_than: timedelta | None = None,
        time_limit: timedelta | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Verification:
        """Rehash and check some objects, or the whole store. Faults are returned, not raised.

        `older_than` skips what was found sound more recently; `time_limit` stops early, oldest checks first.
        """
        from .operations.maintenance.verify_store import verify
        from .util.workers import Workers

        with Workers(jobs=jobs, scheduler=scheduler) as workers:
            return verify(self._open_store, refs, older_than, time_limit, workers, progress)

    @public
    def reindex(
        self, *, jobs: int | None = None, scheduler: str | None = None, progress: Progress | None = None
    ) -> int:
        """Rebuild the index from the repositories, while others read and write. Returns the number of objects."""
        from .util.workers import Workers

        with Workers(jobs=jobs, scheduler=scheduler) as workers:
            return self._open_store.index.rebuild(workers, progress)

    @public
    def compact(self, *refs: str, progress: Progress | None = None) -> Compaction:
        """Repack some objects, or all, with deltas, and remove the leftovers of interrupted writes."""
        from .operations.maintenance.compact import compact

        return compact(self._open_store, refs, progress)

    @public
    def _event(self, kind: str, ref: str, message: str, force: bool = False) -> VersionRecord:
        from .operations.lifecycle.review import record_event

        return record_event(self._open_store, kind, ref, self.author, message, force=force)
