"""Which ids are taken, and by whom: the index's tables, plus the ledger's lines that it has not followed yet.

Nothing here writes the index, so workers on other machines can use it.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from ..disk.layout import Layout
from ..disk.ledger import Entry, Ledger, LedgerRecord, Position
from ..disk.locks import Locks
from ..disk.refs import Refs
from ..errors import ConflictError
from ..model.handles import next_serial
from ..model.ids import alias_key, fold_case
from ..model.redactions import READMITTED, REDACTED, Erasure, erasures
from ..model.settings import Settings
from .database import Connection, Unusable, transaction
from .index import Index
from .ledger_records import claims_from, owners_in_any_case, read_claim, read_ledger_record

T = TypeVar("T")


class LedgerState:
    """The ledger's state at one instant."""

    def __init__(self, connection: Connection, at: Position, serial: int) -> None:
        self.connection = connection
        self.indexed = at
        self.read_to = at.offset
        self.serial = serial
        self._claims: dict[str, str] = {}
        self._in_any_case: dict[str, set[str]] = {}
        self._entries: dict[str, list[Entry]] = {}
        self._of_redactions: list[str] = []

    def owner(self, key: str) -> str | None:
        return read_claim(self.connection, key) or self._claims.get(key)

    def holder(self, key: str) -> str | None:
        """Like `owner`, but a handle is also held by an object that has it as an alias."""
        return self.owner(key) or (self.owner(alias_key(key)) if key.startswith("hdl:") else None)

    def is_taken(self, key: str, object_id: str) -> bool:
        """Whether a new persistent id would clash with another object's. Handle servers commonly ignore case."""
        if self.owner(key) == object_id:
            return False
        forms = (key, alias_key(key))
        owners = (owners_in_any_case(self.connection, f) | self._in_any_case.get(fold_case(f), set()) for f in forms)
        return any(each - {object_id} for each in owners)

    def ledger_record(self, object_id: str) -> LedgerRecord | None:
        recorded = read_ledger_record(self.connection, object_id)
        for entry in self._entries.get(object_id, ()):
            recorded = (recorded or LedgerRecord()).after(entry)
        return recorded

    def erasures(self, object_id: str | None) -> list[Erasure]:
        """The redactions of one object, or of all."""
        starts = [kind + (f"{object_id} " if object_id else "") for kind in (REDACTED, READMITTED)]
        keys = [
            *claims_from(self.connection, starts[0]),
            *(k for k in self._of_redactions if k.startswith(tuple(starts))),
        ]
        return erasures([*keys, *claims_from(self.connection, starts[1])]) if keys else []

    def follow(self, ledger: Ledger) -> None:
        for entry, end in ledger.read(self.read_to):
            if entry is None:
                raise Unusable
            self.read_to, self.serial = end, max(self.serial, entry.next)
            self._entries.setdefault(entry.id, []).append(entry)
            for key in entry.keys:
                self._claims.setdefault(key, entry.id)
                self._of_redactions += [key] if key.startswith((REDACTED, READMITTED)) else []
                self._in_any_case.setdefault(fold_case(key), set()).add(entry.id)


class Registry:
    def __init__(self, layout: Layout, settings: Settings, locks: Locks, index: Index) -> None:
        self._layout, self._settings, self._locks, self._index = layout, settings, locks, index
        self._ledger = Ledger(layout.ledger)
        self._local = threading.local()

    def ask(self, question: Callable[[LedgerState], T]) -> T:
        def run(connection: Connection) -> T:
            with self._state(connection) as state:
                return question(state)

        return self._index.run(run)

    def holder(self, key: str) -> str | None:
        return self.ask(lambda state: state.holder(key))

    def is_taken(self, key: str, object_id: str) -> bool:
        return self.ask(lambda state: state.is_taken(key, object_id))

    def first_owner(self, keys: Iterable[str]) -> tuple[str, str] | None:
        """The first of `keys` that an object has claimed, and that object."""
        return self.ask(lambda state: next(((key, name) for key in keys if (name := state.owner(key))), None))

    def ledger_record(self, object_id: str) -> LedgerRecord | None:
        return self.ask(lambda state: state.ledger_record(object_id))

    def erasures(self, object_id: str | None = None) -> list[Erasure]:
        return self.ask(lambda state: state.erasures(object_id))

    def past_refs(self, object_id: str) -> list[Refs]:
        return self._ledger.past_refs(object_id)

    def claim(self, object_id: str, keys: Iterable[str], *, revision: int = 0) -> None:
        """Record those of `keys` that are new as the object's, and that it has used the numbers up to `revision`."""
        wanted = sorted(keys)

        def decide(state: LedgerState) -> list[Entry]:
            new = tuple(key for key in wanted if state.owner(key) is None)
            return [Entry(kind="known", id=object_id, keys=new, revision=revision)] if new or revision else []

        self.record(decide)

    def record(self, decide: Callable[[LedgerState], Iterable[Entry]]) -> None:
        """Durably append what `decide` returns, with nobody else writing in between."""

        def run(connection: Connection) -> None:
            with self._locks.named("ledger"):
                with self._state(connection) as state:
                    entries = [self._counted(entry, state.serial) for entry in decide(state)]
                if entries:
                    self._ledger.append(entries)

        self._index.run(run)

    def mint(self, count: int = 1) -> list[str]:
        ids: list[str] = []

        def decide(state: LedgerState) -> list[Entry]:
            ids.clear()
            serial = state.serial
            while len(ids) < count:
                object_id = f"{self._settings.namespace}:{serial}"
                serial += 1
                places = (self._layout.repository(object_id), self._layout.tombstone(object_id))
                if state.ledger_record(object_id) is None and not any(map(os.path.exists, places)):
                    ids.append(object_id)
            return [Entry(kind="mint", next=serial)]

        self.record(decide)
        return ids

    def _counted(self, entry: Entry, serial: int) -> Entry:
        # Every `begin` repeats the counter, so that no single damaged line sets it back.
        if entry.kind in ("done", "drop"):
            return entry
        return replace(entry, next=max(entry.next, serial, next_serial(entry.id, entry.keys, self._settings)))

    @contextmanager
    def _state(self, connection: Connection) -> Iterator[LedgerState]:
        with transaction(connection):
            at, serial, size = self._index.checked_position(connection)
            state: LedgerState | None = getattr(self._local, "state", None)
            if state is None or (state.connection, state.indexed) != (connection, at):
                state = self._local.state = LedgerState(connection, at, serial)
            if state.read_to > size:
                self._local.state = None
                raise Unusable
            if state.read_to < size:
                state.follow(self._ledger)
            yield state


def unclaimed(state: LedgerState, object_id: str, keys: Iterable[str], batch: dict[str, str]) -> tuple[str, ...]:
    """Those of `keys` that are new. One that another object holds, here or in `batch`, is refused."""
    owners = {key: state.owner(key) or batch.get(key) for key in sorted(keys)}
    for key, owner in owners.items():
        if (holder := owner or state.holder(key)) not in (None, object_id):
            raise ConflictError(
                f"{object_id} cannot take {key}, which belongs to {holder} for ever.",
                code="id-taken",
                facts={"id": object_id, "key": key, "holder": holder},
            )
    batch.update(dict.fromkeys(owners, object_id))
    return tuple(key for key, owner in owners.items() if owner is None)
