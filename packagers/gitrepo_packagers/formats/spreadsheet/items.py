"""The rows of a sheet as the objects that they are to be, once each has been seen among the others."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache

from gitrepo_store import GitrepoError, InputError
from gitrepo_store.errors import translate_os_errors, with_context
from gitrepo_store.model.effective_policy import is_closed
from gitrepo_store.model.ids import ID, check_id
from gitrepo_store.model.paths import parents
from gitrepo_store.model.policies import is_narrower
from gitrepo_store.model.text import xml_safe
from gitrepo_store.packaging import Policy

from ..base import Statement
from ..common.access import object_policy, who
from . import columns as c
from . import dialects
from .access import row_statements
from .doubts import check_no_day_number
from .named_files import Beside, Named
from .sheet import Row, Sheet

_CONTAINER_KINDS = r"(?i).*collection.*|compound object|paged content|book|newspaper|publication issue"
_NO_ACTION = ("", "0", "no", "false")


@dataclass(eq=False)
class Item:
    """One row to import. It must pickle.

    Attributes:
        sheet: The sheet as reports name it.
        origin, sheet_name: The folder that the user keeps it in, and its name there without the ending.
        id, key: The object's system id, and the sheet's own name for the row. Either may be empty.
        labels: What other rows may call it. containers: What it calls the containers that it is to be in.
        left_out: What lies in its folder, and belongs to a row that fewer may read.
        inherited: The policy that it takes from its container, since it states none.
        repeats: How many rows above it are the same.
    """

    row: Row
    sheet: str
    origin: str
    sheet_name: str
    dialect: str
    id: str = ""
    key: str = ""
    has_unique_key: bool = False
    named: Named = field(default_factory=Named)
    labels: tuple[str, ...] = ()
    containers: tuple[str, ...] = ()
    is_container: bool = False
    left_out: tuple[str, ...] = ()
    inherited: Statement | None = None
    repeats: int = 0
    warnings: list[str] = field(default_factory=list)
    error: GitrepoError | None = None

    @property
    def title(self) -> str:
        return next(iter(self.row.parts("dc.title")), "")

    @property
    def order(self) -> tuple[int, int]:
        """Its place among the members of a container."""
        weight = self.row.text(c.ORDER)
        return int(weight) if re.fullmatch("-?[0-9]{1,9}", weight) else 0, self.row.number

    @property
    def statements(self) -> list[Statement]:
        return [*row_statements(self.row), *filter(None, [self.inherited])]


def items_of(sheet: Sheet, beside: Beside, name: str, kept_at: str) -> list[Item]:
    """`kept_at` is the path of the sheet, or of the archive that held it."""
    origin, stem = os.path.split(os.path.splitext(os.path.realpath(kept_at))[0])
    items = [Item(row, name, origin, xml_safe(stem), sheet.dialect.name) for row in sheet.rows]
    linked = {text for row in sheet.rows for text in row.parts(c.CONTAINER)}
    # A list of folders with shelf marks under `id` is a slip. In other tools' sheets that column is the row's own name.
    takes_keys = (
        not sheet.has(c.FOLDER) or sheet.dialect is not dialects.OWN or any(r.text(c.ID) in linked for r in sheet.rows)
    )
    for item in items:
        try:
            with translate_os_errors():
                _identify(item, sheet, takes_keys)
                item.named = beside.named_by(item.row)
            check_row(item.row)
            for cell in (each for each in item.row.cells if each.text and each.column.is_field):
                check_no_day_number(cell, cell.parts)
        except GitrepoError as error:
            item.error = InputError(item.row.fault) if item.row.fault else error
    _find_repeats(items)
    _inherit_access(items, _link(items, sheet))
    _leave_out_closed(items, beside)
    return items


def _identify(item: Item, sheet: Sheet, takes_keys: bool) -> None:
    text, item.key = item.row.text(c.ID), item.row.text(c.KEY)
    if text and takes_keys and not re.fullmatch(ID, text):
        item.key = item.key or ("" if text == dialects.NEW else text)
    elif text:
        try:
            item.id = check_id(text)
        except InputError as error:
            hint = " For a shelf mark or the like, head the column 'identifier', or add --map id=key."
            raise with_context(error, after=hint) from None
    elif sheet.dialect is dialects.WORKBENCH and not sheet.has(c.ID, c.KEY):  # its settings may name any column
        item.key = item.row.text("dc.identifier")
    item.has_unique_key = sheet.dialect.unique_keys and not item.key.isdigit()


def check_row(row: Row) -> None:
    if row.fault:
        raise InputError(row.fault)
    for cell in (each for each in row.filled(c.ACTION) if each.text.lower() not in _NO_ACTION):
        raise InputError(
            f"Cell {cell.name} ({cell.column.heading}: {cell.text!r:.40}) asks for what no sheet can do here. "
            "Use `gitrepo withdraw`, `reinstate` or `purge`, and empty the cell."
        )


def _find_repeats(items: list[Item]) -> None:
    same: dict[object, list[Row]] = {}
    names: dict[str, int] = {}
    for item in items:
        row, name = item.row, item.id or item.key
        # Rows with no files, such as `Page 1` of two books, may differ in nothing that their objects hold.
        unheld = () if item.named.entries else (c.CONTAINER, c.MEMBERS, c.ORDER)
        above = same.setdefault(tuple(cell.text for cell in row.cells if cell.column.role not in unheld), [])
        item.repeats = len(above)
        if above and [cell.text for cell in above[0].cells] == [cell.text for cell in row.cells]:
            item.warnings.append(f"It is the same as row {above[0].number}.")
        elif name and names.setdefault(name, row.number) != row.number:
            item.error = item.error or InputError(f"Row {names[name]} is {name!r:.80} too. Give each row its own id.")
        above.append(row)


def _link(items: list[Item], sheet: Sheet) -> dict[str, Item]:
    """Returns the rows by their labels."""

    def other_names(item: Item) -> set[str]:
        texts = {item.title, *item.row.parts("dc.identifier"), *item.row.parts(c.FOLDER)}
        return {text for text in texts if text and not re.fullmatch(ID, text)}

    counts = Counter(text for item in items for text in other_names(item))
    rows = {text: item for item in items for text in other_names(item) if counts[text] == 1}
    rows |= {text: item for item in reversed(items) for text in (item.key, item.id) if text}
    for text, item in rows.items():
        item.labels += (text,)
    for item in items:
        item.is_container |= bool(re.fullmatch(_CONTAINER_KINDS, item.row.text(c.KIND)))
        # Workbench's collections are numbers of Drupal's, which have nothing to do with its rows.
        outside = "node " * (sheet.dialect is dialects.WORKBENCH)
        collections = (outside * text.isdigit() + text for text in item.row.parts(c.COLLECTION))
        item.containers += (*item.row.parts(c.CONTAINER), *collections)
        for text in item.row.parts(c.MEMBERS):
            if text in rows and item.labels:
                rows[text].containers += (item.id or item.key or item.labels[0],)
            else:
                item.warnings.append(
                    f"Its member {text!r:.80} is no row of this sheet. Add it with `gitrepo member add`."
                )
    for parent in (rows[text] for item in items for text in item.containers if text in rows):
        parent.is_container = True
    return rows


def _inherit_access(items: list[Item], rows: dict[str, Item]) -> None:
    """A container's policy does not govern its members, but nobody means the pages of a private book to be public."""
    members: dict[int, list[Item]] = {}
    for item in items:
        for parent in (rows[text] for text in item.containers if text in rows):
            members.setdefault(parent.row.number, []).append(item)
    waiting = [item for item in items if item.row.number in members]
    for parent in waiting:
        if not is_closed([policy := _policy(parent)]):
            continue
        for item in members.get(parent.row.number, ()):
            if not item.error and not _states_access(item) and not is_narrower(_policy(item), policy):
                evidence = f"it names no readers, and its container in row {parent.row.number} admits {who(policy)}"
                item.inherited = Statement(evidence, object_policy([*item.statements, Statement("", policy)]))
                waiting.append(item)


