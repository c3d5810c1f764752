"""What one row asks of its object: its cells against the version that was exported, and against the latest."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from gitrepo_store import CatalogueEntry, ConflictError, FieldValue, GitrepoError, InputError, NotFoundError, Store
from gitrepo_store.model.days import possible_days
from gitrepo_store.model.effective_policy import is_closed
from gitrepo_store.model.policies import is_narrower, strictest
from gitrepo_store.model.text import check_xml_text
from gitrepo_store.packaging import Policy

from ..formats.common.access import who
from ..formats.common.rights import may_restrict
from ..formats.spreadsheet import columns as c
from ..formats.spreadsheet.access import access_cells, new_groups, opening_day_in, row_policy
from ..formats.spreadsheet.columns import Column
from ..formats.spreadsheet.doubts import Doubt, check_no_day_number, doubts_about
from ..formats.spreadsheet.merge import merged
from ..formats.spreadsheet.sheet import SEPARATOR, Cell, Row
from ..formats.spreadsheet.values import by_heading, cell_text, cell_values
from .report import CellChange

Values = Mapping[str, list[FieldValue]]


@dataclass
class Plan:
    """`is_edited`: the row differs from what was exported, though an earlier run may have made the change."""

    entry: CatalogueEntry
    fields: dict[str, list[FieldValue]] = field(default_factory=dict)
    policy: Policy = None
    changes: list[CellChange] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    is_edited: bool = False
    clash: GitrepoError | None = None


def plan_for(store: Store, row: Row, entry: CatalogueEntry, groups: Collection[str], *, doubts_marks: bool) -> Plan:
    """`entry` is the latest version. `doubts_marks`: the user has not named the separator."""
    plan, base = Plan(entry, policy=entry.policy), _base(store, row, entry)
    was, now = by_heading(base.values), by_heading(entry.values)
    cells = _field_cells(row, was.keys() | now.keys())
    wanted = {
        key: _wanted(each, was.get(key, []), plan, has_base=bool(row.text(c.VERSION))) for key, each in cells.items()
    }
    found = merged(_texts(was), _texts(now), _texts(wanted))
    for key in found.new:
        plan.fields[key] = wanted[key]
        plan.changes.append(_change(key, cells[key][0], now.get(key, []), wanted[key]))
        plan.doubts += _doubts(cells[key][0], wanted[key], now, cells.keys(), doubts_marks)
    if not any(value.name == "dc.title" for each in {**now, **plan.fields}.values() for value in each):
        for cell in (cells[key][0] for key in plan.fields if key.partition("[")[0] == "dc.title"):
            plan.doubts.append(Doubt.of(cell, "leaves its object with no title, so that it cannot be released."))
    clashes = [_clash(cells[key][0], cell_text(wanted[key]), cell_text(now.get(key, []))) for key in found.clashing]
    dated = [cell for key in found.new for cell in cells[key] if opening_day_in(cell)]
    clashes += _plan_access(plan, row, base, dated, groups)
    plan.doubts += _taken_back(
        store, base, entry, [cells[key][0] for key in cells if wanted[key] == was.get(key, []) != now.get(key, [])]
    )
    plan.is_edited = plan.is_edited or bool(found.edited)
    if clashes:
        _refuse(plan, clashes, base.version)
    return plan


def _base(store: Store, row: Row, entry: CatalogueEntry) -> CatalogueEntry:
    """A row that names no version is about the latest."""
    cell = row.cell(c.VERSION)
    if cell is None or not cell.text or cell.text == str(entry.version):
        return entry
    if match := re.fullmatch(r"([0-9]{1,9})(?:[.,]0+)?", cell.text):
        with suppress(NotFoundError):
            return store.catalogue_entry(f"{entry.id}:{int(match[1])}")
    raise InputError(
        f"Cell {cell.name}: {entry.id} has no version {cell.text!r:.40}. Leave that column as it was exported, or "
        f"empty the cell to change version {entry.version} as it is now."
    )


def _field_cells(row: Row, stored: Collection[str]) -> dict[str, list[Cell]]:
    cells: dict[str, list[Cell]] = {}
    for cell in (each for each in row.cells if each.column.is_field):
        column = cell.column
        if column.heading in stored and column.heading.lower() == column.key.lower():  # a field with odd capitals
            column = column._replace(role=column.heading.partition("[")[0])
        cells.setdefault(column.key, []).append(cell._replace(column=column))
    return cells


def _wanted(cells: list[Cell], was: list[FieldValue], plan: Plan, *, has_base: bool) -> list[FieldValue]:
    if SEPARATOR.join(cell.text for cell in cells if cell.text) == cell_text(was):
        return was
    values = []
    for cell in cells:
        new = [_restored(cell, value, was, plan, has_base) for value in cell_values(cell, was)]
        check_no_day_number(cell, (value.value for value in new if value not in was))
        check_xml_text(cell.text, f"Cell {cell.name}")
        values += new
    return values


def _restored(cell: Cell, value: FieldValue, was: list[FieldValue], plan: Plan, has_base: bool) -> FieldValue:
    """A sheet that gitrepo did not write has no guard against a spreadsheet's conversions, and may lack the keys."""
    if value in was or has_base:
        return value
    for old in was:
        if old.value == value.value and not value.authority:
            return old
        is_respelt = re.fullmatch(r"\d\d?[/.]\d\d?[/.]\d+", value.value) and old.value in map(
            str, possible_days(value.value)
        )
        if is_respelt or (re.fullmatch("0+[0-9]+", old.value) and old.value.lstrip("0") == value.value):
            told = "looks like a spreadsheet's way of showing the value that is stored, which stays. If it is meant, "
            plan.doubts.append(Doubt.of(cell, f"{told}edit a sheet from `gitrepo meta export`.", value.value))
            return old
    return value


