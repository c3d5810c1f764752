"""Who may read a row's object, to and from its cells."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

from gitrepo_store import Grant, InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.days import parse_day, possible_days
from gitrepo_store.model.policies import PUBLIC_GROUP
from gitrepo_store.packaging import Policy

from ..base import Statement
from ..common.access import rule
from ..common.rights import NO, OPEN, plain
from ..common.statements import labelled_statements
from . import columns as c
from .doubts import Doubt, check_no_day_number
from .sheet import SEPARATOR, Cell, Row

_EMBARGOED = {"embargo", "embargoed", "embargoed access"}
_CLOSED = {"private", "restricted", "closed", "nobody", "lease", *_EMBARGOED, *NO}
_NAMING_GROUPS = (c.ACCESS, c.DURING_EMBARGO, c.AFTER_EMBARGO, c.DURING_LEASE, c.AFTER_LEASE)
_GRANT = re.compile(r"(?s)(.+?)(?: from (\d{4}-\d\d-\d\d))?(?: to (\d{4}-\d\d-\d\d))?")


def access_cells(policy: Policy) -> tuple[str, str]:
    """The texts for the columns `access` and `embargo`."""
    if policy is None:
        return PUBLIC_GROUP, ""
    public = [grant for grant in policy if grant.group == PUBLIC_GROUP]
    start = public[0].start if len(public) == 1 else None
    grants = (replace(grant, start=None) if start and grant in public else grant for grant in policy)
    return SEPARATOR.join(map(_grant_text, grants)) or "private", str(start or "")


def row_policy(row: Row) -> Policy:
    """What the columns for access say. An empty cell leaves the object to the public."""
    start, lease_end = embargo_day(row), _day(row.cell(c.LEASE_END))
    if start and row.text(c.AFTER_EMBARGO):
        during = _grants(row.cell(c.DURING_EMBARGO))
        return _policy([*(each for each in during if each != Grant()), *_from(start, row.cell(c.AFTER_EMBARGO))])
    if lease_end and row.text(c.DURING_LEASE) and lease_end > date.min:
        during = [replace(each, end=lease_end - timedelta(days=1)) for each in _grants(row.cell(c.DURING_LEASE))]
        return _policy([*during, *_from(lease_end, row.cell(c.AFTER_LEASE))])
    grants = _grants(row.cell(c.ACCESS), opening=_EMBARGOED if start else ()) if row.parts(c.ACCESS) else [Grant()]
    grants += _grants(row.cell(c.DURING_EMBARGO)) if start and Grant() in grants else []
    return _policy([replace(each, start=start) if start and each.group == PUBLIC_GROUP else each for each in grants])


def row_statements(row: Row) -> list[Statement]:
    """All that the row says of access, also in words."""
    statements = list(labelled_statements(free_text(row), "the row"))
    if row.filled(*_NAMING_GROUPS) or embargo_day(row):
        statements.append(rule(row_policy(row), "the row's"))
    return statements


def free_text(row: Row) -> list[tuple[str, str]]:
    """The labelled values that may restrict in words, apart from those that only repeat its embargo."""
    dated = [cell for cell in row.cells if opening_day_in(cell)]
    cells = (each for each in row.cells if each.column.is_field or each.column.role in (c.UNKNOWN, c.KEPT))
    pairs = [(cell.column.heading, part) for cell in cells if cell not in dated for part in cell.parts]
    is_dated = dated or _day(row.cell(c.EMBARGO))
    return [pair for pair in pairs if not (is_dated and re.search(r"(?i)embargoed ?(?:access)?$|^embargo$", pair[1]))]


def embargo_day(row: Row) -> date | None:
    return max(filter(None, (_day(row.cell(c.EMBARGO)), *map(opening_day_in, row.cells))), default=None)


def new_groups(row: Row, known: Collection[str]) -> Iterator[Doubt]:
    for cell in row.filled(*_NAMING_GROUPS):
        with suppress(InputError):
            for group in {grant.group for grant in _grants(cell)}.difference(known, [PUBLIC_GROUP]):
                several = f" It counts as one group: separate several with {SEPARATOR}." * bool(
                    re.search("[,;|]", group)
                )
                told = f"makes the new group {group!r:.60}, which nobody is in yet, so the public is kept out.{several}"
                yield Doubt.of(cell, f"{told} If no group is meant, write public or private.")


def _grant_text(grant: Grant) -> str:
    """A group may have a name that the column would take for a word of its own."""
    is_word = grant.group != PUBLIC_GROUP and plain(grant.group) in {*OPEN, *_CLOSED}
    return "group:" * is_word + str(grant)


def _grants(cell: Cell | None, opening: Collection[str] = ()) -> list[Grant]:
    grants = []
    for match in filter(None, map(_GRANT.fullmatch, cell.parts if cell else ())):
        group = PUBLIC_GROUP if plain(match[1]) in {*OPEN, *opening} else match[1]
        if plain(group) not in _CLOSED:
            start, end = (parse_day(day) if day else None for day in match.groups()[1:])
            grants.append(Grant(group.removeprefix("group:") or group, start, end))
    return grants


def _from(day: date, cell: Cell | None) -> list[Grant]:
    return [replace(grant, start=day) for grant in _grants(cell)]


def _policy(grants: list[Grant]) -> Policy:
    return None if Grant() in grants else tuple(dict.fromkeys(grants))


def _day(cell: Cell | None) -> date | None:
    if cell is None or not cell.text or plain(cell.text) in NO:
        return None
    check_no_day_number(cell, [cell.text])
    try:
        return parse_day(cell.text)
    except InputError as error:
        raise with_context(error, f"The {cell.column.role} ", f" It is in cell {cell.name}.") from None


def opening_day_in(cell: Cell) -> date | None:
    """DSpace has no column for an embargo, and each site names a field, such as dc.embargo.liftdate."""
    heading = cell.column.heading.lower()
    if not (cell.column.is_field and "embargo" in heading) or re.search("start|begin|from", heading):
        return None
    return days[0] if len(days := possible_days(cell.text)) == 1 else None