def _leave_out_closed(items: list[Item], beside: Beside) -> None:
    """A row that names a folder must not publish what another row closes."""
    naming: dict[str, list[Item]] = {}
    for item in items:
        for entry in item.named.entries:
            naming.setdefault(entry, []).append(item)
    policy = cache(_policy)
    for entry, owners in naming.items():
        around = [item for folder in parents(entry) for item in naming.get(folder, ())]
        policies = {policy(item): item for item in owners} if around or owners[1:] else {}
        for other in (*owners, *around) if policies else ():
            stricter = (item for own, item in policies.items() if not is_narrower(policy(other), own))
            if owner := next(stricter, None):
                is_named = entry in other.named.entries
                other.left_out += () if is_named else (entry,)
                fate = "This row names it too, and so shows it to more." if is_named else "It is left out here."
                other.warnings.append(f"{entry!r} belongs to row {owner.row.number}, which fewer may read. {fate}")
    for item in [each for each in items if each.error and not each.named.entries]:
        folders = (folder for path in beside.meant_by(item.row) for folder in parents(path))
        for other in (each for folder in folders for each in naming.get(folder, ())):
            if not is_narrower(policy(other), policy(item)):
                told = f"Its folder may hold files of row {item.row.number}, which fewer may read."
                other.error = other.error or InputError(f"{told} Mend that row first.")
    for item in (each for each in items if each.row.cell(c.FILE) and not each.row.filled(c.FILE)):
        item.warnings += (f"It names no file, so it takes the whole folder {entry!r}." for entry in item.named.entries)


def _states_access(item: Item) -> bool:
    try:
        return bool(row_statements(item.row))
    except InputError:
        return True


def _policy(item: Item) -> Policy:
    try:
        return object_policy(item.statements)
    except InputError:
        return ()
