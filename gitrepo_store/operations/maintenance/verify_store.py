"""`verify` over a store: which objects, in what order, and the store's own files."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from datetime import timedelta
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from ...access.resolve import identify
from ...disk.check_log import CheckLog
from ...disk.layout import SETTINGS_FILE
from ...disk.ledger import Ledger
from ...errors import DamageError, UnsupportedError
from ...index.database import Database, Unusable, position, private_copy, transaction
from ...index.entries import check_entries
from ...index.ledger_records import check_ledger_records, expected
from ...model.ids import sort_key
from ...model.policies import STAFF
from ...model.results import Fault, Progress, Verification
from ...model.times import format_time, now
from ...open_store import OpenStore
from ...transactions.locking import lock_objects
from ...util.workers import Workers, spread
from ..lifecycle.lost_settings import check_can_mint
from .verify_object import ObjectCheck

if TYPE_CHECKING:
    from ..signing.trust import Trust


class _Checked(NamedTuple):
    id: str
    faults: list[Fault]
    bytes: int
    signed: int

    @property
    def failures(self) -> list[Fault]:
        """That a revision is unsigned says nothing of its bytes."""
        return [fault for fault in self.faults if fault.kind != "unsigned"]

    @property
    def verdict(self) -> str | None:
        """On its signatures, if they were checked."""
        kinds = {fault.kind for fault in self.faults}
        return next((each for each in ("rewritten", "unsigned") if each in kinds), "signed" if self.signed else None)


def verify(
    store: OpenStore,
    refs: Sequence[str],
    older_than: timedelta | None,
    time_limit: timedelta | None,
    workers: Workers,
    progress: Progress | None,
    trust: "Trust | None" = None,
) -> Verification:
    deadline = time.time() + time_limit.total_seconds() if time_limit is not None else float("inf")
    faults: list[Fault] = []
    mended: list[Fault] = []
    if refs:
        ids = list(dict.fromkeys(identify(store, ref, STAFF) for ref in refs))
        for object_id in ids:
            if not store.objects.exists(object_id) and store.registry.ledger_record(object_id) is None:
                store.load(object_id)
    else:
        faults, mended = _ledger_faults(store), _mend_index(store)
        faults += _settings_faults(store)
        ids = sorted({*store.layout.scan(), *store.layout.scan(".purged"), *store.index.query(expected)}, key=sort_key)
    log, started = CheckLog(store.layout, store.locks), now()
    log.shorten()
    store.audit_log.add_failures(started, faults)
    if older_than is not None or time_limit is not None:
        ids = _due(log, ids, older_than)
    numbered = enumerate(spread(ids, workers.jobs, 100))
    batches = (b for _, b in takewhile(lambda b: not b[0] or time.time() < deadline, numbered))
    meter = progress and _Meter(store, ids, progress)
    alone = meter.read if meter and len(ids) == 1 and not workers.remote else None  # then it runs in this process
    task = partial(_check_batch, store, ids[0] if ids else "", deadline, alone, trust)
    objects = total = signed = 0
    for results in workers.map(task, batches):
        log.add(started, [each.id for each in results if not each.failures])
        store.audit_log.add_failures(started, [fault for each in results for fault in each.failures])
        store.audit_log.add_verdicts({each.id: each.verdict for each in results if each.verdict})
        faults += (fault for each in results for fault in each.faults)
        objects, total = objects + len(results), total + (read := sum(each.bytes for each in results))
        signed += sum(each.signed for each in results)
        if meter:
            meter.checked([each.id for each in results], 0 if alone else read)
    return Verification(
        objects=objects,
        bytes=total,
        faults=tuple(faults),
        repaired=tuple(mended),
        remaining=len(ids) - objects,
        signed=signed,
    )


def _due(log: CheckLog, ids: list[str], older_than: timedelta | None) -> list[str]:
    """The objects to check, those that waited longest first."""
    times = log.times()
    since = format_time(now() - min(older_than, timedelta(days=365_000))) if older_than is not None else "~"
    return sorted((name for name in ids if times.get(name, "") < since), key=lambda name: times.get(name, ""))


def _check_batch(
    store: OpenStore,
    first: str,
    deadline: float,
    on_read: Callable[[int], None] | None,
    trust: "Trust | None",
    ids: list[str],
) -> list[_Checked]:
    results = []
    for object_id in ids:
        if object_id == first or time.time() < deadline:
            check = ObjectCheck(store, object_id, on_read)
            faults = check.run()
            if faults:  # a writer may have been halfway through: look again while none can be
                with suppress(OSError), lock_objects(store, [object_id]):
                    faults = ObjectCheck(store, object_id).run()
            signed, doubts = _check_signatures(store, object_id, trust, faults) if trust else (0, [])
            results.append(_Checked(object_id, faults + doubts, check.bytes_read, signed))
    return results


def _check_signatures(store: OpenStore, object_id: str, trust: "Trust", damage: list[Fault]) -> tuple[int, list[Fault]]:
    """A signature covers the digests, so no revision of a damaged object counts as signed."""
    from ..signing.checking import check_signatures

    try:
        stored = store.objects.load(object_id)
        signed, faults = check_signatures(stored, trust) if stored else (0, [])
    except (DamageError, UnsupportedError) as error:
        return 0, [] if damage else [Fault(id=object_id, problem=error.problem)]
    return 0 if damage else signed, faults


def _ledger_faults(store: OpenStore) -> list[Fault]:
    """Looked at before anything else, since the first use of the index would mend it."""
    ledger, followed = Ledger(store.layout.ledger), None
    with suppress(Unusable, sqlite3.DatabaseError):
        followed = position(Database(store.layout.index).connection())[0]
    end = ledger.end()
    problems = [f"is damaged at line {number}" for number, (entry, _) in enumerate(ledger.read(), 1) if entry is None]
    if not problems and not end.ledger:
        problems.append("is missing or empty")
    elif not problems and followed and followed.ledger == end.ledger and followed.offset > end.offset:
        problems.append("was cut short")
    remedy = "`gitrepo verify --repair-from` rebuilds it, or without a backup `gitrepo reindex`"
    return [Fault(id=None, problem=f"the ledger {problem}; {remedy}", path="state/ledger") for problem in problems[:10]]


def _settings_faults(store: OpenStore) -> list[Fault]:
    try:
        check_can_mint(store)
    except DamageError as error:
        return [Fault(id=None, problem=error.problem, path=SETTINGS_FILE)]
    return []


def _mend_index(store: OpenStore) -> list[Fault]:
    path = store.layout.index
    if not os.access(path, os.R_OK) or not store.index.writable() or _is_sound(path):
        return []
    store.index.rebuild()
    return [Fault(id=None, problem="the index was damaged", path="cache/index.sqlite")]


def _is_sound(index: str) -> bool:
    """The connection is closed here, since a query left halfway would block the rebuild."""
    with (
        suppress(Unusable, sqlite3.DatabaseError),
        closing(Database(index).connection()) as shared,
        private_copy(shared) as connection,
    ):
        if connection.execute("PRAGMA integrity_check(1)").fetchone()[0] == "ok":
            with transaction(connection):
                check_ledger_records(connection)
                check_entries(connection)
            return True
    return False


class _Meter:
    """Reports progress with a total. Until an object has been read, its size on disk stands in for its content's."""

    def __init__(self, store: OpenStore, ids: list[str], progress: Progress) -> None:
        self._progress, self._guard = progress, threading.Lock()
        self._sizes = {name: store.objects.repository(name).size() for name in ids}
        self._unchecked, self._checked, self._reading = sum(self._sizes.values()), 0, 0

    def read(self, count: int) -> None:
        """Part of the one object that is being checked."""
        with self._guard:
            self._reading += count
            self._progress(count, max(self._unchecked, self._reading))

    def checked(self, ids: list[str], count: int) -> None:
        self._unchecked -= sum(map(self._sizes.pop, ids))
        self._checked += count
        self._progress(count, self._checked + self._reading + self._unchecked)
