"""Which of a row's cells to take, where its object may have changed since the row was written."""

from collections.abc import Mapping
from typing import NamedTuple


class Merged(NamedTuple):
    """By heading. `edited` differ from the base. Of those, `clashing` were changed otherwise since, and `new` not."""

    edited: list[str]
    new: list[str]
    clashing: list[str]


def merged(base: Mapping[str, str], now: Mapping[str, str], row: Mapping[str, str]) -> Merged:
    """Each maps a heading to a cell, or to its digest. A heading that `row` lacks changes nothing."""
    edited = [key for key, text in row.items() if text != base.get(key, "")]
    differing = [key for key in edited if row[key] != now.get(key, "")]
    clashing = [key for key in differing if now.get(key, "") != base.get(key, "")]
    return Merged(edited, [key for key in differing if key not in clashing], clashing)