def _doubts(
    cell: Cell, values: list[FieldValue], now: Values, present: Collection[str], marks: bool
) -> Iterator[Doubt]:
    column = cell.column
    new = [value.value for value in values if value not in now.get(column.key, ())]
    yield from doubts_about(cell, new, joined=marks)
    others = [key for key in now if key.partition("[")[0] == column.role and key not in present]
    if new and others and column.key not in now:
        yield Doubt.of(cell, f"is added beside the object's {others[0]}. To replace that, head the column {others[0]}.")
    if any(may_restrict(column.role, value) for value in new) and not opening_day_in(cell):
        yield Doubt.of(
            cell, "speaks of a restriction, but a field keeps nobody out. Use the columns access and embargo."
        )


def _taken_back(store: Store, base: CatalogueEntry, latest: CatalogueEntry, cells: list[Cell]) -> list[Doubt]:
    """`cells` are as exported, and the object is not. If the caller changed it, they may have meant to undo that."""
    if not cells or not any(
        each.version > base.version and each.author == store.author for each in store.log(latest.id)
    ):
        return []
    told = "is as it was exported, so your later change to the object stays. To undo that, empty the row's version."
    return [Doubt.of(cell, told) for cell in cells]


def _plan_access(plan: Plan, row: Row, base: CatalogueEntry, dated: list[Cell], groups: Collection[str]) -> list[str]:
    """`dated` are changed fields that set an embargo. Returns the clash, if there is one."""
    exported = dict(zip((c.ACCESS, c.EMBARGO), access_cells(base.policy), strict=True))
    edited = [cell for role, text in exported.items() if (cell := row.cell(role)) and cell.text != text] + dated
    if not edited:
        return []
    cell, now = edited[0], plan.entry.policy
    if cell.column.role == c.ACCESS and not cell.parts and base.policy is not None:
        raise InputError(
            f"Cell {cell.name} ({cell.column.heading}) is empty. Write public to open {base.id}, or private."
        )
    # An absent column changes nothing, so it counts as it was.
    stand_ins = (Cell(Column(0, role, role, None, (SEPARATOR,)), row.number, text) for role, text in exported.items())
    both = Row(row.number, [row.cell(each.column.role) or each for each in stand_ins] + dated)
    policy = row_policy(both)
    if (
        both.text(c.EMBARGO)
        and is_closed([policy])
        and not any(grant.start for grant in policy or ())
        and edited[-1].column.role == c.EMBARGO
    ):
        plan.doubts.append(
            Doubt.of(edited[-1], "is not kept, since the row keeps the public out. Write public under access.")
        )
    if set(policy or ()) == set(base.policy or ()) and (policy is None) == (base.policy is None):
        return []
    plan.is_edited = True
    if policy == now:
        return []
    is_clash = now != base.policy and not is_narrower(policy, now)
    plan.policy = policy
    plan.changes.append(CellChange(column=c.ACCESS, cell=cell.name, old=(who(now),), new=(who(policy),)))
    plan.doubts += new_groups(both, {*groups, *(grant.group for grant in now or ())})
    return [_clash(cell, who(policy), who(now))] if is_clash else []


def _refuse(plan: Plan, clashes: list[str], base: int) -> None:
    """Nothing of the row is taken, except that what it closes is closed."""
    entry = plan.entry
    closes = not is_narrower(entry.policy, plan.policy)
    plan.fields, plan.policy = {}, strictest([entry.policy, plan.policy]) if closes else entry.policy
    access = (each for each in plan.changes if closes and each.column == c.ACCESS)
    plan.changes = [replace(each, new=(who(plan.policy),)) for each in access]
    plan.clash = ConflictError(
        f"{entry.id} has changed since version {base} was exported, so the row is not taken"
        f"{', except that it closes the object' * closes}. {' '.join(clashes)} Export it to a new file and repeat your "
        "edits or, to overrule the other change, empty the row's version.",
        clashes,
        code="merge-conflict",
        remedy="settle",
        facts={"id": entry.id, "latest": entry.version},
    )


def _clash(cell: Cell, ours: str, theirs: str) -> str:
    return f"Cell {cell.name} ({cell.column.heading}) has {ours!r:.200}, and the object now has {theirs!r:.200}."


def _change(key: str, cell: Cell, old: list[FieldValue], new: list[FieldValue]) -> CellChange:
    before, after = (tuple(cell_text([value]) for value in values) for values in (old, new))
    return CellChange(column=key, cell=cell.name, old=before, new=after)


def _texts(values: Values) -> dict[str, str]:
    return {key: repr([cell_text([value]) for value in each]) if each else "" for key, each in values.items()}
