"""Remembering what handles mean to the public, so that resolving one again costs a single `stat`."""

import os
import time
from datetime import datetime
from typing import NamedTuple

from gitrepo_store import Resolution, Store

from .addresses import fixed_ref

_MOST_KEPT = 200_000
_DAY = 86_400
# File times are coarse: refs younger than this many seconds may have moved again with no trace in them.
_SETTLED_AFTER = 2


class Target(NamedTuple):
    """The reference of a landing page, and when the identifier came to lead to its revision."""

    ref: str
    since: datetime


def target_of(version: Resolution, *, sees_drafts: bool = False) -> Target:
    # A persistent id means a revision, and for an author the bare id may mean a draft.
    ref = version.id if version.floating and not sees_drafts else fixed_ref(version)
    return Target(ref, version.released or version.timestamp)


class KnownHandles:
    """An answer holds until the object's refs move, which every change does, or the day ends, as a grant may."""

    def __init__(self, store: Store) -> None:
        self._store, self._public = store, store.view()
        self._known: dict[str, tuple[Target, str, int, int]] = {}

    def recall(self, identifier: str) -> Target | None:
        if known := self._known.get(identifier):
            target, refs, changed, day = known
            if _changed(refs) == changed and time.time() // _DAY == day:
                return target
        return None

    def resolve(self, identifier: str) -> Target:
        if target := self.recall(identifier):
            return target
        started = time.time()
        version = self._public.resolve(identifier)
        target, refs = target_of(version), f"{self._store.path(version.id)}/packed-refs"
        changed = _changed(refs)
        if changed is not None and changed / 1e9 < started - _SETTLED_AFTER and len(identifier) < 200:
            if len(self._known) >= _MOST_KEPT:
                self._known.clear()
            self._known[identifier] = target, refs, changed, int(started // _DAY)
        return target


def _changed(path: str) -> int | None:
    try:
        return os.stat(path).st_ctime_ns
    except OSError:
        return None
