"""Which containers a row joins and leaves. No version of an object says where it was, so the sheet does."""

import shlex
from collections.abc import Mapping
from typing import NamedTuple

from gitrepo_store import InputError, Store
from gitrepo_store.model.relations import PARENT_PREDICATES, subject_path, target_id

from ..formats.spreadsheet.columns import COLLECTION, CONTAINER, WAS_IN, folded
from ..formats.spreadsheet.doubts import Doubt
from ..formats.spreadsheet.sheet import SEPARATOR, Row
from .report import CellChange


class Move(NamedTuple):
    """`joins` and `leaves` are yet to be done. `named` has those too that an earlier run has done.

    links: the statements by which the object itself names a container that it leaves.
    """

    joins: tuple[str, ...] = ()
    leaves: tuple[str, ...] = ()
    named: tuple[str, ...] = ()
    links: tuple[tuple[str, str], ...] = ()
    change: CellChange | None = None
    doubt: Doubt | None = None


def move_for(store: Store, row: Row, object_id: str, containers: Mapping[str, str | None]) -> Move:
    """`containers` has the id of each container by what the sheet calls it."""
    cell, exported, names = row.cell(CONTAINER), row.cell(WAS_IN), row.parts(CONTAINER)
    if cell is None or (exported and exported.parts == names):
        return Move()
    now = tuple(each.id for each in store.member_of(object_id))
    was = exported.parts if exported else now
    wanted = {name: name if name in was else containers.get(name) for name in names}
    absent = [name for name, found in wanted.items() if found in (None, object_id)]
    if absent and folded(cell.column.heading) == COLLECTION:  # DSpace's may have stayed behind
        return Move(doubt=Doubt.of(cell, "is no container of this store, so its object stays where it is.", absent[0]))
    if absent:
        raise InputError(
            f"Cell {cell.name}: {absent[0]!r:.100} is no container that it can be in. Name containers by id or handle, "
            f"separated by {SEPARATOR}, or add --map {shlex.quote(f'{cell.column.heading}=ignore')}."
        )
    added = [each for each in dict.fromkeys(wanted.values()) if each and each not in was]
    removed = [each for each in was if each not in wanted.values()]
    joins, leaves = tuple(each for each in added if each not in now), tuple(each for each in removed if each in now)
    own = (each for each in (store.relations(object_id) if leaves else ()) if subject_path(each.subject) is None)
    links = tuple((r.predicate, r.object) for r in own if r.predicate in PARENT_PREDICATES and target_id(r) in leaves)
    after = (*(each for each in now if each not in leaves), *joins)
    change = CellChange(column=CONTAINER, cell=cell.name, old=now, new=after) if after != now else None
    return Move(joins, leaves, (*added, *removed), links, change)
