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

from ...access.resolve import identify
from ...disk.durable import atomic_file, read_bytes
from ...disk.layout import SETTINGS_FILE
from ...disk.ledger import Ledger
from ...errors import DamageError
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

# An object, its faults, and the bytes read.
_Checked = tuple[str, list[Fault], int]


def verify(
    store: OpenStore,
    refs: Sequence[str],
    older_than: timedelta | None,
    time_limit: timedelta | None,
    workers: Workers,
    progress: Progress | None,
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
    log = _CheckLog(store)
    if older_than is not None or time_limit is not None:
        ids = log.due(ids, older_than)
    numbered = enumerate(spread(ids, workers.jobs, 100))
    batches = (b for _, b in takewhile(lambda b: not b[0] or time.time() < deadline, numbered))
    meter = progress and _Meter(store, ids, progress)
    alone = meter.read if meter and len(ids) == 1 and not workers.remote else None  # then it runs in this process
    task = partial(_check_batch, store, ids[0] if ids else "", deadline, alone)
    objects = total = 0
    for results in workers.map(task, batches):
        log.add([name for name, found, _ in results if not found])
        faults += (fault for _, found, _ in results for fault in found)
        objects, total = objects + len(results), total + (read := sum(size for _, _, size in results))
        if meter:
            meter.checked([name for name, _, _ in results], 0 if alone else read)
    return Verification(
        objects=objects, bytes=total, faults=tuple(faults), repaired=tuple(mended), remaining=len(ids) - objects
    )


def _check_batch(
    store: OpenStore, first: str, deadline: float, on_read: Callable[[int], None] | None, ids: list[str]
) -> list[_Checked]:
    results = []
    for object_id in ids:
        if object_id == first or time.time() < deadline:
            check = ObjectCheck(store, object_id, on_read)
            faults = check.run()
            if faults:  # a writer may have been halfway through: look again while none can be
                with suppress(OSError), lock_objects(store, [object_id]):
                    faults = ObjectCheck(store, object_id).run()
            results.append((object_id, faults, check.bytes_read))
    return results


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


class _CheckLog:
    """state/verified: a line with the time and the id whenever an object is found sound. The last one counts."""

    def __init__(self, store: OpenStore) -> None:
        self._path, self._locks = f"{store.layout.state}/verified", store.locks
        self._started = format_time(now())
        with suppress(OSError), self._locks.named("verified"):
            times, lines = self._read()
            if lines > 2 * len(times) + 1000:
                with atomic_file(self._path) as stream:
                    stream.writelines(f"{moment} {name}\n".encode() for name, moment in times.items())

    def due(self, ids: list[str], older_than: timedelta | None) -> list[str]:
        """The objects to check, those that waited longest first."""
        times, _ = self._read()
        since = format_time(now() - min(older_than, timedelta(days=365_000))) if older_than is not None else "~"
        return sorted((name for name in ids if times.get(name, "") < since), key=lambda name: times.get(name, ""))

    def add(self, ids: list[str]) -> None:
        with suppress(OSError), self._locks.named("verified"), open(self._path, "ab") as stream:
            stream.write("".join(f"{self._started} {name}\n" for name in ids).encode())

    def _read(self) -> tuple[dict[str, str], int]:
        lines = (read_bytes(self._path) or b"").decode("ascii", "replace").splitlines()
        latest = format_time(now())  # a time in the future, from damage or a wrong clock, would excuse it for ever
        return {line[28:]: line[:27] for line in lines if line[:27] <= latest}, len(lines)
